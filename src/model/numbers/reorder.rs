//! The stages that only move bytes: big-endian elements, and channels laid end to end.

use crate::model::element::{self, ArrayType, for_width};

/// Reverses the bytes of each element.
#[inline(always)]
pub fn swap(bytes: &mut [u8], width: usize) {
    for_width!(width, W => {
        for element in bytes.as_chunks_mut::<W>().0 {
            *element = element::write(element::swap(element::read(element), W));
        }
    });
}

/// Fills `to` with the columns of `from`, which is rows of one element for each channel.
pub fn transpose(
    from: &[u8],
    ArrayType { width, channels: columns, .. }: ArrayType,
    to: &mut [u8],
) {
    for_width!(width, W => {
        let (from, to) = (from.as_chunks::<W>().0, to.as_chunks_mut::<W>().0);
        for (column, slots) in to.chunks_exact_mut(from.len() / columns).enumerate() {
            for (slot, row) in slots.iter_mut().zip(from.chunks_exact(columns)) {
                *slot = row[column];
            }
        }
    });
}
