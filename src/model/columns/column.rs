//! A column as the encoder builds it.

use super::form::{Form, Slot};
use super::header::Sizes;
use super::short::Short;
use crate::model::element::{self, for_width};
use crate::model::nested::{self, Known};
use crate::scratch::Scratch;

/// The forms of a column, and its three streams.
#[derive(Debug, Default)]
pub struct Column {
    pub forms: Vec<Form>,
    /// For each cell, which form it has.
    pub picks: Vec<u16>,
    pub numbers: Vec<i64>,
    pub text: Vec<u8>,
}

impl Column {
    /// Starts afresh, with picks for `rows` that are all yet to be set.
    pub fn reset(&mut self, rows: usize) {
        self.forms.clear();
        self.picks.resize(rows, 0);
        self.numbers.clear();
        self.text.clear();
    }

    /// The pick for `form`, which is added if it is new.
    pub fn pick(&mut self, form: Form) -> u16 {
        let known = self.forms.iter().rposition(|known| *known == form);
        known.unwrap_or_else(|| {
            self.forms.push(form);
            self.forms.len() - 1
        }) as u16
    }

    /// Puts all of a cell that is unlike its column into the text, and returns its pick.
    #[cold]
    pub fn escape(&mut self, cell: &[u8]) -> u16 {
        self.text.extend_from_slice(cell);
        let slot = match [b'\n', 0].into_iter().find(|mark| !cell.contains(mark)) {
            Some(mark) => {
                self.text.push(mark);
                Slot::Marked { mark }
            }
            None => Slot::Counted { len: cell.len() as u32 },
        };
        self.pick(Form { fixed: Short::default(), slot })
    }

    /// Appends the streams to `out`, and returns their sizes.
    #[inline(always)]
    pub fn write(
        &self,
        buffer: &mut Scratch,
        inner: &mut dyn nested::Encode,
        out: &mut Vec<u8>,
    ) -> Sizes {
        let magnitudes = self.numbers.iter().fold(0, |all, number| all | number ^ (number >> 63));
        let sizes = Sizes {
            forms: self.forms.len(),
            numbers: self.numbers.len(),
            number_width: (65 - magnitudes.leading_zeros() as usize)
                .div_ceil(8)
                .next_power_of_two(),
            text: self.text.len(),
        };
        let known = |width: usize| Known::Column { width: width as u8 };
        let (picks, numbers) = (sizes.pick_width(), sizes.number_width);
        inner.stream(narrowed(&self.picks, picks, buffer), known(picks), out);
        inner.stream(narrowed(&self.numbers, numbers, buffer), known(numbers), out);
        inner.stream(&self.text, Known::Nothing, out);
        sizes
    }
}

/// The low `width` bytes of each value.
#[inline(always)]
fn narrowed<'a, T: Copy + Into<i64>>(
    values: &[T],
    width: usize,
    buffer: &'a mut Scratch,
) -> &'a [u8] {
    let bytes = buffer.get(width * values.len());
    for_width!(width, W in [1, 2, 4] => {
        for (slot, &value) in bytes.as_chunks_mut::<W>().0.iter_mut().zip(values) {
            *slot = element::write(value.into());
        }
    });
    bytes
}
