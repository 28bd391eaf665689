//! Whole buffers, without an object.

use std::ffi::{c_int, c_void};

use aifvz::{Compressor, Options};

use crate::context::with_level;
use crate::decoder::Decoder;
use crate::error::guard;
use crate::memory::{buffers, readable};

/// The most bytes that aifvz_compress makes of `len` bytes, at any level.
#[unsafe(no_mangle)]
pub extern "C" fn aifvz_compress_bound(len: usize) -> usize {
    guard(|| Ok(aifvz::compress_bound(len)))
}

/// Compresses `src` to one frame, and returns its size. `level` is from 1 (fastest) to 9
/// (smallest), or 0 for the default, which is 3.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn aifvz_compress(
    dst: *mut c_void,
    capacity: usize,
    src: *const c_void,
    len: usize,
    level: c_int,
) -> usize {
    guard(|| {
        // SAFETY: the caller's promise.
        let (frame, content) = unsafe { buffers(dst, capacity, src, len) }?;
        let options = with_level(Options::new(), level.into())?;
        Ok(Compressor::new(&options).compress_to_slice(content, frame)?)
    })
}

/// The length of the content of one frame, or of several in a row, without decoding them. Ten bytes
/// can stand for 16 MiB, so check it against a limit of your own before you allocate.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn aifvz_content_size(src: *const c_void, len: usize) -> usize {
    guard(|| {
        // SAFETY: the caller's promise.
        let frames = unsafe { readable(src.cast(), len, "src") }?;
        Ok(aifvz::content_size(frames)?.try_into().unwrap_or(usize::MAX))
    })
}

/// Decompresses one frame, or several in a row, and returns the length of the content.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn aifvz_decompress(
    dst: *mut c_void,
    capacity: usize,
    src: *const c_void,
    len: usize,
) -> usize {
    guard(|| {
        // SAFETY: the caller's promise.
        let (content, frames) = unsafe { buffers(dst, capacity, src, len) }?;
        Decoder::default().decompress(frames, content)
    })
}
