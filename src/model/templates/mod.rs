//! Text that programs write, such as logs, JSON, XML and SQL: a step that parts it into *templates*
//! and *values*.
//!
//! The text is cut into *records*, mostly lines. A record's template is its fixed text, with a *slot*
//! for each value. Slots that stand behind the same words belong to one *field*, in whatever template.
//!
//! ```text
//! 13:16:16 [10864] sent 1210 bytes to /cart     ①  ⟨time⟩ [⟨pid⟩] sent ⟨size⟩ bytes to ⟨path⟩
//! 13:16:16 [10863] closed                       ②  ⟨time⟩ [⟨pid⟩] closed
//! 13:16:19 [10864] sent 1210 bytes to /cart     ①
//! ```
//!
//! A field holds numbers in one spelling, or texts that are stored once and then numbered. Either way
//! a value is first *guessed*, from the latest value of some field, and its *code* only corrects the
//! guess. The codes and the new texts are the streams. `spec/templates.md` has the layout.
//!
//! | the encoder's steps | in |
//! | --- | --- |
//! | Match each record against the templates so far, | [`catalog`], [`matcher`], [`token`] |
//! | or else cut it afresh, and learn which words vary. | [`lexer`], [`rules`] |
//! | Name the fields, and sort the tokens by field. | [`table`] |
//! | Read the tokens as numbers or texts. | [`values`], [`spelling`] |
//! | Choose each field's guess, and write its codes. | [`recipe`], [`encode`], [`streams`] |
//!
//! A section knows no other, so blocks can go to any thread. Sections four times as long would
//! save about 6% of the size.

#![forbid(unsafe_code)]

mod bytes;
mod catalog;
mod cursor;
mod decimal;
mod decode;
mod dictionary;
mod encode;
mod field;
mod header;
mod hex;
mod lexer;
mod matcher;
mod model;
mod recipe;
mod rules;
mod spelling;
mod stamp;
mod stored;
mod streams;
mod table;
#[cfg(test)]
mod tests;
mod token;
mod values;

pub use decode::Decoder;
use encode::Encoder;
pub use model::Model;

/// The most templates in a section, and the most slots in all of them together.
const MAX_TEMPLATES: usize = 1 << 16;
const MAX_SLOTS: usize = 1 << 18;
/// The most fields, and the most streams of codes and texts.
const MAX_FIELDS: usize = 4096;
const MAX_STREAMS: usize = 1024;

/// In a template's text: its end.
const END: u8 = 0;
/// A slot. The number of its field follows.
const SLOT: u8 = 1;
/// A slot that blanks pad on the left. Its width follows, and then the number of its field.
const PADDED_SLOT: u8 = 2;
