//! Plans a step's column of numbers. They are few and their layout is known, so one estimate will do.

use super::choice::{Choice, Part};
use super::numeric;
use super::segment::{SAMPLE, sample_of};
use super::shape::Shape;
use crate::cpu::Cpu;
use crate::entropy::Histogram;
use crate::model::{bins, lz};

/// Bins and bytes are judged on all of a column, the others on a stretch that may flatter them. They
/// are slower too. So their estimates are multiplied by these.
const LZ_HANDICAP: f32 = 1.15;
const NUMERIC_HANDICAP: f32 = 1.3;
/// If all but one in this many bytes are the same, there is nothing to gain by looking further.
const NEARLY_CONSTANT: usize = 128;

/// The plan for `bytes`, which are numbers of `width` bytes.
#[inline(always)]
pub fn plan(cpu: Cpu, bytes: &[u8], width: u8, doubt: f32, probe: &mut lz::Probe) -> Part {
    let histogram = Histogram::sample(bytes, SAMPLE / 4);
    let counted = histogram.total();
    if width == 1 && counted - histogram.mode().1 <= counted / NEARLY_CONSTANT {
        return Part::whole(bytes, Choice::Bytes);
    }
    let sample = sample_of(&(0..bytes.len()));
    let scale = bytes.len() as f32 / sample.len() as f32;
    let (layout, bins_bits) = bins::estimate(bytes, width);
    let (numbers, numbers_bits) = numeric::Judge::default().best(
        cpu,
        bytes,
        [0..bytes.len(), sample.clone()],
        Shape::of_column(width),
        f32::INFINITY,
    );
    probe.forget();
    let mut priced = [
        (Choice::Bytes, histogram.source_bits() * bytes.len() as f32 / counted as f32),
        (Choice::Bins(layout), bins_bits),
        (numbers, NUMERIC_HANDICAP * scale * numbers_bits),
        (Choice::Lz, LZ_HANDICAP * scale * probe.bits(cpu, bytes, sample)),
    ];
    priced.sort_by(|a, b| a.1.total_cmp(&b.1));
    let rivals = priced[1..].iter().take_while(|rival| rival.1 < priced[0].1 * doubt);
    let choices = priced[..1].iter().chain(rivals).map(|&(choice, _)| choice);
    Part { range: 0..bytes.len(), choices: choices.collect(), fallback: None }
}
