//! Serves large buffers from huge pages.
//!
//! A run touches tens of megabytes once, and a fault for each 4 KiB of them takes longer than
//! decoding does. Linux fills 2 MiB at a fault, but most systems do so only where a program asks. So
//! the buffers come from one *arena* that has asked, and reuse it as they come and go. Small
//! allocations, and whatever does not fit, go to the system's allocator.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::ops::Range;
use std::ptr;
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use bitvec::BitArr;
use bitvec::array::BitArray;

const HUGE_PAGE: usize = 2 << 20;
/// The arena is handed out in whole *units*, and serves nothing smaller.
const UNIT: usize = 16 << 10;
/// It never gives memory back, so a larger arena saves more faults and may hold more that is unused.
const UNITS: usize = (64 << 20) / UNIT;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator::new();

struct Allocator {
    /// The address of the arena, if there is one.
    start: OnceLock<Option<usize>>,
    units: Mutex<Units>,
}

struct Units {
    is_taken: BitArr!(for UNITS),
    /// From this one on, none was ever taken, so all hold zeros.
    first_fresh: usize,
}

impl Units {
    /// The first gap of `count` units.
    fn gap(&self, count: usize) -> Option<Range<usize>> {
        let mut first = 0;
        loop {
            first += self.is_taken[first..].first_zero()?;
            match self.is_taken.get(first..first + count)?.last_one() {
                Some(taken) => first += taken + 1,
                None => return Some(first..first + count),
            }
        }
    }

    /// Takes `range`, and returns how many units at its start may hold something.
    fn take(&mut self, range: Range<usize>) -> usize {
        let used = self.first_fresh.clamp(range.start, range.end) - range.start;
        self.first_fresh = self.first_fresh.max(range.end);
        self.is_taken[range].fill(true);
        used
    }
}

impl Allocator {
    const fn new() -> Self {
        let units = Units { is_taken: BitArray::ZERO, first_fresh: 0 };
        Self { start: OnceLock::new(), units: Mutex::new(units) }
    }

    fn units(&self) -> MutexGuard<'_, Units> {
        self.units.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Memory from the arena, and how many bytes at its start may not be zeros.
    fn take(&self, layout: Layout) -> Option<(*mut u8, usize)> {
        if layout.size() < UNIT || layout.align() > UNIT {
            return None;
        }
        let start = (*self.start.get_or_init(map_arena))?;
        let mut units = self.units();
        let gap = units.gap(layout.size().div_ceil(UNIT))?;
        let block = ptr::with_exposed_provenance_mut(start + gap.start * UNIT);
        Some((block, layout.size().min(units.take(gap) * UNIT)))
    }

    /// The units of the `size` bytes at `block`, if that is in the arena.
    fn units_of(&self, block: *mut u8, size: usize) -> Option<Range<usize>> {
        let first = block.addr().checked_sub((*self.start.get()?)?)? / UNIT;
        (first < UNITS).then(|| first..first + size.div_ceil(UNIT))
    }

    /// Makes the allocation that has the units `old` hold `size` bytes, if there is room behind it.
    fn resize_in_place(&self, old: Range<usize>, size: usize) -> bool {
        let (mut units, end) = (self.units(), old.start + size.div_ceil(UNIT));
        let fits = units.is_taken.get(old.end..end.max(old.end)).is_some_and(|more| more.not_any());
        if fits {
            units.is_taken[old.clone()].fill(false);
            units.take(old.start..end);
        }
        fits
    }
}

// SAFETY: a block from the arena has units of its own, which cover its size and are aligned to
// `UNIT`. Every other block is the system's, and `units_of` tells them apart by their addresses.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are passed on.
        self.take(layout)
            .map_or_else(|| advised(unsafe { System.alloc(layout) }, layout), |(block, _)| block)
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        let Some((block, used)) = self.take(layout) else {
            // SAFETY: the caller's promises are passed on.
            return advised(unsafe { System.alloc_zeroed(layout) }, layout);
        };
        // SAFETY: `used` is at most the size of the block.
        unsafe { block.write_bytes(0, used) };
        block
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        match self.units_of(block, layout.size()) {
            Some(range) => self.units().is_taken[range].fill(false),
            // SAFETY: the block is the system's.
            None => unsafe { System.dealloc(block, layout) },
        }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        match self.units_of(block, layout.size()) {
            Some(old) if self.resize_in_place(old.clone(), size) => return block,
            // The system's blocks move to the arena only as they outgrow a unit.
            None if size < UNIT || layout.size() >= UNIT => {
                // SAFETY: the block is the system's.
                return unsafe { System.realloc(block, layout, size) };
            }
            _ => {}
        }
        // SAFETY: the caller promises that `size` makes a valid layout. Both blocks hold the bytes
        // that are copied.
        unsafe {
            let moved = self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
            if !moved.is_null() {
                moved.copy_from_nonoverlapping(block, layout.size().min(size));
                self.dealloc(block, layout);
            }
            moved
        }
    }
}

/// Asks for huge pages for a block of the system's, if it is sure to hold some.
fn advised(block: *mut u8, layout: Layout) -> *mut u8 {
    if layout.size() >= 2 * HUGE_PAGE && !block.is_null() {
        // SAFETY: the advice changes no byte and no mapping, whatever else lies in the first page.
        unsafe {
            let lead = block.addr() % libc::sysconf(libc::_SC_PAGESIZE) as usize;
            libc::madvise(
                block.wrapping_sub(lead).cast(),
                lead + layout.size(),
                libc::MADV_HUGEPAGE,
            );
        }
    }
    block
}

/// Maps the arena, and returns its address. Under `ulimit -v` or `-d` there is none, since what it
/// does not use would count too.
fn map_arena() -> Option<usize> {
    use rustix::process::{Resource, getrlimit};

    if [Resource::As, Resource::Data].into_iter().any(|it| getrlimit(it).current.is_some()) {
        return None;
    }
    let mapping = memmap2::MmapOptions::new().len(UNITS * UNIT + HUGE_PAGE).map_anon().ok()?;
    mapping.advise(memmap2::Advice::HugePage).ok()?;
    let start = std::mem::ManuallyDrop::new(mapping).as_mut_ptr();
    Some(start.expose_provenance().next_multiple_of(HUGE_PAGE))
}

#[cfg(test)]
mod tests {
    use std::slice;

    use super::*;

    #[test]
    fn blocks_keep_their_bytes_as_others_come_grow_shrink_and_go() {
        let (allocator, mut rng) = (Allocator::new(), fastrand::Rng::with_seed(1));
        let mut blocks: Vec<(*mut u8, Layout, u8)> = Vec::new();
        let holds = |block, len, byte| {
            // SAFETY: each caller passes a length within the block, all of it initialised.
            unsafe { slice::from_raw_parts::<u8>(block, len) }
                .iter()
                .step_by(509)
                .all(|&it| it == byte)
        };
        for round in 0..600 {
            // Some are the system's for being small, and a few for not fitting.
            let size = if round % 200 == 99 {
                UNITS * UNIT
            } else {
                1 + (rng.usize(..1 << 20) >> rng.u32(..9))
            };
            let (layout, mark) = (Layout::from_size_align(size, 64).unwrap(), rng.u8(1..));
            // SAFETY: no size is zero, and each block is used within its layout until it is given back.
            unsafe {
                let mut block = allocator.alloc_zeroed(layout);
                assert!(block.addr() % 64 == 0 && holds(block, size, 0));
                if blocks.len() > 20 {
                    allocator.dealloc(block, layout);
                    let (old, old_layout, old_mark) = blocks.swap_remove(rng.usize(..blocks.len()));
                    block = allocator.realloc(old, old_layout, size);
                    assert!(holds(block, size.min(old_layout.size()), old_mark));
                }
                block.write_bytes(mark, size);
                blocks.push((block, layout, mark));
            }
        }
        for (block, layout, mark) in blocks {
            assert!(holds(block, layout.size(), mark));
            // SAFETY: it is given back once, with its layout.
            unsafe { allocator.dealloc(block, layout) };
        }
        assert!(allocator.units().is_taken.not_any());
    }
}
