//! Short messages with a codebook, one at a time or in batches.

use std::ffi::c_void;

use aifvz::message;

use crate::book::Book;
use crate::error::{given, guard};
use crate::memory::{buffers, offsets, writable};

/// The most bytes that a message of `len` bytes takes. For a batch, add the number of messages to
/// the bound for all their bytes.
#[unsafe(no_mangle)]
pub extern "C" fn aifvz_message_bound(book: Option<&Book>, len: usize) -> usize {
    guard(|| Ok(message::max_size(&given(book, "book")?.0, len)))
}

/// Codes `src` as a message, and returns its size. A message holds no length, no checksum and no id
/// of its book: keep the length, and expect damage or a wrong book to pass unnoticed. Bytes of `dst`
/// after it may be overwritten.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn aifvz_message_encode(
    book: Option<&Book>,
    dst: *mut c_void,
    capacity: usize,
    src: *const c_void,
    len: usize,
) -> usize {
    guard(|| {
        // SAFETY: the caller's promise.
        let (coded, bytes) = unsafe { buffers(dst, capacity, src, len) }?;
        Ok(message::encode(&given(book, "book")?.0, bytes, coded)?)
    })
}

/// Restores the message at the start of `src`, which was made of exactly `original_len` bytes.
/// Returns how many bytes of `src` it took.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn aifvz_message_decode(
    book: Option<&Book>,
    dst: *mut c_void,
    original_len: usize,
    src: *const c_void,
    len: usize,
) -> usize {
    guard(|| {
        // SAFETY: the caller's promise.
        let (bytes, coded) = unsafe { buffers(dst, original_len, src, len) }?;
        Ok(message::decode(&given(book, "book")?.0, coded, bytes)?)
    })
}

/// Codes `count` messages back to back, each as aifvz_message_encode does, and returns their size.
/// Message i is the bytes of `src` from `src_offsets[i]` to `src_offsets[i + 1]`, as in Arrow, and
/// `dst_offsets` is filled likewise. So both arrays have `count + 1` elements.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn aifvz_batch_encode(
    book: Option<&Book>,
    dst: *mut c_void,
    capacity: usize,
    dst_offsets: *mut usize,
    src: *const c_void,
    src_offsets: *const usize,
    count: usize,
) -> usize {
    guard(|| {
        // SAFETY: the caller's promise.
        let (from, to, (coded, bytes)) = unsafe {
            let from = offsets(src_offsets, count, "src_offsets")?;
            let to = writable(dst_offsets, from.len(), "dst_offsets")?;
            (from, to, buffers(dst, capacity, src, from[count])?)
        };
        Ok(message::encode_batch(&given(book, "book")?.0, bytes, from, coded, to)?)
    })
}

/// Restores `count` messages, faster than one at a time. Here `dst_offsets` is given too: it says
/// how long each was, and where it goes. Returns where the last one ends.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn aifvz_batch_decode(
    book: Option<&Book>,
    dst: *mut c_void,
    capacity: usize,
    dst_offsets: *const usize,
    src: *const c_void,
    src_offsets: *const usize,
    count: usize,
) -> usize {
    guard(|| {
        // SAFETY: the caller's promise.
        let (from, to, (bytes, coded)) = unsafe {
            let from = offsets(src_offsets, count, "src_offsets")?;
            let to = offsets(dst_offsets, count, "dst_offsets")?;
            (from, to, buffers(dst, capacity, src, from[count])?)
        };
        if to[count] > capacity {
            let (needed, available) = (to[count] as u64, capacity);
            return Err(message::MessageError::BufferTooSmall { needed, available }.into());
        }
        message::decode_batch(&given(book, "book")?.0, coded, from, bytes, to)?;
        Ok(to[count])
    })
}
