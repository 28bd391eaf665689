//! Arrays of numbers: a few reversible *steps*, each of which leaves simpler numbers.
//!
//! A step's output is again an array, which goes through one of the later steps, until a *leaf*
//! hands it to the entropy coder. Steps only ever follow in the order of their tags, which bounds
//! a decoder's depth and work. `spec/numbers.md` has the layouts.
//!
//! ```text
//! 20.166  -1e10  -1e10  19.995  20.166     floats
//! 20.166                19.995  20.166     holes: the fill value leaves a list of runs
//!      1                     0       1     palette: indices, and the entries 19.995, 20.166
//!                                          quotients: the entries are 19995, 20166 over 1000
//! ```

mod census;
mod decode;
mod encode;
mod holes;
mod palette;
mod quotients;
mod reorder;
mod step;
mod survey;
#[cfg(test)]
mod tests;

pub use decode::{Decoder, describe};
pub use encode::Encoder;
pub use palette::likely_bits as bits_with_palette;
pub use quotients::{are_moderate, may_be_quotients};
pub use step::{Layout, Leaf};
pub use survey::Sample;
