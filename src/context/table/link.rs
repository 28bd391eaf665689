//! The way from one branching context to the next, in one word.

use super::{TEXT, TREES};
use crate::context::forest::{MAX_BRANCHING, MAX_CONTEXTS, MAX_EDGES, MAX_RUN_BYTES, MAX_SLOTS};
use crate::context::shape::SLOT_BITS;

/// The shift that turns a window into a slot of the finest shape.
pub const LEAST_SHIFT: usize = (u64::BITS - *SLOT_BITS.end()) as usize;

/// The way to a branching context. Its text is a rank's byte, the *label*, and then a run. An
/// escape's link and an entrance have none.
#[derive(Clone, Copy, Debug, Default)]
pub struct Link(u64);

/// Some bits of a link.
#[derive(Clone, Copy)]
pub struct Field {
    pub shift: u32,
    pub bits: u32,
}

impl Field {
    /// Where the slots of the context's shape start, counted from [`LEAST_SHIFT`]. They are placed so
    /// that this is also, modulo the width of a window, the shift that turns that window into a slot.
    pub const SLOTS: Self = Self { shift: 0, bits: 15 };
    /// Where the context's row starts. If a literal is due, the entrance after it.
    pub const ROW: Self = Self::SLOTS.then(19);
    /// Where the text starts.
    pub const TEXT: Self = Self::ROW.then(20);
    /// One more than the length of the text, or 0 if a literal is due.
    pub const LEN_PLUS_ONE: Self = Self::TEXT.then(6);
    /// By how many trees the run moves on, once the mode is narrowed to one that has a tree.
    pub const ADVANCE: Self = Self::LEN_PLUS_ONE.then(4);

    const fn then(self, bits: u32) -> Self {
        Self { shift: self.shift + self.bits, bits }
    }

    pub const fn mask(self) -> u32 {
        (1 << self.bits) - 1
    }
}

// The limits of the format keep each field within its bits. A branching context adds an escape and
// at most one entrance to the links, and a run adds its label to the text.
const _: () = assert!(
    MAX_SLOTS <= 1 << Field::SLOTS.bits
        && MAX_EDGES + 2 * MAX_BRANCHING <= 1 << Field::ROW.bits
        && MAX_RUN_BYTES + MAX_CONTEXTS + 256 <= 1 << Field::TEXT.bits
        && TEXT + 1 < 1 << Field::LEN_PLUS_ONE.bits
        && TREES < 1 << Field::ADVANCE.bits
        && Field::ADVANCE.then(0).shift == u64::BITS
);

impl Link {
    /// A link with no text.
    pub fn new(row: usize, slots: usize) -> Self {
        Self(0).with(Field::ROW, row).with(Field::SLOTS, slots).with_text(0, 0)
    }

    pub fn with_text(self, start: usize, len: usize) -> Self {
        self.with(Field::TEXT, start).with(Field::LEN_PLUS_ONE, len + 1)
    }

    /// The link of a literal, after which this one is the given entrance.
    pub fn after_literal(self, entrance: u16) -> Self {
        self.with(Field::ROW, entrance.into()).with(Field::LEN_PLUS_ONE, 0)
    }

    pub fn with(self, field: Field, value: usize) -> Self {
        debug_assert!(value <= field.mask() as usize);
        Self(self.0 & !(u64::from(field.mask()) << field.shift) | (value as u64) << field.shift)
    }

    /// All fields, for a kernel that takes them apart in vectors.
    #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
    #[inline(always)]
    pub fn word(self) -> u64 {
        self.0
    }

    #[inline(always)]
    fn get(self, field: Field) -> usize {
        ((self.0 >> field.shift) as u32 & field.mask()) as usize
    }

    #[inline(always)]
    pub fn slots(self) -> usize {
        self.get(Field::SLOTS)
    }

    #[inline(always)]
    pub fn row(self) -> usize {
        self.get(Field::ROW)
    }

    #[inline(always)]
    pub fn text(self) -> usize {
        self.get(Field::TEXT)
    }

    #[inline(always)]
    pub fn advance(self) -> usize {
        self.get(Field::ADVANCE)
    }

    /// The length of the text. For a literal it is longer than any message, which stops kernels.
    #[inline(always)]
    pub fn len(self) -> usize {
        self.get(Field::LEN_PLUS_ONE).wrapping_sub(1)
    }

    #[inline(always)]
    pub fn is_literal(self) -> bool {
        self.get(Field::LEN_PLUS_ONE) == 0
    }

    /// 1 if there is a text, and so a label; otherwise 0.
    #[inline(always)]
    pub fn label_len(self) -> usize {
        usize::from(self.get(Field::LEN_PLUS_ONE) > 1)
    }

    /// A number that only the context's shape has, since each has at least 64 slots.
    #[inline(always)]
    pub fn shape(self) -> usize {
        self.slots() / 64
    }

    /// Where the entries of the context's shape start.
    #[inline(always)]
    pub fn first_entry(self) -> usize {
        (self.slots() - LEAST_SHIFT) * TREES
    }

    /// The slot of that shape that `window` falls in.
    #[inline(always)]
    pub fn slot(self, window: u64) -> usize {
        window.wrapping_shr(self.0 as u32) as usize
    }
}
