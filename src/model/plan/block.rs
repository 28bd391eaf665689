//! A block to encode, and where it stands.

use std::ops::Range;

use super::Hints;
use crate::cpu::Cpu;
use crate::model::Settings;
use crate::model::level::Level;
use crate::model::list::{MODELS, Role};
use crate::model::nested::{Known, MAX_DEPTH};

/// A block to encode, and where it stands.
#[derive(Clone, Copy, Debug)]
pub struct Block<'a> {
    /// The content: 1 byte to 16 MiB.
    pub bytes: &'a [u8],
    /// The content of the block's group so far, which ends with `bytes`.
    pub window: &'a [u8],
    /// The bytes of the frame's content that come before it.
    pub offset: u64,
    /// What the headers in the frame's content have said, up to the end of the block.
    pub hints: &'a Hints,
}

impl<'a> Block<'a> {
    /// The block that is `window[start..]`.
    pub fn new(window: &'a [u8], start: usize, offset: u64, hints: &'a Hints) -> Self {
        Self { bytes: &window[start..], window, offset, hints }
    }

    /// Where `bytes` start in `window`.
    pub fn start(&self) -> usize {
        self.window.len() - self.bytes.len()
    }

    /// The bytes of the frame's content that come before `window`.
    pub(super) fn window_offset(&self) -> u64 {
        self.offset.saturating_sub(self.start() as u64)
    }
}

/// A block or a nested stream, with all that the planner is told about it.
#[derive(Clone, Copy, Debug)]
pub struct Stream<'a> {
    pub cpu: Cpu,
    pub level: &'static Level,
    pub block: Block<'a>,
    pub known: Known,
    /// The steps that enclose it.
    pub depth: usize,
}

impl<'a> Stream<'a> {
    pub fn of_block(cpu: Cpu, block: Block<'a>, settings: &Settings) -> Self {
        Self { cpu, level: settings.level(), block, known: Known::Nothing, depth: 0 }
    }

    /// Its place in the window.
    pub fn range(&self) -> Range<usize> {
        self.block.start()..self.block.window.len()
    }

    /// Whether the level has time for `model`, and the format has room for it.
    pub fn admits(&self, model: usize) -> bool {
        let may_nest = self.depth < MAX_DEPTH && self.known == Known::Nothing;
        MODELS[model].nanos <= self.level.slowest && (MODELS[model].role != Role::Step || may_nest)
    }
}
