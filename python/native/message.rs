//! A message as Python sees it: its length, as a varint, and then the library's bare message.

use std::fmt::{self, Display};

use aifvz::{Codebook, MessageError, message};
use pyo3::prelude::*;
use unsigned_varint::{decode, encode};

use crate::batch::{Batch, Message, Messages};
use crate::error::{self, Error, TruncatedError};

/// The longest varint.
const MAX_LENGTH_BYTES: usize = 10;
/// A batch's output is cleared this far ahead. More clears less often, and leaves the cache.
const SPARE_BYTES: usize = 16 << 10;
/// Codewords up to this size are copied at this size, which needs no call and no branch on it.
const SHORT_BYTES: usize = 32;

/// A buffer size that is enough for any message of `len` bytes.
pub fn max_size(book: &Codebook, len: usize) -> usize {
    MAX_LENGTH_BYTES + message::max_size(book, len)
}

/// Codes `bytes` at the start of `out`, which has at least [`max_size`], and returns the size.
#[inline]
pub fn encode(book: &Codebook, bytes: &[u8], out: &mut [u8]) -> Result<usize, MessageError> {
    let room = out.first_chunk_mut().expect("the size allows for the longest varint");
    let start = encode::u64(bytes.len() as u64, room).len();
    Ok(start + message::encode(book, bytes, &mut out[start..])?)
}

/// The length that a message declares, and its codewords. `place` starts the text of an error.
#[inline(always)]
pub fn split_length(place: impl Display, data: &[u8]) -> PyResult<(u64, &[u8])> {
    match data {
        [len @ ..0x80, codewords @ ..] => Ok((u64::from(*len), codewords)),
        _ => split_long_length(place, data),
    }
}

fn split_long_length(place: impl Display, data: &[u8]) -> PyResult<(u64, &[u8])> {
    decode::u64(data).map_err(|error| match error {
        decode::Error::Insufficient => {
            TruncatedError::new_err(format!("{place}the message is cut short, in its length"))
        }
        _ => Error::new_err(format!("{place}the length of the message is damaged")),
    })
}

/// Fills `out` from all of `codewords`.
pub fn decode(book: &Codebook, codewords: &[u8], out: &mut [u8]) -> PyResult<()> {
    match message::decode(book, codewords, out) {
        Ok(size) if size == codewords.len() => Ok(()),
        Ok(_) => Err(Error::new_err("bytes follow the message: damaged, or the wrong codebook")),
        Err(error) => Err(error::of_message("", error)),
    }
}

pub fn encode_all(book: &Codebook, messages: &impl Messages) -> PyResult<Batch> {
    let (mut coded, mut end) = (Batch::with_capacity(messages.count()), 0);
    messages.try_for_each(|Message { row, bytes, .. }| {
        let needed = end + max_size(book, bytes.len());
        if coded.bytes.len() < needed {
            coded.bytes.resize(needed + SPARE_BYTES, 0);
        }
        end += encode(book, bytes, &mut coded.bytes[end..])
            .map_err(|error| error::of_message(Row(row), error))?;
        coded.offsets.push(end);
        Ok(())
    })?;
    coded.bytes.truncate(end);
    coded.bytes.shrink_to_fit();
    Ok(coded)
}

/// Restores `messages`, unless they have more than `max_output` bytes in all.
pub fn decode_all(
    book: &Codebook,
    messages: &impl Messages,
    max_output: Option<u64>,
) -> PyResult<Batch> {
    let (bare, offsets, total) = strip_lengths(messages)?;
    // No page of it is touched until it is filled, so a damaged length takes no memory.
    let mut bytes = bytemuck::try_zeroed_vec(error::check_output(total, max_output)?)
        .map_err(|()| error::no_memory(total))?;

    let result = message::decode_batch(book, &bare.bytes, &bare.offsets, &mut bytes, &offsets);
    if let Err(failure) = result {
        let mut rows = Vec::new();
        messages.try_for_each(|message| {
            rows.push(message.row);
            Ok(())
        })?;
        return Err(error::of_message(Row(rows[failure.message]), failure.error));
    }
    Ok(Batch { bytes, offsets })
}

/// The library wants the codewords back to back. Returns them, and the offsets and the total of the
/// lengths that stood between them.
fn strip_lengths(messages: &impl Messages) -> PyResult<(Batch, Vec<usize>, u64)> {
    let count = messages.count();
    let mut bytes = vec![0; messages.size() + SHORT_BYTES];
    let (mut ends, mut offsets) = (vec![0; count + 1], vec![0; count + 1]);
    let (mut number, mut end, mut total) = (0, 0, 0u64);
    messages.try_for_each(
        #[inline(always)]
        |Message { row, bytes: data, onwards }| {
            let (len, codewords) = split_length(Row(row), data)?;
            match onwards[data.len() - codewords.len()..].first_chunk::<SHORT_BYTES>() {
                Some(longer) if codewords.len() <= SHORT_BYTES => {
                    bytes[end..end + SHORT_BYTES].copy_from_slice(longer)
                }
                _ => bytes[end..][..codewords.len()].copy_from_slice(codewords),
            }
            (number, end, total) = (number + 1, end + codewords.len(), total.saturating_add(len));
            (ends[number], offsets[number]) = (end, total as usize);
            Ok(())
        },
    )?;
    Ok((Batch { bytes, offsets: ends }, offsets, total))
}

/// Starts an error's text with the place of a message in its list or column.
struct Row(usize);

impl Display for Row {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "message {}: ", self.0)
    }
}
