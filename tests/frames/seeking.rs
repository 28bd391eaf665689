//! Random access through the index.

use std::io::{self, Cursor, ErrorKind, Read, Seek, SeekFrom};

use aifvz::read::SeekDecoder;
use aifvz::{Error, Options};

use crate::support::*;

/// Counts the bytes read.
pub struct Metered<R>(pub R, pub usize);

impl<R: Read> Read for Metered<R> {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        self.0.read(buf).inspect(|len| self.1 += len)
    }
}

impl<R: Seek> Seek for Metered<R> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.0.seek(to)
    }
}

pub fn read_at(decoder: &mut (impl Read + Seek), start: usize, len: usize) -> io::Result<Vec<u8>> {
    decoder.seek(SeekFrom::Start(start as u64))?;
    let mut bytes = Vec::new();
    decoder.take(len as u64).read_to_end(&mut bytes)?;
    Ok(bytes)
}

#[test]
fn any_range_of_any_frames_reads_as_the_content_does() {
    let part = mixture(9000);
    let frames = [
        aifvz::compress(b""),
        compress(&part, &blocks_of(7)),
        aifvz::compress(&part),
        aifvz::compress(b""),
        compress_flushed(part.chunks(13), &blocks_of(10).checksums(false)),
        compress_flushed([&part[..]], &Options::new()),
        compress(&part, &blocks_of(4000).codebook(&book(b"abc"))),
        aifvz::compress(b""),
    ];
    let content = part.repeat(5);
    let mut source = Cursor::new([b"a prefix".to_vec(), frames.concat()].concat());
    source.set_position(8);
    let mut decoder = SeekDecoder::new(source).unwrap();
    assert_eq!(decoder.content_len(), content.len() as u64);
    let mut rng = fastrand::Rng::with_seed(3);
    let edges = (1..=5).map(|i| i * part.len() - 1);
    for start in (0..1000).map(|_| rng.usize(..content.len())).chain(edges) {
        let expected = &content[start..content.len().min(start + 100)];
        assert_eq!(read_at(&mut decoder, start, 100).unwrap(), expected);
    }
    assert!(read_at(&mut decoder, 0, usize::MAX).unwrap() == content);
}

#[test]
fn seeking_works_as_in_a_file() {
    let mut decoder = SeekDecoder::new(Cursor::new(aifvz::compress(b"0123456789"))).unwrap();
    assert_eq!(decoder.seek(SeekFrom::End(-3)).unwrap(), 7);
    assert_eq!(decoder.seek(SeekFrom::Current(-8)).unwrap_err().kind(), ErrorKind::InvalidInput);
    assert_eq!(decoder.read(&mut []).unwrap(), 0);
    assert_eq!(decoder.stream_position().unwrap(), 7);
    assert_eq!(read_at(&mut decoder, 99, 5).unwrap(), b"");
}

#[test]
fn a_short_read_costs_the_index_and_one_block() {
    let content = noise(3000 * 1000);
    let frame = compress(&content, &blocks_of(1000));
    let mut decoder = SeekDecoder::new(Metered(Cursor::new(frame), 0)).unwrap();
    assert_eq!(read_at(&mut decoder, 1_503_100, 100).unwrap(), content[1_503_100..][..100]);
    let first = decoder.get_ref().1;
    assert!(first < 8000, "{first}");
    assert_eq!(read_at(&mut decoder, 2_999_000, 100).unwrap(), content[2_999_000..][..100]);
    assert!(decoder.get_ref().1 - first < 1100);
}

#[test]
fn a_damaged_block_leaves_the_others_readable() {
    let content = noise(300);
    let mut frames = compress(&content, &blocks_of(100)).repeat(2);
    let at = block_ranges(&frames)[4].end - 1;
    frames[at] ^= 1;
    let mut decoder = SeekDecoder::new(Cursor::new(frames)).unwrap();
    for _ in 0..2 {
        let error = typed(read_at(&mut decoder, 450, 1).unwrap_err());
        assert!(matches!(error, Error::ChecksumMismatch { block: 4, .. }));
        assert_eq!(read_at(&mut decoder, 500, 100).unwrap(), content[200..]);
    }
}

#[test]
fn a_frame_cut_right_after_a_frame_that_it_stores_is_not_taken_for_that_one() {
    let inner = aifvz::compress(&noise(100));
    let outer = aifvz::compress(&inner);
    let cut = &outer[..block_ranges(&outer)[0].end];
    assert!(cut.ends_with(&inner));
    assert!(matches!(decode_by_index(cut, &Options::new()), Err(Error::MissingEndMark { .. })));
}
