//! What a caller can ask of the model layer.

use super::level::{LEVELS, Level};

/// How blocks are turned into symbol streams.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Model {
    /// Choose from the content, for each part of each block.
    #[default]
    Auto,
    /// Code the bytes as they are, by their frequencies alone.
    Bytes,
    /// Find repeated strings (LZ77): for text and structured data.
    Lz,
    /// Treat the data as an array of numbers.
    Numeric,
}

/// The type of the little-endian numbers in an array.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[allow(missing_docs)] // Named as in Rust; `Bf16` is bfloat16.
pub enum ElementType {
    U8,
    I8,
    U16,
    I16,
    U32,
    I32,
    U64,
    I64,
    F16,
    Bf16,
    F32,
    F64,
}

impl ElementType {
    pub(super) fn width(self) -> u8 {
        match self {
            Self::U8 | Self::I8 => 1,
            Self::U16 | Self::I16 | Self::F16 | Self::Bf16 => 2,
            Self::U32 | Self::I32 | Self::F32 => 4,
            Self::U64 | Self::I64 | Self::F64 => 8,
        }
    }
}

/// The most interleaved channels.
pub const MAX_CHANNELS: usize = 255;

/// The choices that steer the encoder. None of them is needed to decode.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Settings {
    /// The model to use.
    pub model: Model,
    /// The effort, from 1 to 9.
    pub level: u8,
    /// The type of the numbers, if the caller knows it.
    pub element: Option<ElementType>,
    /// The interleaved channels (1 to `MAX_CHANNELS`), if known.
    pub channels: Option<u8>,
}

impl Settings {
    /// What the level stands for.
    pub fn level(&self) -> &'static Level {
        &LEVELS[usize::from(self.level) - 1]
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self { model: Model::Auto, level: 3, element: None, channels: None }
    }
}
