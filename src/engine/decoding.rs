//! Decodes blocks on several threads.
//!
//! Each block ends up in a buffer of its own, so that the caller can verify it and write it out
//! while the next is decoded. A linked block is decoded in its turn, behind its group's history,
//! and copied out. Any other is decoded at once, and copied in if a linked one may follow.

use std::mem;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::Buffer;
use super::pipeline::{Job, MIN_SHARED_BYTES, Pipeline, Turn};
use super::pool::{Lease, Pool};
use crate::frame::{Block, BlockDecoder};
use crate::{Codebook, Error};

/// No more jobs are started while there are this many for each thread, or they hold this much.
/// A frame's author chooses its sizes, and must not get to choose the decoder's memory.
const MAX_JOBS_PER_THREAD: usize = 16;
const MAX_BYTES_PER_THREAD: usize = 16 << 20;
/// For the same reason, a buffer for more than the usual block is not used again.
const MAX_REUSED_BYTES: usize = 1 << 20;

/// Blocks that are being decoded.
#[derive(Debug)]
pub struct Decoding {
    pipeline: Pipeline<DecodeJob>,
    threads: usize,
    pools: Arc<Pools>,
    spare_payloads: Vec<Buffer>,
    /// The bytes of payload and content that the jobs hold.
    held: usize,
    /// The group that the next block may join, and how many there have been.
    group: Option<Arc<Group>>,
    groups: u64,
    /// The history of that group's last linked block so far.
    last_linked: usize,
}

#[derive(Debug, Default)]
struct Pools {
    decoders: Pool<Box<BlockDecoder>>,
    histories: Pool<Buffer>,
    outputs: Pool<Buffer>,
}

#[derive(Debug)]
struct Group {
    number: u64,
    history: Lease<Buffer>,
    /// How much history its blocks need. That is unbounded until its last block has arrived.
    needed: AtomicUsize,
}

/// A block on its way in.
#[derive(Debug)]
pub struct DecodeJob {
    pub block: Block,
    pub payload: Buffer,
    /// What the payload yields, not yet verified.
    pub kept: Buffer,
    pub result: Result<(), Error>,
    book: Option<Codebook>,
    pools: Arc<Pools>,
    /// Dropped as soon as the job is done, which frees the history for another group.
    group: Option<Arc<Group>>,
    is_in_turn: bool,
}

fn weight(block: &Block) -> usize {
    block.header.payload_len + block.header.kept_len()
}

impl Decoding {
    /// None for one thread.
    pub fn new(threads: usize) -> Option<Self> {
        (threads > 1).then(|| Self {
            pipeline: Pipeline::new(threads).restrained(),
            threads,
            pools: Arc::default(),
            spare_payloads: Vec::new(),
            held: 0,
            group: None,
            groups: 0,
            last_linked: 0,
        })
    }

    pub fn is_empty(&self) -> bool {
        self.pipeline.len() == 0
    }

    /// Whether a job should be collected before the next is started.
    pub fn is_due(&self) -> bool {
        self.pipeline.len() >= MAX_JOBS_PER_THREAD * self.threads
            || self.held >= MAX_BYTES_PER_THREAD.saturating_mul(self.threads)
            || self.pipeline.has_result()
    }

    /// Takes `block` and its payload, unless its group began with one too short to be worth it.
    pub fn start(&mut self, block: Block, book: &Option<Codebook>, payload: &mut Buffer) -> bool {
        let is_long = block.header.content_len >= MIN_SHARED_BYTES;
        if block.history == 0 {
            (self.groups, self.last_linked) = (self.groups + 1, 0);
            self.group = is_long.then(|| {
                let (history, needed) = (self.pools.histories.lease(), usize::MAX.into());
                Arc::new(Group { number: self.groups, history, needed })
            });
        }
        let Some(group) = self.group.clone() else { return false };
        if block.header.is_linked {
            self.last_linked = block.history;
        }
        if !block.header.is_open {
            group.needed.store(self.last_linked, Relaxed);
            self.group = None;
        }
        self.held += weight(&block);
        self.pipeline.push(DecodeJob {
            block,
            payload: mem::replace(payload, self.spare_payloads.pop().unwrap_or_default()),
            kept: Buffer::default(),
            result: Ok(()),
            book: book.clone(),
            pools: Arc::clone(&self.pools),
            group: Some(group),
            is_in_turn: block.header.is_linked,
        });
        // A frame of one block starts no thread.
        if is_long && (block.header.is_open || block.offset > 0) {
            self.pipeline.enlist();
        }
        true
    }

    /// Works until the oldest job is done.
    pub fn collect(&mut self) -> Option<DecodeJob> {
        self.pipeline.pop().inspect(|job| self.held -= weight(&job.block))
    }

    /// Takes back the buffers of a job that has been collected.
    pub fn recycle(&mut self, DecodeJob { payload, kept, .. }: DecodeJob) {
        if payload.capacity() <= MAX_REUSED_BYTES {
            self.spare_payloads.push(payload);
        }
        if kept.capacity() <= MAX_REUSED_BYTES {
            self.pools.outputs.put(kept);
        }
    }
}

impl Job for DecodeJob {
    fn turn(&self) -> Option<Turn> {
        let (group, is_ordered) = (self.group.as_ref()?.number, self.is_in_turn);
        Some(Turn { group, stage: is_ordered.into(), is_ordered })
    }

    fn step(&mut self) {
        let Self { block, payload, kept, result, book, pools, .. } = self;
        let (Some(group), len) = (self.group.take(), block.header.kept_len()) else { return };
        let expand = |window: &mut [u8]| {
            pools
                .decoders
                .with(|coder| coder.expand(block, book.as_ref(), payload.filled(), window))
        };
        let is_needed = block.history < group.needed.load(Relaxed);
        if !self.is_in_turn {
            *kept = pools.outputs.take();
            *result = expand(kept.reset(len));
            (self.group, self.is_in_turn) = (is_needed.then_some(group), true);
        } else if block.header.is_linked {
            group.history.with(|history, _| {
                let window = history.extend_at(block.history, len);
                *result = expand(window);
                *kept = pools.outputs.take();
                kept.reset(len).copy_from_slice(&window[block.history..]);
            });
        } else if is_needed {
            group.history.with(|history, _| {
                history.extend_at(block.history, len)[block.history..]
                    .copy_from_slice(kept.filled())
            });
        }
    }
}
