//! The reshaping kernels for AVX-512, where one instruction compresses, expands or looks up 64
//! bytes. Each has the signature of its fellow in [`vector`](super::vector).

#![allow(unsafe_code)]

use core::arch::x86_64::*;
use core::array::from_fn;
use core::mem::transmute;

use super::{ByteMap, ByteSet};
use crate::entropy::classes::{Classes, Codes};

/// Compiles functions for the instructions that `Cpu::has_avx512` vouches for.
macro_rules! avx512 {
    ($($function:item)*) => {$(
        #[inline]
        #[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vbmi,avx512vbmi2,bmi2,popcnt")]
        $function
    )*};
}

/// The lines of 64 symbols that each step of a long kernel takes before the next has its turn. In one
/// loop the steps wait for each other, and the processor cannot see far enough ahead to fill the time.
const SPAN: usize = 8;

/// A one in each byte of a word.
const ONES: i64 = (u64::MAX / 255) as i64;
/// The number of each byte of a word.
const BYTE_NUMBERS: i64 = 0x0706_0504_0302_0100;

avx512! {
    pub fn find_rare(symbols: &[u8], set: &ByteSet, rare: &mut [u8]) -> (usize, usize) {
        let (set, (lines, _), mut count) = (table(&set.map(u8::from)), symbols.as_chunks(), 0);
        for line in lines {
            let flags = look_up(&set, load(line));
            count += gather(load(line), _mm512_test_epi8_mask(flags, flags), &mut rare[count..]);
        }
        (64 * lines.len(), count)
    }

    pub fn merge_rare(symbols: &mut [u8], marker: u8, rare: &[u8]) -> (usize, usize) {
        let (marker, (lines, _), mut count) = (splat(marker), symbols.as_chunks_mut(), 0);
        for line in &mut *lines {
            let places = _mm512_cmpeq_epi8_mask(load(line), marker);
            store(line, _mm512_mask_expand_epi8(load(line), places, padded(rare, count)));
            count += places.count_ones() as usize;
        }
        (64 * lines.len(), count)
    }

    pub fn split_sparse(
        symbols: &[u8],
        dominant: u8,
        map: &mut [u8],
        others: &mut [u8],
    ) -> (usize, usize) {
        let (dominant, (lines, _), mut count) = (splat(dominant), symbols.as_chunks(), 0);
        for (line, map) in lines.iter().zip(map.as_chunks_mut().0) {
            let places = _mm512_cmpneq_epi8_mask(load(line), dominant);
            *map = places.to_le_bytes();
            count += gather(load(line), places, &mut others[count..]);
        }
        (64 * lines.len(), count)
    }

    pub fn merge_sparse(
        map: &[u8],
        others: &[u8],
        dominant: u8,
        symbols: &mut [u8],
    ) -> (usize, usize) {
        let (dominant, (lines, _), mut count) = (splat(dominant), symbols.as_chunks_mut(), 0);
        for (line, &map) in lines.iter_mut().zip(map.as_chunks().0) {
            let places = u64::from_le_bytes(map);
            store(line, _mm512_mask_expand_epi8(dominant, places, padded(others, count)));
            count += places.count_ones() as usize;
        }
        (64 * lines.len(), count)
    }

    pub fn pack<const PER_BYTE: usize>(symbols: &[u8], map: &ByteMap, packed: &mut [u8]) -> usize {
        let (places, (lines, _)) = (table(&map.values), symbols.as_chunks());
        for (line, packed) in lines.iter().zip(packed.chunks_exact_mut(64 / PER_BYTE)) {
            join::<PER_BYTE>(look_up(&places, load(line)), packed);
        }
        64 * lines.len()
    }

    pub fn unpack<const PER_BYTE: usize>(
        packed: &[u8],
        alphabet: &[u8; 16],
        symbols: &mut [u8],
    ) -> usize {
        let (alphabet, (lines, _)) = (by_place::<PER_BYTE>(alphabet), symbols.as_chunks_mut());
        for (line, packed) in lines.iter_mut().zip(packed.chunks_exact(64 / PER_BYTE)) {
            store(line, _mm512_permutexvar_epi8(spread::<PER_BYTE>(packed), alphabet));
        }
        64 * lines.len()
    }

    pub fn split_classes<const PER_BYTE: usize>(
        symbols: &[u8],
        codes: &Codes,
        packed: &mut [u8],
        raw: &mut [u8],
    ) -> (usize, usize) {
        let (places, firsts) = (by_place::<2>(&codes.places), by_place::<2>(&codes.firsts));
        let lens = by_place::<2>(&codes.lens);
        let (codes, (lines, _)) = (table(&codes.of_bytes.values), symbols.as_chunks());
        let mut writer = Writer { bytes: raw, end: 0, used: zero(), history: zero() };
        let mut steps = [[zero(); 4]; SPAN];
        for (span, packed) in lines.chunks(SPAN).zip(packed.chunks_mut(SPAN * 64 / PER_BYTE)) {
            let steps = &mut steps[..span.len()];
            for ((line, packed), [values, value_lens, ..]) in span.iter().zip(packed.chunks_exact_mut(64 / PER_BYTE)).zip(&mut *steps) {
                let codes = look_up(&codes, load(line));
                let rows = _mm512_srli_epi16(codes, 4);
                join::<PER_BYTE>(_mm512_permutexvar_epi8(rows, places), packed);
                let ranks = _mm512_sub_epi8(codes, _mm512_permutexvar_epi8(rows, firsts));
                let is_open = _mm512_cmpeq_epi8_mask(codes, splat(Codes::OPEN));
                *values = _mm512_mask_blend_epi8(is_open, ranks, load(line));
                *value_lens = _mm512_permutexvar_epi8(rows, lens);
            }
            for [fields, lens, ..] in &mut *steps {
                (*fields, *lens) = join_fields(*fields, *lens);
            }
            for [fields, lens, ends, history] in &mut *steps {
                (*ends, *history) = scan(*fields, *lens);
            }
            for &mut [fields, lens, ends, history] in steps {
                put(&mut writer, (fields, lens), (ends, history));
            }
        }
        let Writer { bytes, end, used, history } = writer;
        let (used, history) = (last_word(used) as u32, last_word(history));
        bytes[end] = history.unbounded_shr(64 - used) as u8;
        (64 * lines.len(), 8 * end + used as usize)
    }

    pub fn merge_classes<const PER_BYTE: usize>(
        packed: &[u8],
        raw: &[u8],
        classes: &Classes,
        symbols: &mut [u8],
    ) -> (usize, usize) {
        let (lens, masks) = (classes.lens(), classes.masks());
        let (lens, masks) = (by_place::<PER_BYTE>(lens), by_place::<PER_BYTE>(masks));
        let starts = by_place::<PER_BYTE>(classes.starts());
        let members = table(classes.padded_members());
        let ((lines, _), mut position) = (symbols.as_chunks_mut(), 0);
        let (mut steps, mut ends) = ([[zero(); 3]; SPAN], [[0; 64]; SPAN]);
        for (span, packed) in lines.chunks_mut(SPAN).zip(packed.chunks(SPAN * 64 / PER_BYTE)) {
            let steps = &mut steps[..span.len()];
            for (packed, [places, offsets, word_lens]) in packed.chunks_exact(64 / PER_BYTE).zip(&mut *steps) {
                *places = spread::<PER_BYTE>(packed);
                let lens = _mm512_permutexvar_epi8(*places, lens);
                let ends = _mm512_mullo_epi64(lens, words(ONES));
                (*offsets, *word_lens) = (_mm512_sub_epi8(ends, lens), _mm512_srli_epi64(ends, 56));
            }
            for ([_, _, word_lens], ends) in steps.iter_mut().zip(&mut ends) {
                let mut sums = *word_lens;
                sums = _mm512_add_epi64(sums, moved_up::<7>(sums));
                sums = _mm512_add_epi64(sums, moved_up::<6>(sums));
                sums = _mm512_add_epi64(sums, moved_up::<4>(sums));
                store(ends, sums);
                *word_lens = _mm512_sub_epi64(sums, *word_lens);
            }
            for ([_, offsets, word_starts], ends) in steps.iter_mut().zip(&ends) {
                *offsets = take(raw, position, *word_starts, *offsets);
                position += usize::from(u16::from_le_bytes([ends[56], ends[57]]));
            }
            for (line, &mut [places, bits, _]) in span.iter_mut().zip(steps) {
                let masks = _mm512_permutexvar_epi8(places, masks);
                let values = _mm512_and_si512(bits, masks);
                let indices = _mm512_add_epi8(values, _mm512_permutexvar_epi8(places, starts));
                let is_open = _mm512_movepi8_mask(masks);
                store(line, _mm512_mask_blend_epi8(is_open, look_up(&members, indices), values));
            }
        }
        (64 * lines.len(), position)
    }

    /// The eight bits from the start of each field on. Eight fields fill at most a word, which
    /// starts `word_starts` after `position`, and they lie at `offsets` in it.
    fn take(raw: &[u8], position: usize, word_starts: __m512i, offsets: __m512i) -> __m512i {
        let (byte, bit) = (position / 8, position % 8);
        let starts = _mm512_add_epi64(word_starts, words(bit as i64));
        let bytes =
            _mm512_add_epi8(_mm512_multishift_epi64_epi8(splat(3), starts), words(BYTE_NUMBERS));
        let low = _mm512_permutexvar_epi8(bytes, padded(raw, byte));
        let high = _mm512_permutexvar_epi8(bytes, padded(raw, byte + 8));
        let fields = _mm512_shrdv_epi64(low, high, _mm512_and_si512(starts, words(7)));
        _mm512_multishift_epi64_epi8(offsets, fields)
    }

    /// As `Simd::join_fields`: neighbours join three times over.
    fn join_fields(values: __m512i, lens: __m512i) -> (__m512i, __m512i) {
        let even = |both, mask| _mm512_and_si512(both, words(mask));
        let raised =
            _mm512_sllv_epi16(_mm512_srli_epi16(values, 8), even(lens, 0x000f_000f_000f_000f));
        let twos = _mm512_or_si512(even(values, 0x00ff_00ff_00ff_00ff), raised);
        let two_lens = _mm512_maddubs_epi16(lens, splat(1));
        let raised =
            _mm512_sllv_epi32(_mm512_srli_epi32(twos, 16), even(two_lens, 0x1f_0000_001f));
        let fours = _mm512_or_si512(even(twos, 0xffff_0000_ffff), raised);
        let shifts = _mm512_madd_epi16(two_lens, words(0x0001_0001));
        let raised = _mm512_sllv_epi64(_mm512_srli_epi64(fours, 32), shifts);
        (_mm512_ternarylogic_epi64::<0xf8>(raised, fours, words(0xffff_ffff)), _mm512_sad_epu8(lens, zero()))
    }

    /// Gives each of eight fields its end, and its *history*: the 64 bits up to there.
    fn scan(fields: __m512i, lens: __m512i) -> (__m512i, __m512i) {
        let mut scan = (lens, _mm512_sllv_epi64(fields, _mm512_sub_epi64(words(64), lens)));
        scan = extend(scan, (moved_up::<7>(scan.0), moved_up::<7>(scan.1)));
        scan = extend(scan, (moved_up::<6>(scan.0), moved_up::<6>(scan.1)));
        extend(scan, (moved_up::<4>(scan.0), moved_up::<4>(scan.1)))
    }

    /// Ends and histories, with `earlier` bits put before them.
    fn extend((ends, history): (__m512i, __m512i), earlier: (__m512i, __m512i)) -> (__m512i, __m512i) {
        (_mm512_add_epi64(ends, earlier.0), { let moved = _mm512_srlv_epi64(earlier.1, ends); _mm512_ternarylogic_epi64::<0xfe>(history, moved, moved) })
    }

    /// The first `KEPT` words, moved to the end, after zeros.
    fn moved_up<const KEPT: i32>(vector: __m512i) -> __m512i {
        _mm512_alignr_epi64::<KEPT>(vector, zero())
    }

    /// Appends eight fields of up to 64 bits, given their [`scan`].
    fn put(writer: &mut Writer, (fields, lens): (__m512i, __m512i), scan: (__m512i, __m512i)) {
        let last = |vector| _mm512_permutexvar_epi64(words(7), vector);
        let (ends, history) = extend(scan, (last(writer.used), last(writer.history)));

        // Each field completes the byte that it starts in, and writes its own whole bytes.
        let used = _mm512_and_si512(ends, words(7));
        let used_before = _mm512_alignr_epi64(used, writer.used, 7);
        let history_before = _mm512_alignr_epi64(history, writer.history, 7);
        let bytes = _mm512_shldv_epi64(fields, history_before, used_before);
        let whole = _mm512_multishift_epi64_epi8(splat(3), _mm512_add_epi64(used_before, lens));
        let are_whole = _mm512_cmplt_epu8_mask(words(BYTE_NUMBERS), whole);
        writer.end += gather(bytes, are_whole, &mut writer.bytes[writer.end..]);
        (writer.used, writer.history) = (used, history);
    }

    /// Stores 64 places, `PER_BYTE` to the byte.
    fn join<const PER_BYTE: usize>(places: __m512i, packed: &mut [u8]) {
        let pairs = _mm512_maddubs_epi16(places, _mm512_set1_epi16(1 | 0x100 << (8 / PER_BYTE)));
        let joined = match PER_BYTE {
            2 => pairs,
            _ => _mm512_madd_epi16(pairs, _mm512_set1_epi32(1 | 0x10 << 16)),
        };
        let mut line = [0; 64];
        store(
            &mut line,
            _mm512_permutexvar_epi8(load(&from_fn(|at| (at * PER_BYTE) as u8)), joined),
        );
        packed.copy_from_slice(&line[..64 / PER_BYTE]);
    }

    /// The 64 places in `packed`, each with litter above it.
    fn spread<const PER_BYTE: usize>(packed: &[u8]) -> __m512i {
        let mut line = [0; 64];
        line[..64 / PER_BYTE].copy_from_slice(packed);
        let own_bytes =
            _mm512_permutexvar_epi8(load(&from_fn(|at| (at / PER_BYTE) as u8)), load(&line));
        let offsets = from_fn(|at| (8 * (at % 8) + 8 / PER_BYTE * (at % PER_BYTE)) as u8);
        _mm512_multishift_epi64_epi8(load(&offsets), own_bytes)
    }

    /// A table that ignores the litter above a place.
    fn by_place<const PER_BYTE: usize>(bytes: &[u8; 16]) -> __m512i {
        let bytes = u128::from_le_bytes(*bytes);
        match PER_BYTE {
            2 => _mm512_broadcast_i32x4(_mm_set_epi64x((bytes >> 64) as i64, bytes as i64)),
            _ => _mm512_set1_epi32(bytes as i32),
        }
    }

    fn table(bytes: &[u8; 256]) -> [__m512i; 4] {
        from_fn(|quarter| load(&bytes.as_chunks().0[quarter]))
    }

    fn look_up(&[a, b, c, d]: &[__m512i; 4], indices: __m512i) -> __m512i {
        let (low, high) =
            (_mm512_permutex2var_epi8(a, indices, b), _mm512_permutex2var_epi8(c, indices, d));
        _mm512_mask_blend_epi8(_mm512_movepi8_mask(indices), low, high)
    }

    /// Copies the bytes at `places` to the start of `out`, which must hold 64. Returns their count.
    fn gather(bytes: __m512i, places: u64, out: &mut [u8]) -> usize {
        store(&mut out[..64].as_chunks_mut().0[0], _mm512_mask_compress_epi8(bytes, places, bytes));
        places.count_ones() as usize
    }

    /// The 64 bytes from `start` on. Past the end they are zeros.
    fn padded(bytes: &[u8], start: usize) -> __m512i {
        if let Some(line) = bytes.get(start..start + 64).and_then(<[u8]>::first_chunk) {
            return load(line);
        }
        let tail = bytes.get(start..).unwrap_or_default();
        // SAFETY: the mask has a bit for each byte of `tail`, which has under 64, and no other is read.
        unsafe { _mm512_maskz_loadu_epi8((1 << tail.len()) - 1, tail.as_ptr().cast()) }
    }

    fn load(bytes: &[u8; 64]) -> __m512i {
        // SAFETY: any 64 bytes are a valid vector.
        unsafe { transmute(*bytes) }
    }

    fn store(bytes: &mut [u8; 64], vector: __m512i) {
        // SAFETY: and any vector is valid bytes.
        *bytes = unsafe { transmute::<__m512i, [u8; 64]>(vector) };
    }

    fn last_word(vector: __m512i) -> u64 {
        _mm_extract_epi64(_mm512_extracti64x2_epi64(vector, 3), 1) as u64
    }

    fn splat(byte: u8) -> __m512i {
        _mm512_set1_epi8(byte as i8)
    }

    fn words(word: i64) -> __m512i {
        _mm512_set1_epi64(word)
    }

    fn zero() -> __m512i {
        _mm512_setzero_si512()
    }
}

/// Raw bits on their way into a buffer. Only the last word of each vector counts.
struct Writer<'a> {
    bytes: &'a mut [u8],
    /// The first byte that is not complete.
    end: usize,
    /// The bits that it has so far.
    used: __m512i,
    /// The last 64 bits, the latest highest.
    history: __m512i,
}
