//! Text in rows and columns: a step that makes a few streams of each column.
//!
//! The content is rows of *cells*, laid end to end. A cell includes the delimiter or line end after
//! it, and may be empty. So the format knows nothing of delimiters, quotes or line ends, and any way
//! to cut any bytes is lossless; [`Dialect`] only has to find a good one.
//!
//! Each cell has a *form*: some fixed text with at most one slot. A column is a list of forms, and
//! three streams: which form each cell has, the numbers for its slots, and the text for them.
//!
//! ```text
//! cell                    form                    number          text
//! NA,                     NA,
//! -12.5,                  <two places, trimmed>,  -1250
//! 2016/01/24 07:12,       ####/##/## ##:##,       201601240712
//! Rob Marshall\r\n        <up to a \n>\r\n                        Rob Marshall\n
//! ```

#[cfg(target_arch = "x86_64")]
mod avx2;
mod cells;
mod column;
mod decode;
mod dialect;
mod digits;
mod encode;
mod form;
mod header;
mod model;
mod numbers;
mod pieces;
mod short;
#[cfg(test)]
mod tests;
mod texts;
mod words;

pub use decode::Decoder;
pub use dialect::Dialect;
pub use encode::Encoder;
