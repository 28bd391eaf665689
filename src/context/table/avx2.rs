//! A round of the lanes in AVX2: [`Cursor::leap`](super::decode::Cursor::leap), in vectors.
//!
//! The loads are made one by one, since AMD's gathers are slower than that.

#![allow(unsafe_code)]

use core::arch::x86_64::*;

use super::lanes::{LANES, Lanes};
use super::{GRAIN, Link, TEXT, TREES, Tables};

/// The lanes of a vector.
const WIDTH: usize = 8;
// The shifts and masks below are for these, and for the layouts of `Link` and `Entry`.
const _: () = assert!(TREES == 8 && GRAIN == 4 && size_of::<Link>() == 12);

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

/// What eight lanes have worked out before they look up their entries.
#[derive(Clone, Copy)]
struct Aim {
    /// All ones in the lanes that may leap.
    leaps: __m256i,
    places: __m256i,
    rows: __m256i,
    zeros: __m256i,
    filled: __m256i,
}

/// Lets each lane leap, and returns the set of those that could not.
///
/// Each half of a step is taken by all lanes before the next, which puts work between a load and its use.
#[inline]
#[target_feature(enable = "avx2")]
pub fn round(lanes: &mut Lanes, tables: &Tables, input: &[u8], out: &mut [u8]) -> u32 {
    let zero = _mm256_setzero_si256();
    let mut aims =
        [Aim { leaps: zero, places: zero, rows: zero, zeros: zero, filled: zero }; LANES / WIDTH];
    let mut leaping = 0;
    for (vector, slot) in aims.iter_mut().enumerate() {
        *slot = aim(lanes, vector, tables, input, out);
        leaping |= (_mm256_movemask_ps(_mm256_castsi256_ps(slot.leaps)) as u32) << (vector * WIDTH);
    }
    for (vector, &aim) in aims.iter().enumerate() {
        leap(lanes, vector, aim, fetch_entries(tables, aim.places));
    }
    leaping ^ ((1 << LANES) - 1)
}

#[inline]
#[target_feature(enable = "avx2")]
fn aim(lanes: &Lanes, vector: usize, tables: &Tables, input: &[u8], out: &mut [u8]) -> Aim {
    let field = |field: &[u32; LANES]| load(&field.as_chunks().0[vector]);
    let (rows, strides) = fetch_links(tables, field(&lanes.link), field(&lanes.filled), out);
    let (windows, is_loaded) = fetch_windows(input, field(&lanes.position));
    let windows = _mm256_xor_si256(windows, field(&lanes.flip));

    let advance = _mm256_and_si256(_mm256_srli_epi32::<16>(strides), all(0xff));
    let trees = _mm256_add_epi32(field(&lanes.tree), advance);
    let (zeros, trees) = (_mm256_srli_epi32::<3>(trees), _mm256_and_si256(trees, all(7)));
    let highest = _mm256_xor_si256(_mm256_slli_epi32::<28>(trees), all(u32::MAX));
    let highest = _mm256_srlv_epi32(highest, zeros);
    let is_inside = _mm256_cmpeq_epi32(_mm256_min_epu32(windows, highest), windows);
    let filled = _mm256_add_epi32(field(&lanes.filled), _mm256_srli_epi32::<24>(strides));
    // Only the top bits count here. That of a stride is set if a literal is due.
    let fits = _mm256_andnot_si256(strides, _mm256_cmpgt_epi32(field(&lanes.stop), filled));
    let leaps = _mm256_and_si256(_mm256_and_si256(is_inside, is_loaded), fits);

    let (slots, shifts) =
        (_mm256_and_si256(strides, all(0xffff)), _mm256_and_si256(strides, all(31)));
    let slots =
        _mm256_add_epi32(slots, _mm256_srlv_epi32(_mm256_sllv_epi32(windows, zeros), shifts));
    let places = _mm256_or_si256(_mm256_slli_epi32::<3>(slots), trees);
    Aim { leaps: _mm256_srai_epi32::<31>(leaps), places, rows, zeros, filled }
}

#[inline]
#[target_feature(enable = "avx2")]
fn leap(lanes: &mut Lanes, vector: usize, aim: Aim, entries: __m256i) {
    let update = |field: &mut [u32; LANES], next: &dyn Fn(__m256i) -> __m256i| {
        let field = &mut field.as_chunks_mut().0[vector];
        store(field, _mm256_blendv_epi8(load(field), next(load(field)), aim.leaps));
    };
    let bits =
        _mm256_add_epi32(aim.zeros, _mm256_and_si256(_mm256_srli_epi32::<8>(entries), all(15)));
    update(&mut lanes.link, &|_| _mm256_add_epi32(aim.rows, _mm256_and_si256(entries, all(0xff))));
    update(&mut lanes.position, &|position| _mm256_add_epi32(position, bits));
    update(&mut lanes.tree, &|_| _mm256_and_si256(_mm256_srli_epi32::<12>(entries), all(7)));
    update(&mut lanes.flip, &|flip| _mm256_xor_si256(flip, _mm256_srai_epi32::<31>(entries)));
    update(&mut lanes.filled, &|_| aim.filled);
}

/// The row of each link, and its *stride*: the word of its three small fields.
/// Its text goes to its lane's place in `out`.
#[inline]
#[target_feature(enable = "avx2")]
fn fetch_links(
    tables: &Tables,
    numbers: __m256i,
    filled: __m256i,
    out: &mut [u8],
) -> (__m256i, __m256i) {
    let (links, text) = (&*tables.links, &*tables.text);
    let (numbers, filled) = (Clamped::new(numbers, links, 2), Clamped::new(filled, out, TEXT));
    let mut fetch = |lane: usize| {
        // SAFETY: the number leaves room for two links, which are more than sixteen bytes, and the
        // place in `out` for a text. The compiler pads the text of the tables by that much.
        unsafe {
            let link = links.as_ptr().add(numbers.get(lane));
            let text = _mm256_loadu_si256(text.as_ptr().add((*link).text as usize).cast());
            _mm256_storeu_si256(out.as_mut_ptr().add(filled.get(lane)).cast(), text);
            _mm_loadu_si128(link.cast())
        }
    };
    let mut pair = |lane: usize| _mm256_set_m128i(fetch(lane + 4), fetch(lane));
    let (a, b, c, d) = (pair(0), pair(1), pair(2), pair(3));
    let (low, high) = (_mm256_unpacklo_epi32(a, b), _mm256_unpacklo_epi32(c, d));
    (_mm256_unpacklo_epi64(low, high), _mm256_unpackhi_epi64(low, high))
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

/// The entry at each place, with its sign extended.
#[inline]
#[target_feature(enable = "avx2")]
fn fetch_entries(tables: &Tables, places: __m256i) -> __m256i {
    let places = Clamped::new(places, &tables.entries, 1);
    // SAFETY: the place is that of an entry.
    let at = |lane| unsafe { tables.entries.get_unchecked(places.get(lane)).0 };
    _mm256_cvtepi16_epi32(_mm_setr_epi16(at(0), at(1), at(2), at(3), at(4), at(5), at(6), at(7)))
}
