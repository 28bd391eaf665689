//! The calls of [`entropy`](crate::entropy) that take a book.

use super::Codebook;
use crate::entropy::{Decoder, Encoder, Error};
use crate::wire::message_bits::Sink;
use crate::wire::{Damage, check_size};

impl Encoder {
    /// Compresses a *page* with `book` to the start of `output`, and returns the size. That is the
    /// fastest way to code many buffers of a kilobyte or more. Any bytes will do, whether or not the
    /// book has seen them, and [`compress_bound`](crate::entropy::compress_bound) is always enough room.
    ///
    /// Allocates only if `input` is longer than any before it, or if this is the book's first page.
    ///
    /// ```
    /// use aifvz::entropy::{Decoder, Encoder, compress_bound};
    ///
    /// let page = b"abracadabra ".repeat(300);
    /// let mut counts = [0; 256];
    /// page.iter().for_each(|&byte| counts[usize::from(byte)] += 1);
    /// let book = aifvz::Codebook::from_counts(&counts);
    ///
    /// let (mut coded, mut decoded) = ([0; compress_bound(3600)], [0; 3600]);
    /// let size = Encoder::new().compress_with(&book, &page, &mut coded)?;
    /// Decoder::new().decompress_with(&book, &coded[..size], &mut decoded)?;
    /// assert!(size < page.len() / 3 && decoded == page[..]);
    /// # Ok::<(), aifvz::entropy::Error>(())
    /// ```
    pub fn compress_with(
        &mut self,
        book: &Codebook,
        input: &[u8],
        output: &mut [u8],
    ) -> Result<usize, Error> {
        match book.preset() {
            Some(preset) => self.compress_stream(Some(preset), input, output),
            None => compress_as_message(book, input, output),
        }
    }
}

impl Decoder {
    /// Fills `output` from all of `input`, which [`Encoder::compress_with`] made with the same book.
    ///
    /// Allocates only if `output` is longer than any before it, or if this is the book's first page.
    pub fn decompress_with(
        &mut self,
        book: &Codebook,
        input: &[u8],
        output: &mut [u8],
    ) -> Result<(), Error> {
        match book.preset() {
            Some(preset) => self.decompress_stream(Some(preset), input, output),
            None => Ok(decompress_message(book, input, output)?),
        }
    }
}

/// For a book without a preset, a page is a message; or itself, if no message is shorter.
fn compress_as_message(book: &Codebook, input: &[u8], output: &mut [u8]) -> Result<usize, Error> {
    let mut sink = Sink::new(output, 0);
    let size = match book.coder().encode(input, &mut sink) {
        Ok(()) => sink.position().div_ceil(8).min(input.len() as u64) as usize,
        Err(_) => input.len(),
    };
    let too_small = Error::OutputTooSmall { needed: size, available: output.len() };
    let page = output.get_mut(..size).ok_or(too_small)?;
    if size == input.len() {
        page.copy_from_slice(input);
    }
    Ok(size)
}

fn decompress_message(book: &Codebook, input: &[u8], output: &mut [u8]) -> Result<(), Damage> {
    if input.len() == output.len() {
        output.copy_from_slice(input);
        return Ok(());
    }
    let end = book.coder().decode(input, 0, output).ok_or(Damage::InvalidCodeword { lane: 0 })?;
    check_size("page size", input.len(), end.div_ceil(8) as usize)
}
