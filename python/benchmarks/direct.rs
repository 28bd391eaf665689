//! Rust's side of `binding.py`. For each line of standard input, which names a call, it prints the
//! seconds of the best of a few such calls on the content of a file.

use std::error::Error;
use std::hint::black_box;
use std::time::Instant;
use std::{env, fs, io};

use aifvz::{Compressor, Decompressor};

const CALLS: usize = 4;

fn main() -> Result<(), Box<dyn Error>> {
    let content = fs::read(env::args_os().nth(1).ok_or("name a file")?)?;
    let (mut compressor, mut decompressor) = (Compressor::default(), Decompressor::default());
    let (frame, mut out) = (compressor.compress(&content), content.clone());
    println!("{}", frame.len());
    for name in io::stdin().lines() {
        let (name, mut best) = (name?, f64::INFINITY);
        for _ in 0..CALLS {
            let start = Instant::now();
            match name.as_str() {
                "compress" => drop(black_box(compressor.compress(&content))),
                "decompress" => drop(black_box(decompressor.decompress(&frame)?)),
                _ => _ = decompressor.decompress_to_slice(&frame, black_box(&mut out))?,
            }
            best = best.min(start.elapsed().as_secs_f64());
        }
        println!("{best}");
    }
    Ok(())
}
