//! C's pointers and lengths as slices, with all the checks that are possible.

use std::ffi::c_void;
use std::slice;

use crate::error::{ErrorCode, Result, given};

/// Whether there are any elements. Refuses a null pointer to some, and a length that cannot be.
fn has_elements<T>(start: *const T, len: usize, name: &str) -> Result<bool> {
    if len > isize::MAX as usize / size_of::<T>() {
        let detail = format!("{name} cannot be {len} long: is that an error's result?");
        return Err(ErrorCode::InvalidArgument.because(detail));
    }
    given((len == 0 || !start.is_null()).then_some(len > 0), name)
}

/// # Safety
///
/// `start` is null, or `len` elements from it on can be read and do not change during `'a`.
pub unsafe fn readable<'a, T>(start: *const T, len: usize, name: &str) -> Result<&'a [T]> {
    if !has_elements(start, len, name)? {
        return Ok(&[]);
    }
    // SAFETY: it is not null and not too long; the rest is the caller's part.
    Ok(unsafe { slice::from_raw_parts(start, len) })
}

/// # Safety
///
/// `start` is null, or `len` elements from it on can be written, and nothing else uses them
/// during `'a`.
pub unsafe fn writable<'a, T>(start: *mut T, len: usize, name: &str) -> Result<&'a mut [T]> {
    if !has_elements(start, len, name)? {
        return Ok(&mut []);
    }
    // SAFETY: it is not null and not too long; the rest is the caller's part.
    Ok(unsafe { slice::from_raw_parts_mut(start, len) })
}

/// The output and the input of a call, unless they overlap.
///
/// # Safety
///
/// As for [`writable`] and [`readable`], but for overlap between the two.
pub unsafe fn buffers<'a>(
    dst: *mut c_void,
    capacity: usize,
    src: *const c_void,
    len: usize,
) -> Result<(&'a mut [u8], &'a [u8])> {
    // SAFETY: the caller's part.
    let input = unsafe { readable(src.cast::<u8>(), len, "src") }?;
    let (to, from) = (dst.addr(), src.addr());
    if has_elements(dst, capacity, "dst")?
        && to.max(from) < to.saturating_add(capacity).min(from + len)
    {
        return Err(ErrorCode::InvalidArgument.because("dst overlaps src"));
    }
    // SAFETY: it lies apart from the input; the rest is the caller's part.
    Ok((unsafe { writable(dst.cast(), capacity, "dst") }?, input))
}

/// The offsets of `count` messages, which are one more.
///
/// # Safety
///
/// As for [`readable`].
pub unsafe fn offsets<'a>(start: *const usize, count: usize, name: &str) -> Result<&'a [usize]> {
    // SAFETY: the caller's part.
    unsafe { readable(start, count.saturating_add(1), name) }
}
