//! Text that programs write is found from its content, however it is saved or mixed.

use std::io::{Cursor, Read, Seek, SeekFrom, Write};

use aifvz::testing::{Kind, Syntax};
use aifvz::{Compressor, Model, Options, Summary, read, write};

const LEN: usize = 200_000;

fn frame(content: &[u8], options: &Options) -> Vec<u8> {
    let frame = Compressor::new(options).compress(content);
    assert!(aifvz::decompress(&frame).unwrap() == content);
    frame
}

fn size(content: &[u8]) -> f64 {
    frame(content, &Options::new()).len() as f64
}

fn lz_size(content: &[u8]) -> f64 {
    frame(content, &Options::new().model(Model::Lz)).len() as f64
}

fn summary(content: &[u8]) -> Summary {
    Summary::read(&frame(content, &Options::new())[..]).unwrap()
}

fn text(syntax: Syntax, seed: u64) -> String {
    String::from_utf8_lossy(&syntax.bytes(LEN, seed)).into()
}

#[test]
fn every_syntax_takes_far_less_than_with_lz() {
    for (syntax, seed) in Syntax::ALL.into_iter().flat_map(|syntax| [(syntax, 1), (syntax, 2)]) {
        let content = syntax.bytes(LEN, seed);
        let ratio = size(&content) / lz_size(&content);
        assert!(ratio < 0.65, "{syntax:?}, seed {seed}: {ratio}");
    }
}

#[test]
fn a_log_keeps_its_gain_however_it_is_marred() {
    let log = text(Syntax::Log, 3);
    let every = |period: usize, extra: &[u8]| -> Vec<u8> {
        let lines = log.split_inclusive('\n').enumerate();
        lines
            .flat_map(|(nth, line)| {
                [line.as_bytes(), if nth % period == 7 { extra } else { b"" }].concat()
            })
            .collect()
    };
    let trace = b"java.io.IOException: closed\n\tat org.example.Pool.take(Pool.java:88)\n\tat org.example.Main.run(Main.java:12)\n";
    let variants = [
        ("CRLF", log.replace('\n', "\r\n").into_bytes()),
        ("stack traces", every(30, trace)),
        ("invalid UTF-8", every(30, b"\xff\xc3\x00\x01 raw\n")),
    ];
    let plain = size(log.as_bytes());
    for (name, variant) in variants {
        let ratio = size(&variant) / plain;
        assert!(ratio < 1.06, "{name}: {ratio}");
    }
}

#[test]
fn a_log_is_found_behind_lines_that_are_all_unlike() {
    let words = Kind::Prose.bytes(70_000, 1);
    let boot = words.chunks(50).flat_map(|words| [b"2025-01-31 23:59:01 ", words, b"\n"].concat());
    let content: Vec<u8> = boot.chain(Syntax::Log.bytes(4 * LEN, 11)).collect();
    assert!(summary(&content).models["templates"].content_bytes > 3 * LEN as u64);
}

#[test]
fn logs_of_several_kinds_in_one_archive_keep_their_gain() {
    let files = [(Syntax::Log, 4), (Syntax::JsonLines, 5), (Syntax::Log, 6), (Syntax::Xml, 7)]
        .map(|(syntax, seed)| syntax.bytes(LEN, seed));
    let padded = files
        .iter()
        .flat_map(|file| [&b"logs/file\x000000644\0"[..], &[0; 490], file, &[0; 200]].concat());
    let archive: Vec<u8> = padded.collect();
    let gain = |content: &Vec<u8>| lz_size(content) - size(content);
    let kept = gain(&archive) / files.iter().map(gain).sum::<f64>();
    assert!(kept > 0.85, "{kept}");
}

#[test]
fn utf_16_takes_no_more_than_its_twin() {
    for syntax in [Syntax::Log, Syntax::Csv] {
        let text = text(syntax, 8).replace("peer", "пир 🙂");
        for spell in [u16::to_le_bytes, u16::to_be_bytes] {
            let wide: Vec<u8> =
                [0xfeff].into_iter().chain(text.encode_utf16()).flat_map(spell).collect();
            for content in [&wide[..], &wide[..wide.len() - 1]] {
                let ratio = size(content) / size(text.as_bytes());
                assert!(ratio < 1.05, "{syntax:?}: {ratio}");
            }
        }
    }
}

#[test]
fn a_summary_says_what_was_found() {
    let found = summary(&Syntax::JsonLines.bytes(LEN, 9));
    assert_eq!(Vec::from_iter(found.models.keys()), [&"templates"]);
    assert!(found.structures.keys().all(|it| it.contains("templates and")), "{found:?}");
    assert_eq!(found.structures.len(), 1);
}

#[test]
fn text_without_structure_is_left_to_other_models() {
    let words = Kind::Prose.bytes(LEN, 1);
    let lines = words
        .chunks(70)
        .zip(1000..)
        .flat_map(|(words, number)| [words, format!(" {number}\n").as_bytes()].concat());
    for content in [words.clone(), lines.collect()] {
        assert!(!summary(&content).models.contains_key("templates"));
    }
}

#[test]
fn a_stream_of_templates_can_be_flushed_and_sought() {
    let log = Syntax::Log.bytes(LEN, 10);
    let mut encoder = write::Encoder::new(Vec::new());
    for piece in log.chunks(LEN / 3) {
        encoder.write_all(piece).and_then(|()| encoder.flush()).unwrap();
    }
    let frame = encoder.finish().unwrap();
    assert!(Summary::read(&frame[..]).unwrap().models["templates"].content_bytes > LEN as u64 - 10);
    let (mut reader, mut tail) = (read::SeekDecoder::new(Cursor::new(frame)).unwrap(), Vec::new());
    reader.seek(SeekFrom::Start(150_000)).unwrap();
    reader.read_to_end(&mut tail).unwrap();
    assert!(tail == log[150_000..]);
}
