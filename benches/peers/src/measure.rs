//! Times coders against each other.

use std::time::{Duration, Instant};

/// A compressor under test. It may keep tables and buffers between calls, but no knowledge.
pub trait Coder {
    /// Replaces what `packed` holds with the compressed form of `content`.
    fn compress(&mut self, content: &[u8], packed: &mut Vec<u8>);

    /// Fills `content`, which has the right length.
    fn decompress(&mut self, packed: &[u8], content: &mut [u8]);

    /// The bytes of `packed` that the coder's own format would not need.
    fn scaffolding(&self, _content_len: usize) -> usize {
        0
    }
}

/// What a coder did with one input.
#[derive(Clone, Copy, Debug)]
pub struct Score {
    pub bytes: f64,
    /// In 10^6 bytes of content a second.
    pub compress: f64,
    pub decompress: f64,
}

/// Codes each of `pieces` on its own with every coder, and checks that it comes back.
///
/// The coders take turns until `budget` is spent, so that a noisy spell hits them all, and each
/// keeps its best time.
pub fn race(coders: &mut [Box<dyn Coder>], pieces: &[&[u8]], budget: Duration) -> Vec<Score> {
    let len: usize = pieces.iter().map(|piece| piece.len()).sum();
    let speed = |start: Instant| len as f64 / start.elapsed().as_secs_f64() / 1e6;
    let mut scores = vec![Score { bytes: 0.0, compress: 0.0, decompress: 0.0 }; coders.len()];
    let mut packed = vec![Vec::new(); pieces.len()];
    let mut restored: Vec<Vec<u8>> = pieces.iter().map(|piece| vec![0; piece.len()]).collect();

    let began = Instant::now();
    while began.elapsed() < budget {
        for (coder, score) in coders.iter_mut().zip(&mut scores) {
            // Twice, since the first run brings the coder's code and tables back into cache.
            for _ in 0..2 {
                let start = Instant::now();
                pieces
                    .iter()
                    .zip(&mut packed)
                    .for_each(|(piece, packed)| coder.compress(piece, packed));
                score.compress = score.compress.max(speed(start));
            }
            restored.iter_mut().for_each(|piece| piece.fill(0));
            for _ in 0..2 {
                let start = Instant::now();
                packed
                    .iter()
                    .zip(&mut restored)
                    .for_each(|(packed, piece)| coder.decompress(packed, piece));
                score.decompress = score.decompress.max(speed(start));
            }
            assert!(restored == pieces, "a coder did not give its input back");
            let sizes = pieces.iter().zip(&packed);
            score.bytes = sizes
                .map(|(piece, packed)| packed.len() - coder.scaffolding(piece.len()))
                .sum::<usize>() as f64;
        }
    }
    scores
}

/// The geometric mean of each figure, if there are any scores.
pub fn mean(scores: impl Iterator<Item = Score>) -> Option<Score> {
    let scores: Vec<Score> = scores.collect();
    let mean = |figure: fn(&Score) -> f64| {
        (scores.iter().map(|score| figure(score).ln()).sum::<f64>() / scores.len() as f64).exp()
    };
    (!scores.is_empty()).then(|| Score {
        bytes: mean(|score| score.bytes),
        compress: mean(|score| score.compress),
        decompress: mean(|score| score.decompress),
    })
}

impl Score {
    /// The largest size and the lowest speeds among `scores`.
    pub fn worst(scores: impl Iterator<Item = Self>) -> Self {
        let best = Self { bytes: 0.0, compress: f64::INFINITY, decompress: f64::INFINITY };
        scores.fold(best, |worst, score| Self {
            bytes: worst.bytes.max(score.bytes),
            compress: worst.compress.min(score.compress),
            decompress: worst.decompress.min(score.decompress),
        })
    }

    /// Six cells of a table: each ratio, and then that of `worst`.
    pub fn beside(self, worst: Self) -> String {
        let (size, encoding, decoding) = (self.bytes, self.compress, self.decompress);
        format!(
            "{size:.3} | {:.3} | {encoding:.2} | {:.2} | {decoding:.2} | {:.2}",
            worst.bytes, worst.compress, worst.decompress
        )
    }

    /// Each figure as a multiple of the other's.
    pub fn over(self, other: Self) -> Self {
        Self {
            bytes: self.bytes / other.bytes,
            compress: self.compress / other.compress,
            decompress: self.decompress / other.decompress,
        }
    }
}
