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
mod window;

pub use decoder::Decoder;
pub use encoder::Encoder;
pub use recovery::{Piece, Recovery};
pub use seek::SeekDecoder;
