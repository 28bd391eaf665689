//! The bare entropy coder.

use std::ffi::c_void;

use aifvz::entropy;

use crate::book::Book;
use crate::error::{given, guard};
use crate::memory::buffers;

/// The entropy coder alone, for formats that would otherwise embed Huff0 or FSE. It works in both
/// directions, and keeps its memory between calls.
pub struct Entropy {
    encoder: entropy::Encoder,
    decoder: entropy::Decoder,
}

/// A new entropy coder. Never NULL.
#[unsafe(no_mangle)]
pub extern "C" fn aifvz_entropy_new() -> Box<Entropy> {
    Box::new(Entropy { encoder: entropy::Encoder::new(), decoder: entropy::Decoder::new() })
}

#[unsafe(no_mangle)]
pub extern "C" fn aifvz_entropy_free(coder: Option<Box<Entropy>>) {
    drop(coder);
}

/// The most bytes that aifvz_entropy_compress makes of `len` bytes, with or without a book.
#[unsafe(no_mangle)]
pub extern "C" fn aifvz_entropy_bound(len: usize) -> usize {
    guard(|| Ok(entropy::compress_bound(len)))
}

/// Codes `src` by the frequencies of its bytes, and returns the size. The output holds its own
/// code, but no length and no checksum.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn aifvz_entropy_compress(
    coder: Option<&mut Entropy>,
    dst: *mut c_void,
    capacity: usize,
    src: *const c_void,
    len: usize,
) -> usize {
    guard(|| {
        // SAFETY: the caller's promise.
        let (coded, bytes) = unsafe { buffers(dst, capacity, src, len) }?;
        Ok(given(coder, "coder")?.encoder.compress(bytes, coded)?)
    })
}

/// Restores all of `src`, which was made of exactly `original_len` bytes. Returns that length.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn aifvz_entropy_decompress(
    coder: Option<&mut Entropy>,
    dst: *mut c_void,
    original_len: usize,
    src: *const c_void,
    len: usize,
) -> usize {
    guard(|| {
        // SAFETY: the caller's promise.
        let (bytes, coded) = unsafe { buffers(dst, original_len, src, len) }?;
        given(coder, "coder")?.decoder.decompress(coded, bytes)?;
        Ok(original_len)
    })
}

/// Like aifvz_entropy_compress, but with the code of `book`, which the output does not name. For
/// pages of 1 to 64 KiB that is smaller and faster. Any book codes any bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn aifvz_entropy_compress_with(
    coder: Option<&mut Entropy>,
    book: Option<&Book>,
    dst: *mut c_void,
    capacity: usize,
    src: *const c_void,
    len: usize,
) -> usize {
    guard(|| {
        // SAFETY: the caller's promise.
        let (coded, bytes) = unsafe { buffers(dst, capacity, src, len) }?;
        Ok(given(coder, "coder")?.encoder.compress_with(&given(book, "book")?.0, bytes, coded)?)
    })
}

/// Like aifvz_entropy_decompress, for what was coded with `book`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn aifvz_entropy_decompress_with(
    coder: Option<&mut Entropy>,
    book: Option<&Book>,
    dst: *mut c_void,
    original_len: usize,
    src: *const c_void,
    len: usize,
) -> usize {
    guard(|| {
        // SAFETY: the caller's promise.
        let (bytes, coded) = unsafe { buffers(dst, original_len, src, len) }?;
        given(coder, "coder")?.decoder.decompress_with(&given(book, "book")?.0, coded, bytes)?;
        Ok(original_len)
    })
}
