//! From a draft to a block, in two steps that need not be on one thread: planning and coding.

use std::ops::Deref;

use super::{BlockHeader, BlockKind, Draft, Index, Recipe, shared};
use crate::model::{self, GroupState, Lessons};

/// How a block is to be coded.
#[derive(Debug)]
pub struct Plan {
    /// Its header if it is stored.
    stored: BlockHeader,
    /// None if its kept bytes are all the same, or there are none.
    model: Option<model::Plan>,
}

impl Plan {
    pub fn content_len(&self) -> usize {
        self.stored.content_len
    }
}

/// Plans the blocks of a group, in order.
#[derive(Debug, Default)]
pub struct BlockPlanner(model::Planner);

impl BlockPlanner {
    pub fn plan(&mut self, draft: &Draft<impl Deref<Target = [u8]>>, recipe: &Recipe) -> Plan {
        if draft.start == 0 {
            self.0.forget();
        }
        let (block, cut) = (draft.kept(), draft.cut.as_ref());
        let kept = block.bytes;
        let (copied_len, list_len) = cut.map_or((0, 0), |cut| (cut.copied_len, cut.list.len()));
        let checksum =
            || cut.map_or_else(|| BlockHeader::checksum_of(kept, draft.offset), |cut| cut.checksum);
        let stored = BlockHeader {
            kind: BlockKind::Stored,
            is_open: draft.is_open,
            is_linked: false,
            content_len: kept.len() + copied_len,
            copied_len,
            list_len,
            payload_len: list_len + kept.len(),
            checksum: recipe.checksums.then(checksum),
        };
        let is_run = kept.is_empty() || kept[1..] == kept[..kept.len() - 1];
        Plan { stored, model: (!is_run).then(|| self.0.plan(block, &recipe.settings)) }
    }
}

/// Codes the blocks of a group, in order, and keeps its tables and buffers from one to the next.
#[derive(Debug, Default)]
pub struct BlockEncoder {
    model: model::Encoder,
    shared: shared::Encoder,
}

impl BlockEncoder {
    /// Starts a group.
    pub fn forget(&mut self) {
        self.model.forget();
    }

    /// Trades all that it knows of its group, so that it can take turns at several.
    pub fn exchange(&mut self, group: &mut GroupState) {
        self.model.exchange(group);
    }

    /// Does what it can for a block before its turn, given its group's `lessons` so far.
    pub fn code_ahead(
        &mut self,
        draft: &Draft<impl Deref<Target = [u8]>>,
        plan: &mut Plan,
        lessons: &Lessons,
        recipe: &Recipe,
    ) {
        if let Some(plan) = &mut plan.model {
            self.model.code_ahead(draft.kept(), plan, lessons, &recipe.settings);
        }
    }

    /// Appends the block, header and payload, to `out`. It is never longer than if it were stored.
    pub fn encode(
        &mut self,
        draft: &Draft<impl Deref<Target = [u8]>>,
        Plan { stored, model }: &Plan,
        recipe: &Recipe,
        out: &mut Vec<u8>,
    ) {
        let (block, list) = (draft.kept(), draft.cut.as_ref().map_or(&[][..], |cut| &cut.list));
        let kept = block.bytes;
        let header = |kind, len| BlockHeader { kind, payload_len: list.len() + len, ..*stored };
        let put = |header: BlockHeader, payload: &[u8], out: &mut Vec<u8>| {
            header.write(out);
            out.extend_from_slice(list);
            out.extend_from_slice(payload);
        };
        let Some(plan) = model else {
            return match kept {
                [] => put(*stored, &[], out),
                [byte, ..] => put(header(BlockKind::Run, 1), &[*byte], out),
            };
        };

        // The payload is coded in place, behind a header with a guess for its size. It has to move
        // only if the true size is spelled with another number of bytes.
        let start = out.len();
        put(header(BlockKind::Modelled, kept.len() / 2), &[], out);
        let payload_start = out.len();
        let (kind, is_linked) = self.payload(block, plan, recipe, out);
        // Coding must at least pay for the payload size, a field that a stored block does without.
        let (end, len) = (out.len(), out.len() - payload_start);
        if len + (len | 1).ilog2() as usize / 7 + 1 < kept.len() {
            BlockHeader { is_linked, ..header(kind, len) }.write(out);
            let (mut fields, len) = ([0; BlockHeader::MAX_BYTES], out.len() - end);
            fields[..len].copy_from_slice(&out[end..]);
            out.truncate(end);
            out.splice(start..payload_start - list.len(), fields[..len].iter().copied());
        } else {
            out.truncate(start);
            put(*stored, kept, out);
        }
    }

    /// Appends the model's payload or the book's. Returns its kind, and whether it is linked.
    fn payload(
        &mut self,
        block: model::Block,
        plan: &model::Plan,
        recipe: &Recipe,
        out: &mut Vec<u8>,
    ) -> (BlockKind, bool) {
        let (book, start) = (recipe.codebook.as_ref(), out.len());
        let mut by_book = |rival, out: &mut _| self.shared.encode(book?, block.bytes, rival, out);
        if recipe.is_bytewise()
            && let Some(kind) = by_book(block.bytes.len(), out)
        {
            return (kind, false);
        }
        let is_linked = self.model.follow(block, plan, &recipe.settings, out);
        let end = out.len();
        if !recipe.is_bytewise()
            && let Some(kind) = by_book(end - start, out)
        {
            out.drain(start..end);
            return (kind, false);
        }
        (BlockKind::Modelled, is_linked)
    }
}

/// Takes both steps, on one thread.
#[derive(Debug, Default)]
pub struct GroupEncoder {
    planner: BlockPlanner,
    encoder: BlockEncoder,
}

impl GroupEncoder {
    /// Adds the next block to a frame.
    pub fn encode(
        &mut self,
        draft: &Draft<&[u8]>,
        recipe: &Recipe,
        frame: &mut Vec<u8>,
        index: &mut Index,
    ) {
        if draft.start == 0 {
            self.encoder.forget();
        }
        let (plan, start) = (self.planner.plan(draft, recipe), frame.len());
        self.encoder.encode(draft, &plan, recipe, frame);
        index.add_block(frame.len() - start, plan.content_len());
    }
}
