//! Sends each line of standard input as one packet: its length, the message's size, the message.
//!
//! `sender BOOK < lines.txt | receiver BOOK`

use std::io::{self, BufRead, Write};
use std::{env, error::Error, fs};

use aifvz::{Codebook, message};

fn main() -> Result<(), Box<dyn Error>> {
    let path = env::args_os().nth(1).ok_or("usage: sender BOOK")?;
    let book = Codebook::from_bytes(&fs::read(path)?)?;
    let mut link = io::stdout().lock();
    let mut buffer = [0; u8::MAX as usize];
    for line in io::stdin().lock().split(b'\n') {
        let line = line?;
        let count = u8::try_from(line.len()).map_err(|_| "a line is longer than 255 bytes")?;
        let size = message::encode(&book, &line, &mut buffer)?;
        link.write_all(&[count, size as u8])?;
        link.write_all(&buffer[..size])?;
        link.flush()?;
    }
    Ok(())
}
