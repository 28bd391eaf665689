//! Books on later data, which differs from the samples in the ways that real messages come to.
//!
//! Where a bound cites zstd, that is level 19 with a dictionary of 110 KiB, trained on at least five
//! times as many such samples, and without its headers.

use std::sync::LazyLock;

use aifvz::{Codebook, message};
use fastrand::Rng;

use crate::{auto, encoded, train};

/// The size of `lines` as messages, over their own. Each must come back.
fn share(book: &Codebook, lines: &[Vec<u8>]) -> f64 {
    let size = |line: &Vec<u8>| {
        let mut out = vec![0; line.len()];
        let size = message::decode(book, &encoded(book, line), &mut out).unwrap();
        assert_eq!(&out, line);
        size
    };
    lines.iter().map(size).sum::<usize>() as f64 / lines.concat().len() as f64
}

#[track_caller]
fn assert_at_most(book: &Codebook, lines: &[Vec<u8>], most: f64) {
    let share = share(book, lines);
    assert!(share <= most, "{share:.3} of their size, not {most:.3}");
}

/// One of `choices`, the earlier ones more often.
fn skewed<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[(choices.len() as f64 + 1.0).powf(rng.f64()) as usize - 1]
}

/// A service that logs events as JSON.
#[derive(Clone, Copy)]
struct Service {
    hour: &'static str,
    host: &'static str,
    version: &'static str,
    sorts_keys: bool,
    blank: &'static str,
}

const USUAL: Service = Service {
    hour: "2025-01-01T12",
    host: "api-7f9c4d",
    version: "2.14.0",
    sorts_keys: false,
    blank: "",
};

impl Service {
    fn events(self, count: usize, seed: u64) -> Vec<Vec<u8>> {
        const PATHS: [&str; 5] =
            ["/v1/cart", "/v1/cart/items", "/v1/orders", "/health", "/v1/payments/authorize"];
        const MESSAGES: [&str; 3] = [
            "request completed",
            "upstream was slow to answer",
            "cache miss, reading from the database",
        ];
        let (Self { hour, host, version, blank, .. }, mut rng) = (self, Rng::with_seed(seed));
        let (quoted, mut millis) = (|text: &str| format!("\"{text}\""), 0);
        let event = |_| {
            millis += rng.u32(..600);
            let (minute, second) = (millis / 60_000 % 60, millis / 1000 % 60);
            let time = format!("{hour}:{minute:02}:{second:02}.{:03}+00:00", millis % 1000);
            let mut fields = [
                ("time", quoted(&time)),
                ("level", quoted(skewed(&mut rng, &["info", "info", "info", "warn", "error"]))),
                ("service", quoted("checkout")),
                ("host", quoted(&format!("{host}-{}", ["abx", "k2p", "zz9"][rng.usize(..3)]))),
                ("version", quoted(version)),
                ("path", quoted(PATHS[rng.usize(..5)])),
                ("status", skewed(&mut rng, &[200, 200, 200, 201, 404, 500]).to_string()),
                ("ms", (200_f64.powf(rng.f64()) as u32).to_string()),
                ("user", rng.u32(..100_000).to_string()),
                ("message", quoted(MESSAGES[rng.usize(..3)])),
            ];
            if self.sorts_keys {
                fields.sort();
            }
            let fields = fields.map(|(key, value)| format!("\"{key}\":{blank}{value}"));
            format!("{{{}}}\n", fields.join(&format!(",{blank}"))).into_bytes()
        };
        (0..count).map(event).collect()
    }
}

static EVENTS: LazyLock<Codebook> = LazyLock::new(|| train(auto(), &USUAL.events(800, 1)).codebook);

#[test]
fn a_redeployed_service_keeps_its_book() {
    let service = Service { hour: "2025-02-15T21", host: "api-5b68e1", version: "2.15.3", ..USUAL };
    // zstd: 0.203.
    assert_at_most(&EVENTS, &service.events(200, 2), 0.2);
}

#[test]
fn keys_may_change_their_order() {
    // zstd: 0.186.
    assert_at_most(&EVENTS, &Service { sorts_keys: true, ..USUAL }.events(200, 2), 0.2);
}

#[test]
fn blanks_may_be_added() {
    // zstd: 0.324.
    assert_at_most(&EVENTS, &Service { blank: " ", ..USUAL }.events(200, 2), 0.35);
}

#[test]
fn a_new_year_costs_only_its_digit() {
    let usual = share(&EVENTS, &USUAL.events(200, 2));
    let next_year = Service { hour: "2026-01-01T12", ..USUAL }.events(200, 2);
    assert_at_most(&EVENTS, &next_year, usual + 2.0 / next_year[0].len() as f64);
}

#[test]
fn size_falls_with_the_budget_from_the_smallest_on() {
    let (samples, fresh) = (USUAL.events(300, 1), USUAL.events(200, 2));
    let mut most = 0.3;
    for kib in [4, 8, 32] {
        let book = train(auto().max_tables(kib << 10), &samples).codebook;
        assert!(book.table_bytes() <= kib << 10);
        assert_at_most(&book, &fresh, most);
        most = share(&book, &fresh);
    }
}

#[test]
fn the_forecast_comes_from_the_last_samples() {
    let changed = Service { blank: " ", ..USUAL };
    let (early, late) = (USUAL.events(340, 1), changed.events(60, 2));
    let forecast = |samples: [&[Vec<u8>]; 2]| train(auto(), &samples.concat()).expected_length;
    let (drifting, settled) = (forecast([&early, &late]), forecast([&late, &early]));
    assert!(drifting > 3.0 * settled, "{drifting} against {settled}");
}

#[test]
fn a_table_may_gain_a_column() {
    let rows = |seed, new_column: &str| {
        let mut rng = Rng::with_seed(seed);
        let row = |_| {
            let (a, b, c) = (rng.u32(10..13), rng.u32(70..90), rng.u32(..3));
            format!("station-north,{new_column}{a},{b},{c},{},{}5,reading checked\n", b % 7, a + c)
        };
        Vec::from_iter((0..1500).map(row).map(String::into_bytes))
    };
    let book = train(auto(), &rows(1, "")).codebook;
    // Bytes taken one by one have an entropy of 0.55.
    assert_at_most(&book, &rows(2, "ok,"), 0.4);
}

/// Like those of Protocol Buffers: a time, a name, a reading, an id and a count.
fn binary_records(count: usize, seed: u64, mut millis: u64) -> Vec<Vec<u8>> {
    const NAMES: [&[u8]; 4] = [b"cpu.load", b"mem.used.bytes", b"disk.io.wait", b"net.rx.packets"];
    fn varint(n: u64) -> Vec<u8> {
        if n < 128 { vec![n as u8] } else { [vec![n as u8 | 128], varint(n >> 7)].concat() }
    }
    let mut rng = Rng::with_seed(seed);
    let record = |_| {
        millis += rng.u64(..900);
        let (name, reading) = (NAMES[rng.usize(..4)], f64::from(rng.u32(..10_000)) / 100.0);
        let fields: [&[u8]; 11] = [
            b"\x08",
            &varint(millis),
            b"\x12",
            &[name.len() as u8],
            name,
            b"\x19",
            &reading.to_le_bytes(),
            b"\x22\x10",
            &rng.u128(..).to_le_bytes(),
            b"\x28",
            &varint(rng.u64(..5000)),
        ];
        fields.concat()
    };
    (0..count).map(record).collect()
}

#[test]
fn binary_records_hold_a_day_later() {
    const NEW_YEAR: u64 = 1_735_732_800_000;
    let book = train(auto(), &binary_records(2000, 1, NEW_YEAR)).codebook;
    // zstd: 0.686.
    assert_at_most(&book, &binary_records(300, 2, NEW_YEAR + 86_400_000), 0.75);
}

/// Lines of `length` words from one vocabulary.
fn phrases(count: usize, length: usize, seed: u64) -> Vec<String> {
    let mut rng = Rng::with_seed(0);
    let mut word = |_| {
        let letters = 0..rng.usize(3..10);
        letters.map(|_| char::from(b"etaoinshrdlucmfwyp"[rng.usize(..18)])).collect()
    };
    let (words, mut rng) =
        (Vec::<String>::from_iter((0..500).map(&mut word)), Rng::with_seed(seed));
    let words = Vec::from_iter(words.iter().map(String::as_str));
    let phrase = |_| Vec::from_iter((0..length).map(|_| skewed(&mut rng, &words))).join(" ");
    (0..count).map(phrase).collect()
}

fn identifier(rng: &mut Rng) -> String {
    let hex = format!("{:032x}", rng.u128(..));
    [&hex[..8], &hex[8..12], &hex[12..16], &hex[16..20], &hex[20..]].join("-")
}

#[test]
fn samples_that_are_given_five_times_count_once() {
    let orders = |count, seed| {
        let mut rng = Rng::with_seed(seed);
        let order =
            |phrase| format!("{phrase} order={} total={}\n", identifier(&mut rng), rng.u32(..9999));
        Vec::from_iter(phrases(count, 3, seed).into_iter().map(order).map(String::into_bytes))
    };
    let samples = orders(600, 1);
    let book = train(auto(), &[&samples[..]; 5].concat()).codebook;
    assert_eq!(book, train(auto(), &samples).codebook);
    // zstd: 0.652.
    assert_at_most(&book, &orders(200, 2), 0.6);
}

#[test]
fn a_message_that_repeats_itself_is_better_as_a_frame_with_the_book() {
    let documents = |count, seed| {
        let mut rng = Rng::with_seed(seed);
        let document = |_| {
            let (order, account) = (identifier(&mut rng), identifier(&mut rng));
            let links = ["self", "items", "invoice", "events", "refunds"].repeat(3);
            let link = |to| format!("\"https://api.example.test/{account}/orders/{order}/{to}\"");
            format!("[{}]\n", Vec::from_iter(links.into_iter().map(link)).join(",")).into_bytes()
        };
        Vec::from_iter((0..count).map(document))
    };
    let (book, document) = (train(auto(), &documents(30, 1)).codebook, documents(1, 2).concat());
    let (options, mut frame) = (aifvz::Options::new().detached_codebook(&book), Vec::new());
    aifvz::Compressor::new(&options).compress_to_vec(&document, &mut frame);
    let bare = encoded(&book, &document).len();
    assert!(2 * frame.len() < bare, "{} against {bare}", frame.len());
}

#[test]
fn another_script_does_not_grow() {
    let line = |phrase: String| (phrase + "\n").into_bytes();
    let book = train(auto(), &Vec::from_iter(phrases(800, 12, 1).into_iter().map(line))).codebook;
    let cyrillic = |letter: char| match letter {
        ' ' => letter,
        _ => char::from_u32(u32::from(letter) + 0x3cf).unwrap(),
    };
    let foreign =
        phrases(100, 12, 2).into_iter().map(|it| line(it.chars().map(cyrillic).collect()));
    assert_at_most(&book, &Vec::from_iter(foreign), 1.0);
}
