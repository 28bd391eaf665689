//! Fails a run whose time or memory is out of proportion to its input and output.
//!
//! The bounds are those of `docs/performance/limits.md`, with room for the sanitizer.

use std::time::Duration;

use cpu_time::ProcessTime;
use peak_alloc::PeakAlloc;

#[global_allocator]
static HEAP: PeakAlloc = PeakAlloc;

/// What any input may take: the tables of a few codebooks, and the time to compile them.
const FREE_TIME: Duration = Duration::from_secs(2);
const FREE_MEMORY: usize = 48 << 20;
/// What each byte of input or output adds.
const TIME_A_BYTE: Duration = Duration::from_micros(10);
const MEMORY_A_BYTE: usize = 40;
/// What no input may take, beside its output.
const MOST_MEMORY: usize = 320 << 20;

/// Runs `work`, which reads and writes at most so many `bytes`.
pub fn metered<T>(bytes: usize, work: impl FnOnce() -> T) -> T {
    HEAP.reset_peak_usage();
    let (start, before) = (ProcessTime::now(), HEAP.current_usage());
    let result = work();
    let (time, memory) = (start.elapsed(), HEAP.peak_usage().saturating_sub(before));
    assert!(time <= FREE_TIME + TIME_A_BYTE * bytes as u32, "{bytes} bytes took {time:?}");
    let most = MOST_MEMORY.min(FREE_MEMORY + MEMORY_A_BYTE * bytes);
    assert!(memory <= most, "{bytes} bytes took {memory} of memory");
    result
}
