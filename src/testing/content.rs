//! Seeded data of each kind that a model is for.

use alloc::vec::Vec;

use super::rows;

/// The kinds of data, each named for what it imitates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Kind {
    Prose,
    Skewed,
    Weights,
    Stereo,
    Timestamps,
    Prices,
    Noise,
    Table,
    Records,
    Reads,
}

impl Kind {
    /// Every kind.
    pub const ALL: [Self; 10] = [
        Self::Prose,
        Self::Skewed,
        Self::Weights,
        Self::Stereo,
        Self::Timestamps,
        Self::Prices,
        Self::Noise,
        Self::Table,
        Self::Records,
        Self::Reads,
    ];

    /// `len` bytes of this kind. The same seed gives the same bytes.
    pub fn bytes(self, len: usize, seed: u64) -> Vec<u8> {
        let (mut random, mut bytes) = (Random(seed), Vec::with_capacity(len + 16));
        let (mut level, mut slope, mut row) = (0.0, 0.0, 0);
        while bytes.len() < len {
            match self {
                Self::Prose => {
                    let mut word = Random(random.next() >> 52 >> (random.next() % 12));
                    let letters = 2 + word.next() % 7;
                    let letter = |_| b"eeettaaoinshrdlucmfwypvbgk"[(word.next() % 26) as usize];
                    bytes.extend((0..letters).map(letter).chain([b' ']));
                }
                Self::Skewed => bytes.push((12.0 * random.normal()).abs() as u8),
                Self::Weights => bytes.extend((0.02 * random.normal() as f32).to_le_bytes()),
                Self::Stereo => {
                    slope = 0.98 * slope - 0.02 * level + 40.0 * random.normal();
                    level += slope;
                    bytes.extend((level as i16).to_le_bytes());
                    bytes.extend(((0.9 * level + 9.0 * random.normal()) as i16).to_le_bytes());
                }
                Self::Timestamps => {
                    level += 1e6 + 50.0 * random.normal();
                    bytes.extend((1_700_000_000_000_000_000 + level as u64).to_le_bytes());
                }
                Self::Prices => {
                    level += (30.0 * random.normal()).round();
                    let is_missing = random.next().is_multiple_of(500);
                    bytes.extend(
                        if is_missing { f64::NAN } else { (90_000.0 + level) / 100.0 }
                            .to_le_bytes(),
                    );
                }
                Self::Noise => bytes.extend(random.next().to_le_bytes()),
                Self::Table | Self::Records => {
                    level += random.normal();
                    let make = if self == Self::Table { rows::readings } else { rows::record };
                    bytes.extend(make(row, level, random.next()));
                }
                Self::Reads => bytes.extend(rows::read(row, &mut || random.next())),
            }
            row += 1;
        }
        bytes.truncate(len);
        bytes
    }
}

/// A Weyl sequence through a multiplicative mixer.
struct Random(u64);

impl Random {
    fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        (0..3).fold(self.0, |x, _| (x ^ x >> 31).wrapping_mul(0xd6e8_feb8_6659_fd93))
    }

    /// Nearly normal: the sum of four uniform numbers, scaled to unit variance.
    fn normal(&mut self) -> f64 {
        (0..4).map(|_| (self.next() >> 11) as f64 / (1u64 << 53) as f64 - 0.5).sum::<f64>() * 1.732
    }
}
