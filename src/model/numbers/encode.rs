//! Takes an array through the stages that an excerpt shows to pay.

use super::excerpt::{Excerpt, Verdict, WORTH_A_STAGE};
use super::holes::Holes;
use super::quotients::Quotients;
use super::stage::{Leaf, Stage};
use super::{palette, reorder};
use crate::cpu::{Cpu, run};
use crate::entropy;
use crate::model::element::ArrayType;
use crate::model::{bins, planes, series};
use crate::scratch::Scratch;
use crate::wire::{keep_shorter, put_varint};

/// Bins are tried on a series of at least so many bytes of output. Less cannot pay for the time.
const FEWEST_FOR_BINS: usize = 4 << 10;

/// Encodes sections, and keeps its buffers from one to the next.
#[derive(Debug, Default)]
pub struct Encoder {
    series: series::Coder,
    bins: bins::Encoder,
    palette: palette::Builder,
    holes: Holes,
    /// One for each stage, and one for the planes.
    buffers: [Scratch; Stage::Bytes as usize + 1],
}

impl Encoder {
    /// Appends the body of a section for `bytes`, which hold the same count for every channel.
    pub fn write(
        &mut self,
        cpu: Cpu,
        bytes: &[u8],
        array: ArrayType,
        max_order: usize,
        entropy: &mut entropy::Encoder,
        out: &mut Vec<u8>,
    ) {
        out.push(array.width as u8);
        let mut job = Job { coder: self, cpu, max_order, entropy, out };
        if array.big_endian { job.swapped(bytes, array) } else { job.array(bytes, array, None) }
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
    /// Codes an array that the stage `outer` has made.
    fn array(&mut self, bytes: &[u8], array: ArrayType, outer: Option<Stage>) {
        let (verdict, bits) = Excerpt::draw(self.cpu, bytes, array).verdict(outer);
        let may_list = outer < Some(Stage::Palette) && !matches!(verdict, Verdict::Holes { .. });
        if may_list && self.palette(bytes, array, verdict, bits) {
            return;
        }
        match verdict {
            Verdict::Holes { fill } if array.channels > 1 => self.transposed(bytes, array, fill),
            Verdict::Holes { fill } => self.holes(bytes, array.width, fill),
            Verdict::Quotients(quotients) => self.quotients(bytes, array, quotients),
            Verdict::Leaf(leaf) => self.leaf(bytes, array, leaf),
        }
    }

    /// Lends `work` the buffer of a stage.
    fn with_buffer<R>(
        &mut self,
        stage: Stage,
        len: usize,
        work: impl FnOnce(&mut Self, &mut [u8]) -> R,
    ) -> R {
        let mut buffer = std::mem::take(&mut self.coder.buffers[stage as usize]);
        let result = work(self, buffer.get(len));
        self.coder.buffers[stage as usize] = buffer;
        result
    }

    fn swapped(&mut self, bytes: &[u8], array: ArrayType) {
        self.with_buffer(Stage::Swapped, bytes.len(), |this, swapped| {
            swapped.copy_from_slice(bytes);
            run!(this.cpu, || reorder::swap(swapped, array.width));
            this.out.push(Stage::Swapped as u8);
            this.array(swapped, ArrayType { big_endian: false, ..array }, Some(Stage::Swapped));
        });
    }

    /// Holes would put the channels out of turn, so these are first laid end to end.
    fn transposed(&mut self, bytes: &[u8], array: ArrayType, fill: i64) {
        self.with_buffer(Stage::Transposed, bytes.len(), |this, columns| {
            reorder::transpose(bytes, array, columns);
            this.out.extend([Stage::Transposed as u8, array.channels as u8]);
            this.holes(columns, array.width, fill);
        });
    }

    fn holes(&mut self, bytes: &[u8], width: usize, fill: i64) {
        self.with_buffer(Stage::Holes, bytes.len(), |this, kept| {
            let len = this.coder.holes.split(bytes, width, fill, kept);
            this.out.push(Stage::Holes as u8);
            this.out.extend_from_slice(&fill.to_le_bytes()[..width]);
            put_varint(this.out, (len / width) as u64);
            if len > 0 {
                this.array(&kept[..len], ArrayType::plain(width), Some(Stage::Holes));
            }
            this.coder.holes.write(this.entropy, this.out);
        });
    }

    /// Codes the array with a palette, if that beats the verdict. An excerpt cannot tell what the
    /// indices will be like, so a promising palette is built to see.
    fn palette(&mut self, bytes: &[u8], array: ArrayType, verdict: Verdict, bits: f32) -> bool {
        let width = array.width;
        let as_integer = |bits| match verdict {
            Verdict::Quotients(quotients) => quotients.exact_numerator(bits, width).unwrap_or(bits),
            _ => bits,
        };
        palette::is_promising(bytes, width, as_integer)
            && self.with_buffer(Stage::Palette, 2 * bytes.len(), |this, buffer| {
                let Some([entries, indices]) = this.coder.palette.split(bytes, width, buffer)
                else {
                    return false;
                };
                let (count, entry_count) = (bytes.len() / width, entries.len() / width);
                let of_indices = ArrayType {
                    channels: array.channels,
                    ..ArrayType::plain(indices.len() / count)
                };
                let (leaf, index_bits) = Excerpt::draw(this.cpu, indices, of_indices).best_leaf();
                let (_, entry_bits) = Excerpt::draw(this.cpu, entries, ArrayType::plain(width))
                    .verdict(Some(Stage::Palette));
                let list_bits = entry_bits * entry_count as f32;
                let pays = index_bits + list_bits / (count as f32) < WORTH_A_STAGE * bits;
                if pays {
                    this.out.push(Stage::Palette as u8);
                    put_varint(this.out, entry_count as u64);
                    this.leaf(indices, of_indices, leaf);
                    this.array(entries, ArrayType::plain(width), Some(Stage::Palette));
                }
                pays
            })
    }

    fn quotients(&mut self, bytes: &[u8], array: ArrayType, quotients: Quotients) {
        let width = array.width;
        let len = bytes.len() / width * quotients.width;
        self.with_buffer(Stage::Quotients, len + bytes.len(), |this, buffer| {
            let (numerators, corrections) = buffer.split_at_mut(len);
            let is_corrected =
                run!(this.cpu, || { quotients.split(bytes, array, numerators, corrections) });
            this.out.push(Stage::Quotients as u8);
            quotients.write(this.out);
            this.leaf(numerators, ArrayType { width: quotients.width, ..array }, Leaf::Series);
            this.out.push(is_corrected.into());
            if is_corrected {
                this.array(corrections, ArrayType::plain(width), Some(Stage::Quotients));
            }
        });
    }

    fn leaf(&mut self, bytes: &[u8], array: ArrayType, leaf: Leaf) {
        let Self { coder, cpu, entropy, out, .. } = self;
        match leaf {
            Leaf::Planes { .. } if array.width == 1 => {
                out.push(Stage::Bytes as u8);
                entropy.encode(bytes, out);
            }
            Leaf::Planes { rotated } => {
                out.push(Stage::Planes as u8);
                let buffer = &mut coder.buffers[Stage::Bytes as usize];
                let planes = planes::Planes { width: array.width as u8, rotated };
                planes::encode(*cpu, bytes, planes, buffer, entropy, out);
            }
            Leaf::Series => {
                let start = out.len();
                out.push(Stage::Series as u8);
                let is_predicted =
                    coder.series.encode(*cpu, bytes, array, self.max_order, entropy, out);
                if !is_predicted && array.channels == 1 && array.width != 3 {
                    self.bins(bytes, array.width as u8, start);
                }
            }
        }
    }

    /// Puts bins in place of the leaf from `start` on, if they are shorter. They fit any distribution,
    /// where a series expects its residuals to thin out evenly on both sides.
    fn bins(&mut self, bytes: &[u8], width: u8, start: usize) {
        let rival = self.out.len();
        if rival - start < FEWEST_FOR_BINS {
            return;
        }
        let (binning, bits) = bins::estimate(bytes, width, bins::MAX_ORDER);
        if bits / 8.0 < WORTH_A_STAGE * (rival - start) as f32 {
            self.out.push(Stage::Bins as u8);
            self.coder.bins.write(self.cpu, bytes, binning, self.entropy, self.out);
            keep_shorter(self.out, start, rival);
        }
    }
}
