//! What a book trained on each file does for it: whole, in small blocks, and as bare pages.

use std::path::PathBuf;
use std::time::Duration;

use aifvz::builder::Builder;
use aifvz::entropy::{Decoder, Encoder, compress_bound};
use aifvz::internals::Histogram;
use aifvz::{Codebook, Model, Options};
use anyhow::{Context, Result};

use crate::compressors::Aifvz;
use crate::entropy_coders::huff0;
use crate::huff0_pages::Huff0Pages;
use crate::measure::{Coder, Score, mean, race};

/// In the order of [`ratios`].
const CONTESTS: [&str; 4] = [
    "whole files, over no book",
    "whole files, over Huff0",
    "blocks, over no book",
    "pages, over Huff0 with its table built",
];

/// Prints each file's ratios, and then their means and the worst. Blocks and pages have `piece` bytes.
pub fn report(paths: &[PathBuf], piece: usize, budget: Duration) -> Result<()> {
    println!("Size, encoding speed and decoding speed with a book, as multiples.\n");
    println!("| file | {} |\n| --- |{}", CONTESTS.join(" | "), " ---: |".repeat(CONTESTS.len()));
    let mut files = Vec::new();
    for path in paths {
        let content =
            std::fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
        if Histogram::of(&content).bits() < 7.5 * content.len() as f32 {
            files.push((path, content));
        }
    }
    // Training takes longer than the races, so it goes first, on all cores.
    let books: Vec<_> = std::thread::scope(|scope| {
        let train = |content| scope.spawn(move || Builder::new().train([content]));
        let threads: Vec<_> = files.iter().map(|(_, content)| train(content)).collect();
        threads.into_iter().map(|thread| thread.join().expect("training does not panic")).collect()
    });

    let mut rows = Vec::new();
    for ((path, content), built) in files.iter().zip(books) {
        let row = ratios(&built?.codebook, content, piece, budget / 3)?;
        let cells =
            row.map(|it| format!("{:.3}, {:.2}, {:.2}", it.bytes, it.compress, it.decompress));
        println!(
            "| `{}` | {} |",
            path.file_name().unwrap_or_default().display(),
            cells.join(" | ")
        );
        rows.push(row);
    }

    println!("\n| with a book | size | worst | encoding speed | worst | decoding speed | worst |");
    println!("| --- |{}", " ---: |".repeat(6));
    for (column, name) in CONTESTS.iter().enumerate() {
        let scores = || rows.iter().map(|row| row[column]);
        let mean = mean(scores()).context("no file is under 7.5 bits a byte")?;
        println!("| {name} | {} |", mean.beside(Score::worst(scores())));
    }
    Ok(())
}

fn ratios(book: &Codebook, content: &[u8], piece: usize, budget: Duration) -> Result<[Score; 4]> {
    let frames = |options: &Options| -> [Box<dyn Coder>; 2] {
        let with_book = options.clone().detached_codebook(book);
        [Box::new(Aifvz::new(&with_book)), Box::new(Aifvz::new(options))]
    };
    let options = Options::new().model(Model::Bytes).checksums(false);
    let [with, without] = frames(&options);
    let whole = race(&mut [with, without, huff0()], &[content], budget);
    let blocks = race(&mut frames(&options.block_size(piece)?), &[content], budget);

    let ours = Pages { encoder: Encoder::new(), decoder: Decoder::new(), book: book.clone() };
    let [single, double] = Huff0Pages::both(content);
    let mut coders: [Box<dyn Coder>; 3] = [Box::new(ours), Box::new(single), Box::new(double)];
    let pages = race(&mut coders, &Vec::from_iter(content.chunks(piece)), budget);
    let faster = Score {
        bytes: pages[1].bytes,
        compress: pages[1].compress.max(pages[2].compress),
        decompress: pages[1].decompress.max(pages[2].decompress),
    };
    Ok([
        whole[0].over(whole[1]),
        whole[0].over(whole[2]),
        blocks[0].over(blocks[1]),
        pages[0].over(faster),
    ])
}

struct Pages {
    encoder: Encoder,
    decoder: Decoder,
    book: Codebook,
}

impl Coder for Pages {
    fn compress(&mut self, page: &[u8], packed: &mut Vec<u8>) {
        packed.resize(compress_bound(page.len()), 0);
        let size = self.encoder.compress_with(&self.book, page, packed).expect("the bound holds");
        packed.truncate(size);
    }

    fn decompress(&mut self, packed: &[u8], page: &mut [u8]) {
        self.decoder.decompress_with(&self.book, packed, page).expect("aifvz decodes");
    }
}
