//! Keeps an even share of any number of samples, in bounded memory, and divides them.

use std::collections::{HashMap, HashSet};

/// Neighbouring samples are alike, so they are kept, dropped and held out in *stretches* of about
/// this many bytes. Shorter ones would make the held-out samples look too much like the others.
const STRETCH_BYTES: usize = 16 << 10;
/// Fewer bytes are cut into this many stretches all the same, if they are enough samples.
const MIN_STRETCHES: usize = 40;
/// A sample is cut to fit a stretch only if it is longer than this.
const SHORTEST_CUT: usize = 1 << 10;
/// The most bytes that are kept. More would save little, and time grows with them.
const MAX_BYTES: usize = 8 << 20;

/// Some of the samples, in order. One that is longer than a stretch counts as several.
pub struct Sampler {
    bytes: Vec<u8>,
    /// Where each sample ends.
    ends: Vec<usize>,
}

impl Sampler {
    pub fn new<S: AsRef<[u8]>>(samples: impl IntoIterator<Item = S>) -> Self {
        let mut kept = Self { bytes: Vec::new(), ends: Vec::new() };
        // One stretch in `stride` is kept. Each time that there are too many, half of them go.
        let (mut stride, mut stretch, mut filled) = (1, 0_u64, 0);
        for sample in samples {
            for piece in sample.as_ref().chunks(STRETCH_BYTES) {
                if stretch.is_multiple_of(stride) {
                    kept.push(piece);
                }
                filled += piece.len();
                if filled >= STRETCH_BYTES {
                    (stretch, filled) = (stretch + 1, 0);
                    if kept.bytes.len() > MAX_BYTES {
                        (kept, stride) = (kept.halved(), 2 * stride);
                    }
                }
            }
        }
        kept
    }

    fn push(&mut self, sample: &[u8]) {
        self.bytes.extend_from_slice(sample);
        self.ends.push(self.bytes.len());
    }

    fn halved(&self) -> Self {
        let mut half = Self { bytes: Vec::new(), ends: Vec::new() };
        let stretches = stretches(&self.samples(), STRETCH_BYTES);
        stretches.iter().step_by(2).flatten().for_each(|sample| half.push(sample));
        half
    }

    /// None of them is empty.
    pub fn samples(&self) -> Vec<&[u8]> {
        let starts = std::iter::once(&0).chain(&self.ends);
        starts.zip(&self.ends).map(|(&start, &end)| &self.bytes[start..end]).collect()
    }
}

/// The bytes of all `samples`.
pub fn size(samples: &[&[u8]]) -> usize {
    samples.iter().map(|sample| sample.len()).sum()
}

fn stretches<'a>(samples: &[&'a [u8]], bytes: usize) -> Vec<Vec<&'a [u8]>> {
    let (mut stretches, mut filled) = (Vec::<Vec<_>>::new(), bytes);
    for sample in samples.iter().flat_map(|sample| sample.chunks(bytes.max(SHORTEST_CUT))) {
        if filled >= bytes {
            stretches.push(Vec::new());
            filled = 0;
        }
        stretches.last_mut().expect("one was just made").push(sample);
        filled += sample.len();
    }
    stretches
}

/// An even share of `samples`, of at most about `bytes`.
pub fn thinned<'a>(samples: &[&'a [u8]], bytes: usize) -> Vec<&'a [u8]> {
    let step = size(samples).div_ceil(bytes).max(1);
    // From the end, since the latest samples are most like what will follow.
    let stretches = stretches(samples, STRETCH_BYTES).into_iter().rev().step_by(step);
    stretches.rev().flatten().collect()
}

/// `samples`, with those that look like copies counted once: else their random ids would seem to
/// recur, and be learnt by heart. A message that really is common keeps its weight.
pub fn without_copies<'a>(samples: &[&'a [u8]]) -> Vec<&'a [u8]> {
    /// A sample is common if it comes more than this many times as often as most do.
    const COMMON: usize = 8;
    let mut counts = HashMap::<&[u8], usize>::new();
    samples.iter().for_each(|sample| *counts.entry(sample).or_default() += 1);
    // So few different messages are likely all that there are.
    if counts.keys().map(|sample| sample.len()).sum::<usize>() < STRETCH_BYTES {
        return samples.to_vec();
    }
    // If most samples have exactly the same count, the whole set was given that many times.
    let mut sorted: Vec<usize> = counts.values().copied().collect();
    sorted.sort_unstable();
    let median = sorted[sorted.len() / 2];
    let is_usual = 2 * sorted.iter().filter(|&&count| count == median).count() > sorted.len();
    let most_copies = COMMON * if is_usual { median } else { 1 };
    let mut seen = HashSet::new();
    samples
        .iter()
        .copied()
        .filter(|&sample| counts[sample] > most_copies || seen.insert(sample))
        .collect()
}

/// The earlier samples, and the last ones: one part in `parts`, or a little more.
pub fn split_last<'a>(samples: &[&'a [u8]], parts: usize) -> (Vec<&'a [u8]>, Vec<&'a [u8]>) {
    let stretches = stretches(samples, STRETCH_BYTES.min(size(samples) / MIN_STRETCHES));
    let (earlier, last) = stretches.split_at(stretches.len() * (parts - 1) / parts);
    (earlier.concat(), last.concat())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn too_many_samples_are_thinned_evenly() {
        const SAMPLES: u32 = 20_000;
        let sample = |number: u32| number.to_le_bytes().repeat(250);
        let sampler = Sampler::new((0..SAMPLES).map(sample));
        let samples = sampler.samples();
        assert!((MAX_BYTES / 2..=MAX_BYTES).contains(&size(&samples)));

        let number = |sample: &[u8]| u32::from_le_bytes(*sample.first_chunk().unwrap());
        let early = samples.iter().filter(|sample| number(sample) < SAMPLES / 2).count();
        assert!(early.abs_diff(samples.len() / 2) < 20, "{early} of {}", samples.len());
    }

    #[test]
    fn copies_count_once_and_common_messages_every_time() {
        let rare = Vec::from_iter((0..2000_u32).map(|number| number.to_le_bytes().repeat(4)));
        let once = Vec::from_iter(rare.iter().flat_map(|sample| [sample, &b"ok"[..]]));
        for times in [1, 3, 20] {
            let kept = without_copies(&once.repeat(times));
            assert_eq!(kept, [once.clone(), vec![b"ok"; 2000 * (times - 1)]].concat());
        }
        let few = once[..20].repeat(3);
        assert_eq!(without_copies(&few), few);
    }
}
