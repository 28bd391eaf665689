//! The decoder's look-up for x86-64 with BMI1 and BMI2: five instructions a symbol, the store included.
//!
//! It takes assembly because the compiler will not write just one byte of a register.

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
