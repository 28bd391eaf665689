//! Loading, training and saving codebooks.

use std::ffi::c_void;

use aifvz::Codebook;
use aifvz::builder::{Builder, Contexts};

use crate::context::invalid;
use crate::error::{ErrorCode, Result, given, guard};
use crate::memory::{offsets, readable, writable};

/// A codebook: a code that both ends hold, so that short data need not describe its own.
pub struct Book(pub Codebook);

/// Stores what `make` makes in `*place`, which is null if that fails.
fn create(place: Option<&mut *mut Book>, make: impl FnOnce() -> Result<Codebook>) -> usize {
    guard(|| {
        let place = given(place, "book")?;
        *place = std::ptr::null_mut();
        *place = Box::into_raw(Box::new(Book(make()?)));
        Ok(0)
    })
}

/// Sets `*book` from the bytes of an .aifvb file, which need not be trusted. Returns 0. After an
/// error `*book` is NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn aifvz_book_load(
    book: Option<&mut *mut Book>,
    src: *const c_void,
    len: usize,
) -> usize {
    // SAFETY: the caller's promise.
    create(book, || Ok(Codebook::from_bytes(unsafe { readable(src.cast(), len, "src") }?)?))
}

/// Sets `*book` to one for messages like `count` samples, which should be in the order they arose.
/// Sample i is the bytes of `src` from `src_offsets[i]` to `src_offsets[i + 1]`. The book codes any
/// bytes, seen or not, with tables of at most `max_tables` bytes, or of 1 MiB if that is 0.
/// Returns 0. After an error `*book` is NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn aifvz_book_train(
    book: Option<&mut *mut Book>,
    src: *const c_void,
    src_offsets: *const usize,
    count: usize,
    max_tables: usize,
) -> usize {
    let builder = Builder::new().contexts(Contexts::Auto);
    let builder = if max_tables == 0 { builder } else { builder.max_tables(max_tables) };
    // SAFETY: the caller's promise.
    create(book, || unsafe { train(&builder, src, src_offsets, count) })
}

/// Like aifvz_book_train, but makes a book for aifvz_entropy_compress_with, from sample pages.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn aifvz_book_train_for_pages(
    book: Option<&mut *mut Book>,
    src: *const c_void,
    src_offsets: *const usize,
    count: usize,
) -> usize {
    // SAFETY: the caller's promise.
    create(book, || unsafe { train(&Builder::new(), src, src_offsets, count) })
}

/// # Safety
///
/// The offsets, and the bytes up to the last of them, are as [`readable`] needs them.
unsafe fn train(
    builder: &Builder,
    src: *const c_void,
    src_offsets: *const usize,
    count: usize,
) -> Result<Codebook> {
    // SAFETY: the caller's part.
    let offsets = unsafe { offsets(src_offsets, count, "src_offsets") }?;
    if let Some(pair) = offsets.windows(2).find(|pair| pair[0] > pair[1]) {
        return Err(invalid(&format!("offset after {}", pair[0]), pair[1]));
    }
    // SAFETY: the caller's part.
    let bytes: &[u8] = unsafe { readable(src.cast(), offsets[count], "src") }?;
    Ok(builder.train(offsets.windows(2).map(|ends| &bytes[ends[0]..ends[1]]))?.codebook)
}

#[unsafe(no_mangle)]
pub extern "C" fn aifvz_book_free(book: Option<Box<Book>>) {
    drop(book);
}

/// The id by which detached frames name the book; 0 for NULL. It comes from the book's content, and
/// is printed as 16 hexadecimal digits.
#[unsafe(no_mangle)]
pub extern "C" fn aifvz_book_id(book: Option<&Book>) -> u64 {
    book.map_or(0, |Book(book)| u64::from_le_bytes(book.id().to_bytes()))
}

/// The size of the book's .aifvb file.
#[unsafe(no_mangle)]
pub extern "C" fn aifvz_book_size(book: Option<&Book>) -> usize {
    guard(|| Ok(given(book, "book")?.0.to_bytes().len()))
}

/// Writes the book's .aifvb file to `dst`, and returns its size.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn aifvz_book_save(
    book: Option<&Book>,
    dst: *mut c_void,
    capacity: usize,
) -> usize {
    guard(|| {
        let file = given(book, "book")?.0.to_bytes();
        // SAFETY: the caller's promise.
        let room = unsafe { writable(dst.cast(), capacity, "dst") }?.get_mut(..file.len());
        let detail = format_args!("the book takes {} bytes, and dst holds {capacity}", file.len());
        room.ok_or_else(|| ErrorCode::BufferTooSmall.because(detail))?.copy_from_slice(&file);
        Ok(file.len())
    })
}
