//! The decoder's models do not each keep their largest buffers.

#![cfg(feature = "std")]

use std::io;

use aifvz::Options;
use aifvz::read::Decoder;

#[path = "support/allocations.rs"]
mod allocations;
#[allow(dead_code)]
#[path = "../benches/hostile/forge.rs"]
mod forge;
#[allow(dead_code)]
#[path = "../benches/hostile/worst.rs"]
mod worst;

#[test]
fn a_frame_that_fills_every_buffer_at_every_depth_takes_what_one_section_does() {
    let peak = |blocks: &[forge::Block]| {
        let frame = forge::frame(None, blocks.iter().cloned());
        allocations::peak_of(|| {
            let mut decoder = Decoder::with_options(&frame[..], &Options::new().threads(1));
            io::copy(&mut decoder, &mut io::sink()).unwrap();
        })
    };
    let blocks = worst::every_buffer();
    let costliest = blocks.chunks(1).map(peak).max().unwrap();
    let all = peak(&blocks);
    // The block of 16 MiB, and steps whose buffers outlive the sections within them.
    assert!(
        all < costliest + (32 << 20) && all < 128 << 20,
        "{all} bytes; {costliest} for one block"
    );
}
