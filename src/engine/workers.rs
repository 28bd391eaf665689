//! Decides whether a block is coded on the caller's thread or on the pool.

#[cfg(feature = "threads")]
use super::pool::Pool;

/// Shorter blocks are coded in less time than it takes to hand them to another thread.
const MIN_SHARED_BYTES: usize = 8 << 10;

/// The coders of one adapter or one-shot coder. Threads start when they are first needed.
#[derive(Debug)]
pub struct Workers<C> {
    /// The coder of the caller's thread.
    pub local: C,
    threads: usize,
    #[cfg(feature = "threads")]
    pool: Option<Pool<C>>,
}

impl<C: Default + Send + 'static> Workers<C> {
    pub fn new(threads: usize) -> Self {
        Self {
            local: C::default(),
            threads,
            #[cfg(feature = "threads")]
            pool: None,
        }
    }

    /// Whether blocks of `len` bytes are worth handing to other threads.
    pub fn shares(&self, len: usize) -> bool {
        self.threads > 1 && len >= MIN_SHARED_BYTES
    }

    /// How many blocks to have under way. Results come out in order, so while one slow block is
    /// coded the other threads need several quick ones to get on with.
    pub fn depth(&self) -> usize {
        if self.threads > 1 { 3 * self.threads } else { 1 }
    }

    /// The pool, if the system grants its threads. Otherwise the caller's thread does the work.
    #[cfg(feature = "threads")]
    pub fn pool(&mut self) -> Option<&Pool<C>> {
        if self.pool.is_none() && self.threads > 1 {
            self.pool = Pool::start(self.threads);
            if self.pool.is_none() {
                self.threads = 1;
            }
        }
        self.pool.as_ref()
    }

    /// Gives `sink` the result of `work` for each item, in order, until it fails.
    /// The items may borrow; they go to the pool if `shared`.
    #[cfg_attr(not(feature = "threads"), expect(unused_variables))]
    pub fn map_in_order<I: Send, T: Send, E>(
        &mut self,
        shared: bool,
        mut items: impl Iterator<Item = I>,
        work: impl Fn(&mut C, I) -> T + Sync,
        mut sink: impl FnMut(T) -> Result<(), E>,
    ) -> Result<(), E> {
        #[cfg(feature = "threads")]
        if shared {
            let depth = self.depth();
            if let Some(pool) = self.pool() {
                return pool.map_in_order(depth, items, &work, sink);
            }
        }
        items.try_for_each(|item| sink(work(&mut self.local, item)))
    }
}
