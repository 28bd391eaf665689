//! Integers that follow from those before them: signals, counters, images and grids.
//!
//! The elements lose their common factor and are parted into [`channels`]. Neighbouring channels
//! are [mixed](mix), each is replaced by its [`differences`], and those may be predicted in
//! [`strips`], from the samples before them and from the [`rows`] above. What is left is coded by
//! [`residuals`]. All arithmetic is on integers and wraps, so any input comes back exactly.

mod channels;
mod differences;
mod fit;
mod kernels;
mod mix;
mod predictor;
pub mod residuals;
mod rows;
mod sample;
mod scales;
mod strips;

use crate::cpu::{Cpu, run};
use crate::entropy;
use crate::model::element::ArrayType;
use crate::scratch::Scratch;
use crate::wire::{
    BitReader, BitWriter, Damage, Reader, check_range, check_rows, check_size, put_sized,
    put_varint,
};
use channels::Reading;
pub use channels::Scaling;
use differences::{Depths, Differences, MAX_DEPTH};
pub use kernels::Kernels;
pub use mix::Mix;
pub use predictor::Predictor;
use predictor::SHORTEST_ROW;
use sample::LANES;
pub use sample::Sample;
use strips::{Geometry, Strips};

/// The most samples in a section, over all channels. Bounds a decoder's working memory.
pub const MAX_SAMPLES: usize = 1 << 20;
/// The fewest steps in a span, which bounds the predictors that a decoder sets up.
const SHORTEST_SPAN: usize = 128;
/// Prediction slows both directions, so a trial must save this many bits a sample, and with rows as
/// many more than without.
const WORTH_PREDICTING: f32 = 0.02;

/// In a channel's form, beside the depth of its differences.
const MIX_SHIFT: u8 = 3;
const PREDICTED: u8 = 1 << 5;

/// What stands at the start of a series.
#[derive(Clone, Copy, Debug)]
pub struct Header {
    pub channels: usize,
    is_wide: bool,
    pub scaling: Scaling,
    /// The samples in a row, or 0 for a line.
    pub row: usize,
}

impl Header {
    fn write(self, out: &mut Vec<u8>) {
        out.extend([self.channels as u8, if self.is_wide { 8 } else { 4 }]);
        self.scaling.write(out);
        put_varint(out, self.row as u64);
    }

    pub fn read(input: &mut Reader) -> Result<Self, Damage> {
        let channels = check_range("channel count", input.byte("channel count")?.into(), 1..=255)?;
        let is_wide = match input.byte("word size")? {
            tag @ (4 | 8) => tag == 8,
            tag => return Err(Damage::UnknownTag { field: "word size", tag }),
        };
        let scaling = Scaling::read(input)?;
        Ok(Self {
            channels,
            is_wide,
            scaling,
            row: input.varint_in("row length", 0..=MAX_SAMPLES)?,
        })
    }
}

/// What was done to one channel.
struct Channel<T> {
    /// With the channel before.
    mix: Mix,
    differences: Differences<T>,
    is_predicted: bool,
}

impl<T: Kernels> Channel<T> {
    fn write(&self, out: &mut Vec<u8>) {
        let predicted = if self.is_predicted { PREDICTED } else { 0 };
        out.push(self.differences.depth() as u8 | (self.mix as u8) << MIX_SHIFT | predicted);
        self.differences.write(out);
    }

    fn read(input: &mut Reader, is_first: bool) -> Result<Self, Damage> {
        let tag = input.byte("channel form")?;
        let mix = Mix::ALL[usize::from(tag >> MIX_SHIFT) % 4];
        if tag >= 2 * PREDICTED || (is_first && mix != Mix::Apart) {
            return Err(Damage::UnknownTag { field: "channel form", tag });
        }
        let differences = Differences::read(input, usize::from(tag) & MAX_DEPTH)?;
        Ok(Self { mix, differences, is_predicted: tag & PREDICTED != 0 })
    }
}

/// The elements to encode, and how they become samples.
struct Source<'a> {
    bytes: &'a [u8],
    width: usize,
    channels: usize,
    reading: Reading,
}

/// Encodes and decodes series, and keeps its buffers from one to the next.
#[derive(Debug, Default)]
pub struct Coder {
    narrow: Buffers<i32>,
    wide: Buffers<i64>,
}

#[derive(Debug, Default)]
struct Buffers<T> {
    samples: Scratch<T>,
    strips: Strips<T>,
    residuals: residuals::Coder,
}

impl Coder {
    /// Appends a series for `bytes`, which hold the same count of elements for every channel.
    /// Returns whether prediction was of use.
    pub fn encode(
        &mut self,
        cpu: Cpu,
        bytes: &[u8],
        ArrayType { width, channels, .. }: ArrayType,
        max_order: usize,
        entropy: &mut entropy::Encoder,
        out: &mut Vec<u8>,
    ) -> bool {
        let reading = run!(cpu, || Reading::of(bytes, width));
        let source = Source { bytes, width, channels, reading };
        match reading.is_wide {
            true => self.wide.encode(cpu, source, max_order, entropy, out),
            false => self.narrow.encode(cpu, source, max_order, entropy, out),
        }
    }

    /// Fills `out`, which is at most [`MAX_SAMPLES`] elements, from a series.
    pub fn decode(
        &mut self,
        cpu: Cpu,
        input: &mut Reader,
        entropy: &mut entropy::Decoder,
        out: &mut [u8],
        width: usize,
    ) -> Result<(), Damage> {
        let header = Header::read(input)?;
        match header.is_wide {
            true => self.wide.decode(cpu, input, header, entropy, out, width),
            false => self.narrow.decode(cpu, input, header, entropy, out, width),
        }
    }
}

impl<T: Kernels> Buffers<T> {
    fn encode(
        &mut self,
        cpu: Cpu,
        Source { bytes, width, channels, reading }: Source,
        max_order: usize,
        entropy: &mut entropy::Encoder,
        out: &mut Vec<u8>,
    ) -> bool {
        let mut header =
            Header { channels, is_wide: reading.is_wide, scaling: reading.scaling(width), row: 0 };
        let samples = self.samples.get(bytes.len() / width);
        let count = samples.len() / header.channels;
        let can_predict = count / LANES >= SHORTEST_SPAN;
        let (mixes, row) = run!(cpu, || {
            reading.split(bytes, width, header.channels, samples);
            let mixes = mix_all(samples, count);
            (mixes, if can_predict { rows::likeliest(&samples[..count]) } else { None })
        });

        let (mut channels, mut predictors) = (Vec::new(), Vec::new());
        let mut bits = BitWriter::new(&mut predictors);
        for (values, mix) in samples.chunks_mut(count).zip(mixes) {
            let (differences, mut is_predicted, must_predict) = run!(cpu, || {
                let depths = Depths::of(values);
                let is_predicted = can_predict && depths.leaves_something();
                let differences = depths.apply(values, is_predicted);
                let must_predict = differences.depth() < depths.best_depth();
                (differences, is_predicted, must_predict)
            });
            if is_predicted {
                let mut gain = |row| self.strips.trial(cpu, values, row, max_order);
                let mut saved = gain(header.row);
                if let Some(row) = row.filter(|_| channels.is_empty()) {
                    let with_rows = gain(row);
                    if with_rows > saved + WORTH_PREDICTING {
                        (header.row, saved) = (row, with_rows);
                    }
                }
                is_predicted = must_predict || saved > WORTH_PREDICTING;
            }
            if is_predicted {
                let geometry = Geometry::new(count, header.row);
                self.strips.subtract(cpu, values, geometry, max_order, &mut bits);
            }
            channels.push(Channel { mix, differences, is_predicted });
        }
        bits.finish();

        header.write(out);
        channels.iter().for_each(|channel| channel.write(out));
        let is_predicted = channels.iter().any(|channel| channel.is_predicted);
        if is_predicted {
            put_varint(out, Geometry::new(count, header.row).span as u64);
            put_sized(out, &predictors);
        }
        self.residuals.encode(cpu, samples, entropy, out);
        is_predicted
    }

    fn decode(
        &mut self,
        cpu: Cpu,
        input: &mut Reader,
        header: Header,
        entropy: &mut entropy::Decoder,
        out: &mut [u8],
        width: usize,
    ) -> Result<(), Damage> {
        let count = check_rows(out.len(), width * header.channels)?;
        if header.row > 0 {
            check_range("row length", header.row as u64, SHORTEST_ROW..=count / LANES)?;
        }
        let channels = (0..header.channels).map(|channel| Channel::read(input, channel == 0));
        let channels: Vec<Channel<T>> = channels.collect::<Result<_, _>>()?;
        let (mut span, mut predictors) = (0, &[][..]);
        if channels.iter().any(|channel| channel.is_predicted) {
            span = input.varint_in("span length", SHORTEST_SPAN.max(header.row)..=MAX_SAMPLES)?;
            predictors = input.sized("predictors")?;
        }
        let samples = self.samples.get(header.channels * count);
        self.residuals.decode(cpu, input, entropy, samples)?;

        let mut bits = BitReader::new(predictors);
        for (at, channel) in channels.iter().enumerate() {
            let (before, values) = samples[..(at + 1) * count].split_at_mut(at * count);
            if channel.is_predicted {
                self.strips.restore(cpu, values, Geometry { row: header.row, span }, &mut bits)?;
            }
            run!(cpu, || {
                channel.differences.undo(cpu, values);
                channel.mix.undo(&mut before[at.saturating_sub(1) * count..], values);
            });
        }
        check_size("predictors' size", predictors.len(), bits.bytes_used())?;
        run!(cpu, || header.scaling.merge(samples, width, header.channels, out));
        Ok(())
    }
}

/// Mixes each channel of `count` samples with the one before, from the last to the second.
#[inline(always)]
fn mix_all<T: Kernels>(samples: &mut [T], count: usize) -> Vec<Mix> {
    let mut mixes = vec![Mix::Apart; samples.len() / count];
    for (channel, mix) in mixes.iter_mut().enumerate().skip(1).rev() {
        let (first, second) = samples[(channel - 1) * count..][..2 * count].split_at_mut(count);
        *mix = Mix::best(first, second);
        mix.apply(first, second);
    }
    mixes
}
