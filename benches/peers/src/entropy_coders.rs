//! Huff0 and FSE from zstd, and rANS from htscodecs, each in its fastest configuration.
//!
//! They code blocks of 128 KiB, the most that Huff0 takes, and build a table for each.

use std::ffi::{c_int, c_uint};

use aifvz::{Model, Options};

use crate::compressors::Aifvz;
use crate::measure::Coder;

const BLOCK: usize = 128 << 10;
/// More than any of them makes of a block, or asks to be given room for.
pub const BOUND: usize = 2 * BLOCK + (1 << 18);
pub const TABLE_LOG: c_uint = 11;

// Linked in by the `zstd` crate. Buffers are passed as address and size.
unsafe extern "C" {
    fn HUF_compress4X_repeat(
        dst: *mut u8,
        dst_size: usize,
        src: *const u8,
        src_size: usize,
        max_symbol: c_uint,
        table_log: c_uint,
        work: *mut u64,
        work_size: usize,
        table: *mut u64,
        repeat: *mut c_int,
        flags: c_int,
    ) -> usize;
    fn HUF_decompress4X_hufOnly_wksp(
        table: *mut u32,
        dst: *mut u8,
        dst_size: usize,
        src: *const u8,
        src_size: usize,
        work: *mut u64,
        work_size: usize,
        flags: c_int,
    ) -> usize;
    pub fn HIST_count_wksp(
        counts: *mut c_uint,
        max_symbol: *mut c_uint,
        src: *const u8,
        src_size: usize,
        work: *mut u64,
        work_size: usize,
    ) -> usize;
    fn FSE_optimalTableLog(max_log: c_uint, src_size: usize, max_symbol: c_uint) -> c_uint;
    fn FSE_normalizeCount(
        normalised: *mut i16,
        log: c_uint,
        counts: *const c_uint,
        src_size: usize,
        max_symbol: c_uint,
        use_low_probability: c_uint,
    ) -> usize;
    fn FSE_writeNCount(
        dst: *mut u8,
        dst_size: usize,
        normalised: *const i16,
        max_symbol: c_uint,
        log: c_uint,
    ) -> usize;
    fn FSE_buildCTable_wksp(
        table: *mut u32,
        normalised: *const i16,
        max_symbol: c_uint,
        log: c_uint,
        work: *mut u64,
        work_size: usize,
    ) -> usize;
    fn FSE_compress_usingCTable(
        dst: *mut u8,
        dst_size: usize,
        src: *const u8,
        src_size: usize,
        table: *const u32,
    ) -> usize;
    fn FSE_decompress_wksp_bmi2(
        dst: *mut u8,
        dst_size: usize,
        src: *const u8,
        src_size: usize,
        max_log: c_uint,
        work: *mut u64,
        work_size: usize,
        bmi2: c_int,
    ) -> usize;
}

#[link(name = "htscodecs")]
unsafe extern "C" {
    fn rans_compress_to_4x16(
        src: *const u8,
        src_size: c_uint,
        dst: *mut u8,
        dst_size: *mut c_uint,
        order: c_int,
    ) -> *mut u8;
    fn rans_uncompress_to_4x16(
        src: *const u8,
        src_size: c_uint,
        dst: *mut u8,
        dst_size: *mut c_uint,
    ) -> *mut u8;
}

/// aifvz and then its peers.
pub fn contestants() -> Vec<(String, Box<dyn Coder>)> {
    let options = Options::new().model(Model::Bytes).checksums(false);
    let mut all: Vec<(String, Box<dyn Coder>)> =
        vec![("aifvz".into(), Box::new(Aifvz::new(&options)))];
    let peers = [("Huff0", Kind::Huff0), ("FSE", Kind::Fse), ("rANS", Kind::Rans)].into_iter();
    #[cfg(feature = "pivco")]
    let peers = peers
        .chain(crate::pivco::Kernels::all().into_iter().map(|(name, it)| (name, Kind::Pivco(it))));
    all.extend(peers.map(|(name, kind)| (name.into(), Box::new(Blocks::new(kind)) as _)));
    all
}

/// The flags that let Huff0 and FSE use their fastest code.
pub fn bmi2_flag() -> c_int {
    #[cfg(target_arch = "x86_64")]
    return is_x86_feature_detected!("bmi2").into();
    #[cfg(not(target_arch = "x86_64"))]
    0
}

/// Huff0, with a table for each block.
pub fn huff0() -> Box<dyn Coder> {
    Box::new(Blocks::new(Kind::Huff0))
}

/// Which coder.
#[derive(Clone, Copy, Debug)]
enum Kind {
    Huff0,
    Fse,
    Rans,
    #[cfg(feature = "pivco")]
    Pivco(crate::pivco::Kernels),
}

/// One of the coders, and memory far beyond what any asks for its tables and its work.
struct Blocks {
    kind: Kind,
    bmi2: c_int,
    table: Vec<u32>,
    work: Vec<u64>,
}

impl Blocks {
    fn new(kind: Kind) -> Self {
        Self { kind, bmi2: bmi2_flag(), table: vec![0; 1 << 14], work: vec![0; 1 << 16] }
    }

    /// Returns the bytes written, or less than 2 if the coder gave up.
    ///
    /// # Safety
    ///
    /// `dst` must have room for `BOUND` bytes.
    unsafe fn encode(&mut self, block: &[u8], dst: *mut u8) -> usize {
        let (src, len, table) = (block.as_ptr(), block.len(), self.table.as_mut_ptr());
        let (work, work_size) = (self.work.as_mut_ptr(), 8 * self.work.len());
        // SAFETY: each buffer goes with its true size, or is larger than the function needs.
        unsafe {
            match self.kind {
                Kind::Huff0 => {
                    let (table, repeat) = (std::ptr::null_mut(), std::ptr::null_mut());
                    HUF_compress4X_repeat(
                        dst, BOUND, src, len, 255, TABLE_LOG, work, work_size, table, repeat,
                        self.bmi2,
                    )
                }
                Kind::Fse => {
                    let (mut counts, mut normalised, mut max) = ([0; 256], [0; 256], 255);
                    if HIST_count_wksp(counts.as_mut_ptr(), &mut max, src, len, work, work_size)
                        == len
                    {
                        return 1;
                    }
                    let (log, normalised) =
                        (FSE_optimalTableLog(TABLE_LOG, len, max), normalised.as_mut_ptr());
                    FSE_normalizeCount(
                        normalised,
                        log,
                        counts.as_ptr(),
                        len,
                        max,
                        (len >= 2048).into(),
                    );
                    let header = FSE_writeNCount(dst, BOUND, normalised, max, log);
                    assert!(header < BLOCK, "FSE could not write its table");
                    FSE_buildCTable_wksp(table, normalised, max, log, work, work_size);
                    match FSE_compress_usingCTable(dst.add(header), BOUND - header, src, len, table)
                    {
                        0 => 0,
                        body => header + body,
                    }
                }
                #[cfg(feature = "pivco")]
                Kind::Pivco(kernels) => kernels.encode(block, dst, &mut self.work),
                Kind::Rans => {
                    const THIRTY_TWO_WAY: c_int = 4;
                    let mut size = BOUND as c_uint;
                    let result =
                        rans_compress_to_4x16(src, len as c_uint, dst, &mut size, THIRTY_TWO_WAY);
                    if result.is_null() { 0 } else { size as usize }
                }
            }
        }
    }

    fn decode(&mut self, packed: &[u8], block: &mut [u8]) {
        let (src, size, dst, len) =
            (packed.as_ptr(), packed.len(), block.as_mut_ptr(), block.len());
        let (work, work_size) = (self.work.as_mut_ptr(), 8 * self.work.len());
        // A Huff0 table starts by saying how large it may be.
        self.table[0] = 12 * 0x0100_0001;
        let table = self.table.as_mut_ptr();
        // SAFETY: each buffer goes with its true size, or is larger than the function needs.
        unsafe {
            match self.kind {
                Kind::Huff0 => {
                    _ = HUF_decompress4X_hufOnly_wksp(
                        table, dst, len, src, size, work, work_size, self.bmi2,
                    )
                }
                Kind::Fse => {
                    _ = FSE_decompress_wksp_bmi2(
                        dst, len, src, size, TABLE_LOG, work, work_size, self.bmi2,
                    )
                }
                #[cfg(feature = "pivco")]
                Kind::Pivco(kernels) => kernels.decode(packed, block, &mut self.work),
                Kind::Rans => {
                    _ = rans_uncompress_to_4x16(src, size as c_uint, dst, &mut (len as c_uint))
                }
            }
        }
    }
}

/// Each block goes behind its size in four bytes. A size of 1 is a run; the block's own, stored.
impl Coder for Blocks {
    fn compress(&mut self, content: &[u8], packed: &mut Vec<u8>) {
        packed.clear();
        for block in content.chunks(BLOCK) {
            let start = packed.len() + 4;
            packed.extend([0; 4]);
            packed.reserve(BOUND);
            // SAFETY: `BOUND` bytes have just been reserved.
            match unsafe { self.encode(block, packed.as_mut_ptr().add(start)) } {
                1 => packed.push(block[0]),
                // SAFETY: the coder has written that many bytes.
                size if (2..block.len()).contains(&size) => unsafe { packed.set_len(start + size) },
                _ => packed.extend_from_slice(block),
            }
            let size = (packed.len() - start) as u32;
            packed[start - 4..start].copy_from_slice(&size.to_le_bytes());
        }
    }

    fn decompress(&mut self, mut packed: &[u8], content: &mut [u8]) {
        for block in content.chunks_mut(BLOCK) {
            let (size, rest) = packed.split_first_chunk().expect("each block has a size");
            let body;
            (body, packed) = rest.split_at(u32::from_le_bytes(*size) as usize);
            match body.len() {
                1 => block.fill(body[0]),
                size if size == block.len() => block.copy_from_slice(body),
                _ => self.decode(body, block),
            }
        }
    }

    fn scaffolding(&self, content_len: usize) -> usize {
        4 * content_len.div_ceil(BLOCK)
    }
}
