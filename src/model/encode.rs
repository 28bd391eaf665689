//! Codes each part of a block as the plan says.

use super::level::Level;
use super::plan::{Block, Choice, Part, Planner};
use super::section::{self, Tag};
use super::{Settings, decimals, integers, lz, planes};
use crate::cpu::Cpu;
use crate::entropy;
use crate::scratch::Scratch;

/// Encodes blocks, and keeps its buffers from one to the next. Output depends on no earlier group.
#[derive(Debug, Default)]
pub struct Encoder {
    cpu: Cpu,
    planner: Planner,
    entropy: entropy::Encoder,
    buffer: Scratch,
    lz: lz::Encoder,
    integers: integers::Coder,
}

impl Encoder {
    /// An encoder that uses the kernels for `cpu`. They all write the same bytes.
    pub fn new(cpu: Cpu) -> Self {
        Self { cpu, entropy: entropy::Encoder::with_cpu(cpu), ..Self::default() }
    }

    /// Starts a group.
    pub fn forget(&mut self) {}

    /// Appends the payload for `block` to `out`. Returns whether it refers to earlier blocks.
    pub fn encode(&mut self, block: Block, settings: &Settings, out: &mut Vec<u8>) -> bool {
        let level = settings.level();
        self.entropy.effort = level.effort;
        for part in self.planner.plan(self.cpu, block, settings) {
            // Where the estimates were too close to call, the smallest result stays.
            let start = out.len();
            for &choice in &part.choices {
                let rival = out.len();
                self.part(block.bytes, &part, choice, level, out);
                if rival > start {
                    section::keep_shorter(out, start, rival);
                }
            }
        }
        false
    }

    /// Appends sections for the whole rows of a part, and one for any loose bytes at each end.
    fn part(
        &mut self,
        block: &[u8],
        part: &Part,
        choice: Choice,
        level: &Level,
        out: &mut Vec<u8>,
    ) {
        let rows = choice.whole_rows(part.range.clone());
        let (head, tail) = (part.range.start..rows.start, rows.end..part.range.end);
        let mut left = block.len() - head.start;
        for (range, choice) in [(head, Choice::Bytes), (rows, choice), (tail, Choice::Bytes)] {
            for bytes in block[range].chunks(choice.longest_section()) {
                let start = out.len();
                self.section(bytes, choice, level, out);
                left -= bytes.len();
                if left > 0 {
                    section::insert_sizes(out, start, bytes.len());
                }
            }
        }
    }

    fn section(&mut self, bytes: &[u8], choice: Choice, level: &Level, out: &mut Vec<u8>) {
        let Self { cpu, entropy, buffer, lz, integers, .. } = self;
        match choice {
            Choice::Bytes => {
                out.push(Tag::Bytes as u8);
                entropy.encode(bytes, out);
            }
            Choice::Lz => {
                out.push(Tag::Lz as u8);
                lz.encode(*cpu, bytes, (level.parser, level.refinements), entropy, out);
            }
            Choice::Planes(layout, _) => {
                out.push(Tag::Planes as u8);
                planes::encode(*cpu, bytes, layout, buffer, entropy, out);
            }
            Choice::Integers(layout, _) => {
                out.push(Tag::Integers as u8);
                integers.encode(*cpu, bytes, (layout, level.max_order), entropy, out);
            }
            Choice::Decimals(layout, _) => {
                out.push(Tag::Decimals as u8);
                decimals::encode(
                    *cpu,
                    bytes,
                    (layout, level.max_order),
                    (buffer, integers),
                    entropy,
                    out,
                );
            }
        }
    }
}
