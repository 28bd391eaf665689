//! Ordinary content, edge cases, and what they cost.

use std::io::{self, Read, Write};

use aifvz::{Compressor, Decompressor, Error, Options, Summary, read, write};
use proptest::prelude::*;
use proptest::sample::Index;

use crate::properties::property;
use crate::support::*;

#[test]
fn empty_short_and_one_symbol_content_is_ordinary() {
    for (content, size) in [(vec![], 9), (vec![5], 16), (vec![0; 1 << 20], 20), (vec![1, 2], 17)] {
        let frame = aifvz::compress(&content);
        assert_eq!(frame.len(), size);
        assert_eq!(decode(&frame, &Options::new()).unwrap(), content);
        assert_eq!(decode_by_index(&frame, &Options::new()).unwrap(), content);
    }
}

#[test]
fn incompressible_content_grows_by_at_most_the_stated_bound() {
    let lens = [0, 1, 127, 128, 16_384, 100_000, 1 << 20, (1 << 20) + 1, (3 << 20) + 5];
    for content in lens.map(noise) {
        let frame = aifvz::compress(&content);
        let bound = content.len() + content.len() / 10_000 + 32;
        assert!(
            frame.len() <= bound && aifvz::compress_bound(content.len()) == bound,
            "{}",
            content.len()
        );
        assert!(aifvz::decompress(&frame).unwrap() == content);
    }
    for size in [1, 100, 20_000] {
        let content = noise(60_000);
        let bound = content.len() + 32 + 17 * content.len().div_ceil(size);
        assert!(compress(&content, &blocks_of(size)).len() <= bound);
    }
}

#[test]
fn a_slice_of_the_bound_holds_the_frame_and_a_short_one_is_refused() {
    let content = noise(5000);
    for options in [Options::new(), blocks_of(1), blocks_of(700).codebook(&book(b"abc"))] {
        let (mut compressor, frame) = (Compressor::new(&options), compress(&content, &options));
        let mut slice = vec![0; compressor.bound(content.len())];
        assert_eq!(compressor.compress_to_slice(&content, &mut slice), Ok(frame.len()));
        assert!(slice.starts_with(&frame));
        assert_eq!(
            compressor.compress_to_slice(&content, &mut slice[..5000]),
            Err(Error::BufferTooSmall { needed: frame.len() as u64, available: 5000 })
        );
    }
    assert_eq!(aifvz::compress_bound(usize::MAX), usize::MAX);
}

#[test]
fn the_content_size_is_known_without_decoding_or_the_codebook() {
    let detached = compress(&letters(900), &blocks_of(200).detached_codebook(&book(b"abc")));
    let frames = [aifvz::compress(b""), detached, aifvz::compress(&noise(50))].concat();
    assert_eq!(aifvz::content_size(&frames), Ok(950));
    assert!(matches!(
        aifvz::content_size(&frames[..frames.len() - 9]),
        Err(Error::Truncated { .. })
    ));
    assert_eq!(aifvz::content_size(b"plain"), Err(Error::NotAFrame));
}

#[test]
fn the_specification_shows_the_bytes_that_are_written() {
    let frame = compress_flushed([&b"zzzzz"[..], b"hi"], &Options::new());
    let spec = include_str!("../../spec/frame.md").split("## An example").nth(1).unwrap();
    let cells = spec.lines().filter_map(|line| line.strip_prefix("| `")?.split('`').next());
    let shown =
        cells.flat_map(str::split_whitespace).map(|hex| u8::from_str_radix(hex, 16).unwrap());
    assert_eq!(shown.collect::<Vec<_>>(), frame, "{frame:02x?}");
}

#[test]
fn each_block_gets_the_kind_that_suits_it() {
    let frame = compress(&mixture(3000), &blocks_of(3000));
    let summary = Summary::read(&frame[..]).unwrap();
    assert_eq!((summary.blocks, summary.content_bytes), (4, 10_000));
    assert_eq!(summary.compressed_bytes, frame.len() as u64);
    assert_eq!(summary.models["run"].content_bytes, 3000);
    assert_eq!(summary.models["stored"].content_bytes, 3000);
    assert!(frame.len() < 4200, "{}", frame.len());
}

#[test]
fn the_frame_does_not_depend_on_how_the_content_arrives() {
    let (settings, writes) = ((1..3000usize, any::<bool>(), 1..=9u32), any::<[Index; 6]>());
    proptest!(property(60), |((size, checked, level) in settings, len in any::<Index>(), is_whole in any::<bool>(), writes in writes)| {
        let options = blocks_of(size).checksums(checked).level(level).unwrap();
        let mut content = mixture(len.index(4 * size));
        if is_whole {
            content.truncate(content.len() / size * size);
        }
        let frame = compress(&content, &options);
        assert_eq!(decode(&frame, &options).unwrap(), content);

        let mut encoder = write::Encoder::with_options(Vec::new(), &options);
        let (mut rest, mut writes) = (&content[..], writes.iter().cycle());
        while let (Some(write), false) = (writes.next(), rest.is_empty()) {
            let len = (1 + write.index(3 * size)).min(rest.len());
            encoder.write_all(rest.split_off(..len).unwrap()).unwrap();
        }
        assert_eq!(encoder.finish().unwrap(), frame);

        let mut read = Vec::new();
        read::Encoder::with_options(&content[..], &options).read_to_end(&mut read).unwrap();
        assert_eq!(read, frame);
    });
}

#[test]
fn reused_coders_and_buffers_give_the_same_results() {
    let options = blocks_of(5000);
    let (mut compressor, mut decompressor) =
        (Compressor::new(&options), Decompressor::new(&options));
    let (mut frame, mut restored, mut slice) = (vec![9; 50], vec![9; 50], vec![9; 40_000]);
    for content in [9000, 10, 0, 12_000, 700].map(mixture) {
        compressor.compress_to_vec(&content, &mut frame);
        assert_eq!(frame, compress(&content, &options));
        decompressor.decompress_to_vec(&frame, &mut restored).unwrap();
        assert_eq!(restored, content);
        let len = decompressor.decompress_to_slice(&frame, &mut slice).unwrap();
        assert_eq!(slice[..len], content);
    }
    let short = decompressor.decompress_to_slice(&frame, &mut slice[..100]);
    assert_eq!(short, Err(Error::OutputTooLarge { limit: 100 }));
    assert!(decompressor.decompress_to_vec(&frame[..frame.len() - 1], &mut restored).is_err());
    assert!(restored.is_empty());
}

#[test]
fn content_of_several_batches_round_trips() {
    let content: Vec<u8> = (0..40).flat_map(|byte| vec![byte; 1 << 20]).collect();
    assert!(aifvz::decompress(&aifvz::compress(&content)).unwrap() == content);
}

#[test]
fn a_stream_over_4_gib_round_trips() {
    let len = (4 << 30) + 12_345;
    let mut encoder = write::Encoder::new(Vec::new());
    let block = vec![1; 1 << 20];
    (0..len >> 20).for_each(|_| encoder.write_all(&block).unwrap());
    encoder.write_all(&letters(12_345)).unwrap();
    let frame = encoder.finish().unwrap();
    assert_eq!(io::copy(&mut read::Decoder::new(&frame[..]), &mut io::sink()).unwrap(), len);

    let mut decoder = read::SeekDecoder::new(io::Cursor::new(frame)).unwrap();
    assert_eq!(io::Seek::seek(&mut decoder, io::SeekFrom::End(-12_345)).unwrap(), 4 << 30);
    let mut tail = Vec::new();
    decoder.read_to_end(&mut tail).unwrap();
    assert_eq!(tail, letters(12_345));
}

#[test]
fn options_out_of_range_are_refused_with_their_limits() {
    let refusal = |result: Result<Options, Error>| result.unwrap_err().to_string();
    assert_eq!(refusal(Options::new().level(10)), "the level is 10, outside 1 to 9");
    assert_eq!(refusal(Options::new().channels(0)), "the channel count is 0, outside 1 to 255");
    assert_eq!(
        refusal(Options::new().block_size((16 << 20) + 1)),
        "the block size is 16777217, outside 1 to 16777216"
    );
}
