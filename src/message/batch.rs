//! Many messages in one call, laid out like a column of strings in Apache Arrow.

use core::ops::Range;

use super::{BatchError, MessageError, decode, encode};
use crate::Codebook;
use crate::codebook::Coder;
use crate::context::Bounds;

/// Encodes message `i`, which is `bytes[offsets[i]..offsets[i + 1]]`, for each `i`, and returns the
/// size of them all.
///
/// They go into `buffer` one after another, and `buffer_offsets`, which must be as long as
/// `offsets`, is told where. Each is exactly what [`encode`] writes. For `n` messages,
/// [`max_size`](super::max_size) of all their bytes plus `n` is always enough room.
pub fn encode_batch<O: Copy + TryInto<usize> + TryFrom<usize>>(
    book: &Codebook,
    bytes: &[u8],
    offsets: &[O],
    buffer: &mut [u8],
    buffer_offsets: &mut [O],
) -> Result<usize, BatchError> {
    let offsets = Offsets::new(offsets, bytes.len(), buffer_offsets.len())?;
    let (available, mut size) = (buffer.len(), 0);
    for (end, offset) in buffer_offsets.iter_mut().enumerate() {
        let message = end.saturating_sub(1);
        let fail = |error| BatchError { message, error };
        if end > 0 {
            size += match encode(book, &bytes[offsets.range(message)], &mut buffer[size..]) {
                Err(MessageError::BufferTooSmall { needed, .. }) => {
                    Err(MessageError::BufferTooSmall { needed: size as u64 + needed, available })
                }
                result => result,
            }
            .map_err(fail)?;
        }
        *offset =
            size.try_into().map_err(|_| fail(MessageError::OffsetOverflow { offset: size }))?;
    }
    Ok(size)
}

/// Fills `out[out_offsets[i]..out_offsets[i + 1]]` from the message at `input_offsets[i]`, which
/// must end by `input_offsets[i + 1]`, for each `i`.
///
/// With a context book, sixteen messages or more are stepped in turn, which is nearly twice as fast
/// as calling [`decode`] for each. The error is that of the first message that has one.
pub fn decode_batch<O: Copy + TryInto<usize>>(
    book: &Codebook,
    input: &[u8],
    input_offsets: &[O],
    out: &mut [u8],
    out_offsets: &[O],
) -> Result<(), BatchError> {
    let batch = Batch {
        input: Offsets::new(input_offsets, input.len(), out_offsets.len())?,
        output: Offsets::new(out_offsets, out.len(), input_offsets.len())?,
    };
    if let Coder::Contexts(tables) = book.coder()
        && (batch.count() == 0 || tables.decode_many(input, out, &batch).is_ok())
    {
        return Ok(());
    }
    (0..batch.count()).try_for_each(|message| {
        let (from, to) = (batch.input.range(message), batch.output.range(message));
        decode(book, &input[from], &mut out[to])
            .map(drop)
            .map_err(|error| BatchError { message, error })
    })
}

/// Offsets that are known to rise, and to lie within their buffer.
#[derive(Clone, Copy)]
struct Offsets<'a, O>(&'a [O]);

impl<'a, O: Copy + TryInto<usize>> Offsets<'a, O> {
    /// Checks offsets into `len` bytes, which go with `others` offsets on the other side.
    fn new(offsets: &'a [O], len: usize, others: usize) -> Result<Self, BatchError> {
        let fail =
            |index: usize, error| Err(BatchError { message: index.saturating_sub(1), error });
        if offsets.len() != others {
            let error = MessageError::OffsetCount { offsets: offsets.len(), others };
            return fail(offsets.len().min(others), error);
        }
        let mut least = 0;
        for (index, &offset) in offsets.iter().enumerate() {
            match offset.try_into() {
                Ok(offset) if (least..=len).contains(&offset) => least = offset,
                _ => return fail(index, MessageError::BadOffset { index, least, most: len }),
            }
        }
        Ok(Self(offsets))
    }

    #[inline(always)]
    fn at(self, index: usize) -> usize {
        self.0[index].try_into().unwrap_or_default()
    }

    fn range(self, message: usize) -> Range<usize> {
        self.at(message)..self.at(message + 1)
    }
}

struct Batch<'a, O> {
    input: Offsets<'a, O>,
    output: Offsets<'a, O>,
}

impl<O: Copy + TryInto<usize>> Bounds for Batch<'_, O> {
    fn count(&self) -> usize {
        self.input.0.len().saturating_sub(1)
    }

    #[inline(always)]
    fn input(&self, message: usize) -> usize {
        self.input.at(message)
    }

    #[inline(always)]
    fn output(&self, message: usize) -> usize {
        self.output.at(message)
    }

    #[inline(always)]
    fn may_end(&self, message: usize, end: u64) -> bool {
        end <= 8 * self.input(message + 1) as u64
    }
}
