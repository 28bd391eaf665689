//! The public entropy coder, given any bytes and any length: two bytes of length, then the input.

#![no_main]

use std::cell::RefCell;

use aifvz::entropy::{self, Decoder};
use aifvz::internals::Cpu;

thread_local! {
    /// Kept from run to run: no result may depend on what it did before.
    static PORTABLE: RefCell<Decoder> = RefCell::new(Decoder::with_cpu(Cpu::PORTABLE));
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((len, input)) = input.split_first_chunk() else { return };
    let mut bytes = vec![0xff; u16::from_le_bytes(*len).into()];
    let found = entropy::decompress(input, bytes.len());
    let portable = PORTABLE.with_borrow_mut(|decoder| decoder.decompress(input, &mut bytes));
    assert!(
        found.ok() == portable.ok().map(|()| bytes),
        "the kernels disagree, or a buffer shows through"
    );
});
