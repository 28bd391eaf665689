//! Messages allocate nothing, and loading a codebook allocates in proportion to its file.

use aifvz::Codebook;
use aifvz::message::{Reader, Writer};
use aifvz::testing::random::{self, Shape};
use allocations::allocated_by;

#[path = "support/allocations.rs"]
mod allocations;

fn book(symbols: usize, trees: usize, basic_modes: bool) -> Codebook {
    let mut rng = fastrand::Rng::with_seed(1);
    let shape =
        Shape { symbols, trees, delay: 6, basic_modes, mirrors: true, long_codewords: false };
    let alphabet = (0..=u8::MAX).take(symbols).collect();
    Codebook::from_forest(random::forest(shape, &mut || rng.u64(..)), alphabet).unwrap()
}

#[test]
fn messages_allocate_nothing() {
    let book = book(2, 9, false);
    let allocated = allocated_by(|| {
        let (mut buffer, mut bytes, mut values) = ([0; 4096], [0; 100], [0; 2]);
        let mut writer = Writer::new(&mut buffer);
        writer.write(&book, &[1; 100]).unwrap();
        writer.write_signed(&book, &[-3, i64::MAX]).unwrap();
        let mut reader = Reader::new(writer.finish());
        reader.read(&book, &mut bytes).unwrap();
        reader.read_signed(&book, &mut values).unwrap();
        assert_eq!((bytes, values), ([1; 100], [-3, i64::MAX]));
    });
    assert_eq!(allocated, 0);
}

#[test]
fn loading_allocates_in_proportion_to_the_file() {
    for (symbols, trees) in [(1, 1), (1, 1024), (2, 1024), (64, 3), (256, 33)] {
        for basic_modes in [false, true] {
            let file = book(symbols, trees, basic_modes).to_bytes();
            let allocated = allocated_by(|| drop(Codebook::from_bytes(&file).unwrap()));
            let ratio = allocated / file.len();
            assert!((1..1000).contains(&ratio), "{symbols} symbols, {trees} trees: {ratio}");
        }
    }
}
