//! Codes residuals as a magnitude class and raw low bits, following their loudness.
//!
//! Residuals are zigzagged and cut into *partitions*, each with a *scale*: its mean size in half
//! octaves. The scale says how many low bits are too noisy to model, and to which of a few streams
//! the classes of the remaining high bits go. Loud partitions look alike once their low bits are
//! gone, so they share two streams; each quiet scale has its own.

use super::kernels::Kernels;
use super::sample::Sample;
use super::scales;
use crate::cpu::{Cpu, run};
use crate::entropy;
use crate::scratch::Scratch;
use crate::wire::{BitReader, BitWriter, Damage, Reader, check_range, unzigzag, zigzag};

const STREAMS: usize = 10;
/// The residuals in a partition, as a power of two: what the format allows.
const PARTITION_LOGS: std::ops::RangeInclusive<usize> = 4..=24;
/// The residuals that the portable loops take before a kernel is tried again.
const VECTOR: usize = 32;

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
    pub fn encode<T: Kernels>(
        &mut self,
        cpu: Cpu,
        residuals: &[T],
        entropy: &mut entropy::Encoder,
        out: &mut Vec<u8>,
    ) {
        let log = run!(cpu, || scales::choose(residuals, max_scale::<T>(), &mut self.scales));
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
        run!(cpu, || {
            let mut bits = BitWriter::new(&mut self.raw_bits);
            for (partition, &scale) in residuals.chunks(1 << log).zip(&self.scales) {
                let (stream, shift) = stream_and_shift(scale);
                let slots = streams[stream].split_off_mut(..partition.len()).unwrap_or_default();
                let mut at = 0;
                while at < partition.len() {
                    at += T::pack(cpu, &partition[at..], shift, &mut slots[at..], &mut bits);
                    let end = partition.len().min(at + VECTOR);
                    pack(&partition[at..end], shift, &mut slots[at..end], &mut bits);
                    at = end;
                }
            }
            bits.finish();
        });
        cut(classes, sizes).iter().for_each(|stream| entropy.encode(stream, out));
        out.extend_from_slice(&self.raw_bits);
    }

    pub fn decode<T: Kernels>(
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

        let bytes_used = run!(cpu, || {
            let mut bits = BitReader::new(input.rest());
            for (partition, &scale) in residuals.chunks_mut(1 << log).zip(&self.scales) {
                let (stream, shift) = stream_and_shift(scale);
                let classes = streams[stream].split_off_mut(..partition.len()).unwrap_or_default();
                let mut at = 0;
                while at < partition.len() {
                    at += T::unpack(cpu, &classes[at..], shift, &mut bits, &mut partition[at..]);
                    let end = partition.len().min(at + VECTOR);
                    unpack(&classes[at..end], shift, &mut bits, &mut partition[at..end])?;
                    at = end;
                }
            }
            Ok(bits.bytes_used())
        })?;
        input.bytes("residual bits", bytes_used).map(drop)
    }
}

/// Fills `classes`, and appends the raw bits.
#[inline(always)]
fn pack<T: Sample>(residuals: &[T], shift: u32, classes: &mut [u8], bits: &mut BitWriter) {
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

/// The inverse of [`pack`].
#[inline(always)]
fn unpack<T: Sample>(
    classes: &[u8],
    shift: u32,
    bits: &mut BitReader,
    residuals: &mut [T],
) -> Result<(), Damage> {
    // The last class whose values fit the sample.
    let max_class = 4 * (T::BITS - shift) as usize - 1;
    for (residual, &class) in residuals.iter_mut().zip(classes) {
        let [top, open] = CLASSES[check_range("residual class", class.into(), 0..=max_class)?];
        let len = shift + u32::from(open);
        let raw = match T::BITS > 56 && len > 56 {
            true => bits.take(32) | bits.take(len - 32) << 32,
            false => bits.take(len),
        };
        *residual = T::wrap(unzigzag(u64::from(top) << len | raw));
    }
    Ok(())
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
