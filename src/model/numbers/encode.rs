//! Takes an array through the steps that a survey finds to pay.

use super::holes::Runs;
use super::quotients::Quotients;
use super::step::{Layout, Leaf, Step};
use super::survey::{Sample, Verdict, WORTH_A_STEP};
use super::{palette, reorder};
use crate::cpu::Cpu;
use crate::entropy;
use crate::model::{bins, planes, series};
use crate::scratch::Scratch;
use crate::wire::put_varint;

/// What a palette costs beside its entries, in bits.
const PALETTE_BITS: f32 = 400.0;

/// Bins are tried on a series of at least so many bytes of output, and at most so many elements.
const FEWEST_FOR_BINS: usize = 4 << 10;
const MOST_FOR_BINS: usize = 1 << 18;

/// Encodes sections, and keeps its buffers from one to the next.
#[derive(Debug, Default)]
pub struct Encoder {
    series: series::Coder,
    bins: bins::Encoder,
    palette: palette::Builder,
    runs: Runs,
    /// One for each step, and one for the planes.
    buffers: [Scratch; Step::Bytes as usize + 1],
}

impl Encoder {
    /// Appends the body of a section for `bytes`, which hold the same count for every channel.
    pub fn encode(
        &mut self,
        cpu: Cpu,
        bytes: &[u8],
        (layout, max_order): (Layout, usize),
        entropy: &mut entropy::Encoder,
        out: &mut Vec<u8>,
    ) {
        out.push(layout.width);
        let mut job = Job { coder: self, cpu, max_order, entropy, out };
        if layout.big_endian { job.swapped(bytes, layout) } else { job.array(bytes, layout, None) }
    }
}

/// An encoder at work.
struct Job<'a> {
    coder: &'a mut Encoder,
    cpu: Cpu,
    max_order: usize,
    entropy: &'a mut entropy::Encoder,
    out: &'a mut Vec<u8>,
}

impl Job<'_> {
    /// Codes an array that the step `outer` has made.
    fn array(&mut self, bytes: &[u8], layout: Layout, outer: Option<Step>) {
        let sample = Sample::draw(bytes, layout);
        let (verdict, bits) =
            sample.verdict(outer, layout.leaf.map(|leaf| (leaf, sample.leaf_bits(leaf))));
        let may_list = outer < Some(Step::Palette) && !matches!(verdict, Verdict::Holes { .. });
        if may_list && self.palette(bytes, layout, (verdict, bits)) {
            return;
        }
        match verdict {
            Verdict::Holes { fill, .. } if layout.channels > 1 => self.columns(bytes, layout, fill),
            Verdict::Holes { fill, .. } => self.holes(bytes, layout.width.into(), fill),
            Verdict::Quotients(quotients) => self.quotients(bytes, layout, quotients),
            Verdict::Leaf(leaf) => self.leaf(bytes, layout, leaf),
        }
    }

    /// Lends `work` the buffer of a step.
    fn with_buffer<R>(
        &mut self,
        step: Step,
        len: usize,
        work: impl FnOnce(&mut Self, &mut [u8]) -> R,
    ) -> R {
        let mut buffer = std::mem::take(&mut self.coder.buffers[step as usize]);
        let result = work(self, buffer.get(len));
        self.coder.buffers[step as usize] = buffer;
        result
    }

    fn swapped(&mut self, bytes: &[u8], layout: Layout) {
        self.with_buffer(Step::Swapped, bytes.len(), |this, swapped| {
            swapped.copy_from_slice(bytes);
            this.cpu.run(
                #[inline(always)]
                || reorder::swap(swapped, layout.width.into()),
            );
            this.out.push(Step::Swapped as u8);
            this.array(swapped, Layout { big_endian: false, ..layout }, Some(Step::Swapped));
        });
    }

    /// Holes would put the channels out of turn, so these are first laid end to end.
    fn columns(&mut self, bytes: &[u8], layout: Layout, fill: i64) {
        self.with_buffer(Step::Columns, bytes.len(), |this, columns| {
            reorder::transpose(bytes, (layout.width.into(), layout.channels.into()), columns);
            this.out.extend([Step::Columns as u8, layout.channels]);
            this.holes(columns, layout.width.into(), fill);
        });
    }

    fn holes(&mut self, bytes: &[u8], width: usize, fill: i64) {
        self.with_buffer(Step::Holes, bytes.len(), |this, kept| {
            let len = this.coder.runs.split(bytes, (width, fill), kept);
            this.out.push(Step::Holes as u8);
            this.out.extend_from_slice(&fill.to_le_bytes()[..width]);
            put_varint(this.out, (len / width) as u64);
            if len > 0 {
                this.array(&kept[..len], Layout::plain(width), Some(Step::Holes));
            }
            this.coder.runs.write(this.entropy, this.out);
        });
    }

    /// Codes the array with a palette, if that beats the verdict. A sample cannot tell what the
    /// indices will be like, so a promising palette is built to see.
    fn palette(&mut self, bytes: &[u8], layout: Layout, (verdict, bits): (Verdict, f32)) -> bool {
        let width = usize::from(layout.width);
        let as_integer = |bits| match verdict {
            Verdict::Quotients(quotients) => quotients.exact_numerator(bits, width).unwrap_or(bits),
            _ => bits,
        };
        palette::is_promising(bytes, width, as_integer)
            && self.with_buffer(Step::Palette, 2 * bytes.len(), |this, buffer| {
                let Some([entries, indices]) = this.coder.palette.split(bytes, width, buffer)
                else {
                    return false;
                };
                let (count, entry_count) = (bytes.len() / width, entries.len() / width);
                let of_indices =
                    Layout { channels: layout.channels, ..Layout::plain(indices.len() / count) };
                let (leaf, index_bits) = Sample::draw(indices, of_indices).best_leaf();
                let (_, entry_bits) =
                    Sample::draw(entries, Layout::plain(width)).verdict(Some(Step::Palette), None);
                let list_bits = PALETTE_BITS + entry_bits * entry_count as f32;
                let pays = index_bits + list_bits / (count as f32) < WORTH_A_STEP * bits;
                if pays {
                    this.out.push(Step::Palette as u8);
                    put_varint(this.out, entry_count as u64);
                    this.leaf(indices, of_indices, leaf);
                    this.array(entries, Layout::plain(width), Some(Step::Palette));
                }
                pays
            })
    }

    fn quotients(&mut self, bytes: &[u8], layout: Layout, quotients: Quotients) {
        let width = usize::from(layout.width);
        let len = bytes.len() / width * quotients.width;
        self.with_buffer(Step::Quotients, len + bytes.len(), |this, buffer| {
            let (numerators, corrections) = buffer.split_at_mut(len);
            let is_corrected = this.cpu.run(
                #[inline(always)]
                || {
                    quotients.split(
                        bytes,
                        (width, layout.channels.into()),
                        [numerators, corrections],
                    )
                },
            );
            this.out.push(Step::Quotients as u8);
            quotients.write(this.out);
            this.leaf(numerators, Layout { width: quotients.width as u8, ..layout }, Leaf::Series);
            this.out.push(is_corrected.into());
            if is_corrected {
                this.array(corrections, Layout::plain(width), Some(Step::Quotients));
            }
        });
    }

    fn leaf(&mut self, bytes: &[u8], layout: Layout, leaf: Leaf) {
        let Self { coder, cpu, entropy, out, .. } = self;
        match leaf {
            Leaf::Planes { .. } if layout.width == 1 => {
                out.push(Step::Bytes as u8);
                entropy.encode(bytes, out);
            }
            Leaf::Planes { rotated } => {
                out.push(Step::Planes as u8);
                let buffer = &mut coder.buffers[Step::Bytes as usize];
                planes::encode(
                    *cpu,
                    bytes,
                    planes::Layout { width: layout.width, rotated },
                    buffer,
                    entropy,
                    out,
                );
            }
            Leaf::Series => {
                let start = out.len();
                out.push(Step::Series as u8);
                let shape = (layout.width.into(), layout.channels.into(), self.max_order);
                let is_predicted = coder.series.encode(*cpu, bytes, shape, entropy, out);
                if !is_predicted && layout.channels == 1 && layout.width != 3 {
                    self.bins(bytes, layout.width, start);
                }
            }
        }
    }

    /// Puts bins in place of the leaf from `start` on, if they are shorter. They fit any distribution,
    /// where a series expects its residuals to thin out evenly on both sides.
    fn bins(&mut self, bytes: &[u8], width: u8, start: usize) {
        let rival = self.out.len();
        if rival - start < FEWEST_FOR_BINS || bytes.len() > MOST_FOR_BINS * usize::from(width) {
            return;
        }
        let (layout, bits) = bins::estimate(bytes, width);
        if bits / 8.0 < WORTH_A_STEP * (rival - start) as f32 {
            self.out.push(Step::Bins as u8);
            self.coder.bins.encode(self.cpu, bytes, layout, self.entropy, self.out);
            let loser = if self.out.len() - rival < rival - start {
                start..rival
            } else {
                rival..self.out.len()
            };
            self.out.drain(loser);
        }
    }
}
