//! Ends the program on a signal, leaving no unfinished file behind.

use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

static UNFINISHED: Mutex<Option<PathBuf>> = Mutex::new(None);

/// The file to remove if a signal comes. The signal waits while the guard is held.
pub fn unfinished_file() -> MutexGuard<'static, Option<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(unix)]
pub use unix::{prepare, watch};

#[cfg(not(unix))]
pub fn prepare() {}

#[cfg(not(unix))]
pub fn watch() {}

#[cfg(unix)]
mod unix {
    use std::sync::atomic::AtomicBool;
    use std::sync::{Arc, Once};
    use std::{fs, io, thread};

    use signal_hook::consts::{SIGHUP, SIGINT, SIGPIPE, SIGQUIT, SIGTERM, SIGXCPU, SIGXFSZ};
    use signal_hook::iterator::Signals;
    use signal_hook::{flag, low_level};

    use crate::sys::is_ignored;

    /// Makes a closed pipe end the program as it ends any filter, which Rust's runtime prevents,
    /// and a file size limit an ordinary write error. Failing that, write errors still tell.
    pub fn prepare() {
        if !is_ignored(SIGPIPE) {
            let _ = flag::register_conditional_default(SIGPIPE, Arc::new(AtomicBool::new(true)));
        }
        let _ = flag::register(SIGXFSZ, Arc::default());
    }

    /// From now on, removes the unfinished file before a signal ends the program.
    pub fn watch() {
        static STARTED: Once = Once::new();
        STARTED.call_once(|| {
            // Without a thread to spare, signals keep their default action.
            let _ = start_watcher();
        });
    }

    fn start_watcher() -> io::Result<()> {
        let mut signals = Signals::new::<_, i32>([])?;
        let handle = signals.handle();
        thread::Builder::new().spawn(move || {
            for signal in &mut signals {
                let mut unfinished = super::unfinished_file();
                if let Some(path) = unfinished.take() {
                    let _ = fs::remove_file(path);
                }
                let _ = low_level::emulate_default_handler(signal);
            }
        })?;
        // Those that the parent ignores, as `nohup` and a script's background jobs do, stay ignored.
        let fatal = [SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXCPU].into_iter();
        fatal.filter(|&signal| !is_ignored(signal)).try_for_each(|signal| handle.add_signal(signal))
    }
}
