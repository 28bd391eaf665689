//! A queue of blocks being coded, which come out in the order in which they went in.

use std::collections::VecDeque;

use super::Workers;
#[cfg(feature = "threads")]
use super::pool::Ticket;

/// The coding of one block, with the buffers for it.
pub trait Job: Send + 'static {
    type Coder: Default + Send + 'static + std::fmt::Debug;

    fn run(&mut self, coder: &mut Self::Coder);
}

#[derive(Debug)]
enum Slot<J> {
    /// To be run by the caller, when its turn comes.
    Waiting(J),
    #[cfg(feature = "threads")]
    Running(Ticket<J>),
}

#[derive(Debug)]
pub struct Pipeline<J: Job> {
    pub workers: Workers<J::Coder>,
    /// Each job with the memory that it holds.
    slots: VecDeque<(Slot<J>, usize)>,
    memory: usize,
    max_memory: usize,
}

impl<J: Job> Pipeline<J> {
    /// A pipeline that is full when all threads have work, or its jobs hold `max_memory` bytes.
    pub fn new(threads: usize, max_memory: usize) -> Self {
        Self { workers: Workers::new(threads), slots: VecDeque::new(), memory: 0, max_memory }
    }

    pub fn is_empty(&self) -> bool {
        self.slots.is_empty()
    }

    pub fn is_full(&self) -> bool {
        self.slots.len() >= self.workers.depth() || self.memory >= self.max_memory
    }

    /// Queues `job`, which holds `memory` bytes, and starts it on the pool if `shared`.
    pub fn push(&mut self, job: J, memory: usize, shared: bool) {
        let slot = if shared { self.start(job) } else { Slot::Waiting(job) };
        self.slots.push_back((slot, memory));
        self.memory += memory;
    }

    /// Takes the oldest job, done. If it has not been started, `run` does it here.
    pub fn pop(&mut self, run: impl FnOnce(&mut J, &mut J::Coder)) -> Option<J> {
        let (slot, memory) = self.slots.pop_front()?;
        self.memory -= memory;
        Some(match slot {
            Slot::Waiting(mut job) => {
                run(&mut job, &mut self.workers.local);
                job
            }
            #[cfg(feature = "threads")]
            Slot::Running(ticket) => ticket.wait(),
        })
    }

    fn start(&mut self, job: J) -> Slot<J> {
        #[cfg(feature = "threads")]
        if let Some(pool) = self.workers.pool() {
            return Slot::Running(pool.spawn(move |coder| {
                let mut job = job;
                job.run(coder);
                job
            }));
        }
        Slot::Waiting(job)
    }
}
