//! Interleaved elements to a row of samples for each channel, and back.

use super::sample::Sample;
use crate::model::element::{self, Factor, for_width};
use crate::wire::{Damage, Reader, put_varint, unzigzag, zigzag};

/// What an element costs that is no multiple of the factor, with those that it spoils, in bits.
const STRAY_BITS: usize = 256;

/// An element is the low bytes of `sample * factor + bias`.
#[derive(Clone, Copy, Debug)]
pub struct Scaling {
    pub factor: u64,
    pub bias: i64,
}

/// How the encoder turns elements into samples: `((element ^ flip) - base) / factor`.
#[derive(Clone, Copy, Debug)]
pub struct Reading {
    /// The sign bit, if the elements are unsigned.
    flip: i64,
    base: i64,
    factor: Factor,
    /// Whether samples need more than 32 bits.
    pub is_wide: bool,
}

impl Reading {
    #[inline(always)]
    pub fn of(bytes: &[u8], width: usize) -> Self {
        // Where both readings spread alike, the one that keeps away from the ends of its range.
        let some = element::scattered(bytes, width, 64);
        let spread = |&flip: &i64| {
            let steps = some.windows(2).map(|pair| (pair[0] ^ flip).abs_diff(pair[1] ^ flip));
            (steps.map(u128::from).sum::<u128>(), (some[0] ^ flip).unsigned_abs())
        };
        let flip = [0, -1 << (8 * width - 1)].into_iter().min_by_key(spread).unwrap_or(0);

        let first = some[0] ^ flip;
        for_width!(width, W => {
            let elements = bytes.as_chunks::<W>().0.iter();
            let distances = elements.map(|element| (element::read(element) ^ flip).abs_diff(first));
            let mut factor = Factor::new(element::common_factor(distances.clone()));
            let mut is_wide = W == 8 && distances.clone().fold(0, |all, each| all | each) / factor.value >= 1 << 30;
            // Division by an odd factor is a multiplication that loses nothing, so a few elements
            // need not be multiples: they only become outliers.
            let usual = element::common_factor(some.iter().map(|element| (element ^ flip).abs_diff(first)));
            let usual = Factor::new((usual >> usual.trailing_zeros()) << factor.twos);
            if usual.value > factor.value {
                let affordable = bytes.len() / W * (usual.value / factor.value).ilog2() as usize / STRAY_BITS;
                if distances.filter(|&distance| !usual.divides(distance)).nth(affordable).is_none() {
                    (factor, is_wide) = (usual, W == 8);
                }
            }
            let base = if W == 8 { first } else { first.rem_euclid(factor.value as i64) };
            Self { flip, base, factor, is_wide }
        })
    }

    pub fn scaling(self, width: usize) -> Scaling {
        let bias = element::wrap(self.base.wrapping_add(self.flip), width);
        Scaling { factor: self.factor.value, bias }
    }

    #[inline(always)]
    fn sample<const WIDTH: usize, T: Sample>(self, element: &[u8; WIDTH]) -> T {
        let multiple = (element::read(element) ^ self.flip).wrapping_sub(self.base);
        let doubled = multiple.wrapping_mul(self.factor.inverse as i64);
        match WIDTH {
            8 => T::wrap(doubled >> self.factor.twos),
            _ => T::wrap(doubled).down(T::wrap(self.factor.twos.into())),
        }
    }

    /// Fills `rows`, one for each channel, from `bytes`.
    #[inline(always)]
    pub fn split<T: Sample>(self, bytes: &[u8], width: usize, channels: usize, rows: &mut [T]) {
        for_width!(width, W => {
            let (elements, _) = bytes.as_chunks::<W>();
            match channels {
                1 => self.split_few::<W, 1, T>(elements, rows),
                2 => self.split_few::<W, 2, T>(elements, rows),
                3 => self.split_few::<W, 3, T>(elements, rows),
                _ => {
                    for (channel, row) in rows.chunks_mut(elements.len() / channels).enumerate() {
                        for (slot, turn) in row.iter_mut().zip(elements.chunks_exact(channels)) {
                            *slot = self.sample(&turn[channel]);
                        }
                    }
                }
            }
        });
    }

    #[inline(always)]
    fn split_few<const WIDTH: usize, const CHANNELS: usize, T: Sample>(
        self,
        elements: &[[u8; WIDTH]],
        rows: &mut [T],
    ) {
        let (turns, _) = elements.as_chunks::<CHANNELS>();
        for channel in 0..CHANNELS {
            for (slot, turn) in rows[channel * turns.len()..].iter_mut().zip(turns) {
                *slot = self.sample(&turn[channel]);
            }
        }
    }
}

impl Scaling {
    pub fn write(self, out: &mut Vec<u8>) {
        put_varint(out, self.factor);
        put_varint(out, zigzag(self.bias));
    }

    pub fn read(input: &mut Reader) -> Result<Self, Damage> {
        Ok(Self { factor: input.varint("factor")?, bias: unzigzag(input.varint("bias")?) })
    }

    #[inline(always)]
    pub fn element<const WIDTH: usize, T: Sample>(self, sample: T) -> [u8; WIDTH] {
        element::write(match WIDTH {
            8 => sample.wide().times(self.factor as i64).plus(self.bias),
            _ => sample.times(T::wrap(self.factor as i64)).plus(T::wrap(self.bias)).wide(),
        })
    }

    /// The inverse of [`Reading::split`].
    #[inline(always)]
    pub fn merge<T: Sample>(self, rows: &[T], width: usize, channels: usize, bytes: &mut [u8]) {
        for_width!(width, W => {
            let (elements, _) = bytes.as_chunks_mut::<W>();
            match channels {
                1 => self.merge_few::<W, 1, T>(rows, elements),
                2 => self.merge_few::<W, 2, T>(rows, elements),
                3 => self.merge_few::<W, 3, T>(rows, elements),
                _ => {
                    for (channel, row) in rows.chunks(elements.len() / channels).enumerate() {
                        for (turn, &sample) in elements.chunks_exact_mut(channels).zip(row) {
                            turn[channel] = self.element(sample);
                        }
                    }
                }
            }
        });
    }

    #[inline(always)]
    fn merge_few<const WIDTH: usize, const CHANNELS: usize, T: Sample>(
        self,
        rows: &[T],
        elements: &mut [[u8; WIDTH]],
    ) {
        let (turns, _) = elements.as_chunks_mut::<CHANNELS>();
        let count = turns.len();
        let rows: [&[T]; CHANNELS] =
            std::array::from_fn(|channel| &rows[channel * count..][..count]);
        for at in 0..count {
            for channel in 0..CHANNELS {
                turns[at][channel] = self.element(rows[channel][at]);
            }
        }
    }
}
