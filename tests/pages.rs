//! Pages: buffers that `entropy` codes with a book.

#![cfg(feature = "builder")]

use std::sync::LazyLock;

use aifvz::builder::{Builder, Contexts};
use aifvz::entropy::{self, Decoder, Encoder, Error, compress_bound};
use aifvz::internals::{Cpu, Histogram};
use aifvz::testing::Kind;
use aifvz::{Codebook, message};
use allocations::allocated_by;
use proptest::prelude::*;

#[path = "support/allocations.rs"]
mod allocations;
#[path = "support/properties.rs"]
mod properties;

/// Independent bases, of which a share `gc` are G or C.
fn bases(gc: f64, len: usize, seed: u64) -> Vec<u8> {
    let mut rng = fastrand::Rng::with_seed(seed);
    (0..len).map(|_| if rng.f64() < gc { b"GC" } else { b"AT" }[rng.usize(..2)]).collect()
}

/// Content that calls for each kind of preset: classes, quads, pairs and a map.
fn contents(len: usize, seed: u64) -> [Vec<u8>; 4] {
    let mut rng = fastrand::Rng::with_seed(seed);
    let digits = (0..len).map(|_| b'0' + rng.u8(..10).min(rng.u8(..10))).collect();
    let sparse = (0..len).map(|_| if rng.u8(..8) == 0 { rng.u8(..40) } else { 0 }).collect();
    [Kind::Prose.bytes(len, seed), bases(0.64, len, seed), digits, sparse]
}

fn trained(sample: &[u8]) -> Codebook {
    Builder::new().train([sample]).unwrap().codebook
}

/// A book for each of [`contents`], as loaded from its file.
static BOOKS: LazyLock<[Codebook; 4]> = LazyLock::new(|| {
    contents(200_000, 1).map(|sample| Codebook::from_bytes(&trained(&sample).to_bytes()).unwrap())
});

/// The coded page, which every set of kernels must write and read alike.
fn coded(book: &Codebook, page: &[u8]) -> Vec<u8> {
    let mut all = Cpu::all().map(|cpu| {
        let (mut coded, mut decoded) = (vec![7; compress_bound(page.len())], vec![7; page.len()]);
        let size = Encoder::with_cpu(cpu).compress_with(book, page, &mut coded).unwrap();
        coded.truncate(size);
        Decoder::with_cpu(cpu).decompress_with(book, &coded, &mut decoded).unwrap();
        assert!(decoded == page, "{cpu:?}");
        coded
    });
    let first = all.next().unwrap();
    assert!(all.all(|coded| coded == first));
    first
}

#[test]
fn any_book_codes_any_bytes_at_any_length_on_a_small_stack() {
    let check = |books: &[Codebook]| {
        for len in [0, 1, 23, 24, 191, 1000, 4096, 4099, 140_001] {
            for page in contents(len, 2).into_iter().chain([Kind::Noise.bytes(len, 1)]) {
                books.iter().for_each(|book| _ = coded(book, &page));
            }
        }
    };
    // The second has no room for any byte beside its two.
    let built =
        [Codebook::from_counts(&[1; 256]), Builder::new().build(&[1.0; 2]).unwrap().codebook];
    let books = [&BOOKS[..], &built].concat();
    let thread = std::thread::Builder::new().stack_size(64 << 10);
    thread.spawn(move || check(&books)).unwrap().join().unwrap();
}

#[test]
fn pages_are_smaller_with_their_book_than_without() {
    for (book, content) in BOOKS.iter().zip(contents(64 << 10, 2)) {
        let with: usize = content.chunks(4096).map(|page| coded(book, page).len()).sum();
        let without: usize = content.chunks(4096).map(|page| entropy::compress(page).len()).sum();
        assert!(with < without, "{with} against {without}");
    }
}

#[test]
fn samples_without_variety_give_a_book_for_any_page() {
    for sample in [vec![0; 20_000], b"ab".repeat(10_000)] {
        let book = trained(&sample);
        assert!(coded(&book, &sample[..4096]).len() < 16);
        coded(&book, &Kind::Prose.bytes(4096, 1));
    }
}

#[test]
fn bases_come_within_half_a_percent_of_their_entropy() {
    for gc in [0.5, 0.54, 0.58, 0.62, 0.7] {
        let (book, content) = (trained(&bases(gc, 300_000, 1)), bases(gc, 300_000, 2));
        let ratio = 8.0 * coded(&book, &content).len() as f32 / Histogram::of(&content).bits();
        assert!(ratio < 1.005, "{ratio} at {gc}");
    }
}

#[test]
fn an_unseen_byte_costs_little_when_it_comes() {
    for (book, mut page) in BOOKS.iter().zip(contents(4096, 2)) {
        let before = coded(book, &page).len();
        page[1234] = 0xfe;
        let after = coded(book, &page).len();
        assert!(after < before + 32, "from {before} to {after}");
    }
}

#[test]
fn a_page_of_another_kind_gets_a_code_of_its_own() {
    let page = Vec::from_iter(Kind::Prose.bytes(8192, 2).iter().map(|byte| byte | 0x80));
    for book in &*BOOKS {
        assert!(coded(book, &page).len() < page.len() * 4 / 5);
    }
}

#[test]
fn a_long_array_may_start_out_of_step_with_the_samples() {
    let mut rng = fastrand::Rng::with_seed(1);
    let array = Vec::from_iter((0..200_000).flat_map(|_| [rng.u8(..64), rng.u8(..2)]));
    let (book, content) = (trained(&array[..100_000]), &array[100_000..]);
    let [aligned, shifted] = [0, 1].map(|start| coded(&book, &content[start..]).len());
    assert!(shifted < aligned + aligned / 200, "{shifted} against {aligned}");
    // A tenth of it is too short to be aligned, and shows that the step matters.
    assert!(coded(&book, &content[1..30_001]).len() > aligned / 9);
}

#[test]
fn nothing_is_allocated_after_the_first_page() {
    for book in &*BOOKS {
        let (mut encoder, mut decoder) = (Encoder::new(), Decoder::new());
        let (mut coded, mut decoded) = (vec![0; compress_bound(65536)], vec![0; 65536]);
        let mut round_trip = |page: &[u8]| {
            let size = encoder.compress_with(book, page, &mut coded).unwrap();
            decoder.decompress_with(book, &coded[..size], &mut decoded[..page.len()]).unwrap();
        };
        round_trip(&[0; 65536]);
        for page in [65536, 1000].into_iter().flat_map(|len| contents(len, 2)) {
            assert_eq!(allocated_by(|| round_trip(&page)), 0);
        }
    }
}

#[test]
fn without_a_preset_a_page_is_a_message_or_itself() {
    let rows = Kind::Table.bytes(8000, 1);
    let book = Builder::new().contexts(Contexts::AtMost(8)).train([&rows]).unwrap().codebook;
    let mut packet = vec![0; message::max_size(&book, 1000)];
    let size = message::encode(&book, &rows[..1000], &mut packet).unwrap();
    assert_eq!(coded(&book, &rows[..1000]), packet[..size]);
    let too_small = Error::OutputTooSmall { needed: size, available: 9 };
    assert_eq!(Encoder::new().compress_with(&book, &rows[..1000], &mut [0; 9]), Err(too_small));
    assert!(Decoder::new().decompress_with(&book, &packet[..size - 1], &mut [0; 1000]).is_err());
    let noise = Kind::Noise.bytes(1000, 1);
    assert_eq!(coded(&book, &noise), noise);
}

#[test]
fn a_preset_leaves_messages_as_they_are() {
    let (book, text) = (&BOOKS[0], Kind::Prose.bytes(100, 2));
    let bare =
        Codebook::from_forest(book.forest().unwrap().clone(), book.alphabet().into()).unwrap();
    let [with, without] = [book, &bare].map(|book| {
        let mut packet = [0; 100];
        (message::encode(book, &text, &mut packet).unwrap(), packet)
    });
    assert!(with == without && book.id() != bare.id());
}

proptest! {
    #![proptest_config(properties::property(1000))]

    #[test]
    fn all_kernels_make_the_same_of_a_damaged_page(
        kind in 0..4usize,
        len in 1..5000usize,
        edits in prop::collection::vec((0..5000usize, 0..8, any::<u8>()), 1..3),
    ) {
        let (book, page) = (&BOOKS[kind], &contents(len, 2)[kind]);
        let mut damaged = vec![0; compress_bound(len)];
        let size = Encoder::new().compress_with(book, page, &mut damaged).unwrap();
        edits.iter().for_each(|&(at, shift, byte)| damaged[(at >> shift) % size] = byte);
        let mut outcomes = Cpu::all().zip(0..).map(|(cpu, litter)| {
            let mut page = vec![litter; len];
            Decoder::with_cpu(cpu).decompress_with(book, &damaged[..size], &mut page).map(|()| page)
        });
        let first = outcomes.next().unwrap();
        prop_assert!(outcomes.all(|outcome| outcome == first));
    }
}
