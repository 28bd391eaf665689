//! Coders and buffers that threads take turns to use.

use std::sync::{Arc, Mutex};

use super::lock;

/// Things that are not in use. There are only as many as were ever in use at the same time, and the
/// last to come back, which is likeliest to be in the cache, is the first to go out.
#[derive(Debug, Default)]
pub struct Pool<T>(Arc<Mutex<Vec<T>>>);

impl<T: Default> Pool<T> {
    pub fn take(&self) -> T {
        let idle = lock(&self.0).pop();
        idle.unwrap_or_default()
    }

    pub fn put(&self, value: T) {
        lock(&self.0).push(value);
    }

    /// Lends one to `work`.
    pub fn with<R>(&self, work: impl FnOnce(&mut T) -> R) -> R {
        let mut value = self.take();
        let result = work(&mut value);
        self.put(value);
        result
    }

    pub fn lease(&self) -> Lease<T> {
        Lease { pool: Self(Arc::clone(&self.0)), value: Mutex::new(None) }
    }
}

/// One of a pool's things, from when it is first used until the lease is dropped.
#[derive(Debug)]
pub struct Lease<T: Default> {
    pool: Pool<T>,
    value: Mutex<Option<T>>,
}

impl<T: Default> Lease<T> {
    /// Lends it to `work`, and tells that whether this is the first use.
    pub fn with<R>(&self, work: impl FnOnce(&mut T, bool) -> R) -> R {
        let mut value = lock(&self.value);
        let is_first = value.is_none();
        work(value.get_or_insert_with(|| self.pool.take()), is_first)
    }
}

impl<T: Default> Drop for Lease<T> {
    fn drop(&mut self) {
        if let Some(value) = lock(&self.value).take() {
            self.pool.put(value);
        }
    }
}
