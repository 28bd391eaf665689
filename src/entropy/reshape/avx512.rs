//! The reshaping kernels for AVX-512, where one instruction compresses, expands or looks up 64
//! bytes. Each has the signature of its fellow in [`vector`](super::vector).

#![allow(unsafe_code)]

use core::arch::x86_64::*;
use core::array::from_fn;
use core::mem::transmute;

use arrayvec::ArrayVec;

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
        let mut writer = Writer { bytes: raw, end: 0, tails: zero() };
        for (span, packed) in lines.chunks(SPAN).zip(packed.chunks_mut(SPAN * 64 / PER_BYTE)) {
            // First the places and raw bits, then words of those, where they end, and their output.
            let mut fields = ArrayVec::<_, SPAN>::new();
            for (line, packed) in span.iter().zip(packed.chunks_exact_mut(64 / PER_BYTE)) {
                let codes = look_up(&codes, load(line));
                let rows = _mm512_srli_epi16(codes, 4);
                join::<PER_BYTE>(_mm512_permutexvar_epi8(rows, places), packed);
                let ranks = _mm512_sub_epi8(codes, _mm512_permutexvar_epi8(rows, firsts));
                let is_open = _mm512_cmpeq_epi8_mask(codes, splat(Codes::OPEN));
                let values = _mm512_mask_blend_epi8(is_open, ranks, load(line));
                fields.push((values, _mm512_permutexvar_epi8(rows, lens)));
            }
            for fields in &mut fields {
                *fields = join_fields(fields.0, fields.1);
            }
            let mut scans = ArrayVec::<_, SPAN>::new();
            for &(fields, lens) in &fields {
                scans.push(scan(fields, lens));
            }
            for (&fields, &tails) in fields.iter().zip(&scans) {
                put(&mut writer, fields, tails);
            }
        }
        let tail = last_word(writer.tails);
        let used = tail as u32;
        writer.bytes[writer.end] = tail.unbounded_shr(64 - used) as u8;
        (64 * lines.len(), 8 * writer.end + used as usize)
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
        for (span, packed) in lines.chunks_mut(SPAN).zip(packed.chunks(SPAN * 64 / PER_BYTE)) {
            // First the places and where their fields lie, then those fields, and last the members.
            let mut located = ArrayVec::<_, SPAN>::new();
            for packed in packed.chunks_exact(64 / PER_BYTE).take(span.len()) {
                let places = spread::<PER_BYTE>(packed);
                located.push((places, locate(_mm512_permutexvar_epi8(places, lens))));
            }
            let mut bits = ArrayVec::<_, SPAN>::new();
            for (_, fields) in &located {
                bits.push(take(raw, position, fields));
                position += fields.total;
            }
            for ((line, &(places, _)), &bits) in span.iter_mut().zip(&located).zip(&bits) {
                let masks = _mm512_permutexvar_epi8(places, masks);
                let values = _mm512_and_si512(bits, masks);
                let indices = _mm512_add_epi8(values, _mm512_permutexvar_epi8(places, starts));
                // Only an open class has eight raw bits, and those are the symbol.
                let is_open = _mm512_movepi8_mask(masks);
                store(line, _mm512_mask_blend_epi8(is_open, look_up(&members, indices), values));
            }
        }
        (64 * lines.len(), position)
    }

    fn locate(lens: __m512i) -> Fields {
        let ends = _mm512_mullo_epi64(lens, words(ONES));
        let word_lens = _mm512_srli_epi64(ends, 56);
        let mut word_ends = _mm512_add_epi64(word_lens, moved_up::<7>(word_lens));
        word_ends = _mm512_add_epi64(word_ends, moved_up::<6>(word_ends));
        word_ends = _mm512_add_epi64(word_ends, moved_up::<4>(word_ends));
        Fields {
            word_starts: _mm512_sub_epi64(word_ends, word_lens),
            offsets: _mm512_sub_epi8(ends, lens),
            total: last_word(word_ends) as usize,
        }
    }

    /// The eight bits from the start of each field on. First each word is fetched, then its fields.
    fn take(raw: &[u8], position: usize, &Fields { word_starts, offsets, .. }: &Fields) -> __m512i {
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
        // The masks of the counts are narrow, to show the compiler that no shift is out of range.
        let even = |both, mask| _mm512_and_si512(both, words(mask));
        let raised =
            _mm512_sllv_epi16(_mm512_srli_epi16(values, 8), even(lens, 0x000f_000f_000f_000f));
        let twos = _mm512_or_si512(even(values, 0x00ff_00ff_00ff_00ff), raised);
        let two_lens = _mm512_maddubs_epi16(lens, splat(1));
        let raised = _mm512_sllv_epi32(_mm512_srli_epi32(twos, 16), even(two_lens, 0x1f_0000_001f));
        let fours = _mm512_or_si512(even(twos, 0xffff_0000_ffff), raised);
        let shifts = even(_mm512_madd_epi16(two_lens, words(0x0001_0001)), 0x3f);
        let raised = _mm512_sllv_epi64(_mm512_srli_epi64(fours, 32), shifts);
        (_mm512_or_si512(even(fours, 0xffff_ffff), raised), _mm512_sad_epu8(lens, zero()))
    }

    /// Gives each of eight fields its *tail*: the 32 bits up to its end, the latest highest, and below
    /// them the number of bits so far.
    fn scan(fields: __m512i, lens: __m512i) -> __m512i {
        let latest = _mm512_sllv_epi64(fields, _mm512_sub_epi64(words(64), lens));
        let mut tails = _mm512_mask_blend_epi32(0xaaaa, lens, latest);
        tails = extend(tails, moved_up::<7>(tails));
        tails = extend(tails, moved_up::<6>(tails));
        extend(tails, moved_up::<4>(tails))
    }

    /// Puts `earlier` bits before those of `tails`. One sum adds the numbers and joins the bits.
    fn extend(tails: __m512i, earlier: __m512i) -> __m512i {
        _mm512_add_epi64(tails, _mm512_srlv_epi32(earlier, _mm512_slli_epi64(tails, 32)))
    }

    /// The first `KEPT` words, moved to the end, with zeros before them.
    fn moved_up<const KEPT: i32>(vector: __m512i) -> __m512i {
        _mm512_alignr_epi64::<KEPT>(vector, zero())
    }

    /// Appends eight fields of up to 64 bits, given their [`scan`].
    fn put(writer: &mut Writer, (fields, lens): (__m512i, __m512i), tails: __m512i) {
        let tails = extend(tails, _mm512_permutexvar_epi64(words(7), writer.tails));
        let tails = _mm512_and_si512(tails, words(-1 << 32 | 7));

        // Each field completes the byte that it starts in, and writes its own whole bytes.
        let before = _mm512_alignr_epi64(tails, writer.tails, 7);
        let bytes = _mm512_shldv_epi64(fields, before, before);
        let whole = _mm512_multishift_epi64_epi8(splat(3), _mm512_add_epi64(before, lens));
        let are_whole = _mm512_cmplt_epu8_mask(words(BYTE_NUMBERS), whole);
        writer.end += gather(bytes, are_whole, &mut writer.bytes[writer.end..]);
        writer.tails = tails;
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

/// Where the raw bits of 64 symbols lie. Eight fields fill at most a word.
#[derive(Clone, Copy)]
struct Fields {
    /// Where each word starts, and each field in its word.
    word_starts: __m512i,
    offsets: __m512i,
    /// The bits of all.
    total: usize,
}

/// Raw bits on their way into a buffer. Only the last word of the vector counts.
struct Writer<'a> {
    bytes: &'a mut [u8],
    /// The first byte that is not complete.
    end: usize,
    /// As [`scan`] makes them, but counting only the bits of that byte.
    tails: __m512i,
}
