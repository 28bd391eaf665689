//! Adapters that compress or decompress what is read through them.
//!
//! `WouldBlock` or `TimedOut` from the inner reader is passed on, and the call can be repeated with
//! nothing lost; `Interrupted` is retried. After any other error, [`Encoder`] and
//! [`Decoder`] keep failing.

#![forbid(unsafe_code)]

mod decoder;
mod encoder;
mod frames;
mod open_frame;
mod recovery;
mod seek;

pub use decoder::Decoder;
pub use encoder::Encoder;
pub use recovery::{Piece, Recovery};
pub use seek::SeekDecoder;

/// Copies as much of `from` as fits in `to`, and returns how much that is.
fn copy_some(from: &[u8], to: &mut [u8]) -> usize {
    let len = from.len().min(to.len());
    to[..len].copy_from_slice(&from[..len]);
    len
}
