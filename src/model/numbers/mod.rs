//! Arrays of numbers: a few reversible *stages*, each of which leaves simpler numbers.
//!
//! A stage's output is again an array, which goes through one of the later stages, until a *leaf*
//! hands it to the entropy coder. Stages only ever follow in the order of their tags, which bounds
//! a decoder's depth and work. `spec/numbers.md` has the layouts, and calls them an array's steps.
//!
//! ```text
//! 20.166  -1e10  -1e10  19.995  20.166     floats
//! 20.166                19.995  20.166     holes: the fill value leaves a list of runs
//!      1                     0       1     palette: indices, and the entries 19.995, 20.166
//!                                          quotients: the entries are 19995, 20166 over 1000
//! ```

mod decode;
mod encode;
mod excerpt;
mod guesses;
mod holes;
mod model;
mod palette;
mod quotients;
mod reorder;
mod search;
mod stage;
mod tally;
#[cfg(test)]
mod tests;

pub use decode::Decoder;
pub use model::Model;
pub use quotients::Quotients;
