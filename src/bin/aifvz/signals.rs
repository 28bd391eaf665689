//! Ends the program on a signal, leaving no unfinished file behind.
//!
//! The handler does it all, and never returns. Ctrl-C also ends the program that feeds a pipe, so
//! if ours ran on for a moment it would see the end of its input, and take a cut result for whole.

#[cfg(unix)]
pub use unix::{Unfinished, end_by_closed_pipe, prepare};

#[cfg(not(unix))]
pub fn prepare() {}

#[cfg(not(unix))]
pub fn end_by_closed_pipe() {}

#[cfg(unix)]
#[allow(unsafe_code)]
mod unix {
    use std::ffi::{CString, c_int};
    use std::sync::atomic::{AtomicPtr, Ordering::SeqCst};
    use std::{io, ptr};

    use signal_hook::consts::signal::*;
    use signal_hook::low_level;

    use crate::entry::Entry;
    use crate::sys;

    /// The signals that come from outside and end a program; and `SIGABRT`, for lack of memory.
    const FATAL: [c_int; 11] = [
        SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXCPU, SIGALRM, SIGVTALRM, SIGPROF, SIGUSR1, SIGUSR2,
        SIGABRT,
    ];

    /// The files to remove: an output, and the sample that shows what access it should get. Each is
    /// null or comes from a `Box`, and belongs to whoever swaps it out.
    static UNFINISHED: [AtomicPtr<Doomed>; 2] = [const { AtomicPtr::new(ptr::null_mut()) }; 2];

    /// An entry, in a form that a handler can remove without allocating.
    struct Doomed {
        entry: Entry,
        name: CString,
    }

    /// While this lives, a signal removes its file.
    pub struct Unfinished(&'static AtomicPtr<Doomed>);

    impl Unfinished {
        /// For the main thread alone. The file need not exist yet.
        pub fn new(entry: &Entry) -> io::Result<Self> {
            let doomed = Box::new(Doomed { entry: entry.clone(), name: entry.c_name()? });
            let slot = UNFINISHED.iter().find(|slot| slot.load(SeqCst).is_null());
            let slot = slot.expect("at most two files are unfinished at a time");
            slot.store(Box::into_raw(doomed), SeqCst);
            Ok(Self(slot))
        }
    }

    impl Drop for Unfinished {
        fn drop(&mut self) {
            let doomed = self.0.swap(ptr::null_mut(), SeqCst);
            if !doomed.is_null() {
                // SAFETY: it comes from a `Box`, and the swap has made it ours.
                drop(unsafe { Box::from_raw(doomed) });
            }
        }
    }

    /// Installs the handlers. A signal that the parent ignores, as `nohup` and a script's
    /// background jobs do, stays ignored.
    pub fn prepare() {
        for signal in FATAL.into_iter().filter(|&signal| !sys::is_ignored(signal)) {
            // SAFETY: `end_by` takes no lock, allocates nothing and makes only async-signal-safe calls.
            let _ = unsafe { low_level::register(signal, move || end_by(signal)) };
        }
        // This makes a file size limit an ordinary write error.
        let _ = signal_hook::flag::register(SIGXFSZ, Default::default());
    }

    /// Ends the program as a closed pipe ends any filter, unless the parent ignores that signal.
    ///
    /// Rust's runtime ignores it, so a closed pipe is first a write error. That way, one that only
    /// takes messages ends nothing.
    pub fn end_by_closed_pipe() {
        if !sys::is_ignored(SIGPIPE) {
            end_by(SIGPIPE);
        }
    }

    fn end_by(signal: c_int) {
        for slot in &UNFINISHED {
            // SAFETY: it is null or comes from a `Box`, and after the swap nobody else can free it.
            if let Some(doomed) = unsafe { slot.swap(ptr::null_mut(), SeqCst).as_ref() } {
                let _ = sys::remove(doomed.entry.at().0, &doomed.name);
            }
        }
        let _ = low_level::emulate_default_handler(signal);
    }
}
