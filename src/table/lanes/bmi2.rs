//! The scalar kernels for x86-64 with BMI1, BMI2 and LZCNT: four instructions a look-up, and one or
//! two to pass the decoder's symbol on.
//!
//! They take assembly because the compiler will not write just one byte of a register, and spills
//! when eight lanes leave it none to spare.

#![allow(unsafe_code)]

use core::arch::asm;
use core::mem::offset_of;

use super::LANES;
use super::compile::{LENGTH_BITS, SYMBOL_BYTES};
use super::decode::{Lanes, Reader};
use super::encode::{self, Lane, TEAM};

/// What the decoder's loop keeps in memory.
#[repr(C)]
struct Frame {
    /// Its positions are addresses, counted in bits.
    lanes: Lanes<LANES>,
    /// A word whose sentinel lies below this has run dry.
    dry: u64,
    round_bytes: usize,
    round_end: *mut u8,
    end: *mut u8,
}

/// The loop of [`decode`], around the lines that differ between the forms of table. Each is repeated
/// for the words, `r8` to `r15`. The others: `rax`, `rcx` free; `rdx` the frame; `rsi` the entries;
/// `rdi` the output; `ebx` the field of a word that indexes the table; `rbp` a constant.
macro_rules! rounds {
    ($frame:ident, $table:ident, $out:ident, $constant:expr,
     refill: [$($refill:literal),*], step: [$($step:literal),*],
     check: [$($check:literal),*], count: [$($count:literal),*]) => {
        asm!(
            "push rbx", "push rbp", "mov ebx, eax", "mov rbp, rcx",
            ".irp n, 8,9,10,11,12,13,14,15",
                r"mov r\n, [rdx + {WORDS} + 8 * (\n - 8)]",
                r"mov rax, [rdx + {POSITIONS} + 8 * (\n - 8)]",
                $($refill,)*
            ".endr",
            ".p2align 5",
            "2:",
            "mov rax, [rdx + {ROUND_BYTES}]", "add rax, rdi", "mov [rdx + {ROUND_END}], rax",
            "3:",
            ".irp n, 8,9,10,11,12,13,14,15", $($step,)* ".endr",
            "add rdi, 8", "cmp rdi, [rdx + {ROUND_END}]", "jne 3b",
            ".irp n, 8,9,10,11,12,13,14,15", $($check,)* "jb 4f", ".endr",
            ".irp n, 8,9,10,11,12,13,14,15",
                r"mov [rdx + {WORDS} + 8 * (\n - 8)], r\n",
                $($count,)*
                r"add rax, [rdx + {POSITIONS} + 8 * (\n - 8)]",
                r"mov [rdx + {POSITIONS} + 8 * (\n - 8)], rax",
                $($refill,)*
            ".endr",
            "cmp rdi, [rdx + {END}]", "jne 2b",
            "jmp 5f",
            "4:", "sub rdi, [rdx + {ROUND_BYTES}]",
            "5:", "pop rbp", "pop rbx",
            "/* {SYMBOLS} */",
            POSITIONS = const offset_of!(Frame, lanes.positions),
            WORDS = const offset_of!(Frame, lanes.words),
            DRY = const offset_of!(Frame, dry),
            ROUND_BYTES = const offset_of!(Frame, round_bytes),
            ROUND_END = const offset_of!(Frame, round_end),
            END = const offset_of!(Frame, end),
            SYMBOLS = const SYMBOL_BYTES,
            inout("eax") $table.index_bits << 8 | LENGTH_BITS => _,
            inout("rcx") $constant => _,
            in("rdx") &raw mut $frame,
            in("rsi") $table.memory.as_ptr().byte_add(SYMBOL_BYTES),
            inout("rdi") $out,
            out("r8") _, out("r9") _, out("r10") _, out("r11") _,
            out("r12") _, out("r13") _, out("r14") _, out("r15") _,
        )
    };
}

/// Does what `Reader::kernel` does.
///
/// # Safety
///
/// The processor must have these instructions. `turns` must be one or more whole groups, and from
/// each lane's position `input` must hold seven bytes for each of them and eight more.
pub(super) unsafe fn decode<const SIGNED: bool>(
    table: Reader<SIGNED>,
    input: &[u8],
    lanes: &mut Lanes<LANES>,
    turns: &mut [[u8; LANES]],
    group: usize,
) -> usize {
    let origin = input.as_ptr().expose_provenance() << 3;
    let positions = lanes.positions.map(|position| position.wrapping_add(origin));
    let range = turns.as_flattened_mut().as_mut_ptr_range();
    let (mut out, round_bytes) = (range.start, group * LANES);
    let moved = Lanes { positions, ..*lanes };
    let mut frame =
        Frame { lanes: moved, dry: table.dry(), round_bytes, round_end: out, end: range.end };
    // SAFETY: a `Reader` covers every index of its field. A lane moves on only if it has not run dry,
    // so by at most seven bytes a round, for which the caller vouches. The loop ends with `turns`.
    unsafe {
        if SIGNED {
            // The sentinel, and in the litter a count: the bits below the unread ones.
            rounds!(frame, table, out, 1u64 << 62 | u64::from(table.low_bits()),
                refill: [
                    "mov rcx, rax", "sar rcx, 3", "and eax, 7", "shrx rax, [rcx], rax",
                    r"mov rcx, r\n", "sar rcx, 63", r"xor r\n, rcx", r"bzhi r\n, r\n, rbp",
                    r"or r\n, rbp", "shlx rax, rax, rbp", "btr rax, 63", r"or r\n, rax",
                    r"xor r\n, rcx"
                ],
                step: [
                    r"bextr ecx, r\n\()d, ebx", "movsx rax, word ptr [rsi + 2 * rcx]",
                    r"sarx r\n, r\n, rax", r"xor r\n, rax",
                    "movzx ecx, byte ptr [rsi + rcx - {SYMBOLS}]", r"mov [rdi + \n - 8], cl"
                ],
                check: [r"mov rax, r\n", "sar rax, 63", r"xor rax, r\n", "cmp rax, [rdx + {DRY}]"],
                count: [r"lea rax, [r\n + r\n]", r"xor rax, r\n", "lzcnt rax, rax"]
            );
        } else {
            // The sentinel, and in the litter a count: from bits to bytes.
            rounds!(frame, table, out, 1u64 << 63 | 3,
                refill: [
                    "sarx rcx, rax, rbp", "and eax, 7", "shrx rax, [rcx], rax", "shl rax, 8",
                    r"movzx r\n\()d, r\n\()b", r"or r\n, rbp", r"or r\n, rax"
                ],
                step: [
                    r"bextr eax, r\n\()d, ebx", "movzx eax, word ptr [rsi + 2 * rax]",
                    r"shrx r\n, r\n, rax", r"xor r\n\()b, al", r"mov [rdi + \n - 8], ah"
                ],
                check: [r"cmp r\n, [rdx + {DRY}]"],
                count: [r"lzcnt rax, r\n"]
            );
        }
    }
    let positions = frame.lanes.positions.map(|position| position.wrapping_sub(origin));
    *lanes = Lanes { positions, ..frame.lanes };
    (out.addr() - range.start.addr()) / LANES
}

/// Only for use inside [`run!`](crate::cpu::run), once it has chosen AVX2.
pub(super) struct Bmi2;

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
    // step holds a state that `compile` has checked, so with any symbol it indexes the entries.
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
