//! The C library's calls, with buffers of any size: they must do as the Rust ones do.
//!
//! That library is no Rust dependency, so its source is compiled in here.

#![no_main]
#![allow(dead_code)] // Its calls are exported, not used.

#[path = "../../capi/src/book.rs"]
mod book;
#[path = "../../capi/src/buffers.rs"]
mod buffers;
#[path = "../../capi/src/context.rs"]
mod context;
#[path = "../../capi/src/decoder.rs"]
mod decoder;
#[path = "../../capi/src/encoder.rs"]
mod encoder;
#[path = "../../capi/src/entropy.rs"]
mod entropy;
#[path = "../../capi/src/error.rs"]
mod error;
#[path = "../../capi/src/memory.rs"]
mod memory;
#[path = "../../capi/src/message.rs"]
mod message;

use std::ffi::c_void;

use aifvz::Decompressor;
use aifvz_fuzz::{books, metered};
use context::{AIFVZ_DONE, AIFVZ_END, AIFVZ_MAX_OUTPUT, Input, Output};

/// What `call` writes into exactly `capacity` bytes, given `input`. The sanitizer watches both ends.
fn output(
    input: &[u8],
    capacity: usize,
    call: impl FnOnce(*mut c_void, usize, *const c_void, usize) -> usize,
) -> Option<Vec<u8>> {
    let mut room = vec![0xa5; capacity];
    let (to, from) = (room.as_mut_ptr().cast(), input.as_ptr().cast());
    let result = metered(input.len() + capacity, || call(to, capacity, from, input.len()));
    (error::aifvz_is_error(result) == 0).then(|| room[..result].to_vec())
}

/// What the steps of a stream make of all of `input`, each with room for `capacity` bytes.
fn streamed(
    input: &[u8],
    capacity: usize,
    mut step: impl FnMut(Option<&mut Output>, Option<&mut Input>) -> usize,
) -> Option<Vec<u8>> {
    let mut input = Input { src: input.as_ptr().cast(), size: input.len(), pos: 0 };
    let (mut room, mut all) = (vec![0xa5; capacity], Vec::new());
    loop {
        let mut output = Output { dst: room.as_mut_ptr().cast(), size: capacity, pos: 0 };
        let result = step(Some(&mut output), Some(&mut input));
        (error::aifvz_is_error(result) == 0).then(|| all.extend(&room[..output.pos]))?;
        if result == AIFVZ_DONE && input.pos == input.size {
            return Some(all);
        }
    }
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    // The last two bytes give the capacity, so that frames are good seeds as they are.
    let capacity = input.last_chunk().map_or(0, |&bytes| u16::from_le_bytes(bytes).into());
    let mut room = vec![0; capacity];
    // SAFETY, for each call below: `output` and `streamed` pass live buffers with their true sizes,
    // and the last offset of a batch is the size of its buffer.
    let found = output(input, capacity, |to, room, from, len| unsafe {
        buffers::aifvz_decompress(to, room, from, len)
    });
    let expected = Decompressor::default().decompress_to_slice(input, &mut room);
    assert!(found.as_deref() == expected.ok().map(|len| &room[..len]), "frames disagree");

    let (mut decoder, piece) = (decoder::aifvz_decoder_new(), 1 + capacity % 509);
    decoder::aifvz_decoder_set(Some(&mut decoder), AIFVZ_MAX_OUTPUT, capacity as i64);
    let in_steps = streamed(input, piece, |output, input| unsafe {
        decoder::aifvz_decoder_stream(Some(&mut decoder), output, input, AIFVZ_END)
    });
    assert!(in_steps == found, "decoding in steps disagrees");

    let frame = output(input, capacity, |to, room, from, len| unsafe {
        buffers::aifvz_compress(to, room, from, len, 3)
    });
    let mut encoder = encoder::aifvz_encoder_new();
    let in_steps = streamed(input, piece, |output, input| unsafe {
        encoder::aifvz_encoder_stream(Some(&mut encoder), output, input, AIFVZ_END)
    });
    assert!(in_steps == Some(aifvz::compress(input)), "compression in steps disagrees");
    assert!(frame == in_steps.filter(|frame| frame.len() <= capacity), "compression disagrees");

    let mut coder = entropy::aifvz_entropy_new();
    let found = output(input, capacity, |to, room, from, len| unsafe {
        entropy::aifvz_entropy_decompress(Some(&mut coder), to, room, from, len)
    });
    assert!(found == aifvz::entropy::decompress(input, capacity).ok(), "streams disagree");

    let book = book::Book(books()[capacity % books().len()].clone());
    let packed = output(input, capacity, |to, room, from, len| unsafe {
        message::aifvz_message_encode(Some(&book), to, room, from, len)
    });
    let expected = aifvz::message::encode(&book.0, input, &mut room);
    assert!(packed.as_deref() == expected.ok().map(|len| &room[..len]), "messages disagree");

    // The inner offsets may fall, or lie outside their buffers.
    let byte = |at: usize| input.get(at).map_or(0, |&byte| usize::from(byte));
    let (coded, plain) = ([0, byte(0), byte(1), input.len()], [0, byte(2), byte(3), capacity]);
    let found = output(input, capacity, |to, room, from, _| unsafe {
        message::aifvz_batch_decode(Some(&book), to, room, plain.as_ptr(), from, coded.as_ptr(), 3)
    });
    let expected = aifvz::message::decode_batch(&book.0, input, &coded, &mut room, &plain);
    assert!(found.as_ref() == expected.ok().map(|_| &room), "batches disagree");
});
