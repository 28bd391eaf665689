//! What the forests themselves contribute. Sizes only.

use std::path::PathBuf;

use aifvz::builder::Builder;
use aifvz::entropy::{Encoder, compress_bound};
use aifvz::internals::{BookTables, Histogram, Tables};
use aifvz::{Compressor, Model, Options};
use anyhow::{Context, Result};

/// Prints a row for each file: the entropy coder with and without forests, and the book that `train`
/// makes of the file's first half, with and without shared mirrors.
pub fn report(paths: &[PathBuf]) -> Result<()> {
    println!(
        "| file | size over entropy | Huffman codes over forests | book's size over entropy \
         | trees | stored | block table | message tables | unshared |\n| --- |{}",
        " ---: |".repeat(8)
    );
    let entropy = |bytes: &[u8]| f64::from(Histogram::of(bytes).bits()) / 8.0;
    for path in paths {
        let content =
            std::fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
        let mut coded = vec![0; compress_bound(content.len())];
        let forests = Encoder::new().compress(&content, &mut coded)? as f64;
        let huffman = Encoder::new().prefix_codes_only().compress(&content, &mut coded)? as f64;

        let (first, second) = content.split_at(content.len() / 2);
        let book = Builder::new().train([first])?.codebook;
        Compressor::new(&Options::new().model(Model::Bytes).detached_codebook(&book))
            .compress_to_vec(second, &mut coded);
        let (forest, alphabet) = (book.forest().context("the book has contexts")?, book.alphabet());
        println!(
            "| `{}` | {:.4} | {:.4} | {:.4} | {} | {} | {} | {} | {} |",
            path.file_name().unwrap_or_default().display(),
            forests / entropy(&content),
            huffman / forests,
            coded.len() as f64 / entropy(second),
            forest.trees().len(),
            forest.stored_trees(),
            BookTables::new(forest, alphabet).map_or(0, |tables| tables.decode.size()),
            Tables::new(forest, alphabet).size(),
            Tables::unshared(forest, alphabet).size(),
        );
    }
    Ok(())
}
