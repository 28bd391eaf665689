//! The coders without I/O.

use aifvz::stream::{Decoder, Encoder, Flush, Progress, Status};
use aifvz::{Error, Options, Part};

use crate::support::*;

/// Calls `code` with `room` bytes of output until it is no longer pending. Returns why it stopped.
fn pump(
    input: &mut &[u8],
    room: usize,
    output: &mut Vec<u8>,
    mut code: impl FnMut(&[u8], &mut [u8]) -> Result<Progress, Error>,
) -> Result<Status, Error> {
    let mut room = vec![0; room];
    loop {
        let Progress { read, written, status, .. } = code(input, &mut room)?;
        *input = &input[read..];
        output.extend(&room[..written]);
        if status != Status::Pending {
            return Ok(status);
        }
        assert!(read + written > 0, "a call with room made no progress");
    }
}

#[test]
fn any_sizes_of_input_and_output_give_the_same_bytes() {
    let content = mixture(20_000);
    for options in [Options::new(), blocks_of(9000), blocks_of(9000).threads(3)] {
        let expected = compress(&content, &options);
        let mut encoder = Encoder::with_options(&options);
        let mut decoder = Decoder::with_options(&options);
        for (piece, room) in [(1, 1 << 20), (1 << 20, 1), (777, 13), (10_000, 10_000)] {
            let (mut frame, mut restored) = (Vec::new(), Vec::new());
            for mut piece in content.chunks(piece) {
                let code = |from: &_, to: &mut _| encoder.encode(from, to, Flush::None);
                assert_eq!(
                    pump(&mut piece, room.min(999), &mut frame, code),
                    Ok(Status::NeedsInput)
                );
            }
            let code = |from: &_, to: &mut _| encoder.encode(from, to, Flush::Finish);
            assert_eq!(pump(&mut &[][..], room, &mut frame, code), Ok(Status::FrameEnd));
            assert!(frame == expected);
            assert_eq!(encoder.encode(b"more", &mut [0; 64], Flush::None), Err(Error::Finished));

            let statuses = frame.chunks(piece).map(|mut piece| {
                let code = |from: &_, to: &mut _| decoder.decode(from, to, Flush::None);
                pump(&mut piece, room.min(12_000), &mut restored, code).unwrap()
            });
            let ends: Vec<_> = statuses.skip_while(|&it| it == Status::NeedsInput).collect();
            assert!(ends == [Status::FrameEnd] && restored == content);
            let totals = (content.len() as u64, frame.len() as u64);
            assert_eq!((encoder.total_in(), encoder.total_out()), totals);
            assert_eq!((decoder.total_out(), decoder.total_in()), totals);
            encoder.reset();
            decoder.reset();
        }
    }
}

#[test]
fn a_flush_brings_out_all_content_so_far() {
    let (mut encoder, mut decoder) = (Encoder::new(), Decoder::new());
    for line in [&b"first"[..], b"", b"second"] {
        let (mut sent, mut received) = (Vec::new(), Vec::new());
        let code = |from: &_, to: &mut _| encoder.encode(from, to, Flush::Now);
        assert_eq!(pump(&mut &*line, 3, &mut sent, code), Ok(Status::NeedsInput));
        assert_eq!(sent.is_empty(), line.is_empty());
        let code = |from: &_, to: &mut _| decoder.decode(from, to, Flush::None);
        assert_eq!(pump(&mut &sent[..], 3, &mut received, code), Ok(Status::NeedsInput));
        assert_eq!(received, line);
    }
}

#[test]
fn a_decoder_stops_at_the_end_of_each_frame() {
    let [first, second] = [&b"first"[..], b""].map(aifvz::compress);
    let all = [&first[..], &second, b"garbage"].concat();
    let (mut decoder, mut input, mut content) = (Decoder::new(), &all[..], Vec::new());
    let mut code = |from: &_, to: &mut _| decoder.decode(from, to, Flush::Finish);
    assert_eq!(pump(&mut input, 64, &mut content, &mut code), Ok(Status::FrameEnd));
    assert_eq!((&content[..], input), (&b"first"[..], &all[first.len()..]));
    assert_eq!(pump(&mut input, 64, &mut content, &mut code), Ok(Status::FrameEnd));
    assert_eq!(input, b"garbage");
    let garbage = Err(Error::TrailingGarbage { offset: (first.len() + second.len()) as u64 });
    assert_eq!(pump(&mut input, 64, &mut content, &mut code), garbage);
    assert_eq!(pump(&mut &first[..], 64, &mut content, &mut code), garbage);
}

#[test]
fn cut_input_fails_after_its_whole_blocks_and_a_reset_forgets_that() {
    let content = noise(40_000);
    let frame = compress(&content, &blocks_of(10_000));
    let cut = block_ranges(&frame)[3].end - 1;
    for threads in [1, 4] {
        let mut decoder = Decoder::with_options(&Options::new().threads(threads));
        let mut run = |mut input: &[u8]| {
            let mut restored = Vec::new();
            decoder.reset();
            let code = |from: &_, to: &mut _| decoder.decode(from, to, Flush::Finish);
            (pump(&mut input, 1 << 16, &mut restored, code), restored)
        };
        let truncated = Error::Truncated { part: Part::Block(3), offset: cut as u64 };
        assert!(run(&frame[..cut]) == (Err(truncated), content[..30_000].to_vec()));
        assert!(run(&[]) == (Err(Error::Empty), Vec::new()));
        assert!(run(&frame) == (Ok(Status::FrameEnd), content.clone()));
    }
}
