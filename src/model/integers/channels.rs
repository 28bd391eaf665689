//! Interleaved bytes to a row of samples for each channel, and back.
//!
//! Each row starts with `MAX_ORDER` zeros, which are the first span's history.

use super::Layout;
use super::predictor::MAX_ORDER;
use super::sample::{Sample, read_element};
use crate::cpu::Cpu;
use crate::wire::{Damage, Reader, put_varint, unzigzag, zigzag};

/// What the first two channels hold. The side is the first minus the second.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Stereo {
    Apart,
    LeftSide,
    MidSide,
    RightSide,
}

impl Stereo {
    /// How far what the first channel holds lies below the left sample.
    #[inline(always)]
    fn lowering(self, side: i64) -> i64 {
        match self {
            Self::Apart | Self::LeftSide => 0,
            Self::MidSide => side >> 1,
            Self::RightSide => side,
        }
    }
}

/// What was done to the samples before prediction.
#[derive(Debug)]
pub struct Arrangement {
    /// Subtracted from each channel. This centres it, and makes signed and unsigned data alike.
    biases: Vec<i64>,
    /// The low bits that are zero in every sample, and were dropped.
    shift: u32,
    stereo: Stereo,
}

impl Arrangement {
    pub fn write(&self, out: &mut Vec<u8>) {
        out.extend([self.shift as u8, self.stereo as u8]);
        self.biases.iter().for_each(|&bias| put_varint(out, zigzag(bias)));
    }

    pub fn read(input: &mut Reader, layout: Layout) -> Result<Self, Damage> {
        let shift = input.varint_in("sample shift", 0..=8 * usize::from(layout.width) - 1)? as u32;
        let stereo = match (input.byte("stereo mode")?, layout.channels) {
            (0, _) => Stereo::Apart,
            (1, 2..) => Stereo::LeftSide,
            (2, 2..) => Stereo::MidSide,
            (3, 2..) => Stereo::RightSide,
            (tag, _) => return Err(Damage::UnknownTag { field: "stereo mode", tag }),
        };
        let biases = (0..layout.channels).map(|_| input.varint("bias").map(unzigzag));
        Ok(Self { biases: biases.collect::<Result<_, _>>()?, shift, stereo })
    }
}

/// Calls a function that is generic over the sample width.
macro_rules! for_width {
    ($width:expr, $function:ident($($argument:expr),*)) => {
        match $width {
            1 => $function::<1, _>($($argument),*),
            2 => $function::<2, _>($($argument),*),
            3 => $function::<3, _>($($argument),*),
            4 => $function::<4, _>($($argument),*),
            _ => $function::<8, _>($($argument),*),
        }
    };
}

/// Fills `rows` from `bytes`.
pub fn split<T: Sample>(cpu: Cpu, bytes: &[u8], layout: Layout, rows: &mut [T]) -> Arrangement {
    cpu.run(
        #[inline(always)]
        || {
            let (biases, shift) = for_width!(layout.width, deinterleave(bytes, layout, rows));
            let mut stereo = Stereo::Apart;
            if let Some((left, right)) = first_two(rows, layout) {
                stereo = best_stereo(left, right);
                for (left, right) in left.iter_mut().zip(right).filter(|_| stereo != Stereo::Apart)
                {
                    let side = left.minus(right.wide());
                    *left = left.minus(stereo.lowering(side.wide()));
                    *right = side;
                }
            }
            Arrangement { biases, shift, stereo }
        },
    )
}

/// The inverse of [`split`].
pub fn merge<T: Sample>(
    cpu: Cpu,
    rows: &mut [T],
    layout: Layout,
    arrangement: &Arrangement,
    bytes: &mut [u8],
) {
    let stereo = arrangement.stereo;
    cpu.run(
        #[inline(always)]
        || {
            if let Some((left, side)) = first_two(rows, layout).filter(|_| stereo != Stereo::Apart)
            {
                for (left, side) in left.iter_mut().zip(side) {
                    *left = left.plus(stereo.lowering(side.wide()));
                    *side = left.minus(side.wide());
                }
            }
            for_width!(layout.width, interleave(rows, layout, arrangement, bytes));
        },
    );
}

fn first_two<T>(rows: &mut [T], layout: Layout) -> Option<(&mut [T], &mut [T])> {
    let mut rows = rows.chunks_mut(rows.len() / usize::from(layout.channels));
    rows.next().zip(rows.next())
}

/// Returns the biases and the shift.
#[inline(always)]
fn deinterleave<const WIDTH: usize, T: Sample>(
    bytes: &[u8],
    layout: Layout,
    rows: &mut [T],
) -> (Vec<i64>, u32) {
    let (elements, _) = bytes.as_chunks::<WIDTH>();
    let (channels, unused) = (usize::from(layout.channels), 64 - 8 * WIDTH as u32);
    let set_bits = elements.iter().fold(0, |bits, element| bits | read_element::<WIDTH>(element));
    let down = if set_bits == 0 { unused } else { set_bits.trailing_zeros() };

    let mut biases = Vec::with_capacity(channels);
    for (channel, row) in rows.chunks_mut(rows.len() / channels).enumerate() {
        let (history, row) = row.split_at_mut(MAX_ORDER);
        history.fill(T::default());
        let some = elements[channel..].iter().step_by(channels * (row.len() / 127 + 1));
        let bias = centre(some.map(|element| read_element::<WIDTH>(element)).collect());
        let sample =
            |element: &[u8]| T::wrap(read_element::<WIDTH>(element).wrapping_sub(bias) >> down);
        if channels == 1 {
            row.iter_mut().zip(elements).for_each(|(slot, element)| *slot = sample(element));
        } else {
            let turns = elements.chunks_exact(channels);
            row.iter_mut().zip(turns).for_each(|(slot, turn)| *slot = sample(&turn[channel]));
        }
        biases.push(bias >> unused);
    }
    (biases, down - unused)
}

/// The median of some values, read as signed or as unsigned, whichever keeps them closer to it.
/// One that is small beside their spread is noise in the sample, and counts as zero.
fn centre(mut values: Vec<i64>) -> i64 {
    let middle = values.len() / 2;
    let signed = *values.select_nth_unstable(middle).1;
    let unsigned = *values.select_nth_unstable_by_key(middle, |&value| value as u64).1;
    let spread = |centre: i64| -> f64 {
        values.iter().map(|value| value.wrapping_sub(centre).unsigned_abs() as f64).sum()
    };
    let best = if spread(unsigned) < spread(signed) { unsigned } else { signed };
    if spread(best) < 0.95 * spread(0) { best } else { 0 }
}

#[inline(always)]
fn interleave<const WIDTH: usize, T: Sample>(
    rows: &[T],
    layout: Layout,
    arrangement: &Arrangement,
    bytes: &mut [u8],
) {
    let (elements, _) = bytes.as_chunks_mut::<WIDTH>();
    let channels = usize::from(layout.channels);
    let element = |sample: &T, bias: i64| -> [u8; WIDTH] {
        let value = (sample.wide() << arrangement.shift).wrapping_add(bias).to_le_bytes();
        std::array::from_fn(|byte| value[byte])
    };
    let row =
        |channel: usize| &rows[channel * rows.len() / channels..][MAX_ORDER..rows.len() / channels];
    // Mono and stereo get loops that vectorise.
    match arrangement.biases[..] {
        [bias] => {
            for (slot, sample) in elements.iter_mut().zip(row(0)) {
                *slot = element(sample, bias);
            }
        }
        [left_bias, right_bias] => {
            for ((pair, left), right) in
                elements.as_chunks_mut().0.iter_mut().zip(row(0)).zip(row(1))
            {
                *pair = [element(left, left_bias), element(right, right_bias)];
            }
        }
        _ => {
            for (channel, &bias) in arrangement.biases.iter().enumerate() {
                for (turn, sample) in elements.chunks_exact_mut(channels).zip(row(channel)) {
                    turn[channel] = element(sample, bias);
                }
            }
        }
    }
}

/// The mode whose two channels have the smallest second differences, on a sample.
fn best_stereo<T: Sample>(left: &[T], right: &[T]) -> Stereo {
    let curve = |x: &[T]| x[0].float() - 2.0 * x[1].float() + x[2].float();
    let mut sizes = [1.0; 4];
    for (left, right) in left.chunks_exact(13).zip(right.chunks_exact(13)) {
        let (left, right) = (curve(left), curve(right));
        for (size, value) in sizes.iter_mut().zip([left, right, (left + right) / 2.0, left - right])
        {
            *size += value.abs();
        }
    }
    // Bits go with the logarithm of size, so the product stands for their sum.
    let [left, right, mid, side] = sizes;
    let modes = [
        (left * right, Stereo::Apart),
        (left * side, Stereo::LeftSide),
        (mid * side, Stereo::MidSide),
        (right * side, Stereo::RightSide),
    ];
    modes.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).map_or(Stereo::Apart, |(_, mode)| mode)
}
