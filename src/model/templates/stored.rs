//! Reads the templates of a section.

use super::bytes::Span;
use super::header::Header;
use super::{END, MAX_SLOTS, PADDED_SLOT, SLOT};
use crate::wire::{Damage, Reader, check_range, check_size};

/// A slot, and the fixed text behind it.
#[derive(Clone, Copy, Debug)]
pub struct StoredSlot {
    pub fixed: Span,
    pub field: u16,
    /// Blanks pad the value to this many bytes.
    pub width: u8,
}

/// The fixed text that starts a template, and where its slots are.
#[derive(Clone, Copy, Debug)]
pub struct StoredTemplate {
    pub fixed: Span,
    pub slots: Span,
}

/// The templates in `bytes`, and the slots of all of them.
pub fn read(
    bytes: &[u8],
    header: &Header,
) -> Result<(Vec<StoredTemplate>, Vec<StoredSlot>), Damage> {
    let (mut templates, mut slots, input) = (Vec::new(), Vec::new(), &mut Reader::new(bytes));
    let fixed = |input: &mut Reader| {
        let start = bytes.len() - input.rest().len();
        let len =
            memchr::memchr3(END, SLOT, PADDED_SLOT, input.rest()).unwrap_or(input.rest().len());
        input.bytes("template", len).map(|_| Span::new(start, start + len))
    };
    for _ in 0..header.templates {
        let (first_slot, first_fixed) = (slots.len(), fixed(input)?);
        loop {
            let width = match input.byte("template")? {
                END => break,
                PADDED_SLOT => input.byte("slot width")?,
                _ => 0,
            };
            let field = input.varint_in("slot's field", 1..=header.fields - 1)? as u16;
            slots.push(StoredSlot { fixed: fixed(input)?, field, width });
            check_range("slot count", slots.len() as u64, 0..=MAX_SLOTS)?;
        }
        templates
            .push(StoredTemplate { fixed: first_fixed, slots: Span::new(first_slot, slots.len()) });
    }
    check_size("templates' size", bytes.len(), bytes.len() - input.rest().len())?;
    Ok((templates, slots))
}
