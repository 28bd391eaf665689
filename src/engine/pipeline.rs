//! The one way of running threads: tasks go in, and their results come out in the same order.
//!
//! Threads belong to a [`Pipeline`], and end with it. An adapter keeps one for life. A call on whole
//! buffers has one of its own, inside a scope, so that its tasks can borrow; between calls there is
//! no thread, and so none that a `fork` could lose.

use std::collections::VecDeque;
use std::panic::{self, AssertUnwindSafe};
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;

/// Less content is coded in less time than it takes to hand it to another thread.
const MIN_SHARED_BYTES: usize = 8 << 10;
/// The tasks under way for each thread. Results come out in order, so while one slow task runs the
/// other threads need several quick ones to get on with.
const TASKS_PER_THREAD: usize = 3;

type Task<'a> = Box<dyn FnOnce() + Send + 'a>;
type Queue<'a> = Arc<Mutex<Receiver<Task<'a>>>>;

/// The coders of the caller's thread and of the others.
#[derive(Debug)]
pub struct Crew<C> {
    /// The coder of the caller's thread.
    pub local: C,
    threads: usize,
    /// The others, while not in use. There are only as many as ever worked at the same time.
    idle: Arc<Mutex<Vec<C>>>,
}

impl<C: Default> Crew<C> {
    pub fn new(threads: usize) -> Self {
        Self { local: C::default(), threads, idle: Arc::default() }
    }

    pub fn threads(&self) -> usize {
        self.threads
    }

    /// Whether a task of `len` bytes is worth handing to another thread.
    pub fn shares(&self, len: usize) -> bool {
        self.threads > 1 && len >= MIN_SHARED_BYTES
    }
}

#[derive(Debug)]
enum Slot<T> {
    Here(T),
    /// The mutex is only there to keep the adapters `Sync`.
    Away(Mutex<Receiver<thread::Result<T>>>),
}

/// Results in the making, of tasks that may borrow for `'a`.
#[derive(Debug)]
pub struct Pipeline<'a, T> {
    slots: VecDeque<Slot<T>>,
    depth: usize,
    /// The threads started, and their queue.
    threads: usize,
    tasks: Option<(Sender<Task<'a>>, Queue<'a>)>,
}

impl<'a, T: Send + 'a> Pipeline<'a, T> {
    pub fn new<C>(crew: &Crew<C>) -> Self {
        let depth = if crew.threads > 1 { TASKS_PER_THREAD * crew.threads } else { 1 };
        Self { slots: VecDeque::new(), depth, threads: 0, tasks: None }
    }

    pub fn is_empty(&self) -> bool {
        self.slots.is_empty()
    }

    /// Whether all threads have work enough.
    pub fn is_full(&self) -> bool {
        self.slots.len() >= self.depth
    }

    /// Queues something that needs no other thread.
    pub fn push(&mut self, result: T) {
        self.slots.push_back(Slot::Here(result));
    }

    /// Waits for the oldest result. If its task panicked, the panic goes on here.
    pub fn pop(&mut self) -> Option<T> {
        Some(match self.slots.pop_front()? {
            Slot::Here(result) => result,
            Slot::Away(receiver) => {
                let result = lock(&receiver).recv().expect("every task runs and sends its result");
                result.unwrap_or_else(|payload| panic::resume_unwind(payload))
            }
        })
    }

    /// Queues `task` for a thread of `spawn`'s, or runs it here if the system grants none.
    fn start_with<C: Default + Send + 'static>(
        &mut self,
        spawn: impl FnOnce(thread::Builder, Task<'a>) -> bool,
        crew: &Crew<C>,
        task: impl FnOnce(&mut C) -> T + Send + 'a,
    ) {
        let (tasks, queue) = self.tasks.get_or_insert_with(|| {
            let (sender, receiver) = mpsc::channel();
            (sender, Arc::new(Mutex::new(receiver)))
        });
        if self.threads < crew.threads {
            let queue = Arc::clone(queue);
            let serve =
                move || std::iter::from_fn(|| lock(&queue).recv().ok()).for_each(|task| task());
            let builder = thread::Builder::new().name(format!("aifvz-{}", self.threads));
            self.threads += usize::from(spawn(builder, Box::new(serve)));
        }

        let (idle, (sender, receiver)) = (Arc::clone(&crew.idle), mpsc::sync_channel(1));
        self.slots.push_back(Slot::Away(Mutex::new(receiver)));
        let run = move || {
            let result = panic::catch_unwind(AssertUnwindSafe(|| {
                let mut coder = lock(&idle).pop().unwrap_or_default();
                let result = task(&mut coder);
                lock(&idle).push(coder);
                result
            }));
            // Nobody listens once the pipeline has been dropped.
            let _ = sender.send(result);
        };
        match self.threads {
            0 => run(),
            _ => tasks.send(Box::new(run)).expect("the pipeline keeps its queue open"),
        }
    }
}

impl<T: Send + 'static> Pipeline<'static, T> {
    /// Starts `task` on another thread.
    pub fn start<C: Default + Send + 'static>(
        &mut self,
        crew: &Crew<C>,
        task: impl FnOnce(&mut C) -> T + Send + 'static,
    ) {
        self.start_with(|builder, serve| builder.spawn(serve).is_ok(), crew, task);
    }
}

impl<C: Default + Send + 'static> Crew<C> {
    /// Runs `tasks` on other threads, and gives `sink` their results in order, until it fails.
    pub fn run_all<T: Send, E>(
        &self,
        tasks: impl Iterator<Item = impl FnOnce(&mut C) -> T + Send>,
        mut sink: impl FnMut(T) -> Result<(), E>,
    ) -> Result<(), E> {
        thread::scope(|scope| {
            let mut pipeline = Pipeline::new(self);
            for task in tasks {
                pipeline.start_with(
                    |builder, serve| builder.spawn_scoped(scope, serve).is_ok(),
                    self,
                    task,
                );
                if pipeline.is_full() {
                    pipeline.pop().map_or(Ok(()), &mut sink)?;
                }
            }
            std::iter::from_fn(|| pipeline.pop()).try_for_each(sink)
        })
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
