//! The few calls of Unix that the program makes through the C library.

#![allow(unsafe_code)]

use std::ffi::{CStr, c_int};
use std::fs::File;
use std::os::fd::{AsRawFd, BorrowedFd, FromRawFd, IntoRawFd, RawFd};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::{io, mem, ptr};

/// Closes `file`, and reports what dropping it would not: some file systems write only now.
pub fn close(file: File) -> io::Result<()> {
    // SAFETY: `into_raw_fd` hands the descriptor over, so nothing else uses or closes it.
    checked(unsafe { libc::close(file.into_raw_fd()) }).map(drop)
}

/// Removes `name` from `folder`. A signal handler may call this.
pub fn remove(folder: BorrowedFd, name: &CStr) -> io::Result<()> {
    // SAFETY: the descriptor is open, and the name ends in a zero.
    checked(unsafe { libc::unlinkat(folder.as_raw_fd(), name.as_ptr(), 0) }).map(drop)
}

/// Writes back all that was written to the file system of `file`. It may miss a failure.
#[cfg(target_os = "linux")]
pub fn sync_file_system(file: &File) -> io::Result<()> {
    // SAFETY: the descriptor is open, and the call touches no memory.
    checked(unsafe { libc::syncfs(file.as_raw_fd()) }).map(drop)
}

/// A copy of the inherited descriptor `number`, which shares its position and its flags.
pub fn duplicate(number: RawFd) -> io::Result<File> {
    // SAFETY: the call touches no memory, and fails if the number is not that of a descriptor.
    if checked(unsafe { libc::fcntl(number, libc::F_GETFD) })? & libc::FD_CLOEXEC != 0 {
        // It would not have survived `exec`, so it is one of the program's own.
        return Err(io::Error::from_raw_os_error(libc::EBADF));
    }
    // SAFETY: as above.
    let copy = checked(unsafe { libc::fcntl(number, libc::F_DUPFD_CLOEXEC, 0) })?;
    // SAFETY: the copy is open, and has no other owner.
    Ok(unsafe { File::from_raw_fd(copy) })
}

/// Whether the program was started with `signal` ignored. Ask before handling it.
pub fn is_ignored(signal: c_int) -> bool {
    if signal == libc::SIGPIPE { PIPE_WAS_IGNORED.load(Relaxed) } else { is_ignored_now(signal) }
}

fn is_ignored_now(signal: c_int) -> bool {
    // SAFETY: all zeros is a valid `sigaction`, and without a new action the call only fills it.
    unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        libc::sigaction(signal, ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}

/// Fails if `number` is that of a standard stream, and the program was started without it.
pub fn check_was_open(number: RawFd) -> io::Result<()> {
    let was_closed = WAS_CLOSED.get(number as usize).is_some_and(|flag| flag.load(Relaxed));
    if was_closed { Err(io::Error::from_raw_os_error(libc::EBADF)) } else { Ok(()) }
}

static PIPE_WAS_IGNORED: AtomicBool = AtomicBool::new(false);
static WAS_CLOSED: [AtomicBool; 3] = [const { AtomicBool::new(false) }; 3];

/// Before `main` begins, Rust's runtime ignores SIGPIPE and opens `/dev/null` in place of any closed
/// standard stream. So the parent's choices are read earlier still.
// SAFETY: the section lists functions for the loader to call, and this one needs no runtime.
#[cfg_attr(not(target_vendor = "apple"), unsafe(link_section = ".init_array"))]
#[cfg_attr(target_vendor = "apple", unsafe(link_section = "__DATA,__mod_init_func"))]
#[used]
static BEFORE_MAIN: extern "C" fn() = {
    extern "C" fn look() {
        PIPE_WAS_IGNORED.store(is_ignored_now(libc::SIGPIPE), Relaxed);
        for (number, flag) in (0..).zip(&WAS_CLOSED) {
            // SAFETY: the call touches no memory.
            flag.store(unsafe { libc::fcntl(number, libc::F_GETFD) } < 0, Relaxed);
        }
    }
    look
};

fn checked(result: c_int) -> io::Result<c_int> {
    if result < 0 { Err(io::Error::last_os_error()) } else { Ok(result) }
}
