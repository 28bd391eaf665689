//! A codebook's trees, modes, codewords and links: as a table, as JSON, or for Graphviz.

use std::collections::BTreeMap;
use std::io::{self, Write};

use aifvz::{BranchView, Codebook, TreeView};
use serde_json::json;

/// A string of bits as the paper writes it.
fn word(bits: &str) -> &str {
    if bits.is_empty() { "λ" } else { bits }
}

fn mode(tree: &TreeView) -> String {
    format!("{{{}}}", Vec::from_iter(tree.mode.iter().map(|bits| word(bits))).join(", "))
}

fn symbol(branch: &BranchView) -> String {
    match branch.byte {
        byte if byte.is_ascii_graphic() => format!("{byte} '{}'", char::from(byte)),
        byte => byte.to_string(),
    }
}

pub fn table(book: &Codebook, out: &mut impl Write) -> io::Result<()> {
    writeln!(out, "codebook  {}", book.id())?;
    writeln!(out, "symbols   {}", book.alphabet().len())?;
    writeln!(out, "delay     {}", book.delay())?;
    if book.contexts() > 0 {
        writeln!(out, "contexts  {}", book.contexts())?;
        writeln!(out, "trees     {} stored, shared by the contexts", book.stored_trees())?;
        return writeln!(out, "tables    {} bytes", book.table_bytes());
    }
    writeln!(out, "trees     {} ({} stored)", book.trees().len(), book.stored_trees())?;
    for (k, tree) in book.trees().enumerate() {
        let flipped = tree.flipped_from.map(|source| format!(", T{source} flipped"));
        writeln!(out, "\nT{k}: mode {}{}", mode(&tree), flipped.unwrap_or_default())?;
        let width = tree.branches.iter().map(|branch| branch.codeword.len()).fold(8, usize::max);
        writeln!(out, "  {:<9}{:<width$}  link", "symbol", "codeword")?;
        for branch @ BranchView { codeword, link, .. } in &tree.branches {
            writeln!(out, "  {:<9}{:<width$}  T{link}", symbol(branch), word(codeword))?;
        }
    }
    Ok(())
}

pub fn json(book: &Codebook, out: &mut impl Write) -> io::Result<()> {
    let trees = book.trees().map(|tree| {
        json!({
            "mode": tree.mode,
            "flipped_from": tree.flipped_from,
            "codewords": Vec::from_iter(tree.branches.iter().map(|branch| &branch.codeword)),
            "links": Vec::from_iter(tree.branches.iter().map(|branch| branch.link)),
        })
    });
    let book = json!({
        "kind": "codebook",
        "id": book.id().to_string(),
        "symbols": book.alphabet().len(),
        "alphabet": book.alphabet(),
        "delay": book.delay(),
        "contexts": book.contexts(),
        "table_bytes": book.table_bytes(),
        "trees": if book.contexts() > 0 { 2 * book.stored_trees() } else { trees.len() },
        "stored_trees": book.stored_trees(),
        "forest": Vec::from_iter(trees),
    });
    writeln!(out, "{book:#}")
}

/// One node for each tree, and one edge for all the symbols that link one tree to another.
pub fn dot(book: &Codebook, out: &mut impl Write) -> io::Result<()> {
    /// More lines than this on an edge leave the picture unreadable.
    const MAX_LINES: usize = 6;
    if book.contexts() > 0 {
        return Err(io::Error::other("--dot draws memoryless codebooks; this one has contexts"));
    }
    writeln!(out, "digraph forest {{\n  rankdir=LR;\n  node [shape=box];")?;
    for (k, tree) in book.trees().enumerate() {
        let style = if tree.flipped_from.is_some() { "rounded,dashed" } else { "rounded" };
        writeln!(out, r#"  T{k} [label="T{k}\n{}", style="{style}"];"#, mode(&tree))?;
        let mut edges = BTreeMap::<usize, Vec<String>>::new();
        for branch in &tree.branches {
            let symbol = symbol(branch).replace('\\', r"\\").replace('"', r#"\""#);
            edges
                .entry(branch.link)
                .or_default()
                .push(format!("{symbol}: {}", word(&branch.codeword)));
        }
        for (link, mut lines) in edges {
            if lines.len() > MAX_LINES {
                let more = lines.drain(MAX_LINES - 1..).len();
                lines.push(format!("and {more} more"));
            }
            writeln!(out, r#"  T{k} -> T{link} [label="{}"];"#, lines.join(r"\n"))?;
        }
    }
    writeln!(out, "}}")
}
