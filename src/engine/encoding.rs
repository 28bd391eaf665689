//! Encodes blocks on several threads.
//!
//! A block is planned and then coded, and each of the two goes through its group in order. So the
//! next block is planned while this one is coded, and groups need nothing of each other. A block
//! whose plan stands alone is coded out of turn. The bytes are those that one thread writes.

use std::ops::Deref;
use std::sync::Arc;

use super::pipeline::{JOBS_PER_THREAD, Job, MIN_SHARED_BYTES, Turn};
use super::pool::{Lease, Pool};
use crate::Options;
use crate::frame::{BlockEncoder, BlockPlanner, Draft, Index, Plan, Recipe};

/// Makes the jobs for blocks, and keeps their coders.
#[derive(Debug)]
pub struct Encoding {
    shared: Arc<Shared>,
    pub threads: usize,
    /// The jobs that should be under way: a group for each thread, and one that is being read.
    pub depth: usize,
    /// The group that the next block may join, and how many there have been.
    group: Option<Arc<Group>>,
    groups: u64,
}

#[derive(Debug)]
struct Shared {
    recipe: Recipe,
    planners: Pool<Box<BlockPlanner>>,
    encoders: Pool<Box<BlockEncoder>>,
    buffers: Pool<Vec<u8>>,
}

#[derive(Debug)]
struct Group {
    number: u64,
    planner: Lease<Box<BlockPlanner>>,
    encoder: Lease<Box<BlockEncoder>>,
}

impl Encoding {
    /// None if these options leave no use for other threads.
    pub fn new(Options { recipe, threads, .. }: &Options) -> Option<Self> {
        (*threads > 1 && recipe.block_bytes() >= MIN_SHARED_BYTES).then(|| {
            let (planners, encoders, buffers) = Default::default();
            let shared = Arc::new(Shared { recipe: recipe.clone(), planners, encoders, buffers });
            let blocks = recipe.group_bytes().div_ceil(recipe.block_bytes());
            let depth = (JOBS_PER_THREAD * threads).max((threads + 1) * blocks);
            Self { shared, threads: *threads, depth, group: None, groups: 0 }
        })
    }

    /// The job for the next block. A group's blocks must all come here, or none.
    pub fn job<W>(&mut self, draft: Draft<W>) -> EncodeJob<W> {
        let group = self.group.take().filter(|_| draft.start > 0).unwrap_or_else(|| {
            self.groups += 1;
            let (planner, encoder) = (self.shared.planners.lease(), self.shared.encoders.lease());
            Arc::new(Group { number: self.groups, planner, encoder })
        });
        self.group = draft.is_open.then(|| Arc::clone(&group));
        let (shared, work) = (Arc::clone(&self.shared), Some((draft, group)));
        EncodeJob { shared, work, plan: None, coded: Vec::new() }
    }
}

/// A block on its way out.
#[derive(Debug)]
pub struct EncodeJob<W> {
    shared: Arc<Shared>,
    /// Dropped as soon as it is done, which frees the window and the coders for other groups.
    work: Option<(Draft<W>, Arc<Group>)>,
    plan: Option<Plan>,
    coded: Vec<u8>,
}

impl<W> EncodeJob<W> {
    /// Adds the finished block to a frame.
    pub fn deliver(mut self, frame: &mut Vec<u8>, index: &mut Index) {
        index.add_block(self.coded.len(), self.plan.map_or(0, |plan| plan.content_len()));
        frame.append(&mut self.coded);
        self.shared.buffers.put(self.coded);
    }
}

impl<W: Deref<Target = [u8]> + Send> Job for EncodeJob<W> {
    fn turn(&self) -> Option<Turn> {
        let group = self.work.as_ref()?.1.number;
        Some(match &self.plan {
            None => Turn { group, stage: 0, is_ordered: true },
            Some(plan) => Turn { group, stage: 1, is_ordered: !plan.stands_alone() },
        })
    }

    fn step(&mut self) {
        let (Some((draft, group)), recipe) = (&self.work, &self.shared.recipe) else { return };
        let Some(plan) = &self.plan else {
            self.plan = Some(group.planner.with(|planner, _| planner.plan(draft, recipe)));
            return;
        };
        let mut coded = self.shared.buffers.take();
        if plan.stands_alone() {
            self.shared.encoders.with(|encoder| encoder.encode(draft, plan, recipe, &mut coded));
        } else {
            group.encoder.with(|encoder, is_first| {
                if is_first {
                    encoder.forget();
                }
                encoder.encode(draft, plan, recipe, &mut coded);
            });
        }
        (self.work, self.coded) = (None, coded);
    }
}
