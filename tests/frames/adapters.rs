//! What `std::io` users expect of the adapters, with readers and writers that misbehave.

use std::io::{self, BufRead, BufWriter, ErrorKind, Read, Write};
use std::panic::{self, AssertUnwindSafe};

use aifvz::{Error, Options, Part, read, write};

use crate::support::*;

/// Passes on a few bytes at a time, and is often interrupted, not ready or out of time.
pub struct Fickle<T>(pub T, pub fastrand::Rng);

impl<T> Fickle<T> {
    pub fn new(inner: T) -> Self {
        Self(inner, fastrand::Rng::with_seed(6))
    }

    fn allowance(&mut self, wanted: usize) -> io::Result<usize> {
        match self.1.u8(..4) {
            0 => Err(ErrorKind::Interrupted.into()),
            1 if self.1.bool() => Err(ErrorKind::WouldBlock.into()),
            1 => Err(ErrorKind::TimedOut.into()),
            _ => Ok(self.1.usize(1..500).min(wanted)),
        }
    }
}

impl<R: Read> Read for Fickle<R> {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        let len = self.allowance(buf.len())?;
        self.0.read(&mut buf[..len])
    }
}

impl<W: Write> Write for Fickle<W> {
    fn write(&mut self, buf: &[u8]) -> io::Result<usize> {
        let len = self.allowance(buf.len())?;
        self.0.write(&buf[..len])
    }

    fn flush(&mut self) -> io::Result<()> {
        self.allowance(0).map(drop)
    }
}

/// Fails its first call, and then works.
struct FailsOnce<T>(T, bool);

impl<T> FailsOnce<T> {
    fn call(&mut self) -> io::Result<&mut T> {
        if std::mem::replace(&mut self.1, true) {
            Ok(&mut self.0)
        } else {
            Err(io::Error::other("boom"))
        }
    }
}

impl<R: Read> Read for FailsOnce<R> {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        self.call()?.read(buf)
    }
}

impl<W: Write> Write for FailsOnce<W> {
    fn write(&mut self, buf: &[u8]) -> io::Result<usize> {
        self.call()?.write(buf)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn persist<T>(mut call: impl FnMut() -> io::Result<T>) -> T {
    loop {
        match call() {
            Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut) => {}
            result => return result.unwrap(),
        }
    }
}

fn read_patiently(mut reader: impl Read) -> Vec<u8> {
    let mut bytes = Vec::new();
    persist(|| reader.read_to_end(&mut bytes));
    bytes
}

fn write_patiently(writer: &mut impl Write, mut bytes: &[u8]) {
    while !bytes.is_empty() {
        bytes = &bytes[persist(|| writer.write(bytes))..];
    }
}

/// Runs all four adapters over [`Fickle`] streams.
pub fn check_resumption(content: &[u8], options: &Options) {
    let frame = compress(content, options);
    assert!(read_patiently(read::Encoder::with_options(Fickle::new(content), options)) == frame);
    assert!(
        read_patiently(read::Decoder::with_options(Fickle::new(&frame[..]), options)) == content
    );

    let mut decoder = write::Decoder::with_options(Fickle::new(Vec::new()), options);
    write_patiently(&mut decoder, &frame);
    persist(|| decoder.try_finish());
    assert!(decoder.into_inner().0 == content);

    let pieces = content.chunks(content.len() / 3);
    let mut encoder = write::Encoder::with_options(Fickle::new(Vec::new()), options);
    for piece in pieces.clone() {
        write_patiently(&mut encoder, piece);
        // A flush that is given up must not disturb the writes after it.
        let _ = encoder.flush();
    }
    persist(|| encoder.flush());
    persist(|| encoder.try_finish());
    assert!(decode(&encoder.into_inner().0, options).unwrap() == content);
}

#[test]
fn interruptions_lose_and_double_nothing() {
    check_resumption(&mixture(9000), &blocks_of(1000));
}

#[test]
fn adapters_count_the_bytes_that_have_passed() {
    let (content, options) = (mixture(900), blocks_of(1000));
    let frame = compress(&content, &options);
    let (plain, coded) = (content.len() as u64, frame.len() as u64);

    let mut encoder = write::Encoder::with_options(Vec::new(), &options);
    encoder.write_all(&content).unwrap();
    assert_eq!((encoder.total_in(), encoder.total_out()), (plain, encoder.get_ref().len() as u64));
    encoder.try_finish().unwrap();
    assert_eq!(encoder.total_out(), coded);
    let mut decoder = write::Decoder::new(Vec::new());
    decoder.write_all(&frame).unwrap();
    assert_eq!((decoder.total_in(), decoder.total_out()), (coded, plain));

    let mut encoder = read::Encoder::with_options(&content[..], &options);
    read_patiently(&mut encoder);
    assert_eq!((encoder.total_in(), encoder.total_out()), (plain, coded));
    let mut decoder = read::Decoder::new(&frame[..]);
    decoder.read_exact(&mut [0; 7]).unwrap();
    assert_eq!(decoder.total_out(), 7);
    decoder.read_exact(&mut [0; 1993]).unwrap();
    read_patiently(&mut decoder);
    assert_eq!((decoder.total_in(), decoder.total_out()), (coded, plain));
}

#[test]
fn an_abandoned_frame_is_never_complete() {
    for flushed in [false, true] {
        let mut sink = Vec::new();
        let mut encoder = write::Encoder::with_options(&mut sink, &blocks_of(100));
        encoder.write_all(&letters(300)).unwrap();
        if flushed {
            encoder.flush().unwrap();
        }
        drop(encoder);
        assert!(matches!(aifvz::decompress(&sink), Err(Error::Truncated { .. })));
    }
}

#[test]
fn auto_finish_completes_the_frame_except_in_a_panic() {
    let mut sink = Vec::new();
    let mut boxed: Box<dyn Write> = Box::new(write::Encoder::new(&mut sink).auto_finish());
    boxed.write_all(b"content").unwrap();
    drop(boxed);
    assert_eq!(aifvz::decompress(&sink).unwrap(), b"content");

    sink.clear();
    let outcome = panic::catch_unwind(AssertUnwindSafe(|| {
        let mut encoder = write::Encoder::new(&mut sink).auto_finish();
        encoder.write_all(b"half of the").unwrap();
        panic!("the producer failed");
    }));
    assert!(outcome.is_err() && aifvz::decompress(&sink).is_err());
    // Nor does a sink that fails make the drop panic.
    drop(write::Encoder::new(&mut [0u8; 0][..]).auto_finish());
}

#[test]
fn after_a_flush_all_content_so_far_can_be_decoded() {
    let content = letters(1000);
    let mut encoder = write::Encoder::with_options(BufWriter::new(Vec::new()), &blocks_of(100));
    let mut written = 0;
    for len in [0, 0, 1, 100, 0, 250, 649] {
        encoder.write_all(&content[written..][..len]).unwrap();
        written += len;
        encoder.flush().unwrap();
        let (outcome, released) = decode_every_way(encoder.get_ref().get_ref(), &Options::new());
        assert!(matches!(outcome, Err(Error::Truncated { .. })));
        assert_eq!(released, content[..written]);
    }
    assert_eq!(aifvz::decompress(encoder.finish().unwrap().get_ref()).unwrap(), content);
}

#[test]
fn writing_after_finishing_is_an_error_and_flushing_is_not() {
    let mut encoder = write::Encoder::new(Vec::new());
    encoder.try_finish().unwrap();
    assert_eq!(typed(encoder.write(b"late").unwrap_err()), Error::Finished);
    encoder.flush().unwrap();
    let frame = encoder.finish().unwrap();
    assert_eq!(frame, aifvz::compress(b""));

    let mut decoder = write::Decoder::new(Vec::new());
    decoder.flush().unwrap();
    decoder.write_all(&frame).unwrap();
    decoder.try_finish().unwrap();
    assert_eq!(typed(decoder.write(&frame).unwrap_err()), Error::Finished);
}

#[test]
fn concatenated_frames_decode_and_garbage_after_them_does_not() {
    let frames = [&b"one"[..], b"", b"two"].map(aifvz::compress).concat();
    assert_eq!(decode(&frames, &Options::new()).unwrap(), b"onetwo");
    for garbage in [&b"\0"[..], b"\n", b"garbage", b"\x1f\x8b\x08\x00"] {
        let error = decode(&[&frames, garbage].concat(), &Options::new()).unwrap_err();
        assert_eq!(error, Error::TrailingGarbage { offset: frames.len() as u64 });
    }
}

#[test]
fn single_frame_mode_consumes_exactly_its_frame() {
    for content in [0, 10, 900].map(mixture) {
        let input = [&compress(&content, &blocks_of(500))[..], b"the rest"].concat();
        let mut decoder = read::Decoder::new(&input[..]).single_frame();
        assert_eq!(read_patiently(&mut decoder), content);
        assert_eq!(decoder.read(&mut [0]).unwrap(), 0);
        assert_eq!(decoder.into_inner(), b"the rest");
    }
}

#[test]
fn empty_buffers_change_nothing() {
    let frame = aifvz::compress(b"content");
    let mut decoder = read::Decoder::new(&frame[..]);
    assert_eq!((decoder.read(&mut []).unwrap(), decoder.get_ref().len()), (0, frame.len()));
    assert_eq!(decoder.fill_buf().unwrap(), b"content");
    let mut encoder = read::Encoder::new(&b"content"[..]);
    assert_eq!((encoder.read(&mut []).unwrap(), encoder.get_ref().len()), (0, 7));
    assert_eq!(read_patiently(encoder), frame);
}

/// At this length, work that is quadratic in a block would never end.
#[test]
fn one_byte_at_a_time_works() {
    let content = mixture(700_000);
    let frame = aifvz::compress(&content);
    assert!(read::Encoder::new(&content[..]).bytes().map(Result::unwrap).eq(frame.iter().copied()));
    assert!(read::Decoder::new(&frame[..]).bytes().map(Result::unwrap).eq(content.iter().copied()));

    let mut encoder = write::Encoder::new(Vec::new());
    content.iter().for_each(|&byte| assert_eq!(encoder.write(&[byte]).unwrap(), 1));
    assert!(encoder.finish().unwrap() == frame);
    let mut decoder = write::Decoder::new(Vec::new());
    frame.iter().for_each(|&byte| assert_eq!(decoder.write(&[byte]).unwrap(), 1));
    assert!(decoder.finish().unwrap() == content);
}

#[test]
fn a_sink_that_takes_nothing_is_write_zero() {
    let mut room = [0; 10];
    let mut encoder = write::Encoder::new(&mut room[..]);
    encoder.write_all(&noise(100)).unwrap();
    assert_eq!(encoder.finish().unwrap_err().kind(), ErrorKind::WriteZero);
    let mut decoder = write::Decoder::new(&mut room[..]);
    let outcome = decoder.write_all(&aifvz::compress(&noise(100)));
    assert_eq!(outcome.unwrap_err().kind(), ErrorKind::WriteZero);
}

#[test]
fn after_a_real_error_adapters_keep_failing_and_give_their_stream_back() {
    let frame = aifvz::compress(b"content");
    let mut read_encoder = read::Encoder::new(FailsOnce(&b"content"[..], false));
    let mut read_decoder = read::Decoder::new(FailsOnce(&frame[..], false));
    let mut write_encoder = write::Encoder::new(FailsOnce(Vec::new(), false));
    let mut write_decoder = write::Decoder::new(FailsOnce(Vec::new(), false));
    for _ in 0..3 {
        let errors = [
            read_encoder.read_to_end(&mut Vec::new()).unwrap_err(),
            read_decoder.read_to_end(&mut Vec::new()).unwrap_err(),
            write_encoder.write_all(b"content").unwrap_err(),
            write_decoder.write_all(&frame).unwrap_err(),
        ];
        assert!(errors.iter().all(|e| e.to_string() == "boom" && Error::from_io(e).is_none()));
    }
    assert!(write_encoder.try_finish().is_err() && write_decoder.try_finish().is_err());
    assert_eq!(read_encoder.into_inner().0, b"content");
    assert_eq!(read_decoder.into_inner().0, frame);
    assert!(write_encoder.into_inner().0.is_empty() && write_decoder.into_inner().0.is_empty());
}

#[test]
fn errors_keep_their_type_and_numbers_inside_io_errors() {
    let frame = aifvz::compress(&noise(100));
    let mut decoder = read::Decoder::new(&frame[..50]);
    for _ in 0..2 {
        let error = decoder.read(&mut [0; 200]).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::UnexpectedEof);
        let expected = Error::Truncated { part: Part::Block(0), offset: 50 };
        assert_eq!(error.downcast::<Error>().unwrap(), expected);
    }
    assert_eq!(io::Error::from(Error::Empty).kind(), ErrorKind::UnexpectedEof);
    assert_eq!(io::Error::from(Error::NotAFrame).kind(), ErrorKind::InvalidData);
}

#[test]
fn coders_can_move_between_threads() {
    fn check<T: Send + Sync>() {}
    check::<(read::Encoder<&[u8]>, read::Decoder<&[u8]>, read::SeekDecoder<io::Empty>)>();
    check::<(write::Encoder<Vec<u8>>, write::Decoder<Vec<u8>>)>();
    check::<(aifvz::Compressor, aifvz::Decompressor, Options, Error)>();
}
