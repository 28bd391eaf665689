//! Writes fresh seeds for a target, so that it need not encode:  `seeds TARGET FOLDER`
//!
//! They add what today's encoder writes to the files of `testdata`, which pin the format.

use std::error::Error;
use std::io::Write;
use std::path::Path;
use std::{env, fs};

use aifvz::testing::{Kind, Syntax};
use aifvz::{Options, entropy, write};

const LENGTHS: [usize; 4] = [60, 500, 2600, 9000];

fn frames() -> Result<Vec<Vec<u8>>, Box<dyn Error>> {
    let mut frames = Vec::new();
    for (kind, len) in Kind::ALL.into_iter().flat_map(|kind| LENGTHS.map(|len| (kind, len))) {
        let content = kind.bytes(len, 1);
        for (level, flushes, checked) in [(1, 1, false), (3, 1, true), (9, 1, false), (3, 4, true)]
        {
            let options = Options::new().level(level)?.checksums(checked);
            let mut encoder = write::Encoder::with_options(Vec::new(), &options);
            for piece in
                content.chunks(len / flushes).chain([&content[..len / 8]]).take(flushes * flushes)
            {
                encoder.write_all(piece)?;
                encoder.flush()?;
            }
            frames.push(encoder.finish()?);
        }
    }
    for (syntax, seed) in Syntax::ALL.into_iter().zip(1..) {
        let content = syntax.bytes(12_000, seed);
        frames.push(aifvz::Compressor::new(&Options::new().checksums(false)).compress(&content));
    }
    Ok(frames)
}

/// Each behind its length. Masks leave small alphabets, and shifts skewed ones.
fn streams() -> Vec<Vec<u8>> {
    let changes: [fn(u8) -> u8; 5] = [
        |byte| byte,
        |byte| byte & 15,
        |byte| byte & 3,
        |byte| byte / 250,
        |byte| byte.leading_zeros() as u8,
    ];
    // Only a long stream whose neighbours are alike is given classes.
    let noise = Kind::Noise.bytes(13_000, 1).into_iter().zip([31, 1].into_iter().cycle());
    let mut contents =
        vec![Vec::from_iter(noise.map(|(byte, mask)| byte & mask | (mask & 16) << 2))];
    for (kind, len) in Kind::ALL.into_iter().flat_map(|kind| LENGTHS.map(|len| (kind, len))) {
        contents.extend(changes.map(|change| kind.bytes(len, 1).into_iter().map(change).collect()));
    }
    let seed = |bytes: &Vec<u8>| {
        [&(bytes.len() as u16).to_le_bytes()[..], &entropy::compress(bytes)].concat()
    };
    contents.iter().map(seed).collect()
}

fn main() -> Result<(), Box<dyn Error>> {
    let [_, target, folder] = &env::args().collect::<Vec<_>>()[..] else {
        return Err("usage: seeds TARGET FOLDER".into());
    };
    let seeds = match target.as_str() {
        "decode" | "frames" | "recover" | "c_calls" => frames()?,
        "entropy" => streams(),
        _ => Vec::new(),
    };
    for (number, seed) in seeds.iter().enumerate() {
        fs::write(Path::new(folder).join(format!("seed-{number}")), seed)?;
    }
    Ok(())
}
