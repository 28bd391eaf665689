//! Encodes blocks on several threads.
//!
//! A block is planned and later coded, and each of the two goes through its group in order. Between
//! them, any thread codes ahead all that needs no history. So only LZ77 ties a group to one thread,
//! and groups need nothing of each other. The bytes are those that one thread writes.

use std::ops::Deref;
use std::sync::{Arc, Mutex};

use super::lock;
use super::pipeline::{JOBS_PER_THREAD, Job, MIN_SHARED_BYTES, Turn};
use super::pool::{Lease, Pool};
use crate::Options;
use crate::frame::{BlockEncoder, BlockPlanner, Draft, Index, Plan, Recipe};
use crate::model::{GroupState, Lessons};

/// Makes the jobs for blocks, and keeps their coders.
#[derive(Debug)]
pub struct Encoding {
    shared: Arc<Shared>,
    pub threads: usize,
    /// The jobs that should be under way: a group for each thread, and the start of the next.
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
    states: Pool<GroupState>,
}

#[derive(Debug)]
struct Group {
    number: u64,
    planner: Lease<Box<BlockPlanner>>,
    state: Lease<GroupState>,
    /// A recent copy of those in the state, which may be in use.
    lessons: Mutex<Lessons>,
}

/// What a job does next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Stage {
    Plan,
    CodeAhead,
    Code,
}

impl Encoding {
    /// None if these options leave no use for other threads.
    pub fn new(Options { recipe, threads, .. }: &Options) -> Option<Self> {
        (*threads > 1 && recipe.block_bytes() >= MIN_SHARED_BYTES).then(|| {
            let (planners, encoders, states) = Default::default();
            let shared = Arc::new(Shared { recipe: recipe.clone(), planners, encoders, states });
            let blocks = recipe.group_bytes().div_ceil(recipe.block_bytes());
            let depth = (JOBS_PER_THREAD * threads).max(threads * blocks + 1);
            Self { shared, threads: *threads, depth, group: None, groups: 0 }
        })
    }

    /// The job for the next block. A group's blocks must all come here, or none.
    pub fn job<W>(&mut self, draft: Draft<W>) -> EncodeJob<W> {
        let group = self.group.take().filter(|_| draft.start > 0).unwrap_or_else(|| {
            self.groups += 1;
            let (planner, state) = (self.shared.planners.lease(), self.shared.states.lease());
            Arc::new(Group { number: self.groups, planner, state, lessons: Mutex::default() })
        });
        self.group = draft.is_open.then(|| Arc::clone(&group));
        let (shared, work) = (Arc::clone(&self.shared), Some((draft, group)));
        EncodeJob { shared, work, stage: Stage::Plan, plan: None, coded: Vec::new() }
    }
}

/// A block on its way out.
#[derive(Debug)]
pub struct EncodeJob<W> {
    shared: Arc<Shared>,
    /// Dropped as soon as it is done, which frees the window and the coders for other groups.
    work: Option<(Draft<W>, Arc<Group>)>,
    stage: Stage,
    plan: Option<Plan>,
    coded: Vec<u8>,
}

impl<W> EncodeJob<W> {
    /// Adds the finished block to a frame.
    pub fn deliver(self, frame: &mut Vec<u8>, index: &mut Index) {
        index.add_block(self.coded.len(), self.plan.map_or(0, |plan| plan.content_len()));
        frame.extend_from_slice(&self.coded);
    }
}

impl<W: Deref<Target = [u8]> + Send> Job for EncodeJob<W> {
    fn turn(&self) -> Option<Turn> {
        let group = self.work.as_ref()?.1.number;
        Some(Turn { group, stage: self.stage as u8, is_ordered: self.stage != Stage::CodeAhead })
    }

    fn step(&mut self) {
        let Shared { recipe, encoders, .. } = &*self.shared;
        let Some((draft, group)) = &self.work else { return };
        match &mut self.plan {
            None => {
                self.plan = Some(group.planner.with(|planner, _| planner.plan(draft, recipe)));
                // A block that is a group of its own waits for no other.
                let is_alone = draft.start == 0 && !draft.is_open;
                self.stage = if is_alone { Stage::Code } else { Stage::CodeAhead };
            }
            Some(plan) if self.stage == Stage::CodeAhead => {
                let lessons = lock(&group.lessons).clone();
                encoders.with(|encoder| encoder.code_ahead(draft, plan, &lessons, recipe));
                self.stage = Stage::Code;
            }
            Some(plan) => {
                group.state.with(|state, is_first| {
                    encoders.with(|encoder| {
                        encoder.exchange(state);
                        if is_first {
                            encoder.forget();
                        }
                        encoder.encode(draft, plan, recipe, &mut self.coded);
                        encoder.exchange(state);
                    });
                    lock(&group.lessons).clone_from(&state.lessons);
                });
                self.work = None;
            }
        }
    }
}
