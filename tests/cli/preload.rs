//! A library to preload into the binary, so that a disk fails on cue. `disk.rs` compiles it.
//!
//! It prints the name of each `fsync`, `syncfs` and `unlink`. The call that `$FAIL` names, `close`
//! or `fsync`, reports a full disk for files whose names contain `aifvz`.

use std::ffi::{CStr, c_char, c_int, c_void};

unsafe extern "C" {
    fn dlsym(library: *mut c_void, name: *const c_char) -> *mut c_void;
    fn __errno_location() -> *mut c_int;
}

const NEXT_LIBRARY: *mut c_void = usize::MAX as *mut c_void;
const ENOSPC: c_int = 28;

/// Calls the C library's function `name`, which takes one `T`.
unsafe fn original<T>(name: &CStr, argument: T) -> c_int {
    // SAFETY: the caller names a function of this type.
    unsafe {
        let function: extern "C" fn(T) -> c_int =
            std::mem::transmute(dlsym(NEXT_LIBRARY, name.as_ptr()));
        function(argument)
    }
}

fn call_on_file(name: &CStr, descriptor: c_int) -> c_int {
    let path = std::fs::read_link(format!("/proc/self/fd/{descriptor}")).unwrap_or_default();
    let is_ours = path.file_name().is_some_and(|it| it.to_string_lossy().contains("aifvz"));
    let fails = is_ours && std::env::var("FAIL").is_ok_and(|it| it.as_bytes() == name.to_bytes());
    // SAFETY: both callers name a function of one descriptor, and `errno` is this thread's.
    unsafe {
        let result = original(name, descriptor);
        if fails {
            *__errno_location() = ENOSPC;
        }
        if fails { -1 } else { result }
    }
}

#[unsafe(no_mangle)]
extern "C" fn close(descriptor: c_int) -> c_int {
    call_on_file(c"close", descriptor)
}

#[unsafe(no_mangle)]
extern "C" fn fsync(descriptor: c_int) -> c_int {
    println!("fsync");
    call_on_file(c"fsync", descriptor)
}

#[unsafe(no_mangle)]
extern "C" fn syncfs(descriptor: c_int) -> c_int {
    println!("syncfs");
    // SAFETY: this is the type of `syncfs`.
    unsafe { original(c"syncfs", descriptor) }
}

#[unsafe(no_mangle)]
extern "C" fn unlinkat(folder: c_int, name: *const c_char, flags: c_int) -> c_int {
    println!("unlink");
    // SAFETY: this is the type of `unlinkat`.
    unsafe {
        let function: extern "C" fn(c_int, *const c_char, c_int) -> c_int =
            std::mem::transmute(dlsym(NEXT_LIBRARY, c"unlinkat".as_ptr()));
        function(folder, name, flags)
    }
}
