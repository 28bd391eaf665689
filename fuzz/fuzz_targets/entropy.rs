//! The public entropy coder, given any bytes and any length: two bytes of length, then the input.

#![no_main]

use std::cell::RefCell;

use aifvz::entropy::{self, Decoder};
use aifvz::internals::Cpu;

thread_local! {
    /// One for each set of kernels, kept from run to run: no result may depend on what they did before.
    static DECODERS: RefCell<Vec<Decoder>> = RefCell::new(Cpu::all().map(Decoder::with_cpu).collect());
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((len, input)) = input.split_first_chunk() else { return };
    let len = u16::from_le_bytes(*len).into();
    let found = entropy::decompress(input, len).ok();
    DECODERS.with_borrow_mut(|decoders| {
        for decoder in decoders {
            let mut bytes = vec![0xff; len];
            let again = decoder.decompress(input, &mut bytes).ok().map(|()| bytes);
            assert!(found == again, "the kernels disagree, or a buffer shows through");
        }
    });
});
