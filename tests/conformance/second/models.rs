//! `spec/models.md`: sections and the numeric models.

use super::contexts::Forest;
use super::conventions::Input;
use super::integers::{decimals, integers, planes};
use super::numbers::numbers;
use super::streams::stream;
use super::structure::{self, Step};
use super::{Features, Result, lz, require, templates};

/// The `size` bytes of content of a modelled block.
pub fn payload(payload: &[u8], size: usize, history: &[u8], met: &mut Features) -> Result<Vec<u8>> {
    sections(payload, size, (history, 0), met)
}

/// The `size` bytes of content of a row of sections inside some `enclosing` steps.
fn sections(
    payload: &[u8],
    size: usize,
    (history, enclosing): (&[u8], usize),
    met: &mut Features,
) -> Result<Vec<u8>> {
    let step = Step {
        enclosing,
        sections: |payload, size, enclosing, met| sections(payload, size, (&[], enclosing), met),
    };
    let mut input = Input(payload);
    let mut content = Vec::new();
    while content.len() < size {
        let lacking = size - content.len();
        let tag = input.byte()?;
        let (n, body) = if tag < 0x80 {
            (lacking, input.rest())
        } else {
            met.note("several sections");
            (input.within(1, lacking - 1, "section length")?, input.sized()?)
        };
        let body = &mut Input(body);
        met.note(format!("model {}", tag & 0x7f));
        content.extend(match tag & 0x7f {
            0 => stream(body, n, met)?,
            1 => lz::lz(body, n, None, met)?,
            2 => planes(body, n, met)?,
            3 => integers(body, n, met)?,
            4 => decimals(body, n, met)?,
            5 => structure::bins(body, n, met)?,
            6 => structure::successors(body, n, met)?,
            7 => structure::records(body, n, step, met)?,
            8 => structure::columns(body, n, step, met)?,
            9 => lz::lz(body, n, Some(&[history, &content].concat()), met)?,
            10 => lz::brief(body, n, &[history, &content].concat(), met)?,
            11 => numbers(body, n, met)?,
            12 => Forest::read(body, n, met)?.payload(body, n, met)?,
            13 => templates::templates(body, n, step, met)?,
            14 => templates::utf16(body, n, step, met)?,
            _ => return Err("model"),
        });
        require(body.0.is_empty(), "section not used exactly")?;
    }
    Ok(content)
}
