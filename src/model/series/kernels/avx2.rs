//! Eight narrow samples at a time.

use std::arch::x86_64::*;

use super::super::sample::{LANES, Lanes};
use crate::cpu::avx2::{load, load_i32s, load_twice, load_u64, store, store_i32s, store_u64};
use crate::wire::{BitReader, BitWriter};

#[target_feature(enable = "avx2")]
pub fn gather(strips: [&[i32]; LANES], steps: &mut [Lanes<i32>]) -> usize {
    let (tiles, _) = steps.as_chunks_mut::<LANES>();
    let strips = strips.map(|strip| &strip.as_chunks().0[..tiles.len()]);
    for (at, tile) in tiles.iter_mut().enumerate() {
        let turned = transpose(|lane| load_i32s(&strips[lane][at]));
        for (step, vector) in tile.iter_mut().zip(turned) {
            store_i32s(&mut step.0, vector);
        }
    }
    LANES * tiles.len()
}

#[target_feature(enable = "avx2")]
pub fn scatter(steps: &[Lanes<i32>], strips: &mut [&mut [i32]; LANES]) -> usize {
    let (tiles, _) = steps.as_chunks::<LANES>();
    let mut strips = strips.each_mut().map(|strip| &mut strip.as_chunks_mut().0[..tiles.len()]);
    for (at, tile) in tiles.iter().enumerate() {
        let turned = transpose(|step| load_i32s(&tile[step].0));
        for (strip, vector) in strips.iter_mut().zip(turned) {
            store_i32s(&mut strip[at], vector);
        }
    }
    LANES * tiles.len()
}

/// The columns of a square of eight rows.
#[inline]
#[target_feature(enable = "avx2")]
fn transpose(row: impl Fn(usize) -> __m256i) -> [__m256i; 8] {
    let pairs = |a, b| (_mm256_unpacklo_epi32(a, b), _mm256_unpackhi_epi32(a, b));
    let fours = |a, b| (_mm256_unpacklo_epi64(a, b), _mm256_unpackhi_epi64(a, b));
    let halves =
        |a, b| (_mm256_permute2x128_si256::<0x20>(a, b), _mm256_permute2x128_si256::<0x31>(a, b));
    let (a, b) = (pairs(row(0), row(1)), pairs(row(2), row(3)));
    let (c, d) = (pairs(row(4), row(5)), pairs(row(6), row(7)));
    let (a, b, c, d) = (fours(a.0, b.0), fours(a.1, b.1), fours(c.0, d.0), fours(c.1, d.1));
    let (a, b, c, d) = (halves(a.0, c.0), halves(a.1, c.1), halves(b.0, d.0), halves(b.1, d.1));
    [a.0, b.0, c.0, d.0, a.1, b.1, c.1, d.1]
}

/// The running sums of a vector, and in every lane its total.
#[inline]
#[target_feature(enable = "avx2")]
fn running_sums(values: __m256i) -> (__m256i, __m256i) {
    let pairs = _mm256_add_epi32(values, _mm256_slli_si256::<4>(values));
    let fours = _mm256_add_epi32(pairs, _mm256_slli_si256::<8>(pairs));
    let halves = _mm256_shuffle_epi32::<0xff>(fours);
    let swapped = _mm256_permute2x128_si256::<0x01>(halves, halves);
    let carried = _mm256_blend_epi32::<0xf0>(_mm256_setzero_si256(), swapped);
    (_mm256_add_epi32(fours, carried), _mm256_add_epi32(halves, swapped))
}

#[target_feature(enable = "avx2")]
pub fn accumulate(values: &mut [i32], centre: i32, total: i32) -> usize {
    let (vectors, _) = values.as_chunks_mut();
    let mut total = _mm256_set1_epi32(total);
    for vector in vectors.iter_mut() {
        let (sums, more) =
            running_sums(_mm256_add_epi32(load_i32s(vector), _mm256_set1_epi32(centre)));
        store_i32s(vector, _mm256_add_epi32(sums, total));
        total = _mm256_add_epi32(total, more);
    }
    LANES * vectors.len()
}

/// `values` without all but their low `lens` bits.
#[inline]
#[target_feature(enable = "avx2")]
fn low_bits(values: __m256i, lens: __m256i) -> __m256i {
    _mm256_andnot_si256(_mm256_sllv_epi32(_mm256_set1_epi32(-1), lens), values)
}

/// Stops at a residual too large for a float to tell its length.
#[inline]
#[target_feature(enable = "avx2,bmi1,bmi2")]
pub fn pack(residuals: &[i32], shift: u32, classes: &mut [u8], bits: &mut BitWriter) -> usize {
    let all = |value| _mm256_set1_epi32(value);
    let (shift, mut done) = (all(shift as i32), 0);
    for (residuals, classes) in residuals.as_chunks().0.iter().zip(classes.chunks_exact_mut(8)) {
        let signed = load_i32s(residuals);
        let value =
            _mm256_xor_si256(_mm256_slli_epi32::<1>(signed), _mm256_srai_epi32::<31>(signed));
        let high = _mm256_srlv_epi32(value, shift);
        if _mm256_testz_si256(high, all(-1 << 24)) == 0 {
            break;
        }
        // The exponent and two bits of the mantissa are the class, but for a constant.
        let float = _mm256_castps_si256(_mm256_cvtepi32_ps(high));
        let is_open = _mm256_cmpgt_epi32(high, all(15));
        let open_class = _mm256_sub_epi32(_mm256_srli_epi32::<21>(float), all(4 * 127));
        let class = _mm256_blendv_epi8(high, open_class, is_open);
        let class =
            _mm_packus_epi32(_mm256_castsi256_si128(class), _mm256_extracti128_si256::<1>(class));
        store_u64(classes, _mm_packus_epi16(class, class));

        let open = _mm256_sub_epi32(_mm256_srli_epi32::<23>(float), all(127 + 2));
        let lens = _mm256_add_epi32(shift, _mm256_and_si256(open, is_open));
        done += 8;
        if _mm256_testz_si256(lens, lens) == 0 {
            put_fields(low_bits(value, lens), lens, bits);
        }
    }
    done
}

/// Appends eight fields of up to 29 bits.
#[inline]
#[target_feature(enable = "avx2,bmi1,bmi2")]
fn put_fields(fields: __m256i, lens: __m256i, bits: &mut BitWriter) {
    let even = |vector| _mm256_blend_epi32::<0xaa>(vector, _mm256_setzero_si256());
    let odd = |vector| _mm256_srli_epi64::<32>(vector);
    let pairs = _mm256_or_si256(even(fields), _mm256_sllv_epi64(odd(fields), even(lens)));
    let lens = _mm256_add_epi64(even(lens), odd(lens));
    let halves = |vector| [_mm256_castsi256_si128(vector), _mm256_extracti128_si256::<1>(vector)];
    for (pairs, lens) in halves(pairs).into_iter().zip(halves(lens)) {
        bits.put_all([
            (_mm_cvtsi128_si64(pairs) as u64, _mm_cvtsi128_si32(lens) as u32),
            (_mm_extract_epi64::<1>(pairs) as u64, _mm_extract_epi32::<2>(lens) as u32),
        ]);
    }
}

/// Takes 32 residuals at a time. Stops at a field that may reach into five bytes, and near the end of the bits.
#[inline]
#[target_feature(enable = "avx2,bmi1,bmi2")]
pub fn unpack(classes: &[u8], shift: u32, bits: &mut BitReader, residuals: &mut [i32]) -> usize {
    const LONGEST: i8 = 32 - 7;
    let bytes = |value| _mm256_set1_epi8(value);
    let mut done = 0;
    for (classes, residuals) in classes.as_chunks().0.iter().zip(residuals.as_chunks_mut::<32>().0)
    {
        let (class, residuals) = (load(classes), residuals.as_chunks_mut().0);
        if shift == 0 && _mm256_testz_si256(class, bytes(-16)) == 1 {
            for (classes, residuals) in classes.as_chunks().0.iter().zip(residuals) {
                store_i32s(residuals, unzigzag(_mm256_cvtepu8_epi32(load_u64(classes))));
            }
            done += 32;
            continue;
        }
        let quarter = _mm256_and_si256(_mm256_srli_epi16::<2>(class), bytes(63));
        let is_open = _mm256_cmpgt_epi8(quarter, bytes(3));
        let open = _mm256_and_si256(_mm256_sub_epi8(quarter, bytes(2)), is_open);
        let lens = _mm256_add_epi8(open, bytes(shift as i8));
        let (ahead, first_bit) = bits.ahead();
        let Some(ahead) = ahead.first_chunk() else { break };
        if _mm256_movemask_epi8(_mm256_cmpgt_epi8(lens, bytes(LONGEST))) != 0 {
            break;
        }
        let tops = _mm256_sub_epi8(class, _mm256_slli_epi16::<2>(_mm256_sub_epi8(open, is_open)));
        bits.skip(take_fields(ahead, first_bit, [tops, lens], residuals));
        done += 32;
    }
    done
}

/// Fills `residuals` from 32 tops and the fields of `lens` bits below them, and returns the bits taken.
/// Each four fields lie within sixteen bytes, so one shuffle brings each to its lane.
#[inline]
#[target_feature(enable = "avx2,bmi1,bmi2")]
fn take_fields(
    ahead: &[u8; 128 + 16],
    first_bit: usize,
    [tops, lens]: [__m256i; 2],
    residuals: &mut [[i32; 8]],
) -> u32 {
    let all = |value| _mm256_set1_epi32(value);
    // The product adds up the four bytes of a word.
    let ends = _mm256_mullo_epi32(lens, all(0x0101_0101));
    let four_lens = _mm256_srli_epi32::<24>(ends);
    let (four_ends, total) = running_sums(four_lens);
    let four_starts =
        _mm256_add_epi32(_mm256_sub_epi32(four_ends, four_lens), all(first_bit as i32));
    let odd_bits = _mm256_mullo_epi32(_mm256_and_si256(four_starts, all(7)), all(0x0101_0101));
    let starts = _mm256_add_epi8(_mm256_slli_epi32::<8>(ends), odd_bits);

    let (mut first_bytes, mut fields) = ([0; 8], [[0; 32]; 4]);
    store_i32s(&mut first_bytes, _mm256_srli_epi32::<3>(four_starts));
    let places = _mm256_and_si256(_mm256_srli_epi16::<3>(starts), all(0x0f0f_0f0f));
    for (field, vector) in
        fields.iter_mut().zip([tops, lens, _mm256_and_si256(starts, all(0x0707_0707)), places])
    {
        store(field, vector);
    }
    for (eight, residuals) in residuals[..4].iter_mut().enumerate() {
        let field =
            |field: usize| _mm256_cvtepu8_epi32(load_u64(&fields[field].as_chunks().0[eight]));
        let four = |four: usize| {
            ahead[first_bytes[four] as usize % 128..]
                .first_chunk()
                .map_or(all(0), |bytes| load_twice(bytes))
        };
        let bytes = _mm256_blend_epi32::<0xf0>(four(2 * eight), four(2 * eight + 1));
        let places =
            _mm256_add_epi32(_mm256_mullo_epi32(field(3), all(0x0101_0101)), all(0x0302_0100));
        let raw =
            low_bits(_mm256_srlv_epi32(_mm256_shuffle_epi8(bytes, places), field(2)), field(1));
        store_i32s(
            residuals,
            unzigzag(_mm256_or_si256(_mm256_sllv_epi32(field(0), field(1)), raw)),
        );
    }
    _mm256_cvtsi256_si32(total) as u32
}

#[inline]
#[target_feature(enable = "avx2")]
fn unzigzag(values: __m256i) -> __m256i {
    _mm256_xor_si256(
        _mm256_srli_epi32::<1>(values),
        _mm256_srai_epi32::<31>(_mm256_slli_epi32::<31>(values)),
    )
}
