//! Long work that Ctrl-C need not wait for.

use std::panic;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use pyo3::prelude::*;

/// A shorter wait answers a signal sooner, and takes the interpreter from other threads more often.
const POLL: Duration = Duration::from_millis(50);

/// Tells work whether its caller has stopped waiting for it.
#[derive(Clone, Default)]
pub struct Abandoned(Arc<AtomicBool>);

impl Abandoned {
    /// Unwinds the thread if so, without the message of a panic.
    pub fn stop_if_so(&self) {
        if self.0.load(Ordering::Relaxed) {
            panic::resume_unwind(Box::new(()));
        }
    }
}

/// Runs `work` on a thread of its own, while this one runs Python's signal handlers.
///
/// If a handler raises, the call returns at once and leaves the work to end by itself. So `work`
/// must own all that it uses, and none of that may belong to Python.
pub fn interruptible<T: Send + 'static>(
    py: Python,
    work: impl FnOnce(&Abandoned) -> T + Send + 'static,
) -> PyResult<T> {
    let abandoned = Abandoned::default();
    // Nothing is sent: the channel closes when the work returns or panics.
    let (running, watch) = mpsc::channel::<()>();
    let worker = thread::Builder::new().spawn({
        let abandoned = abandoned.clone();
        move || {
            let _running = running;
            work(&abandoned)
        }
    })?;
    py.detach(move || {
        while watch.recv_timeout(POLL) == Err(RecvTimeoutError::Timeout) {
            Python::attach(|py| py.check_signals())
                .inspect_err(|_| abandoned.0.store(true, Ordering::Relaxed))?;
        }
        Ok(worker.join().unwrap_or_else(|cause| panic::resume_unwind(cause)))
    })
}
