//! Content to code, and every way of coding it.

use std::io::{self, Cursor, Read, Write};
use std::ops::Range;

use aifvz::internals::{Parsed, Parser, Record};
use aifvz::testing::paper_example;
use aifvz::{Codebook, Compressor, Decompressor, Error, Options, read, write};

/// Bytes that no model shrinks.
pub fn noise(len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    fastrand::Rng::with_seed(len as u64).fill(&mut bytes);
    bytes
}

/// The letters a, b and c, at skewed rates.
pub fn letters(len: usize) -> Vec<u8> {
    let mut rng = fastrand::Rng::with_seed(len as u64);
    (0..len).map(|_| b"aaaaabbc"[rng.usize(..8)]).collect()
}

/// Stretches of `len` bytes that call for a modelled, a run and a stored block, and a short tail.
pub fn mixture(len: usize) -> Vec<u8> {
    [letters(len), vec![7; len], noise(len), letters(len / 3)].concat()
}

/// The paper's example forest, as a codebook for three bytes.
pub fn book(alphabet: &[u8; 3]) -> Codebook {
    Codebook::from_forest(paper_example(), alphabet.to_vec()).unwrap()
}

pub fn blocks_of(bytes: usize) -> Options {
    Options::new().block_size(bytes).unwrap()
}

pub fn compress(content: &[u8], options: &Options) -> Vec<u8> {
    Compressor::new(options).compress(content)
}

/// One frame of `pieces`, flushed after each.
pub fn compress_flushed<'a>(
    pieces: impl IntoIterator<Item = &'a [u8]>,
    options: &Options,
) -> Vec<u8> {
    let mut encoder = write::Encoder::with_options(Vec::new(), options);
    for piece in pieces {
        encoder.write_all(piece).unwrap();
        encoder.flush().unwrap();
    }
    encoder.finish().unwrap()
}

/// The library's own error in `error`.
pub fn typed(error: io::Error) -> Error {
    Error::from_io(&error).unwrap_or_else(|| panic!("not one of ours: {error}")).clone()
}

/// Decodes in every sequential way, which must all agree. Returns the outcome, and the bytes that
/// the adapters released before it.
pub fn decode_every_way(frames: &[u8], options: &Options) -> (Result<(), Error>, Vec<u8>) {
    let mut released = Vec::new();
    let outcome = read::Decoder::with_options(frames, options).read_to_end(&mut released);
    let outcome = outcome.map(drop).map_err(typed);

    let mut decoder = write::Decoder::with_options(Vec::new(), options);
    let written = decoder.write_all(frames).and_then(|()| decoder.try_finish());
    assert_eq!(written.map_err(typed), outcome);
    assert!(*decoder.get_ref() == released);

    let whole = Decompressor::new(options).decompress(frames);
    assert_eq!(whole.as_ref().err(), outcome.as_ref().err());
    assert!(whole.is_err() || whole.unwrap() == released);
    (outcome, released)
}

/// The content of `frames`, or the error, as every sequential decoder finds it.
pub fn decode(frames: &[u8], options: &Options) -> Result<Vec<u8>, Error> {
    let (outcome, content) = decode_every_way(frames, options);
    outcome.map(|()| content)
}

pub fn decode_by_index(frames: &[u8], options: &Options) -> Result<Vec<u8>, Error> {
    let mut content = Vec::new();
    let mut decoder =
        read::SeekDecoder::with_options(Cursor::new(frames), options).map_err(typed)?;
    decoder.read_to_end(&mut content).map_err(typed)?;
    Ok(content)
}

/// Where each block of `frames` lies, header included.
pub fn block_ranges(frames: &[u8]) -> Vec<Range<usize>> {
    let (mut parser, mut ranges) = (Parser::new(u64::MAX), Vec::new());
    loop {
        let start = parser.position() as usize;
        match parser.next(&frames[start..]).unwrap() {
            Parsed::Done(Record::Block(_), _) => ranges.push(start..parser.position() as usize),
            Parsed::Done(..) => {}
            Parsed::Need(_) => return ranges,
        }
    }
}
