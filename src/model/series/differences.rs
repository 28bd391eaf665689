//! Replaces a channel by its differences, as often as that makes it smaller.

use super::kernels::Kernels;
use super::sample::Sample;
use crate::cpu::Cpu;
use crate::model::element::scattered_places;
use crate::model::estimate::run_bits;
use crate::wire::{Damage, Reader, put_varint, unzigzag, zigzag};

/// The most times that differences are taken.
pub const MAX_DEPTH: usize = 7;

/// The runs of samples on which a channel is judged: at most so many, each so long.
const RUNS: usize = 32;
const RUN: usize = 16;
/// The bits a sample that may be left for a linear predictor to gain. It does better than further
/// differences, but its coefficients and its fit have only so much precision.
const LEFT_TO_PREDICT: f32 = 4.0;
/// Differences smaller than this, in bits, are nearly all zero: a predictor could only disturb them.
const FLAT: f32 = 0.4;
/// The bits a sample that a centre must gain. Less is the noise of the estimate.
const WORTH_CENTRING: f32 = 0.1;

/// What was taken out of a channel.
#[derive(Debug)]
pub struct Differences<T> {
    /// For each time that differences were taken, the value that stands before the first.
    starts: Vec<T>,
    /// Subtracted last, which removes an offset or a steady drift.
    centre: T,
}

/// How a channel responds to differences.
pub struct Depths<T> {
    /// The centre and the mean size at each depth, up to the best.
    depths: Vec<(T, f32)>,
}

impl<T: Sample> Depths<T> {
    #[inline(always)]
    pub fn of(values: &[T]) -> Self {
        let Some(places) = values.len().checked_sub(RUN + MAX_DEPTH) else {
            return Self { depths: vec![(values[0], 0.0)] };
        };
        let mut runs: Vec<[T; RUN + MAX_DEPTH]> =
            scattered_places(places + 1, RUNS.min(places / 128 + 4))
                .filter_map(|at| values[at..].first_chunk().copied())
                .collect();
        let mut depths: Vec<(T, f32)> = Vec::new();
        while depths.len() <= MAX_DEPTH {
            let mut some: Vec<T> = runs.iter().flat_map(|run| [run[0], run[RUN / 2 + 1]]).collect();
            let median = *some.select_nth_unstable(runs.len()).1;
            let size = |centre| {
                runs.iter().map(|run| run_size(run, centre)).sum::<f32>() / runs.len() as f32
            };
            let (centred, plain) = (size(median), size(T::default()));
            let depth = if centred + WORTH_CENTRING < plain {
                (median, centred)
            } else {
                (T::default(), plain)
            };
            if depths.last().is_some_and(|last| last.1 <= depth.1) {
                break;
            }
            depths.push(depth);
            for run in &mut runs {
                *run = std::array::from_fn(|at| {
                    run.get(at + 1).map_or(run[at], |next| next.minus(run[at]))
                });
            }
        }
        Self { depths }
    }

    pub fn best_depth(&self) -> usize {
        self.depths.len() - 1
    }

    /// Whether differences leave something that a predictor might shrink.
    pub fn leaves_something(&self) -> bool {
        self.depths[self.best_depth()].1 > FLAT
    }

    /// Takes differences of `values`: as many as is best, or fewer if a predictor is to follow.
    #[inline(always)]
    pub fn apply(&self, values: &mut [T], is_predicted: bool) -> Differences<T> {
        let best = self.best_depth();
        let is_near = |&depth: &usize| self.depths[depth].1 < self.depths[best].1 + LEFT_TO_PREDICT;
        let depth = (1..best).filter(|_| is_predicted).find(is_near).unwrap_or(best);
        let centre = self.depths[depth].0;
        let mut starts = Vec::with_capacity(depth);
        for _ in 0..depth {
            // On a line through the first two values, so that the first difference is like the others.
            let mut last = values[0].minus(values[1].minus(values[0]));
            starts.push(last);
            for value in values.iter_mut() {
                (*value, last) = (value.minus(last), *value);
            }
        }
        if centre != T::default() {
            values.iter_mut().for_each(|value| *value = value.minus(centre));
        }
        Differences { starts, centre }
    }
}

/// The bits of each value of a run.
#[inline(always)]
fn run_size<T: Sample>(run: &[T; RUN + MAX_DEPTH], centre: T) -> f32 {
    run_bits::<RUN>(&std::array::from_fn(|at| run[at].minus(centre).float()), RUN, 1.0) / RUN as f32
}

impl<T: Kernels> Differences<T> {
    pub fn depth(&self) -> usize {
        self.starts.len()
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        let fields = self.starts.iter().chain([&self.centre]);
        fields.for_each(|value| put_varint(out, zigzag(value.wide())));
    }

    pub fn read(input: &mut Reader, depth: usize) -> Result<Self, Damage> {
        let mut value = |field| input.varint(field).map(|value| T::wrap(unzigzag(value)));
        let starts = (0..depth).map(|_| value("start")).collect::<Result<_, _>>()?;
        Ok(Self { starts, centre: value("centre")? })
    }

    #[inline(always)]
    pub fn undo(&self, cpu: Cpu, values: &mut [T]) {
        let mut centre = self.centre;
        for &start in self.starts.iter().rev() {
            let done = T::accumulate(cpu, values, centre, start);
            let mut total = values[..done].last().copied().unwrap_or(start);
            for value in &mut values[done..] {
                total = total.plus(value.plus(centre));
                *value = total;
            }
            centre = T::default();
        }
        if centre != T::default() {
            values.iter_mut().for_each(|value| *value = value.plus(centre));
        }
    }
}
