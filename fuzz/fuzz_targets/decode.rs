//! Raw bytes into every decoder.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    aifvz_fuzz::decode_every_way(input, aifvz_fuzz::MAX_OUTPUT);
});
