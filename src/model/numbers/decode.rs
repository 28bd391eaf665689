//! Undoes the stages of an array, and tells what they are.

use super::holes::Holes;
use super::quotients::Quotients;
use super::stage::Stage;
use super::{palette, reorder};
use crate::cpu::{Cpu, run};
use crate::entropy;
use crate::model::census::MOST_VALUES;
use crate::model::element::{self, ArrayType};
use crate::model::{bins, planes, series};
use crate::scratch::Scratch;
use crate::wire::{Damage, Reader, check_range, check_rows};

/// Decodes sections, and keeps its buffers from one to the next.
#[derive(Debug, Default)]
pub struct Decoder {
    series: series::Coder,
    bins: bins::Decoder,
    holes: Holes,
    /// One for each stage, and one for the leaf.
    buffers: [Scratch; Stage::Bytes as usize + 1],
}

impl Decoder {
    /// Fills `out` from the body of a section.
    pub fn read(
        &mut self,
        cpu: Cpu,
        input: &mut Reader,
        entropy: &mut entropy::Decoder,
        out: &mut [u8],
    ) -> Result<(), Damage> {
        let width = element::read_width(input, "element width")?;
        check_range(
            "element count",
            check_rows(out.len(), width)? as u64,
            1..=series::MAX_SAMPLES,
        )?;
        let Self { series, bins, holes, buffers } = self;
        Job { cpu, series, bins, holes, entropy, input }.array(out, width, None, buffers)
    }
}

/// A decoder at work.
struct Job<'a, 'input> {
    cpu: Cpu,
    series: &'a mut series::Coder,
    bins: &'a mut bins::Decoder,
    holes: &'a mut Holes,
    entropy: &'a mut entropy::Decoder,
    input: &'a mut Reader<'input>,
}

impl Job<'_, '_> {
    /// Fills `out` from an array that the stage `outer` has made.
    fn array(
        &mut self,
        out: &mut [u8],
        width: usize,
        outer: Option<Stage>,
        buffers: &mut [Scratch],
    ) -> Result<(), Damage> {
        let (stage, count) = (Stage::read(self.input, outer)?, out.len() / width);
        let (buffer, inner) =
            buffers.split_first_mut().expect("the order of the stages bounds their depth");
        match stage {
            Stage::Swapped => {
                self.array(out, width, Some(stage), inner)?;
                run!(self.cpu, || reorder::swap(out, width));
                Ok(())
            }
            Stage::Transposed => {
                let rows = check_rows(out.len(), width * read_columns(self.input)?)?;
                let columns = buffer.get(out.len());
                self.array(columns, width, Some(stage), inner)?;
                reorder::transpose(
                    columns,
                    ArrayType { channels: rows, ..ArrayType::plain(width) },
                    out,
                );
                Ok(())
            }
            Stage::Holes => {
                let (fill, kept) = read_holes(self.input, width, count)?;
                let kept = buffer.get(width * kept);
                if !kept.is_empty() {
                    self.array(kept, width, Some(stage), inner)?;
                }
                self.holes.read(self.input, self.entropy, count)?;
                self.holes.merge(kept, width, fill, out)
            }
            Stage::Palette => {
                let entries = read_entries(self.input, count)?;
                let index_width = palette::index_width(entries);
                let buffer = buffer.get(entries * width + count * index_width);
                let (entries, indices) = buffer.split_at_mut(entries * width);
                self.array(indices, index_width, Some(Stage::Quotients), inner)?;
                self.array(entries, width, Some(stage), inner)?;
                palette::merge(entries, indices, width, out)
            }
            Stage::Quotients if width < 4 => {
                Err(Damage::Misplaced { what: "a quotient of under 4 bytes" })
            }
            Stage::Quotients => {
                let quotients = Quotients::read(self.input)?;
                let numerators = buffer.get(count * quotients.width);
                self.array(numerators, quotients.width, Some(stage), inner)?;
                let is_corrected = self.input.varint_in("correction flag", 0..=1)? == 1;
                if is_corrected {
                    self.array(out, width, Some(stage), inner)?;
                }
                run!(self.cpu, || quotients.merge(numerators, width, is_corrected, out));
                Ok(())
            }
            Stage::Bytes => self.entropy.decode(self.input, out),
            Stage::Bins => self.bins.read(self.cpu, self.input, self.entropy, out),
            Stage::Planes => planes::decode(self.cpu, self.input, buffer, self.entropy, out),
            Stage::Series => self.series.decode(self.cpu, self.input, self.entropy, out, width),
        }
    }
}

fn read_columns(input: &mut Reader) -> Result<usize, Damage> {
    check_range("column count", input.byte("column count")?.into(), 2..=255)
}

/// The fill value, and how many of `count` elements are kept.
fn read_holes(input: &mut Reader, width: usize, count: usize) -> Result<(i64, usize), Damage> {
    let fill = input
        .bytes("fill value", width)?
        .iter()
        .rfold(0, |fill, &byte| fill << 8 | i64::from(byte));
    Ok((fill, input.varint_in("kept count", 0..=count)?))
}

fn read_entries(input: &mut Reader, count: usize) -> Result<usize, Damage> {
    input.varint_in("entry count", 1..=count.min(MOST_VALUES))
}

/// What the body of a section says of its numbers, in words, without decoding them.
pub fn describe(body: &[u8]) -> Result<String, Damage> {
    let input = &mut Reader::new(body);
    let width = element::read_width(input, "element width")?;
    let (mut words, mut outer) = (Vec::<String>::new(), None);
    while outer < Some(Stage::Bytes) {
        match *outer.insert(Stage::read(input, outer)?) {
            Stage::Swapped => words.push("big-endian".into()),
            Stage::Transposed => words.push(format!("{} channels", read_columns(input)?)),
            Stage::Holes => {
                let (fill, kept) = read_holes(input, width, series::MAX_SAMPLES)?;
                words.push(format!("fill value {fill:#x}"));
                if kept == 0 {
                    break;
                }
            }
            Stage::Palette => {
                words.push(read_entries(input, MOST_VALUES).map(|_| "palette".into())?)
            }
            Stage::Quotients => {
                words.push(format!("integers over {}", Quotients::read(input)?.divisor))
            }
            Stage::Bins => words.push("bins".into()),
            Stage::Bytes => words.push("bytes".into()),
            Stage::Planes => words.push("planes".into()),
            Stage::Series => {
                let series::Header { channels, scaling, row, .. } = series::Header::read(input)?;
                words.extend((channels > 1).then(|| format!("{channels} channels")));
                words.extend(
                    (scaling.factor > 1).then(|| format!("multiples of {}", scaling.factor)),
                );
                words.push(if row > 0 { format!("rows of {row}") } else { "series".into() });
            }
        }
    }
    Ok(format!("{}-bit numbers: {}", 8 * width, words.join(", ")))
}
