//! The bytes of a saved sheet, as rows of cells.

use anyhow::{Result, ensure};
use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE};

pub struct Sheet {
    pub delimiter: u8,
    /// Without blank rows, empty columns on the left, and empty cells on the right.
    pub rows: Vec<Row>,
}

pub struct Row {
    /// Counted from 1.
    pub line: usize,
    pub cells: Vec<String>,
}

impl Sheet {
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let text = decode(bytes)?;
        let delimiter = delimiter_of(&text);
        let mut reader = csv::ReaderBuilder::new()
            .has_headers(false)
            .flexible(true)
            .delimiter(delimiter)
            .from_reader(text.as_bytes());

        let mut rows = Vec::new();
        for record in reader.records() {
            let record = record?;
            let mut cells: Vec<String> = record.iter().map(String::from).collect();
            while cells.pop_if(|cell| cell.trim().is_empty()).is_some() {}
            if let Some(position) = record.position().filter(|_| !cells.is_empty()) {
                // A record's position is that of the empty lines before it.
                let gap = text.as_bytes()[position.byte() as usize..].iter();
                let gap = gap.take_while(|byte| b"\r\n".contains(byte));
                let line = position.line() as usize + gap.filter(|&&byte| byte == b'\n').count();
                rows.push(Row { line, cells });
            }
        }
        let indent = |row: &Row| row.cells.iter().take_while(|cell| cell.is_empty()).count();
        let indent = rows.iter().map(indent).min().unwrap_or(0);
        rows.iter_mut().for_each(|row| drop(row.cells.drain(..indent)));
        Ok(Self { delimiter, rows })
    }
}

/// UTF-8 or UTF-16. A legacy code page needs no decoding: only ASCII carries meaning here.
fn decode(bytes: &[u8]) -> Result<String> {
    ensure!(
        !bytes.starts_with(b"PK\x03\x04"),
        "is a workbook or an archive; save the sheet as CSV"
    );
    let without_mark = match bytes {
        [0, _, ..] => UTF_16BE,
        [_, 0, ..] => UTF_16LE,
        _ => UTF_8,
    };
    // A byte-order mark overrides the guess.
    let text = without_mark.decode(bytes).0;
    ensure!(!text.contains('\0'), "is not text; to make a codebook from samples, use `train`");
    let text = text.trim_end_matches('\x1a').replace('\u{feff}', "");
    Ok(if text.contains('\n') { text } else { text.replace('\r', "\n") })
}

/// A tab, semicolon or bar in most lines that hold a digit is the delimiter; otherwise a comma is.
fn delimiter_of(text: &str) -> u8 {
    let lines = || text.lines().filter(|line| line.contains(|c: char| c.is_ascii_digit()));
    let is_common = |&delimiter: &u8| {
        2 * lines().filter(|line| line.contains(char::from(delimiter))).count() > lines().count()
    };
    [b'\t', b';', b'|'].into_iter().find(is_common).unwrap_or(b',')
}
