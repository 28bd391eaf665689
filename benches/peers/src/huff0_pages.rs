//! Huff0 with a table built beforehand: the peer of a page that is coded with a book.

use std::ffi::{c_int, c_uint};

use crate::entropy_coders::{TABLE_LOG, bmi2_flag};
use crate::measure::Coder;

// Linked in by the `zstd` crate. Buffers are passed as address and size.
unsafe extern "C" {
    pub fn HUF_buildCTable_wksp(
        table: *mut usize,
        counts: *const c_uint,
        max_symbol: c_uint,
        max_bits: c_uint,
        work: *mut u64,
        work_size: usize,
    ) -> usize;
    pub fn HUF_writeCTable_wksp(
        dst: *mut u8,
        dst_size: usize,
        table: *const usize,
        max_symbol: c_uint,
        bits: c_uint,
        work: *mut u64,
        work_size: usize,
    ) -> usize;
    fn HUF_readDTableX1_wksp(
        table: *mut u32,
        src: *const u8,
        src_size: usize,
        work: *mut u64,
        work_size: usize,
        flags: c_int,
    ) -> usize;
    fn HUF_readDTableX2_wksp(
        table: *mut u32,
        src: *const u8,
        src_size: usize,
        work: *mut u64,
        work_size: usize,
        flags: c_int,
    ) -> usize;
    fn HUF_compress4X_usingCTable(
        dst: *mut u8,
        dst_size: usize,
        src: *const u8,
        src_size: usize,
        table: *const usize,
        flags: c_int,
    ) -> usize;
    fn HUF_decompress4X_usingDTable(
        dst: *mut u8,
        dst_size: usize,
        src: *const u8,
        src_size: usize,
        table: *const u32,
        flags: c_int,
    ) -> usize;
}

/// The tables for one file's pages, of at most 128 KiB each. It has no code for a byte that the
/// file lacks.
pub struct Huff0Pages {
    encoding: Vec<usize>,
    decoding: Vec<u32>,
    flags: c_int,
}

impl Huff0Pages {
    /// With the decoder that yields one symbol a look-up, and with the one that yields two.
    pub fn both(content: &[u8]) -> [Self; 2] {
        let mut counts = [0; 256];
        content.iter().for_each(|&byte| counts[usize::from(byte)] += 1);
        let max_symbol = counts.iter().rposition(|&count| count > 0).unwrap_or(0) as c_uint;
        [HUF_readDTableX1_wksp, HUF_readDTableX2_wksp].map(|read| {
            let (mut encoding, mut decoding) = (vec![0; 258], vec![0; 1 << 14]);
            // A decoding table starts by saying how large it may be.
            decoding[0] = 12 * 0x0100_0001;
            let (mut stored, mut work, flags) = ([0; 512], vec![0; 1 << 12], bmi2_flag());
            let (table, work, work_size) =
                (encoding.as_mut_ptr(), work.as_mut_ptr(), 8 * work.len());
            // SAFETY: each buffer goes with its true size, or is larger than the function needs.
            unsafe {
                let bits = HUF_buildCTable_wksp(
                    table,
                    counts.as_ptr(),
                    max_symbol,
                    TABLE_LOG,
                    work,
                    work_size,
                );
                let (dst, bits) = (stored.as_mut_ptr(), bits as c_uint);
                let size = HUF_writeCTable_wksp(
                    dst,
                    stored.len(),
                    table,
                    max_symbol,
                    bits,
                    work,
                    work_size,
                );
                assert!(size <= stored.len(), "Huff0 could not write its table");
                read(decoding.as_mut_ptr(), dst, size, work, work_size, flags);
            }
            Self { encoding, decoding, flags }
        })
    }
}

/// A page that does not shrink is stored, which its size shows.
impl Coder for Huff0Pages {
    fn compress(&mut self, page: &[u8], packed: &mut Vec<u8>) {
        // With room for the longest codewords it takes its fastest loop.
        let room = 2 * page.len() + 64;
        packed.clear();
        packed.reserve(room);
        let (dst, table) = (packed.as_mut_ptr(), self.encoding.as_ptr());
        // SAFETY: the room has just been reserved.
        match unsafe {
            HUF_compress4X_usingCTable(dst, room, page.as_ptr(), page.len(), table, self.flags)
        } {
            // SAFETY: the coder has written that many bytes.
            size if (1..page.len()).contains(&size) => unsafe { packed.set_len(size) },
            _ => packed.extend_from_slice(page),
        }
    }

    fn decompress(&mut self, packed: &[u8], page: &mut [u8]) {
        if packed.len() == page.len() {
            return page.copy_from_slice(packed);
        }
        let (dst, table) = (page.as_mut_ptr(), self.decoding.as_ptr());
        // SAFETY: each buffer goes with its true size.
        unsafe {
            HUF_decompress4X_usingDTable(
                dst,
                page.len(),
                packed.as_ptr(),
                packed.len(),
                table,
                self.flags,
            )
        };
    }
}
