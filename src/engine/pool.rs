//! Threads that run tasks, each with a coder to itself.

use std::collections::VecDeque;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};
use std::thread;

use rayon_core::{ThreadPool, ThreadPoolBuilder};

/// The threads end when the pool is dropped and their tasks are done.
#[derive(Debug)]
pub struct Pool<C> {
    threads: ThreadPool,
    /// The coders not in use. There are only as many as ever worked at the same time.
    idle: Arc<Mutex<Vec<C>>>,
}

/// The claim to a task's result. The mutex is only there to keep the adapters `Sync`.
#[derive(Debug)]
pub struct Ticket<T>(Mutex<mpsc::Receiver<thread::Result<T>>>);

impl<T> Ticket<T> {
    /// Waits for the result. If the task panicked, the panic goes on here.
    pub fn wait(self) -> T {
        let result = lock(&self.0).recv().expect("every task runs and sends its result");
        result.unwrap_or_else(|payload| panic::resume_unwind(payload))
    }
}

impl<C: Default + Send + 'static> Pool<C> {
    /// `None` if the system has no threads to give.
    pub fn start(threads: usize) -> Option<Self> {
        let builder = ThreadPoolBuilder::new().num_threads(threads);
        let threads = builder.thread_name(|i| format!("aifvz-{i}")).build().ok()?;
        Some(Self { threads, idle: Arc::default() })
    }

    /// Starts `task`, after those started before it.
    pub fn spawn<T: Send + 'static>(
        &self,
        task: impl FnOnce(&mut C) -> T + Send + 'static,
    ) -> Ticket<T> {
        let (task, ticket) = self.prepare(task);
        self.threads.spawn_fifo(task);
        ticket
    }

    /// Runs `work` on up to `depth` of `items` at once, and gives the results to `sink` in order.
    pub fn map_in_order<I: Send, T: Send, E>(
        &self,
        depth: usize,
        items: impl Iterator<Item = I>,
        work: &(impl Fn(&mut C, I) -> T + Sync),
        mut sink: impl FnMut(T) -> Result<(), E>,
    ) -> Result<(), E> {
        self.threads.in_place_scope_fifo(|scope| {
            let mut tickets = VecDeque::<Ticket<T>>::new();
            for item in items {
                let (task, ticket) = self.prepare(move |coder| work(coder, item));
                scope.spawn_fifo(|_| task());
                tickets.push_back(ticket);
                if tickets.len() == depth {
                    tickets.drain(..1).try_for_each(|ticket| sink(ticket.wait()))?;
                }
            }
            tickets.into_iter().try_for_each(|ticket| sink(ticket.wait()))
        })
    }

    fn prepare<T: Send, F: FnOnce(&mut C) -> T + Send>(
        &self,
        task: F,
    ) -> (impl FnOnce() + Send + use<C, T, F>, Ticket<T>) {
        let (sender, receiver) = mpsc::sync_channel(1);
        let idle = Arc::clone(&self.idle);
        let run = move || {
            let result = panic::catch_unwind(AssertUnwindSafe(|| {
                let mut coder = lock(&idle).pop().unwrap_or_default();
                let result = task(&mut coder);
                lock(&idle).push(coder);
                result
            }));
            // Nobody listens once the adapter has been dropped.
            let _ = sender.send(result);
        };
        (run, Ticket(Mutex::new(receiver)))
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
