//! How the encoder weighs time against size.

/// How the encoder weighs time against size.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Effort {
    /// Builds another forest or tree only if the bytes saved are worth the time.
    #[default]
    Quick,
    /// Takes every byte that it can find.
    #[cfg_attr(not(feature = "std"), allow(dead_code))]
    Thorough,
}

impl Effort {
    /// What some time, given in bytes, counts for.
    pub(super) fn price(self, bytes: f32) -> f32 {
        if self == Self::Quick { bytes } else { 0.0 }
    }

    /// The fewest symbols that may be cut off for a forest of their own. Each costs a histogram.
    pub(super) fn shortest_stretch(self) -> usize {
        if self == Self::Quick { 16 << 10 } else { 256 }
    }
}
