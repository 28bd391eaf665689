//! Prints the lines that the `sender` example packed.
//!
//! `sender BOOK < lines.txt | receiver BOOK`

use std::io::{self, BufRead, Read, Write};
use std::{env, error::Error, fs};

use aifvz::{Codebook, message};

fn main() -> Result<(), Box<dyn Error>> {
    let path = env::args_os().nth(1).ok_or("usage: receiver BOOK")?;
    let book = Codebook::from_bytes(&fs::read(path)?)?;
    let (mut link, mut out) = (io::stdin().lock(), io::stdout().lock());
    let (mut header, mut packet, mut line) = ([0; 2], [0; 255], [0; 255]);
    while !link.fill_buf()?.is_empty() {
        link.read_exact(&mut header)?;
        let [count, size] = header.map(usize::from);
        link.read_exact(&mut packet[..size])?;
        message::decode(&book, &packet[..size], &mut line[..count])?;
        out.write_all(&line[..count])?;
        out.write_all(b"\n")?;
    }
    Ok(())
}
