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

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    // The last two bytes give the capacity, so that frames are good seeds as they are.
    let capacity = input.last_chunk().map_or(0, |&bytes| u16::from_le_bytes(bytes).into());
    let mut room = vec![0; capacity];
    // SAFETY, for each call below: `output` passes two live buffers with their true sizes.
    let found = output(input, capacity, |to, room, from, len| unsafe {
        buffers::aifvz_decompress(to, room, from, len)
    });
    let expected = Decompressor::default().decompress_to_slice(input, &mut room);
    assert!(found.as_deref() == expected.ok().map(|len| &room[..len]), "frames disagree");

    let frame = output(input, capacity, |to, room, from, len| unsafe {
        buffers::aifvz_compress(to, room, from, len, 3)
    });
    let expected = Some(aifvz::compress(input)).filter(|frame| frame.len() <= capacity);
    assert!(frame == expected, "compression disagrees");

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
});
