//! Any bytes come back however they are cut, and tables are cut where people would.

use proptest::prelude::*;

use super::cells::{Grid, Separators};
use super::header::{Header, Sizes};
use super::*;
use crate::cpu::Cpu;
use crate::model::nested::Stored;
use crate::wire::Reader;

const COMMAS: Separators = Separators { delimiter: b',', line_end: b'\n' };

/// The sizes of the columns, unless the text breaks a limit. It must come back, on every processor.
fn round_trip(text: &[u8], separators: Separators, columns: u16) -> Option<Vec<Sizes>> {
    round_trip_with(text, separators, columns, true)
        .and(round_trip_with(text, separators, columns, false))
}

fn round_trip_with(
    text: &[u8],
    separators: Separators,
    columns: u16,
    tries_rivals: bool,
) -> Option<Vec<Sizes>> {
    let dialect = Dialect { separators, columns, is_wordy: false };
    let [portable, best] = [Cpu::PORTABLE, Cpu::detect()].map(|cpu| {
        let (mut body, mut decoded) = (Vec::new(), vec![0x55; text.len()]);
        Encoder::default().encode(cpu, text, dialect, tries_rivals, &mut Stored, &mut body)?;
        Decoder::default().decode(cpu, &mut Reader::new(&body), &mut Stored, &mut decoded).unwrap();
        assert_eq!(decoded.escape_ascii().to_string(), text.escape_ascii().to_string());
        Some(body)
    });
    assert!(portable == best, "output depends on the instruction set");
    Some(Header::read(&mut Reader::new(&best?), text.len()).unwrap().columns)
}

/// Cells of one style, with the odd ones that make a number hard to give back as it was.
fn column() -> impl Strategy<Value = Vec<Vec<u8>>> {
    let styles = [
        r"-?(0|[1-9][0-9]{0,3})(\.[0-9]{0,2}[1-9])?",
        r"-?[0-9]{1,2}\.[0-9]{2}",
        r"-?0\.0{0,2}[01]",
        r"[-+]?[0-9]{14,19}",
        r"-?[0-9]\.[0-9]{13,17}",
        r"[1-9]\.[0-9]{2}[eE][-+]0[0-2]",
        r#"(\$|"| )-?[1-9][0-9]?"?"#,
        r"20[0-9]{2}-[01][0-9]-[0-3][0-9]",
        r"(NA|yes|no|)",
        r#""[a,\n"\x00]{0,40}""#,
        r"(the first long text|the second long text|[a-z]{32})",
        r"(?s-u).{0,34}",
    ];
    prop::sample::select(styles.to_vec()).prop_flat_map(|style| {
        prop::collection::vec(prop::string::bytes_regex(style).unwrap(), 120)
    })
}

proptest! {
    #![proptest_config(crate::testing::property(120))]
    #[test]
    fn any_cells_come_back_however_they_are_cut(
        columns in prop::collection::vec(column(), 1..4),
        (skipped, dropped, cut_in) in (0..20usize, 0..20usize, 1..5u16),
        line_end in prop::sample::select(vec!["\n", "\r\n", "\n\n", "\r"]),
        delimiter in prop::sample::select(b",,,,.\n".to_vec()),
    ) {
        let row = |row: usize| columns.iter().map(|cells| &cells[row][..]).collect::<Vec<_>>().join(&b',');
        let text = (0..120).map(row).collect::<Vec<_>>().join(line_end.as_bytes());
        let separators = Separators { delimiter, line_end: line_end.as_bytes()[line_end.len() - 1] };
        let text = &text[skipped..text.len() - dropped];
        // Only cells of under three bytes can have streams that break the limit on growth.
        let rows = 1 + text.iter().filter(|&&byte| byte == separators.line_end).count();
        let is_coded = round_trip(text, separators, cut_in).is_some();
        prop_assert!(is_coded || text.len() < 3 * rows * usize::from(cut_in));
    }
}

#[test]
fn plain_numbers_of_any_sign_and_length_have_one_form() {
    let text: String = (-3000..3000)
        .map(|n| format!("{},{:.2}\n", f64::from(n) / 100.0, f64::from(n) / 4.0))
        .collect();
    let numbers = |number_width| Sizes { forms: 1, numbers: 6000, number_width, text: 0 };
    assert_eq!(round_trip(text.as_bytes(), COMMAS, 2), Some(vec![numbers(2), numbers(4)]));
}

#[test]
fn rows_that_recur_but_for_their_name_are_kept_once() {
    let rest = |n: usize| format!("{:-<40},b,c,d\n", n / 4);
    let text: String = (0..400).map(|n| format!("name {n},{}", rest(n))).collect();
    let columns = round_trip(text.as_bytes(), COMMAS, 5).unwrap();
    assert_eq!(columns.len(), 2);
    assert!(columns[1].numbers > 250 && columns[1].text < text.len() / 3, "{columns:?}");
}

#[test]
fn text_with_more_cells_than_bytes_is_refused() {
    assert_eq!(round_trip(&b"abc\n".repeat(50), COMMAS, 5), None);
}

#[test]
fn quotes_blank_lines_and_ragged_rows_are_followed_at_any_place_in_a_vector() {
    let rows: [[&str; 3]; 6] = [
        ["open\",", "cut,", "5\" disk\r\n"],
        ["\"a,\nb\",", "\"\",", "\"say \"\"hi\"\"\"\n\n\r\n"],
        ["short\n", "", ""],
        [",", ",", "long,er,\n"],
        ["\"line\n\",", "1,", "2\n"],
        ["no,", "end", ""],
    ];
    for (cpu, padding) in Cpu::all().flat_map(|cpu| (0..70).map(move |padding| (cpu, padding))) {
        let text = " ".repeat(padding) + &rows.as_flattened().concat();
        let mut grid = Grid::default();
        grid.cut(cpu, text.as_bytes(), COMMAS, 3).unwrap();
        let cell =
            |row, nth| grid.cells(text.as_bytes(), nth..nth + 1).cell(row).trim_ascii_start();
        let found = (0..grid.rows())
            .map(|row| [0, 1, 2].map(|nth| str::from_utf8(cell(row, nth)).unwrap()));
        assert_eq!(found.collect::<Vec<_>>(), rows, "{padding}");
    }
}
