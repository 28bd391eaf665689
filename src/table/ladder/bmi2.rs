//! The look-ups of both kernels for x86-64 with BMI1 and BMI2: four instructions a symbol, and one
//! for the decoder's store.
//!
//! They take assembly because the compiler will not write just one byte of a register.

#![allow(unsafe_code)]

use core::arch::asm;
use core::mem::offset_of;

use super::decode::{self, INDEX_BITS, LITTER_BITS};
use super::encode::{self, Lane, TEAM};

/// Only for use inside [`Cpu::run`](crate::cpu::Cpu::run), once it has chosen AVX2.
pub(super) struct Bmi2;

impl decode::Step for Bmi2 {
    #[inline(always)]
    fn step(entries: &decode::Entries, mut word: u64, symbol: &mut u8) -> u64 {
        let entry: u32;
        // SAFETY: `Bmi2` runs only where the processor has these instructions. The index has
        // `INDEX_BITS` bits, which is what the table is made for.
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

impl encode::Step for Bmi2 {
    #[inline(always)]
    fn step(entries: &encode::Entries, symbols: &[u8; TEAM], [a, b, c, d]: &mut [Lane; TEAM]) {
        put::<0>(entries, symbols, a);
        put::<1>(entries, symbols, b);
        put::<2>(entries, symbols, c);
        put::<3>(entries, symbols, d);
    }
}

#[inline(always)]
fn put<const AT: usize>(entries: &encode::Entries, symbols: &[u8; TEAM], lane: &mut Lane) {
    // SAFETY: `Bmi2` runs only where the processor has these instructions. `AT` is below `TEAM`. A
    // step holds a link that `compile` has checked, so with any symbol it indexes the entries.
    unsafe {
        asm!(
            "mov {index:l}, [{symbols} + {AT}]",
            "movzx {step:e}, word ptr [{entries} + {STEPS} + 2 * {index}]",
            "shrx {word}, {word}, {step}",
            "or {word}, [{entries} + {CODEWORDS} + 8 * {index}]",
            index = inout(reg) lane.step => _,
            step = out(reg) lane.step,
            word = inout(reg) lane.word,
            symbols = in(reg) symbols,
            entries = in(reg) entries,
            AT = const AT,
            STEPS = const offset_of!(encode::Entries, steps),
            CODEWORDS = const offset_of!(encode::Entries, codewords),
            options(pure, readonly, nostack),
        );
    }
}
