//! PivCo-Huffman from OpenZL, fed with Huff0's weights and storing them as Huff0 does.

use std::ffi::{c_int, c_uint, c_void};
use std::ptr::null;

use openzl_sys as _;

use crate::entropy_coders::{BOUND, HIST_count_wksp, TABLE_LOG};
use crate::huff0_pages::{HUF_buildCTable_wksp, HUF_writeCTable_wksp};

/// OpenZL's default for the symbols that go through the tree together.
const PIVOT_BLOCK: usize = 32 << 10;

unsafe extern "C" {
    fn HUF_getNbBitsFromCTable(table: *const usize, symbol: c_uint) -> c_uint;
    fn HUF_readStats_wksp(
        weights: *mut u8,
        weights_size: usize,
        ranks: *mut c_uint,
        symbols: *mut c_uint,
        log: *mut c_uint,
        src: *const u8,
        src_size: usize,
        work: *mut u64,
        work_size: usize,
        flags: c_int,
    ) -> usize;

    fn ZL_PivCoHuffman_encode(
        dst: *mut u8,
        dst_size: usize,
        work: *mut u64,
        work_size: usize,
        weights: *const u8,
        symbols: usize,
        log: c_int,
        src: *const u8,
        src_size: usize,
        pivot_block: usize,
        kernels: *const c_void,
    ) -> usize;
    fn ZL_PivCoHuffman_decode(
        dst: *mut u8,
        dst_size: usize,
        work: *mut u64,
        work_size: usize,
        weights: *const u8,
        symbols: usize,
        src: *const u8,
        src_size: usize,
        pivot_block: usize,
        kernels: *const c_void,
    ) -> bool;
    fn ZL_PivCoHuffmanEncode_select(cpuid: *const c_void) -> *const c_void;
    fn ZL_PivCoHuffmanDecode_select(cpuid: *const c_void) -> *const c_void;
    #[cfg(target_arch = "x86_64")]
    static ZL_PivCoHuffmanEncode_avx2: c_void;
    #[cfg(target_arch = "x86_64")]
    static ZL_PivCoHuffmanDecode_avx2: c_void;
}

/// One set of its kernels. Chosen once, since asking the processor is slow in a virtual machine.
#[derive(Clone, Copy, Debug)]
pub struct Kernels {
    encode: *const c_void,
    decode: *const c_void,
}

impl Kernels {
    /// Those for AVX2, which is all that aifvz uses, and the best ones if they are others.
    pub fn all() -> Vec<(&'static str, Self)> {
        // SAFETY: null asks each function to examine the processor itself.
        let (encode, decode) =
            unsafe { (ZL_PivCoHuffmanEncode_select(null()), ZL_PivCoHuffmanDecode_select(null())) };
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx512vbmi2") {
            let avx2 = Self {
                encode: &raw const ZL_PivCoHuffmanEncode_avx2,
                decode: &raw const ZL_PivCoHuffmanDecode_avx2,
            };
            return vec![("PivCo, AVX2", avx2), ("PivCo, AVX-512", Self { encode, decode })];
        }
        vec![("PivCo", Self { encode, decode })]
    }

    /// Returns the bytes written, or less than 2 if the coder gave up.
    ///
    /// # Safety
    ///
    /// `dst` must have room for `BOUND` bytes.
    pub unsafe fn encode(self, block: &[u8], dst: *mut u8, work: &mut [u64]) -> usize {
        let (src, len, room, work) =
            (block.as_ptr(), block.len(), size_of_val(work), work.as_mut_ptr());
        let (mut counts, mut table, mut max) = ([0; 256], [0; 258], 255);
        // SAFETY: each buffer goes with its true size, or is larger than the function needs.
        unsafe {
            if HIST_count_wksp(counts.as_mut_ptr(), &mut max, src, len, work, room) == len {
                return 1;
            }
            let table = table.as_mut_ptr().cast();
            let log =
                HUF_buildCTable_wksp(table, counts.as_ptr(), max, TABLE_LOG, work, room) as c_uint;
            let header = HUF_writeCTable_wksp(dst, BOUND, table, max, log, work, room);
            if header > BOUND {
                return 0;
            }
            let mut weights = [0; 256];
            for (symbol, weight) in (0..=max).zip(&mut weights) {
                let bits = HUF_getNbBitsFromCTable(table, symbol);
                *weight = if bits == 0 { 0 } else { (log + 1 - bits) as u8 };
            }
            let (dst, weights, symbols) = (dst.add(header), weights.as_ptr(), max as usize + 1);
            let body = ZL_PivCoHuffman_encode(
                dst,
                BOUND - header,
                work,
                room,
                weights,
                symbols,
                log as c_int,
                src,
                len,
                PIVOT_BLOCK,
                self.encode,
            );
            body.checked_add(header).expect("PivCo-Huffman encodes")
        }
    }

    pub fn decode(self, packed: &[u8], block: &mut [u8], work: &mut [u64]) {
        let (src, size, room, work) =
            (packed.as_ptr(), packed.len(), size_of_val(work), work.as_mut_ptr());
        let (mut weights, mut ranks, mut symbols, mut log) = ([0; 256], [0; 17], 0, 0);
        let (weights, ranks, dst, len) =
            (weights.as_mut_ptr(), ranks.as_mut_ptr(), block.as_mut_ptr(), block.len());
        // SAFETY: each buffer goes with its true size, or is larger than the function needs.
        unsafe {
            let header = HUF_readStats_wksp(
                weights,
                256,
                ranks,
                &mut symbols,
                &mut log,
                src,
                size,
                work,
                room,
                0,
            );
            let body = &packed[header..];
            let (src, size, symbols) = (body.as_ptr(), body.len(), symbols as usize);
            ZL_PivCoHuffman_decode(
                dst,
                len,
                work,
                room,
                weights,
                symbols,
                src,
                size,
                PIVOT_BLOCK,
                self.decode,
            );
        }
    }
}
