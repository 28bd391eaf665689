//! Every parser and both forms, on windows that are cut into sections anywhere.

use proptest::prelude::*;

use super::encode::{Encoder, Section};
use super::*;
use crate::cpu::Cpu;
use crate::model::level::LEVELS;
use crate::model::section::Tag;
use crate::testing::{Kind, property};
use crate::wire::Reader;

/// Fresh bytes and copies of earlier ones, with lengths and offsets of every magnitude.
fn patchwork(len: usize, seed: u64) -> Vec<u8> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut bytes = vec![rng.u8(..)];
    while bytes.len() < len {
        let [fresh, length] = [(); 2].map(|()| rng.usize(..len) >> rng.u32(1..16));
        bytes.extend(Kind::ALL[rng.usize(..Kind::ALL.len())].bytes(fresh / 4, rng.u64(..)));
        let offset = 1 + (rng.usize(..bytes.len()) >> rng.u32(..16));
        (0..=length).for_each(|_| bytes.push(bytes[bytes.len() - offset]));
    }
    bytes.truncate(len);
    bytes
}

fn whole(window: &[u8]) -> Section<'_> {
    Section { window, start: 0, repeats: &[] }
}

/// Decodes `section` behind the part of the window that the encoder said it needs.
fn decoded(cpu: Cpu, section: &[u8], needed: &[u8], len: usize) -> Vec<u8> {
    let mut window = [needed, &vec![0xaa; len]].concat();
    let (input, entropy) = (&mut Reader::new(&section[1..]), &mut Default::default());
    if section[0] == Tag::BriefLz as u8 {
        Decoder::default().decode_brief(cpu, input, entropy, &mut window, needed.len()).unwrap();
    } else {
        assert_eq!(section[0] == Tag::Lz as u8, needed.is_empty());
        Decoder::default().decode(cpu, input, entropy, &mut window, needed.len()).unwrap();
    }
    assert!(input.rest().is_empty());
    window.split_off(needed.len())
}

proptest! {
    #![proptest_config(property(100))]

    #[test]
    fn sections_come_back_and_do_not_depend_on_earlier_windows(
        seed: u64,
        level in 0..LEVELS.len(),
        sections in prop::collection::vec((1..60_000usize, 0..14u32, 0..5u8), 1..6),
    ) {
        let lens = sections.iter().map(|&(len, shift, _)| 1 + (len >> shift));
        let bytes = patchwork(lens.clone().sum(), seed);
        let (mut encoder, mut repeats) = (Encoder::default(), Repeats::default());
        let [portable, best] = [Cpu::PORTABLE, Cpu::detect()].map(|cpu| {
            encoder.forget();
            repeats.forget();
            let (mut out, mut end) = (Vec::new(), 0);
            for (len, &(.., kind)) in lens.clone().zip(&sections) {
                let (start, first) = (end, out.len());
                end += len;
                // Some are left to other models.
                if kind > 0 {
                    let (known, parser) = (repeats.find(&bytes[..end], start), LEVELS[level].parser);
                    let section = Section { window: &bytes[..end], start, repeats: &known };
                    let earliest = encoder.encode(cpu, section, parser, &mut Default::default(), &mut out);
                    let content = decoded(cpu, &out[first..], &bytes[earliest..start], len);
                    assert!(content == bytes[start..end]);
                }
            }
            out
        });
        prop_assert!(portable == best);
    }

    #[test]
    fn a_long_repeat_is_found_exactly_wherever_it_lies(
        seed: u64,
        source in 1..30_000usize,
        len in 50_000..70_000usize,
        gap in 1..30_000usize,
    ) {
        let mut bytes = Kind::Noise.bytes(source + len + gap, seed);
        let (start, offset) = (bytes.len(), len + gap);
        bytes[start - 1] = !bytes[source - 1];
        bytes.extend_from_within(source..source + len);
        bytes.push(!bytes[source + len]);
        let found = Repeats::default().find(&bytes, start - gap);
        prop_assert_eq!(found, [Repeat { range: start..start + len, offset }]);
    }
}

#[test]
fn the_longer_of_two_long_matches_is_not_lost() {
    let noise = Kind::Noise.bytes(24_000, 1);
    let bytes = [b"padding |", &noise[..], b"|", &noise[..500], b"#", &noise].concat();
    for level in &LEVELS[6..] {
        let (mut out, entropy) = (Vec::new(), &mut Default::default());
        Encoder::default().encode(Cpu::detect(), whole(&bytes), level.parser, entropy, &mut out);
        assert!(out.len() < noise.len() + 200, "{:?}: {}", level.parser, out.len());
    }
}

#[test]
fn a_match_far_longer_than_a_stretch_stays_one_sequence() {
    let bytes = [&b"One sentence, over and over. ".repeat(20_000)[..], b"Then another."].concat();
    for level in &LEVELS {
        let (mut out, entropy) = (Vec::new(), &mut Default::default());
        Encoder::default().encode(Cpu::detect(), whole(&bytes), level.parser, entropy, &mut out);
        assert!(decoded(Cpu::detect(), &out, &[], bytes.len()) == bytes);
        assert!(out.len() < 60, "{:?}: {}", level.parser, out.len());
    }
}

#[test]
fn runs_are_left_to_the_other_models() {
    let bytes = [(-1e10f32).to_le_bytes().repeat(20_000), vec![0; 50_000]].concat();
    assert_eq!(Repeats::default().find(&bytes, 0), []);
}
