//! Tables and records are found from their content, however people save them.

use aifvz::testing::Kind;
use aifvz::{Compressor, Decompressor, Model, Options, Summary};

const LEN: usize = 300_000;

/// The size of the frame for `content`, which must come back, and the structures that were found.
fn compress(content: &[u8], options: &Options) -> (usize, Vec<String>) {
    let (mut frame, mut restored) = (Vec::new(), Vec::new());
    Compressor::new(options).compress_to_vec(content, &mut frame);
    Decompressor::new(options).decompress_to_vec(&frame, &mut restored).unwrap();
    assert!(restored == content);
    let structures = Summary::read(&frame[..]).unwrap().structures.into_keys();
    let is_split = |name: &String| name.starts_with("table") || name.starts_with("records");
    (frame.len(), structures.filter(is_split).collect())
}

fn size(content: &[u8]) -> usize {
    compress(content, &Options::new()).0
}

fn size_unsplit(content: &[u8]) -> usize {
    compress(content, &Options::new().model(Model::Lz)).0
}

#[test]
fn each_structure_is_found_wherever_blocks_are_cut() {
    let kinds = [
        (Kind::Table, "table of 7 columns"),
        (Kind::Reads, "table of 7 columns"),
        (Kind::Records, "records of 31 bytes"),
    ];
    for (kind, structure) in kinds {
        let content = kind.bytes(LEN, 1);
        let whole = size(&content);
        assert!(whole < size_unsplit(&content) * 3 / 4, "{kind:?}: {whole}");
        let (cut, found) = compress(&content, &Options::new().block_size(100_003).unwrap());
        assert_eq!(found, [structure]);
        assert!(cut < whole + whole / 16, "{kind:?}: {cut} against {whole}");
    }
}

#[test]
fn other_content_is_left_whole() {
    let lines = |line: fn(usize) -> String| (0..6000).map(line).collect::<String>().into_bytes();
    let others = [
        Kind::Prose.bytes(LEN, 1),
        Kind::Weights.bytes(LEN, 1),
        Kind::Stereo.bytes(LEN, 1),
        lines(|n| format!("{{\"id\":{n},\"size\":{},\"ok\":true}}\n", n * n % 997)),
        lines(|n| format!("\t\tcase(\"name\", {n}, flags, {}),\n", n % 7)),
        lines(|n| format!("the server ran statement {n} for the user without any error;\n")),
    ];
    for content in others {
        assert_eq!(
            compress(&content, &Options::new()).1,
            [""; 0],
            "{}",
            content[..40].escape_ascii()
        );
    }
}

#[test]
fn a_table_keeps_its_gain_however_it_is_saved() {
    let plain = String::from_utf8(Kind::Table.bytes(LEN, 2)).unwrap();
    let by_line = |change: fn(usize, &str) -> String| -> String {
        plain.lines().enumerate().map(|(nth, line)| change(nth, line) + "\n").collect()
    };
    let variants = [
        ("CRLF", plain.replace('\n', "\r\n")),
        ("CR", plain.replace('\n', "\r")),
        ("tabs", plain.replace(',', "\t")),
        ("semicolons and decimal commas", plain.replace(',', ";").replace('.', ",")),
        ("spaces after commas", plain.replace(',', ", ")),
        (
            "a byte-order mark and a title",
            format!("\u{feff}Readings, 2024\n\na,b,c,d,e,f,g\n{plain}"),
        ),
        ("quotes", by_line(|_, line| format!("\"{}\"", line.replace(',', "\",\"")))),
        ("quoted newlines", plain.replace("calm", "\"calm,\n\"\"still\"\"\"")),
        ("a blank line after each", plain.replace('\n', "\n\n")),
        (
            "some blank lines",
            by_line(|nth, line| format!("{line}{}", ["\n", ""][(nth % 29).min(1)])),
        ),
        ("short rows", by_line(|_, line| line.trim_end_matches(',').into())),
        ("long rows", by_line(|nth, line| format!("{line}{}", [",x,y", ""][(nth % 37).min(1)]))),
    ];
    let expected = size(plain.as_bytes());
    for (name, variant) in variants {
        let size = size(variant.as_bytes());
        assert!(size < expected + expected / 20, "{name}: {size} against {expected}");
    }
}

#[test]
fn records_are_found_between_any_header_and_trailer() {
    let records = Kind::Records.bytes(31 * 10_000, 3);
    for len in [1, 30, 2038, 40_001, 100_000] {
        let text = Kind::Prose.bytes(len, 4);
        let apart = size(&records) + 2 * size(&text);
        let together = size(&[&text[..], &records, &text].concat());
        assert!(together < apart + apart / 20, "{len}: {together} against {apart}");
    }
}

#[test]
fn a_higher_level_is_no_larger() {
    for kind in [Kind::Table, Kind::Records, Kind::Reads] {
        let content = kind.bytes(LEN / 3, 5);
        let sizes =
            [1, 3, 6, 9].map(|level| compress(&content, &Options::new().level(level).unwrap()).0);
        assert!(sizes.is_sorted_by(|lower, higher| *higher <= lower + lower / 200), "{sizes:?}");
    }
}

#[test]
fn nested_steps_fit_a_small_stack() {
    let content = Kind::Reads.bytes(LEN, 6);
    let thread = std::thread::Builder::new().stack_size(64 << 10);
    let found =
        thread.spawn(move || compress(&content, &Options::new()).1).unwrap().join().unwrap();
    assert_eq!(found, ["table of 7 columns"]);
}

#[test]
fn a_step_of_more_than_four_mebibytes_is_refused() {
    // An unchecked frame with a block of 2^22 + 1 bytes, as records of one byte.
    let (len, payload) = ([0x81, 0x80, 0x80, 2], [7, 1, 1, 3, 0, 1, 0]);
    let frame = [&b"\xa1FVZ\x01\x02\x03"[..], &len, &[7], &payload, &[0], &len, &[24]].concat();
    let error = Decompressor::new(&Options::new()).decompress_to_vec(&frame, &mut Vec::new());
    assert_eq!(
        error.unwrap_err().to_string(),
        "block 0 is damaged: the step's length is 4194305, outside 1 to 4194304"
    );
}
