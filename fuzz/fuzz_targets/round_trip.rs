//! Any content, options, write sizes and flushes must come back.

#![no_main]

use std::io::Write;

use aifvz::{Compressor, Options, write};
use aifvz_fuzz::{AnyForest, AnySettings, Content, decode_every_way};
use arbitrary::Arbitrary;

#[derive(Arbitrary, Debug)]
struct Case {
    settings: AnySettings,
    /// A file header for the hints to trip over.
    header: Option<(u8, [u8; 48])>,
    content: Content,
    block_size: Option<u16>,
    checksums: bool,
    reach: Option<u16>,
    has_threads: bool,
    forest: Option<AnyForest>,
    /// The size of each write, and whether a flush follows it.
    writes: [(u16, bool); 4],
}

libfuzzer_sys::fuzz_target!(|case: Case| {
    let settings = case.settings.0;
    let mut options = Options::new().model(settings.model).checksums(case.checksums);
    options = options.level(settings.level.into()).unwrap();
    if let Some(size) = case.block_size {
        options = options.block_size(65_536 - usize::from(size).min(65_000)).unwrap();
    }
    if let Some(reach) = case.reach {
        options = options.long(1024 + usize::from(reach)).unwrap();
    }
    if let Some(element) = settings.element {
        options = options.element_type(element);
    }
    if let Some(channels) = settings.channels {
        options = options.channels(channels.into()).unwrap();
    }
    if let Some(forest) = &case.forest {
        options = options.codebook(&forest.codebook());
    }
    let starts: [&[u8]; 3] = [
        b"RIFF\0\0\0\0WAVEfmt \x10\0\0\0",
        b"\x93NUMPY\x01\0\x39\0{'descr': '<",
        b"\x4d\0\0\0\0\0\0\0{\"data_offsets\":[0,99999],\"dtype\":\"",
    ];
    let header = case.header.map(|(kind, rest)| [starts[usize::from(kind) % 3], &rest].concat());
    let content = [header.unwrap_or_default(), case.content.0].concat();

    let threads = options.clone().threads(1 + usize::from(case.has_threads));
    let (mut encoder, mut rest) =
        (write::Encoder::with_options(Vec::new(), &threads), &content[..]);
    for (len, flush) in case.writes {
        encoder.write_all(rest.split_off(..usize::from(len).min(rest.len())).unwrap()).unwrap();
        if flush {
            encoder.flush().unwrap();
        }
    }
    encoder.write_all(rest).unwrap();
    let frame = encoder.finish().unwrap();
    assert!(decode_every_way(&frame, content.len()).as_ref() == Some(&content));
    if case.writes.iter().all(|&(_, flush)| !flush) {
        assert!(
            frame == Compressor::new(&options).compress(&content),
            "write sizes or threads changed the frame"
        );
    }
});
