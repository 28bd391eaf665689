//! Takes out what two neighbouring channels share: left and right, or the colours of a pixel.

use super::sample::Sample;
use crate::model::element::scattered_places;

/// The places at which the mixes are compared.
const PROBES: usize = 512;

/// What a pair of channels holds. The *side* is the first minus the second.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mix {
    Apart,
    FirstAndSide,
    MidAndSide,
    SecondAndSide,
}

impl Mix {
    /// In the order of their tags.
    pub const ALL: [Self; 4] =
        [Self::Apart, Self::FirstAndSide, Self::MidAndSide, Self::SecondAndSide];

    /// The mix whose two channels have the smallest second differences.
    #[inline(always)]
    pub fn best<T: Sample>(first: &[T], second: &[T]) -> Self {
        let curve = |x: &[T]| x[0].minus(x[1]).minus(x[1].minus(x[2]));
        let mut sizes = [0.0; 4];
        let count = first.len().saturating_sub(2);
        for at in scattered_places(count, PROBES.min(count / 8 + 1)) {
            let (first, second) = (curve(&first[at..]), curve(&second[at..]));
            let side = first.minus(second);
            let values = [first, second, first.minus(Self::MidAndSide.lowering(side)), side];
            sizes.iter_mut().zip(values).for_each(|(size, value)| *size += value.size());
        }
        let [first, second, mid, side] = sizes;
        let sizes = [first + second, first + side, mid + side, second + side];
        let size = |mix: &Self| sizes[*mix as usize];
        Self::ALL.into_iter().min_by(|a, b| size(a).total_cmp(&size(b))).unwrap_or(Self::Apart)
    }

    /// How far what the first channel holds lies below its sample.
    #[inline(always)]
    fn lowering<T: Sample>(self, side: T) -> T {
        // Without a branch, so that the loops around it vectorise.
        let (shift, is_lowered) = (self == Self::MidAndSide, self as u8 >= Self::MidAndSide as u8);
        side.down(T::wrap(shift.into())).times(T::wrap(is_lowered.into()))
    }

    #[inline(always)]
    pub fn apply<T: Sample>(self, first: &mut [T], second: &mut [T]) {
        if self != Self::Apart {
            for (first, second) in first.iter_mut().zip(second) {
                let side = first.minus(*second);
                (*first, *second) = (first.minus(self.lowering(side)), side);
            }
        }
    }

    #[inline(always)]
    pub fn undo<T: Sample>(self, first: &mut [T], side: &mut [T]) {
        if self != Self::Apart {
            for (first, side) in first.iter_mut().zip(side) {
                let sample = first.plus(self.lowering(*side));
                (*first, *side) = (sample, sample.minus(*side));
            }
        }
    }
}
