//! A codebook's trees, modes, codewords and links: as a table, as JSON, or for Graphviz.

use std::collections::BTreeMap;
use std::io::{self, Write};

use aifvz::Codebook;
use aifvz::internals::{BitStr, Branch};
use serde_json::json;

fn digits(bits: &BitStr) -> String {
    bits.iter().map(|bit| if *bit { '1' } else { '0' }).collect()
}

/// The codeword as the paper writes it.
fn codeword(branch: &Branch) -> String {
    if branch.codeword.is_empty() { "λ".into() } else { digits(&branch.codeword) }
}

fn symbol(byte: u8) -> String {
    if byte.is_ascii_graphic() {
        format!("{byte} '{}'", char::from(byte))
    } else {
        byte.to_string()
    }
}

pub fn table(book: &Codebook, out: &mut impl Write) -> io::Result<()> {
    let forest = book.forest();
    writeln!(out, "codebook  {}", book.id())?;
    writeln!(out, "symbols   {}", forest.symbols())?;
    writeln!(out, "delay     {}", forest.delay())?;
    writeln!(out, "trees     {} ({} stored)", forest.trees().len(), forest.stored_trees())?;
    for (k, (tree, source)) in forest.trees().iter().zip(forest.mirror_sources()).enumerate() {
        let flipped = source.map(|source| format!(", T{source} flipped")).unwrap_or_default();
        writeln!(out, "\nT{k}: mode {{{}}}{flipped}", tree.mode)?;
        let width = tree.branches.iter().map(|branch| branch.codeword.len()).fold(8, usize::max);
        writeln!(out, "  {:<9}{:<width$}  link", "symbol", "codeword")?;
        for (&byte, branch) in book.alphabet().iter().zip(&tree.branches) {
            writeln!(out, "  {:<9}{:<width$}  T{}", symbol(byte), codeword(branch), branch.link)?;
        }
    }
    Ok(())
}

pub fn json(book: &Codebook, out: &mut impl Write) -> io::Result<()> {
    let forest = book.forest();
    let trees = forest.trees().iter().zip(forest.mirror_sources()).map(|(tree, source)| {
        json!({
            "mode": Vec::from_iter(tree.mode.words().iter().map(|word| digits(word))),
            "flipped_from": source,
            "codewords": Vec::from_iter(tree.branches.iter().map(|branch| digits(&branch.codeword))),
            "links": Vec::from_iter(tree.branches.iter().map(|branch| branch.link)),
        })
    });
    let book = json!({
        "kind": "codebook",
        "id": book.id().to_string(),
        "symbols": forest.symbols(),
        "alphabet": book.alphabet(),
        "delay": forest.delay(),
        "trees": forest.trees().len(),
        "stored_trees": forest.stored_trees(),
        "forest": Vec::from_iter(trees),
    });
    writeln!(out, "{book:#}")
}

/// One node for each tree, and one edge for all the symbols that link one tree to another.
pub fn dot(book: &Codebook, out: &mut impl Write) -> io::Result<()> {
    /// More lines than this on an edge leave the picture unreadable.
    const MAX_LINES: usize = 6;
    let forest = book.forest();
    writeln!(out, "digraph forest {{\n  rankdir=LR;\n  node [shape=box];")?;
    for (k, (tree, source)) in forest.trees().iter().zip(forest.mirror_sources()).enumerate() {
        let style = if source.is_some() { "rounded,dashed" } else { "rounded" };
        writeln!(out, r#"  T{k} [label="T{k}\n{{{}}}", style="{style}"];"#, tree.mode)?;
        let mut edges = BTreeMap::<usize, Vec<String>>::new();
        for (&byte, branch) in book.alphabet().iter().zip(&tree.branches) {
            let symbol = symbol(byte).replace('\\', r"\\").replace('"', r#"\""#);
            edges.entry(branch.link).or_default().push(format!("{symbol}: {}", codeword(branch)));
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
