//! Keeps an even share of any number of samples, in bounded memory.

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

/// One stretch of `samples` in each `period`, and all the others.
pub fn deal<'a>(samples: &[&'a [u8]], period: usize) -> (Vec<&'a [u8]>, Vec<&'a [u8]>) {
    let stretches = stretches(samples, STRETCH_BYTES.min(size(samples) / MIN_STRETCHES));
    let turn = period.min(stretches.len()) / 2;
    let (mut some, mut others) = (Vec::new(), Vec::new());
    for (number, stretch) in stretches.into_iter().enumerate() {
        (if number % period == turn { &mut some } else { &mut others }).extend(stretch);
    }
    (some, others)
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
}
