//! The path of a chunk, step by step: histogram, quick builder, table compiler and kernels.

use std::hint::black_box;

use aifvz::internals::Cpu;
use aifvz::internals::Histogram;
use aifvz::internals::{DecodeTable, EncodeTable, LANES, MAX_DELAY, RESOLUTION};
use aifvz::internals::{Placement, Scale};
use aifvz::internals::{Ranking, quick};
use aifvz::testing::Kind;
use criterion::{Criterion, Throughput, criterion_group, criterion_main};

fn bench_source(criterion: &mut Criterion, kind: Kind) {
    let symbols = kind.bytes(128 << 10, 1);
    let histogram = Histogram::of(&symbols);
    let alphabet = histogram.alphabet();
    let rank = || Ranking::of_counts(alphabet.iter().map(|&symbol| histogram[usize::from(symbol)]));
    let (ranking, scale) = (rank(), Scale::one_sided(MAX_DELAY, RESOLUTION));
    let mut candidate = quick::Candidate::default();
    candidate.round(&ranking, scale).expect("there are enough symbols");
    let ladder = candidate.ladder.clone();
    let mut placement = Placement::default();

    let mut group = criterion.benchmark_group(format!("builder/{kind:?}"));
    group.bench_function("rank", |b| b.iter(rank));
    group.bench_function("huffman", |b| b.iter(|| candidate.prefix_code(&ranking, RESOLUTION)));
    group.bench_function("ladder", |b| b.iter(|| candidate.round(&ranking, scale)));
    group.bench_function("place", |b| b.iter(|| placement.place(black_box(&ladder))));
    let counts = histogram.map(u64::from);
    group.bench_function("codebook", |b| b.iter(|| aifvz::Codebook::from_counts(&counts)));
    group.finish();
    placement.place(&ladder).expect("the builder's widths tile");

    for (name, cpu) in ["portable", "bmi2", "avx2"].into_iter().zip(Cpu::all()) {
        let (mut encoder, mut decoder) = (EncodeTable::default(), DecodeTable::default());
        let mut buffer = Default::default();
        encoder.compile(placement.layout(), &alphabet);
        decoder.compile(placement.layout(), &alphabet);
        let lanes = encoder.encode::<LANES>(cpu, &symbols, &mut buffer);
        let (input, sizes) = (lanes.concat(), lanes.map(<[u8]>::len));
        let mut out = vec![0; symbols.len()];

        let mut group = criterion.benchmark_group(format!("{name}/{kind:?}"));
        group.bench_function("compile encoder", |b| {
            b.iter(|| encoder.compile(placement.layout(), &alphabet))
        });
        group.bench_function("compile decoder", |b| {
            b.iter(|| decoder.compile(placement.layout(), &alphabet))
        });
        group.throughput(Throughput::Bytes(symbols.len() as u64));
        group.bench_function("histogram", |b| b.iter(|| Histogram::of(black_box(&symbols))));
        group.bench_function("encode", |b| {
            b.iter(|| encoder.encode::<LANES>(cpu, &symbols, &mut buffer)[0].len())
        });
        group.bench_function("decode", |b| {
            b.iter(|| decoder.decode(cpu, &input, sizes, &mut out).unwrap())
        });
    }
}

fn bench(criterion: &mut Criterion) {
    // 48 or so symbols, and all 256.
    bench_source(criterion, Kind::Skewed);
    bench_source(criterion, Kind::Weights);
}

criterion_group!(benches, bench);
criterion_main!(benches);
