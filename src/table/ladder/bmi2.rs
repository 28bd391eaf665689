//! The kernels' look-ups for x86-64 with BMI2.
//!
//! The kernels are bound by how many instructions the processor can start in a cycle. Writing just
//! one byte of a register saves one or two in each look-up, and the compiler never does that.

#![allow(unsafe_code)]

use std::arch::asm;

use super::decode;
use super::decode::{INDEX_BITS, LITTER_BITS};

/// Only for use inside [`Cpu::run`](crate::cpu::Cpu::run), once it has chosen AVX2.
pub(super) struct Bmi2;

impl decode::Step for Bmi2 {
    #[inline(always)]
    fn step(entries: &decode::Entries, mut word: u64, symbol: &mut u8) -> u64 {
        let entry: u32;
        // SAFETY: the index has `INDEX_BITS` bits, which is what the table is made for.
        unsafe {
            asm!(
                "bextr {entry:e}, {word:e}, {field:e}",
                "movzx {entry:e}, word ptr [{entries} + 2 * {entry:r}]",
                "shrx {word}, {word}, {entry:r}",
                "xor {word:l}, {entry:l}",
                word = inout(reg) word,
                entry = out(reg_abcd) entry,
                field = in(reg) INDEX_BITS << 8 | LITTER_BITS,
                entries = in(reg) entries,
                options(pure, readonly, nostack),
            );
        }
        *symbol = (entry >> 8) as u8;
        word
    }
}
