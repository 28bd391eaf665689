//! Adapters that compress or decompress what is written through them.
//!
//! Call `finish` at the end: dropping an adapter writes nothing. `WouldBlock` or `TimedOut` from the
//! inner writer is passed on, and the call can be repeated with nothing lost or doubled;
//! `Interrupted` is retried. After any other error an adapter keeps failing.

#![forbid(unsafe_code)]

mod decoder;
mod encoder;

pub use decoder::Decoder;
pub use encoder::{AutoFinish, Encoder};
