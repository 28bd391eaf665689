//! Streams without I/O: coders that take slices of input and output, and say how much they used.
//!
//! They suit event loops, async runtimes and bindings to other languages. The adapters of
//! [`read`](crate::read) and [`write`](mod@crate::write) are these coders with I/O around them.
//!
//! ```
//! use aifvz::stream::{Encoder, Flush, Status};
//!
//! let (mut encoder, mut input) = (Encoder::new(), &b"content"[..]);
//! let (mut room, mut frame) = ([0; 8], Vec::new());
//! loop {
//!     let progress = encoder.encode(input, &mut room, Flush::Finish)?;
//!     input = &input[progress.read..];
//!     frame.extend(&room[..progress.written]);
//!     if progress.status == Status::FrameEnd {
//!         break;
//!     }
//! }
//! assert_eq!(aifvz::decompress(&frame)?, b"content");
//! # Ok::<(), aifvz::Error>(())
//! ```

#![forbid(unsafe_code)]

mod decoder;
mod encoder;

pub use decoder::Decoder;
pub use encoder::Encoder;

/// What a coder is to do once it has taken all the input of a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Flush {
    /// More input will follow, and output may wait for it.
    None,
    /// More may follow, but output must not wait. An encoder ends its block, for about ten bytes.
    /// A decoder waits for the blocks that other threads hold.
    Now,
    /// The input ends here. An encoder ends its frame; a decoder checks that a frame has ended.
    Finish,
}

/// Why a call returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// All input is taken, and all output that the [`Flush`] asks for is written.
    NeedsInput,
    /// There is more to do: call again, with the rest of the input and room for output.
    Pending,
    /// A frame is complete, and all its output is written.
    FrameEnd,
}

/// What a call did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[must_use]
pub struct Progress {
    /// The bytes taken from the front of the input.
    pub read: usize,
    /// The bytes written to the front of the output.
    pub written: usize,
    /// What to do next.
    pub status: Status,
}

/// Copies as much of `from` as fits in `to`, and returns how much that is.
pub(crate) fn copy_some(from: &[u8], to: &mut [u8]) -> usize {
    let len = from.len().min(to.len());
    to[..len].copy_from_slice(&from[..len]);
    len
}
