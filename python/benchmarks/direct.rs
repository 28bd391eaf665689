//! Rust's side of `binding.py`:  direct CONTENT [CODEBOOK]
//!
//! For each line of standard input, which names a call, it prints the seconds of the best of a few
//! such calls. With a codebook, the calls are on the lines of the content, as a batch of messages.

use std::error::Error;
use std::hint::black_box;
use std::time::Instant;
use std::{env, fs, io};

use aifvz::{Codebook, Compressor, Decompressor, message};

const CALLS: usize = 4;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn main() -> Result<()> {
    let files: Vec<_> = env::args_os().skip(1).map(fs::read).collect::<io::Result<_>>()?;
    match &files[..] {
        [content] => buffers(content),
        [content, book] => batches(content, &Codebook::from_bytes(book)?),
        _ => Err("name a file, and perhaps a codebook".into()),
    }
}

fn buffers(content: &[u8]) -> Result<()> {
    let (mut compressor, mut decompressor) = (Compressor::default(), Decompressor::default());
    let (frame, mut out) = (compressor.compress(content), content.to_vec());
    serve(frame.len(), |name| {
        match name {
            "compress" => drop(black_box(compressor.compress(content))),
            "decompress" => drop(black_box(decompressor.decompress(&frame)?)),
            _ => _ = decompressor.decompress_to_slice(&frame, black_box(&mut out))?,
        }
        Ok(())
    })
}

/// The messages are bare: their lengths are not stored, and the decoder is given them for nothing.
fn batches(content: &[u8], book: &Codebook) -> Result<()> {
    let (mut bytes, mut offsets) = (Vec::new(), vec![0]);
    for line in content.split(|&byte| byte == b'\n') {
        bytes.extend_from_slice(line);
        offsets.push(i32::try_from(bytes.len())?);
    }
    let encode = |room| -> Result<_> {
        let (mut coded, mut ends) = (vec![0; room], vec![0; offsets.len()]);
        let size = message::encode_batch(book, &bytes, &offsets, &mut coded, &mut ends)?;
        coded.truncate(size);
        Ok((coded, ends))
    };
    let (coded, ends) = encode(message::max_size(book, bytes.len()) + offsets.len())?;
    serve(coded.len(), |name| {
        if name == "encode" {
            black_box(encode(coded.len())?);
        } else {
            let mut out = vec![0; bytes.len()];
            message::decode_batch(book, &coded, &ends, black_box(&mut out), &offsets)?;
        }
        Ok(())
    })
}

/// Prints `coded_size`, by which the other side knows that it has the same library, and then times.
fn serve(coded_size: usize, mut call: impl FnMut(&str) -> Result<()>) -> Result<()> {
    println!("{coded_size}");
    for name in io::stdin().lines() {
        let (name, mut best) = (name?, f64::INFINITY);
        for _ in 0..CALLS {
            let start = Instant::now();
            call(&name)?;
            best = best.min(start.elapsed().as_secs_f64());
        }
        println!("{best}");
    }
    Ok(())
}
