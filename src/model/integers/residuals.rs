//! Codes residuals as a magnitude class and raw low bits, following their loudness.
//!
//! Residuals are zigzagged and cut into *partitions*, each with a *scale*: its mean size in half
//! octaves. The scale says how many low bits are too noisy to model, and to which of a few streams
//! the classes of the remaining high bits go. Loud partitions look alike once their low bits are
//! gone, so they share two streams; each quiet scale has its own.

use super::sample::Sample;
use crate::cpu::Cpu;
use crate::entropy::{self, log2};
use crate::scratch::Scratch;
use crate::wire::{BitReader, BitWriter, Damage, Reader, check_range, unzigzag, zigzag};

const STREAMS: usize = 10;
/// The residuals in a partition, as a power of two: what the format allows...
const PARTITION_LOGS: std::ops::RangeInclusive<usize> = 4..=24;
/// ...and the shortest that the encoder tries.
const SHORTEST_LOG: usize = 5;

/// The stream for a scale's classes, and the low bits that stay raw.
#[inline(always)]
fn stream_and_shift(scale: u8) -> (usize, u32) {
    let shift = usize::from(scale).saturating_sub(STREAMS - 2) / 2;
    (usize::from(scale) - 2 * shift, shift as u32)
}

/// The class of `value` and the number of its bits that the class leaves open. Below 16 a value is
/// its own class; above, a class holds its length and its top three bits.
#[inline(always)]
const fn class_of(value: u64) -> [u8; 2] {
    if value < 16 {
        return [value as u8, 0];
    }
    let open = value.ilog2() as u8 - 2;
    [4 * open + 4 + (value >> open) as u8, open]
}

/// [`class_of`] the values that nearly all residuals have, once their noisy bits are gone.
static COMMON_CLASSES: [[u8; 2]; 256] = {
    let (mut classes, mut value) = ([[0; 2]; 256], 0);
    while value < 256 {
        classes[value] = class_of(value as u64);
        value += 1;
    }
    classes
};

/// For each class, its top bits and the number of bits that it leaves open.
static CLASSES: [[u8; 2]; 256] = {
    let mut classes = [[0; 2]; 256];
    let mut at = 0;
    while at < 256 {
        let class = at as u8;
        classes[at] = if class < 16 { [class, 0] } else { [4 + class % 4, class / 4 - 2] };
        at += 1;
    }
    classes
};

/// Codes residuals, and keeps its buffers from one section to the next.
#[derive(Debug, Default)]
pub struct Coder {
    classes: Scratch,
    scales: Vec<u8>,
    raw_bits: Vec<u8>,
}

impl Coder {
    pub fn encode<T: Sample>(
        &mut self,
        cpu: Cpu,
        residuals: &[T],
        entropy: &mut entropy::Encoder,
        out: &mut Vec<u8>,
    ) {
        let log = cpu.run(
            #[inline(always)]
            || choose_scales(residuals, &mut self.scales),
        );
        out.push(log as u8);
        let steps = self
            .scales
            .iter()
            .scan(0, |last, &scale| Some(scale.wrapping_sub(std::mem::replace(last, scale))));
        entropy.encode(&steps.collect::<Vec<u8>>(), out);

        let sizes = stream_sizes(&self.scales, log, residuals.len());
        let classes = self.classes.get(residuals.len());
        let mut streams = cut(classes, sizes);
        self.raw_bits.clear();
        cpu.run(
            #[inline(always)]
            || {
                let mut bits = BitWriter::new(&mut self.raw_bits);
                for (partition, &scale) in residuals.chunks(1 << log).zip(&self.scales) {
                    let (stream, shift) = stream_and_shift(scale);
                    let slots =
                        streams[stream].split_off_mut(..partition.len()).unwrap_or_default();
                    put_partition(partition, shift, slots, &mut bits);
                }
                bits.finish();
            },
        );
        cut(classes, sizes).iter().for_each(|stream| entropy.encode(stream, out));
        out.extend_from_slice(&self.raw_bits);
    }

    pub fn decode<T: Sample>(
        &mut self,
        cpu: Cpu,
        input: &mut Reader,
        entropy: &mut entropy::Decoder,
        residuals: &mut [T],
    ) -> Result<(), Damage> {
        let log = input.varint_in("partition size", PARTITION_LOGS)?;
        self.scales.resize(residuals.len().div_ceil(1 << log), 0);
        entropy.decode(input, &mut self.scales)?;
        let mut last = 0u8;
        for scale in &mut self.scales {
            last = last.wrapping_add(*scale);
            *scale = check_range("scale", last.into(), 0..=max_scale::<T>().into())? as u8;
        }

        let sizes = stream_sizes(&self.scales, log, residuals.len());
        let mut streams = cut(self.classes.get(residuals.len()), sizes);
        streams.iter_mut().try_for_each(|stream| entropy.decode(input, stream))?;

        let bytes_used = cpu.run(
            #[inline(always)]
            || {
                let mut bits = BitReader::new(input.rest());
                for (partition, &scale) in residuals.chunks_mut(1 << log).zip(&self.scales) {
                    let (stream, shift) = stream_and_shift(scale);
                    let classes =
                        streams[stream].split_off_mut(..partition.len()).unwrap_or_default();
                    // The last class whose values fit the sample.
                    let max_class = 4 * (T::BITS - shift) as usize - 1;
                    let largest = classes.iter().fold(0, |largest, &class| class.max(largest));
                    check_range("residual class", largest.into(), 0..=max_class)?;
                    for (residual, class) in partition.iter_mut().zip(classes) {
                        let [top, open] = CLASSES[usize::from(*class)];
                        let len = shift + u32::from(open);
                        let raw = match T::BITS > 32 && len > 32 {
                            true => bits.take(32) | bits.take(len - 32) << 32,
                            false => bits.take(len),
                        };
                        *residual = T::wrap(unzigzag(u64::from(top) << len | raw));
                    }
                }
                Ok(bits.bytes_used())
            },
        )?;
        input.bytes("residual bits", bytes_used).map(drop)
    }
}

/// Fills `classes`, and appends the raw bits.
#[inline(always)]
fn put_partition<T: Sample>(residuals: &[T], shift: u32, classes: &mut [u8], bits: &mut BitWriter) {
    let code = |residual: T, slot: &mut u8| {
        let value = zigzag(residual.wide());
        let [class, open] = match value >> shift {
            high @ ..256 => COMMON_CLASSES[high as usize],
            high => class_of(high),
        };
        *slot = class;
        let len = shift + u32::from(open);
        (value & ((1 << len) - 1), len)
    };
    let ((fours, tail), (slots, tail_slots)) = (residuals.as_chunks(), classes.as_chunks_mut());
    for (&[a, b, c, d], [w, x, y, z]) in fours.iter().zip(slots) {
        bits.put_all([code(a, w), code(b, x), code(c, y), code(d, z)]);
    }
    for (&residual, slot) in tail.iter().zip(tail_slots) {
        bits.put_all([code(residual, slot)]);
    }
}

/// The scale that leaves a sample four bits for its class.
fn max_scale<T: Sample>() -> u8 {
    (STREAMS as u32 - 1 + 2 * (T::BITS - 4)) as u8
}

fn stream_sizes(scales: &[u8], log: usize, mut residuals: usize) -> [usize; STREAMS] {
    let mut sizes = [0; STREAMS];
    for &scale in scales {
        let len = residuals.min(1 << log);
        sizes[stream_and_shift(scale).0] += len;
        residuals -= len;
    }
    sizes
}

fn cut(mut buffer: &mut [u8], sizes: [usize; STREAMS]) -> [&mut [u8]; STREAMS] {
    sizes.map(|size| buffer.split_off_mut(..size).unwrap_or_default())
}

/// Picks the partition size that pays best, fills `scales`, and returns that size's logarithm.
#[inline(always)]
fn choose_scales<T: Sample>(residuals: &[T], scales: &mut Vec<u8>) -> usize {
    let mut means = Vec::with_capacity(residuals.len().div_ceil(1 << SHORTEST_LOG));
    for partition in residuals.chunks(1 << SHORTEST_LOG) {
        // Zigzag doubles a size, and takes one off the negative half.
        let mut sum = 0;
        for residual in partition {
            sum += 2 * residual.size() - u64::from(residual.wide() < 0);
        }
        means.push(sum as i64 as f32 / partition.len() as f32);
    }

    let mut best = (f32::INFINITY, 0);
    for log in SHORTEST_LOG..=12 {
        // A geometric source's entropy, and about two and a half bits for the scale.
        let entropy = |&mean: &f32| log2(1.0 + mean * std::f32::consts::E);
        let bits =
            means.iter().map(entropy).sum::<f32>() / means.len() as f32 + 2.5 / (1 << log) as f32;
        if bits < best.0 {
            best = (bits, log);
            let scale = |&mean: &f32| ((2.0 * log2(mean + 0.3) + 3.9) as u8).min(max_scale::<T>());
            scales.clear();
            scales.extend(means.iter().map(scale));
        }
        means = means.chunks(2).map(|pair| pair.iter().sum::<f32>() / pair.len() as f32).collect();
    }
    best.1
}
