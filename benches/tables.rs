//! The general tables: compiling a forest, loading a codebook, and the kernels.

use std::hint::black_box;

use aifvz::internals::Tables;
use aifvz::testing::random::{self, Shape};
use aifvz::{Codebook, builder::Builder, live, message};
use criterion::{Criterion, Throughput, criterion_group, criterion_main};

const BLOCK: usize = 128 << 10;
const MESSAGE: usize = 100;

/// Geometric bytes: each value is `ratio` times as likely as the one before.
fn source(ratio: f64) -> Vec<u8> {
    let mut rng = fastrand::Rng::with_seed(1);
    (0..BLOCK).map(|_| (1.0 - rng.f64()).log(ratio) as u8).collect()
}

fn bench_source(criterion: &mut Criterion, name: &str, data: &[u8]) {
    let book = Builder::new().train([data]).unwrap().codebook;
    let mut group = criterion.benchmark_group(format!("general/{name}"));
    group.bench_function("compile", |b| {
        b.iter(|| Tables::new(book.forest().unwrap(), book.alphabet()))
    });
    let file = book.to_bytes();
    group.throughput(Throughput::Bytes(file.len() as u64));
    group.bench_function("load", |b| b.iter(|| Codebook::from_bytes(black_box(&file)).unwrap()));

    group.throughput(Throughput::Bytes(BLOCK as u64));
    let (mut payload, mut out) = (Vec::new(), vec![0; BLOCK]);
    book.encode_block(data, &mut payload).unwrap();
    let unshared = Tables::unshared(book.forest().unwrap(), book.alphabet());
    let shared = Tables::new(book.forest().unwrap(), book.alphabet());
    for (name, tables) in [("decode long messages", shared), ("the same, unshared", unshared)] {
        group.bench_function(name, |b| {
            b.iter(|| tables.decode_lanes(&payload, black_box(&mut out)).unwrap())
        });
    }

    let pack = |buffer: &mut [u8]| {
        let mut writer = message::Writer::new(buffer);
        data.chunks(MESSAGE).for_each(|text| writer.write(&book, text).unwrap());
    };
    let mut packed = vec![0; 2 * BLOCK];
    pack(&mut packed);
    group.bench_function("encode messages", |b| b.iter(|| pack(black_box(&mut packed))));
    group.bench_function("decode messages", |b| {
        b.iter(|| {
            let mut reader = message::Reader::new(&packed);
            black_box(&mut out).chunks_mut(MESSAGE).for_each(|out| reader.read(&book, out).unwrap())
        })
    });
    group.bench_function("live, both ends", |b| {
        b.iter(|| {
            let (mut encoder, mut decoder) = (live::Encoder::new(&book), live::Decoder::new(&book));
            for &byte in data {
                decoder.feed(encoder.push(byte).unwrap());
                while black_box(decoder.pull().unwrap()).is_some() {}
            }
        })
    });
}

fn tables(criterion: &mut Criterion) {
    for (name, ratio) in [("0.9 bits", 0.2), ("4 bits", 0.85), ("6.5 bits", 0.97)] {
        bench_source(criterion, name, &source(ratio));
    }
}

/// Books that ask much work for few bytes, as a hostile frame might carry. Loading must keep a
/// throughput that does not fall with size.
fn costly_books(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("general/load costly book");
    group.sample_size(10);
    let mut rng = fastrand::Rng::with_seed(1);
    for (symbols, trees) in [(1, 1), (1, 1024), (2, 1024), (64, 1), (256, 16), (256, 1024)] {
        let (basic_modes, mirrors, long_codewords) = (true, true, false);
        let shape = Shape { symbols, trees, delay: 6, basic_modes, mirrors, long_codewords };
        let forest = random::forest(shape, &mut || rng.u64(..));
        let alphabet = (0..=u8::MAX).take(symbols).collect();
        let file = Codebook::from_forest(forest, alphabet).unwrap().to_bytes();
        group.throughput(Throughput::Bytes(file.len() as u64));
        group.bench_function(format!("{symbols} symbols, {trees} trees"), |b| {
            b.iter(|| Codebook::from_bytes(black_box(&file)).unwrap())
        });
    }
}

criterion_group!(benches, tables, costly_books);
criterion_main!(benches);
