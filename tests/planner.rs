//! Kinds of content that mislead an estimate, and what the planner must make of them all the same.

#![cfg(feature = "std")]

use aifvz::{Compressor, Model, Options, Summary};
use fastrand::Rng;

fn frame(content: &[u8], options: &Options) -> Vec<u8> {
    let frame = Compressor::new(options).compress(content);
    assert!(aifvz::decompress(&frame).unwrap() == content);
    frame
}

fn size_at(level: u32, content: &[u8]) -> usize {
    frame(content, &Options::new().level(level).unwrap()).len()
}

#[track_caller]
fn assert_no_larger_than_lz(content: &[u8]) {
    let (size, by_lz) =
        (size_at(3, content), frame(content, &Options::new().model(Model::Lz)).len());
    assert!(size <= by_lz, "{size} bytes against {by_lz}");
}

/// `count` reads of 150 bases from all over one genome, which they cover ten times.
fn overlapping_reads(count: usize) -> Vec<String> {
    let mut rng = Rng::with_seed(1);
    let genome: String = (0..15 * count).map(|_| ['A', 'C', 'G', 'T'][rng.usize(..4)]).collect();
    (0..count).map(|_| genome[rng.usize(..genome.len() - 150)..][..150].to_string()).collect()
}

#[test]
fn cells_that_were_looked_up_in_another_table_are_found_to_repeat() {
    let mut rng = Rng::with_seed(1);
    let product = |id: u32| {
        let (price, stock, code) = (rng.u32(..50_000), rng.u32(..900), rng.u64(..) >> 20);
        format!("{id},{}.{:02},{stock},4{:.5},{code}", price / 100, price % 100, 10.0 * rng.f64())
    };
    let products: Vec<String> = (100_000..105_000).map(product).collect();
    let row = |nth| format!("{nth},{},{}\n", products[rng.usize(..5000)], rng.u8(..9));
    assert_no_larger_than_lz((0..50_000).map(row).collect::<String>().as_bytes());
}

#[test]
fn repeats_are_found_among_four_letters() {
    assert_no_larger_than_lz((overlapping_reads(5000).join("\n") + "\n").as_bytes());
}

#[test]
fn repeats_are_found_within_a_column() {
    let (reads, mut rng) = (overlapping_reads(3000), Rng::with_seed(2));
    let mut qualities =
        || (0..150).map(|_| ['F', 'F', 'F', ':'][rng.usize(..4)]).collect::<String>();
    let qualities: Vec<String> = reads.iter().map(|_| qualities()).collect();
    let record = |nth: usize| format!("@read{nth}\n{}\n+\n{}\n", reads[nth], qualities[nth]);
    let together = size_at(3, (0..reads.len()).map(record).collect::<String>().as_bytes());
    let by_lz = frame(reads.concat().as_bytes(), &Options::new().model(Model::Lz)).len();
    let apart = by_lz + size_at(3, qualities.concat().as_bytes());
    assert!(together < apart + apart / 20, "{together} bytes against {apart}");
}

#[test]
fn sorted_keys_are_no_larger_at_a_higher_level() {
    let (mut rng, mut key, mut content) = (Rng::with_seed(1), 0u32, Vec::new());
    while content.len() < 1_400_000 {
        key += if rng.u8(..5) == 0 { 170 } else { 1 };
        content.extend(key.to_le_bytes().repeat(rng.usize(1..4)));
    }
    let (usual, best) = (size_at(3, &content), size_at(9, &content));
    assert!(best <= usual + usual / 100, "{best} bytes against {usual}");
}

#[test]
fn the_rows_of_a_noisy_image_are_used_if_they_tell_something() {
    const WIDTH: usize = 1392;
    let mut rng = Rng::with_seed(1);
    let offsets: Vec<i16> = (0..WIDTH).map(|_| rng.i16(-60..60)).collect();
    for has_stripes in [false, true] {
        let pixel =
            |at: usize| 900 + offsets[at % WIDTH] * i16::from(has_stripes) + rng.i16(-30..30);
        let image: Vec<u8> = (0..300 * WIDTH).map(pixel).flat_map(i16::to_be_bytes).collect();
        let found = Summary::read(&frame(&image, &Options::new())[..]).unwrap().structures;
        assert_eq!(found.keys().any(|words| words.contains("rows of")), has_stripes, "{found:?}");
    }
}

#[test]
fn the_fastest_level_splits_no_table() {
    let content = aifvz::testing::Kind::Table.bytes(200_000, 1);
    let summary = Summary::read(&frame(&content, &Options::new().level(1).unwrap())[..]).unwrap();
    assert!(summary.models.keys().eq(&["lz"]), "{:?}", summary.models);
}

#[test]
fn keys_that_recur_take_little_more_than_the_choice_among_them() {
    let mut rng = Rng::with_seed(1);
    let keys: Vec<u64> = (0..2048).map(|_| rng.u64(..) >> 1).collect();
    let content = Vec::from_iter((0..75_000).flat_map(|_| keys[rng.usize(..2048)].to_le_bytes()));
    let (size, least) = (size_at(3, &content), 8 * 2048 + 75_000 * 11 / 8);
    assert!(size < least + least / 20, "{size} bytes against {least}");
}

#[test]
fn records_with_names_in_them_are_split_from_end_to_end() {
    let (mut rng, mut time, mut content) = (Rng::with_seed(1), 1_700_000_000u32, Vec::new());
    let name = |_| {
        let len = rng.usize(4..=12);
        std::array::from_fn(|at| if at < len { rng.uppercase() as u8 } else { 0 })
    };
    let names: Vec<[u8; 12]> = (0..300).map(name).collect();
    for nth in 0..25_000 {
        time += rng.u32(..10);
        content.extend(time.to_le_bytes());
        content.extend(names[rng.usize(..300)]);
        content.extend(((9000 + nth / 8 + rng.u32(..200)) as f32 / 100.0).to_le_bytes());
        content.extend(rng.u32(270..330).to_le_bytes());
    }
    let by_lz = frame(&content, &Options::new().model(Model::Lz)).len();
    let size = size_at(3, &content);
    assert!(size < by_lz - by_lz / 3, "{size} bytes against {by_lz}");
}
