//! The one way of running threads: jobs go in, are worked on in steps, and come out in order.
//!
//! The caller counts as one of the threads. While it waits for a job it works too, so a lone job
//! needs no other thread, and nothing stalls if the system grants none.
//!
//! Threads belong to a [`Pipeline`], and end with it. A stream keeps one for life. A call on whole
//! buffers has one of its own, inside a scope, so that its jobs can borrow; between calls there is
//! no thread, and so none that a `fork` could lose.

use std::any::Any;
use std::collections::VecDeque;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;

use super::lock;

/// Less content is coded in less time than it takes to hand it to another thread.
pub const MIN_SHARED_BYTES: usize = 8 << 10;
/// The fewest jobs under way for each thread. They come out in order, so while a slow one runs the
/// other threads need several quick ones to get on with.
pub const JOBS_PER_THREAD: usize = 3;

/// Work that is done in steps, each on any thread.
pub trait Job: Send {
    /// When the next step may be taken; none if the job is done.
    fn turn(&self) -> Option<Turn>;

    fn step(&mut self);
}

/// What a step waits for. The jobs of a group follow one another, and go through rising stages.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Turn {
    pub group: u64,
    pub stage: u8,
    /// Whether it uses state that the group's jobs hand on in order. Otherwise it waits for nothing.
    pub is_ordered: bool,
}

impl Turn {
    /// A step that waits for nothing, of a job that nothing waits for.
    pub const FREE: Self = Self { group: 0, stage: 0, is_ordered: false };

    /// The first stage at which its job may yet take an ordered step.
    fn first_claim(self) -> u8 {
        self.stage + u8::from(!self.is_ordered)
    }
}

/// Jobs under way.
#[derive(Debug)]
pub struct Pipeline<J> {
    shared: Arc<Shared<J>>,
    len: usize,
    threads: usize,
    workers: usize,
}

#[derive(Debug)]
struct Shared<J> {
    queue: Mutex<Queue<J>>,
    wakes_worker: Condvar,
    wakes_caller: Condvar,
}

#[derive(Debug)]
struct Queue<J> {
    slots: VecDeque<Slot<J>>,
    /// The jobs that have come out, counted with wrapping.
    popped: usize,
    /// Workers keep to this many of the oldest jobs.
    horizon: usize,
    idle_workers: usize,
    caller_waits: bool,
    is_closed: bool,
}

#[derive(Debug)]
struct Slot<J> {
    turn: Option<Turn>,
    /// None while a thread has it.
    job: Option<J>,
    panic: Option<Box<dyn Any + Send>>,
}

impl<J> Queue<J> {
    fn oldest_is_done(&self) -> bool {
        self.slots.front().is_some_and(|slot| slot.turn.is_none())
    }

    /// The oldest job whose turn has come. So a thread tends to keep to one group and one stage,
    /// whose tables are in its cache.
    fn ready(&self) -> Option<usize> {
        // The first stage that the earlier jobs of the group may yet claim.
        let (mut group, mut claimed) = (0, u8::MAX);
        self.slots.iter().position(|slot| {
            let Some(turn) = slot.turn else { return false };
            if turn.group != group {
                (group, claimed) = (turn.group, u8::MAX);
            }
            let must_wait = turn.is_ordered && claimed <= turn.stage;
            claimed = claimed.min(turn.first_claim());
            slot.job.is_some() && !must_wait
        })
    }

    fn ready_for_worker(&self) -> Option<usize> {
        self.ready().filter(|&index| index < self.horizon)
    }
}

type Guard<'a, J> = MutexGuard<'a, Queue<J>>;

impl<J: Job> Shared<J> {
    /// The life of a worker thread.
    fn serve(&self) {
        let mut queue = lock(&self.queue);
        while !queue.is_closed {
            if let Some(index) = queue.ready_for_worker() {
                queue = self.step(queue, index);
            } else {
                self.wake(&queue);
                queue.idle_workers += 1;
                queue = self.wakes_worker.wait(queue).unwrap_or_else(PoisonError::into_inner);
                queue.idle_workers -= 1;
            }
        }
    }

    /// Takes the next step of the job at `index`, with the queue unlocked meanwhile.
    fn step<'a>(&'a self, mut queue: Guard<'a, J>, index: usize) -> Guard<'a, J> {
        let mut job = queue.slots[index].job.take().expect("a job that is ready is in its slot");
        let number = queue.popped.wrapping_add(index);
        self.wake(&queue);
        drop(queue);
        let panic = panic::catch_unwind(AssertUnwindSafe(|| job.step())).err();
        let turn = job.turn().filter(|_| panic.is_none());
        let mut queue = lock(&self.queue);
        let index = number.wrapping_sub(queue.popped);
        queue.slots[index] = Slot { turn, job: Some(job), panic };
        queue
    }

    /// Wakes those who have something to do. A worker wakes the next in turn.
    fn wake(&self, queue: &Queue<J>) {
        if queue.idle_workers > 0 && queue.ready_for_worker().is_some() {
            self.wakes_worker.notify_one();
        }
        if queue.caller_waits && (queue.oldest_is_done() || queue.ready().is_some()) {
            self.wakes_caller.notify_one();
        }
    }
}

impl<J: Job> Pipeline<J> {
    /// A pipeline for up to `threads` threads, with the caller's.
    pub fn new(threads: usize) -> Self {
        let queue = Mutex::new(Queue {
            slots: VecDeque::new(),
            popped: 0,
            horizon: usize::MAX,
            idle_workers: 0,
            caller_waits: false,
            is_closed: false,
        });
        let shared = Shared { queue, wakes_worker: Condvar::new(), wakes_caller: Condvar::new() };
        Self { shared: Arc::new(shared), len: 0, threads, workers: 0 }
    }

    /// Lets the workers run only as far ahead as the caller, when idle, has had to look for work.
    /// While the caller is the slower, jobs that were done sooner would only take more memory.
    pub fn restrained(self) -> Self {
        lock(&self.shared.queue).horizon = self.threads + 1;
        self
    }

    /// The jobs that have gone in and not come out.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether [`pop`](Self::pop) would return a job at once.
    pub fn has_result(&self) -> bool {
        self.len > 0 && lock(&self.shared.queue).oldest_is_done()
    }

    /// Queues `job`, without waking anyone for it.
    pub fn push(&mut self, job: J) {
        let slot = Slot { turn: job.turn(), job: Some(job), panic: None };
        lock(&self.shared.queue).slots.push_back(slot);
        self.len += 1;
    }

    /// Works until the oldest job is done. If that panicked, the panic goes on here.
    pub fn pop(&mut self) -> Option<J> {
        self.len = self.len.checked_sub(1)?;
        let (shared, mut queue) = (&*self.shared, lock(&self.shared.queue));
        while !queue.oldest_is_done() {
            if let Some(index) = queue.ready() {
                queue.horizon = queue.horizon.max(index + self.threads);
                queue = shared.step(queue, index);
            } else {
                queue.caller_waits = true;
                queue = shared.wakes_caller.wait(queue).unwrap_or_else(PoisonError::into_inner);
                queue.caller_waits = false;
            }
        }
        let Slot { job, panic, .. } = queue.slots.pop_front()?;
        queue.popped = queue.popped.wrapping_add(1);
        shared.wake(&queue);
        drop(queue);
        panic.map_or(job, |payload| panic::resume_unwind(payload))
    }

    /// Runs all `jobs`, up to `depth` at a time, and gives them to `sink` in order until it fails.
    pub fn run_all<E>(
        threads: usize,
        depth: usize,
        jobs: impl Iterator<Item = J>,
        mut sink: impl FnMut(J) -> Result<(), E>,
    ) -> Result<(), E> {
        thread::scope(|scope| {
            let (mut pipeline, mut jobs) = (Self::new(threads), jobs.peekable());
            while let Some(job) = jobs.next() {
                pipeline.push(job);
                if jobs.peek().is_some() || pipeline.len > 1 {
                    pipeline.enlist_with(|builder, shared| {
                        builder.spawn_scoped(scope, move || shared.serve()).is_ok()
                    });
                }
                if pipeline.len >= depth {
                    pipeline.pop().map_or(Ok(()), &mut sink)?;
                }
            }
            std::iter::from_fn(|| pipeline.pop()).try_for_each(sink)
        })
    }

    fn enlist_with(&mut self, spawn: impl FnOnce(thread::Builder, Arc<Shared<J>>) -> bool) {
        let queue = lock(&self.shared.queue);
        let is_wanted =
            queue.idle_workers == 0 && self.workers + 1 < self.threads && queue.ready().is_some();
        self.shared.wake(&queue);
        drop(queue);
        if is_wanted {
            let builder = thread::Builder::new().name(format!("aifvz-{}", self.workers));
            self.workers += usize::from(spawn(builder, Arc::clone(&self.shared)));
        }
    }
}

impl<J: Job + 'static> Pipeline<J> {
    /// Gets another thread to work on the jobs: an idle one, or else a new one.
    pub fn enlist(&mut self) {
        self.enlist_with(|builder, shared| builder.spawn(move || shared.serve()).is_ok());
    }
}

/// Does not wait for a stream's workers, each of which first finishes the step that it has begun.
impl<J> Drop for Pipeline<J> {
    fn drop(&mut self) {
        lock(&self.shared.queue).is_closed = true;
        self.shared.wakes_worker.notify_all();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A job of three stages that notes its ordered steps, and panics if its number is `fatal`.
    struct Noting<'a> {
        number: u64,
        stage: u8,
        notes: &'a Mutex<Vec<(u64, u8, u64)>>,
        fatal: u64,
    }

    impl Job for Noting<'_> {
        fn turn(&self) -> Option<Turn> {
            let is_ordered = !(self.number + u64::from(self.stage)).is_multiple_of(3);
            (self.stage < 3).then_some(Turn {
                group: self.number / 7,
                stage: self.stage,
                is_ordered,
            })
        }

        fn step(&mut self) {
            assert_ne!(self.number, self.fatal, "the fatal job");
            (0..self.number * 7 % 5).for_each(|_| thread::yield_now());
            if let Some(Turn { group, stage, is_ordered: true }) = self.turn() {
                lock(self.notes).push((group, stage, self.number));
            }
            self.stage += 1;
        }
    }

    fn run(threads: usize, fatal: u64) -> (Vec<u64>, Vec<(u64, u8, u64)>) {
        let (notes, mut order) = (Mutex::default(), Vec::new());
        let jobs = (0..200).map(|number| Noting { number, stage: 0, notes: &notes, fatal });
        let sink = |job: Noting| (job.stage == 3).then(|| order.push(job.number)).ok_or(());
        Pipeline::run_all(threads, 20, jobs, sink).unwrap();
        (order, notes.into_inner().unwrap())
    }

    #[test]
    fn jobs_come_out_in_order_and_take_their_ordered_steps_in_order() {
        for threads in [1, 2, 8] {
            let (order, mut notes) = run(threads, u64::MAX);
            assert_eq!((order, notes.len()), (Vec::from_iter(0..200), 400));
            notes.sort_by_key(|&(group, stage, _)| (group, stage));
            assert!(notes.is_sorted());
        }
    }

    #[test]
    #[should_panic(expected = "the fatal job")]
    fn a_panic_reaches_the_caller() {
        run(4, 30);
    }
}
