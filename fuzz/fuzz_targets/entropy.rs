//! The public entropy coder, given any bytes and any length: two bytes of length, then the input.
//! It is read without a book, and as a page of each book that `testdata` has for presets.

#![no_main]

use std::cell::RefCell;

use aifvz::Codebook;
use aifvz::entropy::{self, Decoder};
use aifvz::internals::Cpu;

thread_local! {
    /// One for each set of kernels, kept from run to run: no result may depend on what they did before.
    static DECODERS: RefCell<Vec<Decoder>> = RefCell::new(Cpu::all().map(Decoder::with_cpu).collect());
    static BOOKS: [Codebook; 3] = [
        &include_bytes!("../../testdata/v3/book-presets/sparse.aifvb")[..],
        include_bytes!("../../testdata/v3/book-presets/packed.aifvb"),
        include_bytes!("../../testdata/v3/book-presets/classes.aifvb"),
    ].map(|file| Codebook::from_bytes(file).expect("the test files are valid"));
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((len, input)) = input.split_first_chunk() else { return };
    let len = u16::from_le_bytes(*len).into();
    let found = entropy::decompress(input, len).ok();
    DECODERS.with_borrow_mut(|decoders| {
        for decoder in &mut *decoders {
            let mut bytes = vec![0xff; len];
            let again = decoder.decompress(input, &mut bytes).ok().map(|()| bytes);
            assert!(found == again, "the kernels disagree, or a buffer shows through");
        }
        for book in BOOKS.with(Clone::clone) {
            let mut pages = decoders.iter_mut().zip(0..).map(|(decoder, litter)| {
                let mut bytes = vec![litter; len];
                decoder.decompress_with(&book, input, &mut bytes).ok().map(|()| bytes)
            });
            let first = pages.next().expect("the portable kernels run anywhere");
            assert!(pages.all(|page| page == first), "the kernels disagree on a page");
        }
    });
});
