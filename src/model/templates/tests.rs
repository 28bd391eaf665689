use proptest::prelude::*;

use super::decimal::{Decimal, ROOM};
use super::hex::Hex;
use super::recipe::Search;
use super::spelling::Spelling;
use super::stamp::Stamp;
use super::token::noise_start;
use super::{Decoder, Encoder};
use crate::cpu::Cpu;
use crate::model::nested::Stored;
use crate::testing::Syntax;
use crate::wire::Reader;

const SEARCH: Search = Search { neighbours: 8, values: 256 };

fn encode(cpu: Cpu, text: &[u8]) -> Option<Vec<u8>> {
    let mut body = Vec::new();
    Encoder::default().write(cpu, text, SEARCH, &mut Stored, &mut body).map(|()| body)
}

/// Returns the body, which the encoder must not refuse.
fn round_trip(text: &[u8]) -> Vec<u8> {
    let body = encode(Cpu::detect(), text).expect("the text is within the limits");
    let (input, mut restored) = (&mut Reader::new(&body), vec![0xff; text.len()]);
    Decoder::default().read(Cpu::detect(), input, &mut Stored, &mut restored).unwrap();
    assert!(restored == text && input.rest().is_empty());
    body
}

/// The templates of `text`, with `#` for each slot.
fn templates(text: &str) -> Vec<String> {
    let body = round_trip(text.as_bytes());
    let input = &mut Reader::new(&body);
    let header = super::header::Header::take(input, text.len()).unwrap();
    let bytes = &input.rest()[..header.template_bytes];
    let (templates, slots) = super::stored::read(bytes, &header).unwrap();
    let show = |template: super::stored::StoredTemplate| {
        let later = template.slots.of(&slots).iter().map(|slot| slot.fixed);
        let pieces = [template.fixed]
            .into_iter()
            .chain(later)
            .map(|fixed| String::from_utf8_lossy(fixed.of(bytes)));
        pieces.collect::<Vec<_>>().join("#")
    };
    templates.into_iter().map(show).collect()
}

fn lines(line: impl Fn(usize) -> String) -> String {
    (0..200).map(line).collect()
}

fn spelled(spelling: Spelling, value: u64) -> Vec<u8> {
    let mut room = [0; ROOM];
    let len = spelling.write(value, &mut room);
    room[..len].to_vec()
}

#[test]
fn what_varies_is_a_slot_and_the_rest_is_fixed() {
    let log = lines(|n| {
        format!(
            "2024-06-27 00:22:{:02}.{n:03} [77] 10.0.{n}.1 got /p/{} in -{n}.5 ms\n",
            n / 4,
            "x".repeat(n % 9)
        )
    });
    assert_eq!(templates(&log), ["20# [77] # got # in # ms\n"]);
    let json = lines(|n| {
        format!(
            "{{\"kind\":\"a b\",\"name\":\"n {}\",\"at\":[{n},\"0x{n:x}\"]}},",
            "y".repeat(n % 23)
        )
    });
    assert_eq!(templates(&json), ["{\"kind\":\"a b\",\"name\":\"#\",\"at\":[#,\"0x#\"]},"]);
    let xml = lines(|n| format!("<a id='{n}'>it's {}</a>", "z".repeat(n % 17)));
    assert_eq!(templates(&xml), ["<a id='#'>#</a>"]);
    assert_eq!(templates(&lines(|n| format!("row {:7} {:9}\n", n * n, 7 * n))), ["row##\n"]);
}

#[test]
fn a_line_that_is_cut_does_not_turn_the_stamps_into_words() {
    let log = lines(|n| format!("2024-06-27T00:{:02}:{:02} was the time\n", n / 60, n % 60));
    for cut in 1..20 {
        let found = templates(&log[cut..log.len() - 13 - cut]);
        assert!(found.contains(&"20# was the time\n".into()), "{cut}: {found:?}");
    }
}

#[test]
fn a_token_that_its_field_cannot_spell_comes_back() {
    let odd = [
        "007",
        "-0",
        "1.50",
        "1.",
        "99999999999999999999999",
        "0.00000000000000000001",
        "-",
        "1e9",
    ];
    round_trip(
        lines(|n| {
            format!(
                "the value {} is odd\n",
                if n % 20 == 3 { odd[n / 20 % 8].into() } else { (n * 37).to_string() }
            )
        })
        .as_bytes(),
    );
    round_trip(
        lines(|n| format!("it was 2024-{:02}-01 23:59:{:02} then\n", n % 50 / 4 + 1, n % 62))
            .as_bytes(),
    );
}

#[test]
fn the_noise_of_a_float_is_parted_from_its_digits() {
    for (number, clean) in [
        ("66.829726999999991", "66.829726"),
        ("0.30000000000000004", "0.3"),
        ("-5.000000000000007", "-5"),
        ("66.820999999999981", "66.82"),
        ("3.141592653589793", "3.141592653589793"),
        ("1700000000000000000", "1700000000000000000"),
    ] {
        assert_eq!(&number[..noise_start(number.as_bytes(), 0, number.len())], clean);
    }
}

#[test]
fn text_with_too_many_values_or_templates_is_refused() {
    let digits: Vec<u8> =
        (0..9000u32).flat_map(|n| [b'0' + (n * n / 7 % 10) as u8, b'\n']).collect();
    assert_eq!(encode(Cpu::detect(), &digits), None);
    let signs = |n: u32| [0, 3, 6, 9, 12].map(|shift| b"!#&*;=?@"[(n >> shift) as usize % 8]);
    let lines: Vec<u8> = (0..20_000).flat_map(|n| [&signs(n)[..], b" 1\n"].concat()).collect();
    assert_eq!(encode(Cpu::detect(), &lines), None);
}

#[test]
fn every_processor_writes_the_same() {
    for syntax in Syntax::ALL {
        let text = syntax.bytes(20_000, 5);
        let body = round_trip(&text);
        assert!(Cpu::all().all(|cpu| encode(cpu, &text).as_ref() == Some(&body)), "{syntax:?}");
    }
}

proptest! {
    #![proptest_config(crate::testing::property(200))]

    #[test]
    fn any_text_comes_back_however_it_is_marred(
        syntax in 0..Syntax::ALL.len(),
        seed: u8,
        len in 1500..6000usize,
        marks in prop::collection::vec((any::<u16>(), prop::sample::select(&b"\0\x01\x02\x06\xff\n\r\t \"'\\<>,.:-09x[]{}"[..]), 1..4usize), 0..60),
    ) {
        let mut text = Syntax::ALL[syntax].bytes(len, seed.into());
        for (at, byte, run) in marks {
            text.iter_mut().skip(usize::from(at) % len).take(run).for_each(|old| *old = byte);
        }
        round_trip(&text);
    }

    #[test]
    fn a_damaged_body_is_decoded_or_refused_without_a_panic(seed: u8, changes: [(u16, u8); 2]) {
        let text = Syntax::ALL[usize::from(seed) % Syntax::ALL.len()].bytes(3000, seed.into());
        let body = round_trip(&text);
        let mut damaged = body.clone();
        changes.iter().for_each(|&(at, byte)| damaged[usize::from(at) % body.len()] = byte);
        // Nor may the outcome depend on what the output held.
        let [first, second] = [0, 0xff].map(|fill| {
            let mut out = vec![fill; text.len()];
            Decoder::default().read(Cpu::detect(), &mut Reader::new(&damaged), &mut Stored, &mut out).map(|()| out)
        });
        prop_assert_eq!(first, second);
    }

    #[test]
    fn a_decimal_is_written_as_the_standard_library_would(value: i64, shift in 0..64u32, padded in 1..=20u8, places in 0..=16u8) {
        let (value, decimal): (i64, _) = (value >> shift, Decimal { padded, places, kept: places });
        let (unit, sign) = (10u64.pow(places.into()), if value < 0 { "-" } else { "" });
        let (whole, fraction) = (value.unsigned_abs() / unit, value.unsigned_abs() % unit);
        let (padded, places) = (usize::from(padded), usize::from(places));
        let expected = format!("{sign}{whole:0padded$}.{fraction:0places$}");
        let expected = if places == 0 { expected.trim_end_matches(".0") } else { &expected };
        prop_assert_eq!(spelled(Spelling::Decimal(decimal), value as u64), expected.as_bytes());
    }

    #[test]
    fn a_token_is_parsed_only_if_it_would_be_written_so(token in "-?[0-9a-fA]{0,2}[019]{0,12}\\.?[019]{0,9}", padded in 1..4u8, places in 0..10u8, kept in 0..10u8) {
        let (token, decimal) = (token.as_bytes(), Decimal { padded, places, kept: kept.min(places) });
        let text = [token, b"12.5"].concat();
        if let Some(value) = decimal.parse(&text, 0, token.len()) {
            prop_assert_eq!(spelled(Spelling::Decimal(decimal), value), token);
        }
        let hex = Hex { padded, is_upper: kept % 2 == 0 };
        if let Some(value) = hex.parse(token) {
            prop_assert_eq!(spelled(Spelling::Hex(hex), value), token);
        }
    }

    #[test]
    fn stamps_a_second_apart_differ_by_a_second(second in 0..100 * 372 * 86_400 - 1u64, places in 0..=9u8) {
        let (stamp, unit) = (Stamp { dash: b'-', joint: b'T', point: b'.', places }, 10u64.pow(places.into()));
        for value in [second * unit, (second + 1) * unit + unit / 3] {
            let token = spelled(Spelling::Stamp(stamp), value);
            prop_assert_eq!(stamp.parse(&token, 0, token.len()), Some(value));
        }
        prop_assert!(spelled(Spelling::Stamp(stamp), (372 * 86_400 - 1) * unit).starts_with(b"00-12-31T23:59:59"));
    }
}
