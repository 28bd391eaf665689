//! Round-trips every kind of data, and prints a checksum of all that the library writes for it:
//! `fingerprints [FILE...]`. `.ci/cross` compares the output of other processors with x86-64's.

use std::error::Error;
use std::{env, fs};

use aifvz::builder::{Builder, Contexts};
use aifvz::testing::Kind;
use aifvz::{Codebook, Compressor, Decompressor, Options, entropy, message};

type Result<T = ()> = std::result::Result<T, Box<dyn Error>>;

/// What the slow levels and training are given.
const HEAD_BYTES: usize = 60_000;

fn print(name: &str, what: &str, bytes: &[u8]) {
    println!("{name}, {what}: {} bytes, {:08x}", bytes.len(), crc32fast::hash(bytes));
}

fn frame(name: &str, what: &str, content: &[u8], options: &Options) -> Result {
    let frame = Compressor::new(options).compress(content);
    assert!(Decompressor::new(options).decompress(&frame)? == content, "{name}, {what}");
    print(name, what, &frame);
    Ok(())
}

fn book(name: &str, what: &str, content: &[u8], book: &Codebook) -> Result {
    frame(name, what, content, &Options::new().codebook(book))?;
    let (mut packet, mut decoded) =
        (vec![0; message::max_size(book, content.len())], content.to_vec());
    let size = message::encode(book, content, &mut packet)?;
    decoded.fill(0);
    message::decode(book, &packet[..size], &mut decoded)?;
    assert!(decoded == content, "{name}, {what}");
    print(name, &format!("{what}, as a message"), &packet[..size]);
    Ok(())
}

fn main() -> Result {
    let mut inputs =
        Vec::from(Kind::ALL.map(|kind| (format!("{kind:?}"), kind.bytes(1_200_000, 1))));
    for path in env::args().skip(1) {
        inputs.push((path.clone(), fs::read(path)?));
    }
    for (name, content) in &inputs {
        let head = &content[..content.len().min(HEAD_BYTES)];
        frame(name, "by default", content, &Options::new())?;
        for level in 1..=9 {
            frame(name, &format!("level {level}"), head, &Options::new().level(level)?)?;
        }
        let coded = entropy::compress(head);
        assert!(entropy::decompress(&coded, head.len())? == head, "{name}");
        print(name, "bare", &coded);
    }

    let rows = Kind::Table.bytes(HEAD_BYTES, 1);
    let lines = || rows.split_inclusive(|&byte| byte == b'\n');
    book("rows", "a book", &rows, &Builder::new().delay(2).train(lines())?.codebook)?;
    book(
        "rows",
        "a context book",
        &rows,
        &Builder::new().contexts(Contexts::Auto).train(lines())?.codebook,
    )
}
