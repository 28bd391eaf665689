//! The public calls, which code whole buffers.

use alloc::vec::Vec;

use super::encode::{stored_bound, stream_windows};
use super::{Decoder, Encoder, MAX_CHUNK, Preset, decode};
use crate::wire::{Damage, Reader};

/// Why a buffer could not be coded.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs)] // Each message says what its variant and fields mean.
pub enum Error {
    #[error("the output needs {needed} bytes, but has room for {available}")]
    OutputTooSmall { needed: usize, available: usize },
    #[error("the input is damaged, or does not hold the length given: {0}")]
    Damaged(Damage),
    #[error("{bytes} bytes of input are left over after the length given")]
    TrailingBytes { bytes: usize },
    #[error("there is no memory for {bytes} bytes of output")]
    OutOfMemory { bytes: usize },
}

impl From<Damage> for Error {
    fn from(damage: Damage) -> Self {
        Self::Damaged(damage)
    }
}

/// The most bytes that `len` bytes compress to: four more for each started MiB.
pub const fn compress_bound(len: usize) -> usize {
    stored_bound(len)
}

/// Compresses `input`. The result does not hold its length, which [`decompress`] must be told.
pub fn compress(input: &[u8]) -> Vec<u8> {
    let (mut encoder, mut output) = (Encoder::new(), Vec::with_capacity(input.len() / 2));
    encoder.encode_with(None, input, &mut output);
    output
}

/// Decompresses all of `input`, which must hold `len` bytes.
///
/// `len` need not be trusted: memory is taken as the input proves to hold that much.
pub fn decompress(input: &[u8], len: usize) -> Result<Vec<u8>, Error> {
    /// Output up to this many times the input is allocated at once; few inputs shrink further.
    const LIKELY_RATIO: usize = 64;
    let (mut decoder, mut output) = (Decoder::new(), Vec::new());
    let no_memory = |_| Error::OutOfMemory { bytes: len };
    let likely = input.len().saturating_mul(LIKELY_RATIO);
    output.try_reserve_exact(if len <= likely { len } else { 0 }).map_err(no_memory)?;
    let mut input = Reader::new(input);
    while output.len() < len {
        let start = output.len();
        let (kind, chunk_len) = decode::chunk_header(&mut input, len - start)?;
        output.try_reserve(chunk_len).map_err(no_memory)?;
        output.resize(start + chunk_len, 0);
        decoder.decode_chunk(&mut input, kind, &mut output[start..])?;
    }
    check_end(&input).map(|()| output)
}

impl Encoder {
    /// Compresses `input` to the start of `output`, and returns the size. [`compress_bound`] is
    /// always enough room. Allocates only if `input` is longer than any before it.
    pub fn compress(&mut self, input: &[u8], output: &mut [u8]) -> Result<usize, Error> {
        self.compress_stream(None, input, output)
    }

    pub(crate) fn compress_stream(
        &mut self,
        preset: Option<&Preset>,
        input: &[u8],
        output: &mut [u8],
    ) -> Result<usize, Error> {
        self.reserve(input.len().min(MAX_CHUNK));
        let (mut staged, mut size) = (core::mem::take(&mut self.staged), 0);
        for window in stream_windows(input, preset) {
            staged.clear();
            self.bounded(&window, &mut staged);
            if let Some(room) = output.get_mut(size..size + staged.len()) {
                room.copy_from_slice(&staged);
            }
            size += staged.len();
        }
        self.staged = staged;
        let too_small = Error::OutputTooSmall { needed: size, available: output.len() };
        if size <= output.len() { Ok(size) } else { Err(too_small) }
    }
}

impl Decoder {
    /// Fills `output` from all of `input`. Allocates only if `output` is longer than any before it.
    pub fn decompress(&mut self, input: &[u8], output: &mut [u8]) -> Result<(), Error> {
        self.decompress_stream(None, input, output)
    }

    pub(crate) fn decompress_stream(
        &mut self,
        preset: Option<&Preset>,
        input: &[u8],
        output: &mut [u8],
    ) -> Result<(), Error> {
        self.reserve(output.len().min(MAX_CHUNK));
        let mut input = Reader::new(input);
        self.decode_with(preset, &mut input, output)?;
        check_end(&input)
    }
}

fn check_end(input: &Reader) -> Result<(), Error> {
    match input.rest().len() {
        0 => Ok(()),
        bytes => Err(Error::TrailingBytes { bytes }),
    }
}
