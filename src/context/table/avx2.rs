//! A round of the lanes in AVX2: [`Cursor::leap`](super::decode::Cursor::leap), in vectors.
//!
//! The loads are made one by one, since AMD's gathers are slower than that.

#![allow(unsafe_code)]

use core::arch::x86_64::*;

use super::lanes::{LANES, Lanes};
use super::link::Field;
use super::{GRAIN, LEAST_SHIFT, TEXT, TREES, Tables};
use crate::context::HALF;

/// The lanes of a vector.
const WIDTH: usize = 8;
const VECTORS: usize = LANES / WIDTH;
// The shifts and masks below are for these, and for the layout of `Entry`.
const _: () = assert!(TREES == 8 && GRAIN == 4 && Field::SLOTS.shift == 0);

#[inline]
#[target_feature(enable = "avx2")]
fn load(lanes: &[u32; WIDTH]) -> __m256i {
    // SAFETY: the array has the size of a vector.
    unsafe { _mm256_loadu_si256(lanes.as_ptr().cast()) }
}

#[inline]
#[target_feature(enable = "avx2")]
fn store(lanes: &mut [u32; WIDTH], vector: __m256i) {
    // SAFETY: the array has the size of a vector.
    unsafe { _mm256_storeu_si256(lanes.as_mut_ptr().cast(), vector) }
}

#[inline]
#[target_feature(enable = "avx2")]
fn all(value: u32) -> __m256i {
    _mm256_set1_epi32(value as i32)
}

/// Eight indices, each lowered to the last at which `size` items fit into a slice.
struct Clamped([u32; WIDTH]);

impl Clamped {
    #[inline]
    #[target_feature(enable = "avx2")]
    fn new<T>(indices: __m256i, items: &[T], size: usize) -> Self {
        let last = items.len().checked_sub(size).expect("that many items fit");
        let mut clamped = Self([0; WIDTH]);
        store(&mut clamped.0, _mm256_min_epu32(indices, all(last as u32)));
        clamped
    }

    #[inline(always)]
    fn get(&self, lane: usize) -> usize {
        // SAFETY: this is a reference. A volatile load keeps the index from being picked out of its
        // vector, which takes twice the work.
        unsafe { core::ptr::read_volatile(&self.0[lane]) as usize }
    }
}

/// The halves of eight links.
#[derive(Clone, Copy)]
struct Links {
    low: __m256i,
    high: __m256i,
}

impl Links {
    #[inline]
    #[target_feature(enable = "avx2")]
    fn get(self, field: Field) -> __m256i {
        // A shift by 32 or more leaves nothing.
        let from_low = _mm256_srlv_epi32(self.low, all(field.shift));
        let from_high = match field.shift.checked_sub(32) {
            Some(shift) => _mm256_srlv_epi32(self.high, all(shift)),
            None => _mm256_sllv_epi32(self.high, all(32 - field.shift)),
        };
        _mm256_and_si256(_mm256_or_si256(from_low, from_high), all(field.mask()))
    }
}

/// What eight lanes have worked out before they look up their words.
#[derive(Clone, Copy)]
struct Aim {
    /// All ones in the lanes that leap, and in those whose run breaks.
    leaps: __m256i,
    breaks: __m256i,
    /// Of the entry in those that leap, and of the break in the others.
    places: __m256i,
    rows: __m256i,
    /// The bits from the codeword on, fresh from the input, and not flipped.
    refills: __m256i,
}

/// Lets each lane leap or cross a break, and returns the set of those that could do neither.
///
/// Each kind of load is made for all lanes in one short loop, so that their cache misses overlap.
#[inline]
#[target_feature(enable = "avx2")]
pub fn round(lanes: &mut Lanes, tables: &Tables, input: &[u8], out: &mut [u8]) -> u32 {
    // Closures for `from_fn` would not be inlined into it, since it lacks their instruction set.
    let zero = _mm256_setzero_si256();
    let (mut links, filled) = ([Links { low: zero, high: zero }; VECTORS], lanes.filled);
    for (links, numbers) in links.iter_mut().zip(lanes.link.as_chunks().0) {
        *links = fetch_links(tables, numbers);
    }
    let mut aims =
        [Aim { leaps: zero, breaks: zero, places: zero, rows: zero, refills: zero }; VECTORS];
    for (vector, slot) in aims.iter_mut().enumerate() {
        *slot = aim(lanes, vector, tables, input, links[vector]);
    }
    let mut moving = 0;
    for (vector, &aim) in aims.iter().enumerate() {
        follow(lanes, vector, aim, fetch_words(tables, aim.places));
        let moves = _mm256_castsi256_ps(_mm256_or_si256(aim.leaps, aim.breaks));
        moving |= (_mm256_movemask_ps(moves) as u32) << (vector * WIDTH);
    }
    for (vector, links) in links.iter().enumerate() {
        copy_texts(tables, links.get(Field::TEXT), load(&filled.as_chunks().0[vector]), out);
    }
    !moving
}

/// Moves the lanes over their texts, up to the next codeword or past the break.
#[inline]
#[target_feature(enable = "avx2")]
fn aim(lanes: &mut Lanes, vector: usize, tables: &Tables, input: &[u8], links: Links) -> Aim {
    let field = |field: &[u32; LANES]| load(&field.as_chunks().0[vector]);
    let (position, tree, filled) =
        (field(&lanes.position), field(&lanes.tree), field(&lanes.filled));
    let (windows, (refills, is_loaded)) = (field(&lanes.window), fetch_windows(input, position));
    // The cells by which the margin may grow. A lane that has none, or no input, takes no step.
    let cells = _mm256_sub_epi32(room(windows), _mm256_slli_epi32::<2>(tree));
    let may_step = _mm256_and_si256(is_loaded, _mm256_cmpgt_epi32(cells, all(u32::MAX)));
    let wanted = _mm256_and_si256(_mm256_sub_epi32(field(&lanes.stop), filled), may_step);

    let advance = links.get(Field::ADVANCE);
    let is_outside = _mm256_cmpgt_epi32(_mm256_slli_epi32::<2>(advance), cells);
    // If a literal is due, the length is negative.
    let len = _mm256_sub_epi32(links.get(Field::LEN_PLUS_ONE), all(1));
    let is_held = _mm256_or_si256(is_outside, _mm256_srai_epi32::<31>(len));
    let leaps = _mm256_andnot_si256(is_held, _mm256_cmpgt_epi32(wanted, len));
    let trees = _mm256_add_epi32(tree, advance);
    let (zeros, trees) = (_mm256_srli_epi32::<3>(trees), _mm256_and_si256(trees, all(7)));
    let (first_slots, shifts) = (links.get(Field::SLOTS), _mm256_and_si256(links.low, all(31)));
    let slots = _mm256_srlv_epi32(_mm256_sllv_epi32(windows, zeros), shifts);
    let slots = _mm256_add_epi32(_mm256_sub_epi32(first_slots, all(LEAST_SHIFT as u32)), slots);
    let entries = _mm256_or_si256(_mm256_slli_epi32::<3>(slots), trees);

    let unit_bits = all(tables.unit().ilog2());
    let run = _mm256_srlv_epi32(_mm256_max_epi32(cells, all(0)), unit_bits);
    let unbroken = _mm256_add_epi32(run, all(1));
    let breaks = _mm256_cmpgt_epi32(_mm256_min_epi32(len, wanted), unbroken);
    let margins = _mm256_add_epi32(_mm256_slli_epi32::<2>(tree), _mm256_sllv_epi32(run, unit_bits));
    let break_bits = _mm256_add_epi32(_mm256_srli_epi32::<5>(margins), all(tables.delay));
    let entrances = _mm256_add_epi32(
        _mm256_add_epi32(links.get(Field::TEXT), all(tables.first_break as u32)),
        unbroken,
    );

    let either = |if_leaps, if_breaks| {
        _mm256_or_si256(_mm256_and_si256(leaps, if_leaps), _mm256_and_si256(breaks, if_breaks))
    };
    let set = |field: &mut [u32; LANES], to| store(&mut field.as_chunks_mut().0[vector], to);
    let bits = either(zeros, break_bits);
    set(&mut lanes.position, _mm256_add_epi32(position, bits));
    set(&mut lanes.filled, _mm256_add_epi32(filled, either(len, unbroken)));
    Aim {
        leaps,
        breaks,
        places: _mm256_blendv_epi8(entries, entrances, is_outside),
        rows: links.get(Field::ROW),
        refills: _mm256_sllv_epi32(refills, bits),
    }
}

/// [`room`](super::room), for windows of 32 bits.
#[inline]
#[target_feature(enable = "avx2")]
fn room(windows: __m256i) -> __m256i {
    let below_half = _mm256_sub_epi32(all(3 * HALF - 1), _mm256_srli_epi32::<25>(windows));
    let above_half = _mm256_sub_epi32(all(2 * HALF - 1), _mm256_srli_epi32::<26>(windows));
    _mm256_max_epi32(below_half, above_half)
}

/// Takes the lanes to their next links. Each word is an entry, or after a break an entrance.
#[inline]
#[target_feature(enable = "avx2")]
fn follow(lanes: &mut Lanes, vector: usize, aim: Aim, words: __m256i) {
    let update = |field: &mut [u32; LANES], next: &dyn Fn(__m256i) -> __m256i| {
        let field = &mut field.as_chunks_mut().0[vector];
        store(field, next(load(field)));
    };
    // An entry of zero spends no bits, flips nothing, and leads to the first tree.
    let (moves, entries) =
        (_mm256_or_si256(aim.leaps, aim.breaks), _mm256_and_si256(words, aim.leaps));
    let bits = _mm256_and_si256(_mm256_srli_epi32::<8>(entries), all(15));
    let trees = _mm256_and_si256(_mm256_srli_epi32::<12>(entries), all(7));
    let flips = _mm256_srai_epi32::<31>(_mm256_slli_epi32::<16>(entries));
    // The next link is a row and a symbol, or an entrance, or the same one again.
    let masks =
        _mm256_or_si256(_mm256_srli_epi32::<24>(aim.leaps), _mm256_srli_epi32::<16>(aim.breaks));
    update(&mut lanes.link, &|link| {
        let rows = _mm256_and_si256(aim.rows, aim.leaps);
        let bases = _mm256_or_si256(rows, _mm256_andnot_si256(moves, link));
        _mm256_add_epi32(bases, _mm256_and_si256(words, masks))
    });
    update(&mut lanes.position, &|position| _mm256_add_epi32(position, bits));
    update(&mut lanes.tree, &|tree| _mm256_blendv_epi8(tree, trees, moves));
    let flips = _mm256_xor_si256(load(&lanes.flip.as_chunks().0[vector]), flips);
    let windows = _mm256_xor_si256(_mm256_sllv_epi32(aim.refills, bits), flips);
    update(&mut lanes.flip, &|_| flips);
    update(&mut lanes.window, &|window| _mm256_blendv_epi8(window, windows, moves));
}

/// The link of each number.
#[inline]
#[target_feature(enable = "avx2")]
fn fetch_links(tables: &Tables, numbers: &[u32; WIDTH]) -> Links {
    let at = |lane: usize| tables.links[numbers[lane] as usize].word() as i64;
    let a = _mm256_castsi256_ps(_mm256_setr_epi64x(at(0), at(1), at(4), at(5)));
    let b = _mm256_castsi256_ps(_mm256_setr_epi64x(at(2), at(3), at(6), at(7)));
    Links {
        low: _mm256_castps_si256(_mm256_shuffle_ps::<0b10_00_10_00>(a, b)),
        high: _mm256_castps_si256(_mm256_shuffle_ps::<0b11_01_11_01>(a, b)),
    }
}

/// Copies each text to its lane's place in `out`.
#[inline]
#[target_feature(enable = "avx2")]
fn copy_texts(tables: &Tables, texts: __m256i, filled: __m256i, out: &mut [u8]) {
    let text = &*tables.text;
    let (from, to) = (Clamped::new(texts, text, TEXT), Clamped::new(filled, out, TEXT));
    for lane in 0..WIDTH {
        // SAFETY: both places leave room for a text, which is one vector.
        unsafe {
            let bytes = _mm256_loadu_si256(text.as_ptr().add(from.get(lane)).cast());
            _mm256_storeu_si256(out.as_mut_ptr().add(to.get(lane)).cast(), bytes);
        }
    }
}

/// At least 25 bits from each position on, and in which lanes the input had them.
#[inline]
#[target_feature(enable = "avx2")]
fn fetch_windows(input: &[u8], positions: __m256i) -> (__m256i, __m256i) {
    let starts = _mm256_srli_epi32::<3>(positions);
    let clamped = Clamped::new(starts, input, size_of::<i32>());
    // SAFETY: the start leaves room for a word.
    let word =
        |lane| unsafe { input.as_ptr().add(clamped.get(lane)).cast::<i32>().read_unaligned() };
    let words =
        _mm256_setr_epi32(word(0), word(1), word(2), word(3), word(4), word(5), word(6), word(7));
    let big_endian =
        _mm256_broadcastsi128_si256(_mm_set_epi64x(0x0c0d_0e0f_0809_0a0b, 0x0405_0607_0001_0203));
    let windows = _mm256_sllv_epi32(
        _mm256_shuffle_epi8(words, big_endian),
        _mm256_and_si256(positions, all(7)),
    );
    (windows, _mm256_cmpeq_epi32(starts, load(&clamped.0)))
}

/// The word at each place, and the next one above it: a vector is sooner made of 32 bits than of 16.
#[inline]
#[target_feature(enable = "avx2")]
fn fetch_words(tables: &Tables, places: __m256i) -> __m256i {
    let places = Clamped::new(places, &tables.words, 2);
    // SAFETY: the place leaves room for two words.
    let at = |lane| unsafe {
        tables.words.as_ptr().add(places.get(lane)).cast::<i32>().read_unaligned()
    };
    _mm256_setr_epi32(at(0), at(1), at(2), at(3), at(4), at(5), at(6), at(7))
}
