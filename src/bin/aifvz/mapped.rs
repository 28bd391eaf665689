//! Reads a large file through a memory map, safely even if another process changes the file.
//!
//! - Mapped bytes are copied exactly once, and no reference to them is ever made. The checksum and
//!   the kernels see only the private copy, so they cannot disagree about it.
//! - Touching a page that the file has lost raises SIGBUS. The handler puts zeros in its place, so
//!   that the copy completes, and the read then fails.
//! - Only a window is mapped at a time, because mapped pages count as resident memory.

#![allow(unsafe_code)]

use std::ffi::{c_int, c_void};
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicUsize, compiler_fence};
use std::sync::{Mutex, OnceLock, PoisonError};
use std::{mem, ptr};

use memmap2::{MmapOptions, MmapRaw};

/// A multiple of every page size.
const WINDOW_BYTES: u64 = 2 << 20;
/// Shorter files are simply read.
const MIN_FILE_BYTES: u64 = 8 << 20;

/// Held while copying, so that the three values below are about one copy.
static COPYING: Mutex<()> = Mutex::new(());
static GUARDED_START: AtomicPtr<u8> = AtomicPtr::new(ptr::null_mut());
static GUARDED_LEN: AtomicUsize = AtomicUsize::new(0);
static FAULTED: AtomicBool = AtomicBool::new(false);

/// Reads a file from its start: through the map up to its first length, and plainly from there.
pub struct MappedFile<'a> {
    file: &'a File,
    /// The end of the part to be read through the map.
    mapped_len: u64,
    position: u64,
    /// The window around `position`, if it is mapped yet.
    window: Option<MmapRaw>,
}

impl<'a> MappedFile<'a> {
    /// `None` if `len` is too short to be worth it, or faults cannot be caught.
    pub fn new(file: &'a File, len: u64) -> Option<Self> {
        let usable = len >= MIN_FILE_BYTES && catch_faults();
        usable.then_some(Self { file, mapped_len: len, position: 0, window: None })
    }

    fn map_window(&self) -> io::Result<MmapRaw> {
        let len = WINDOW_BYTES.min(self.mapped_len - self.position) as usize;
        MmapOptions::new().offset(self.position).len(len).populate().map_raw_read_only(self.file)
    }
}

impl Read for MappedFile<'_> {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        if self.window.is_none() && self.position < self.mapped_len {
            self.window = self.map_window().ok();
        }
        let Some(window) = &self.window else {
            // The file has grown, or has ended, or its file system cannot map it.
            self.mapped_len = 0;
            self.file.seek(SeekFrom::Start(self.position))?;
            return self.file.read(buf).inspect(|&len| self.position += len as u64);
        };

        let start = (self.position % WINDOW_BYTES) as usize;
        let len = buf.len().min(window.len() - start);
        let intact = copy(window, start, &mut buf[..len]);
        // What a file loses of its last page reads as zeros, without a fault.
        let (was, now) = (self.mapped_len, self.file.metadata()?.len());
        if now < was {
            let message = format!("the file shrank from {was} to {now} bytes while it was read");
            return Err(io::Error::other(message));
        }
        if !intact {
            return Err(io::Error::other(
                "the file changed, or its disk failed, while it was read",
            ));
        }
        self.position += len as u64;
        if start + len == window.len() {
            self.window = None;
        }
        Ok(len)
    }
}

/// Fills `buf` from `window`, from `start` on. Returns false if a page was missing.
fn copy(window: &MmapRaw, start: usize, buf: &mut [u8]) -> bool {
    assert!(start + buf.len() <= window.len());
    let _copying = COPYING.lock().unwrap_or_else(PoisonError::into_inner);
    GUARDED_START.store(window.as_mut_ptr(), SeqCst);
    GUARDED_LEN.store(window.len(), SeqCst);
    compiler_fence(SeqCst);
    // SAFETY: the assertion keeps the source inside the mapping, which `on_fault` keeps readable,
    // and which no `&mut` can overlap. Whatever another process writes there is a valid byte.
    unsafe { ptr::copy_nonoverlapping(window.as_ptr().add(start), buf.as_mut_ptr(), buf.len()) };
    compiler_fence(SeqCst);
    GUARDED_LEN.store(0, SeqCst);
    !FAULTED.swap(false, SeqCst)
}

/// Installs `on_fault`, once. Returns whether it is in place.
fn catch_faults() -> bool {
    static INSTALLED: OnceLock<bool> = OnceLock::new();
    // SAFETY: all zeros is a valid `sigaction`, and `on_fault` has the type that SA_SIGINFO asks for.
    *INSTALLED.get_or_init(|| unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        action.sa_sigaction = on_fault as *const () as usize;
        action.sa_flags = libc::SA_SIGINFO;
        libc::sigaction(libc::SIGBUS, &action, ptr::null_mut()) == 0
    })
}

extern "C" fn on_fault(signal: c_int, info: *mut libc::siginfo_t, _context: *mut c_void) {
    let (start, len) = (GUARDED_START.load(SeqCst), GUARDED_LEN.load(SeqCst));
    // SAFETY: the kernel passes a valid `siginfo_t` to a handler installed with SA_SIGINFO.
    let address = unsafe { (*info).si_addr() };
    if address.addr().wrapping_sub(start.addr()) < len {
        let flags = libc::MAP_FIXED | libc::MAP_PRIVATE | libc::MAP_ANON;
        // SAFETY: the range is exactly the window that `copy` is borrowing, so nothing else is
        // replaced; the window's owner unmaps the zeros as it would have unmapped the file.
        if unsafe { libc::mmap(start.cast(), len, libc::PROT_READ, flags, -1, 0) } == start.cast() {
            return FAULTED.store(true, SeqCst);
        }
    }
    // SAFETY: both calls are async-signal-safe. The fault is not ours, so it takes its course.
    unsafe {
        libc::signal(signal, libc::SIG_DFL);
        libc::raise(signal);
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn a_lost_page_is_reported_and_not_fatal() {
        let mut file = tempfile::tempfile().unwrap();
        file.write_all(&vec![7; 1 << 20]).unwrap();
        let window = MmapOptions::new().map_raw_read_only(&file).unwrap();
        let mut buf = vec![0; 1 << 20];
        assert!(catch_faults());
        assert!(copy(&window, 0, &mut buf) && buf.iter().all(|&byte| byte == 7));
        file.set_len(1000).unwrap();
        assert!(!copy(&window, 0, &mut buf));
    }
}
