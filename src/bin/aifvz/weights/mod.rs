//! Weights as people give them: a list on the command line, or a file that a spreadsheet saved.
//!
//! Whatever could be read in two ways is refused with its line, never guessed.

mod number;
mod sheet;

use std::io::Read;

use anyhow::{Context, Result, bail, ensure};

use number::DecimalMark;
use sheet::{Row, Sheet};

/// A symbol is a byte.
const MAX_SYMBOLS: usize = 1 << u8::BITS;
/// Far more than 256 rows need.
const MAX_FILE_BYTES: u64 = 1 << 20;

#[derive(Clone, Default)]
pub struct Weights {
    pub by_byte: Vec<(u8, f64)>,
    /// What the user should know about how the file was read.
    pub notes: Vec<String>,
}

/// Parses `1,4,9`.
pub fn list(text: &str) -> Result<Weights, String> {
    let count = text.split(',').count();
    if count > MAX_SYMBOLS {
        return Err(format!("a codebook holds at most {MAX_SYMBOLS} symbols, not {count}"));
    }
    let weight = |(byte, text): (u8, &str)| Ok((byte, number::weight(text, DecimalMark::Point)?));
    let by_byte = (0..=u8::MAX).zip(text.split(',')).map(weight).collect::<Result<_>>();
    Ok(Weights { by_byte: by_byte.map_err(|error| error.to_string())?, notes: Vec::new() })
}

/// Reads one weight a line, or `symbol,weight` rows.
pub fn read(file: impl Read) -> Result<Weights> {
    let mut bytes = Vec::new();
    file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)?;
    ensure!(
        bytes.len() as u64 <= MAX_FILE_BYTES,
        "is over {MAX_FILE_BYTES} bytes, too large for a table of weights; for samples, use `train`"
    );
    let Sheet { delimiter, mut rows } = Sheet::parse(&bytes)?;
    let first = rows.iter().position(is_data).context("no line holds a weight")?;
    let headings: Vec<Row> = rows.drain(..first).collect();
    if let Some(extra) = rows.get(MAX_SYMBOLS) {
        bail!("line {}: a codebook holds at most {MAX_SYMBOLS} symbols", extra.line);
    }
    let header = headings.iter().rfind(|row| is_header(row));
    if let Some(header) = header {
        apply_header(header, &mut rows, delimiter)?;
    }
    let columns = rows[0].cells.len();
    for Row { line, cells } in &rows {
        ensure!(
            cells.len() == columns && columns <= 2,
            "line {line}: {cells:?} does not fit: all lines need a weight, or all a symbol and a \
             weight (put a weight with a decimal comma in quotes)"
        );
    }
    if columns == 1 || are_names(&rows) {
        check_last_heading(&headings, columns)?;
    }

    let cells = rows.iter().map(|row| (row.line, row.cells[columns - 1].as_str()));
    let mark = DecimalMark::detect(cells.clone(), delimiter)?;
    let weight = |(line, text)| number::weight(text, mark).with_context(|| format!("line {line}"));
    let weights: Vec<f64> = cells.map(weight).collect::<Result<_>>()?;

    let skipped = |row: &Row| format!("line {} holds no weight; taking it as a heading", row.line);
    let mut notes: Vec<String> =
        headings.iter().filter(|row| !is_header(row)).map(skipped).collect();
    let bytes = if columns == 2 { symbols(&rows, &mut notes)? } else { (0..=u8::MAX).collect() };
    Ok(Weights { by_byte: bytes.into_iter().zip(weights).collect(), notes })
}

/// Whether a cell is the name of a column of weights.
fn names_weights(cell: &str) -> bool {
    let cell = cell.trim().to_lowercase();
    ["p", "w", "n"].contains(&cell.as_str())
        || ["weight", "count", "prob", "freq"].iter().any(|word| cell.starts_with(word))
}

fn is_header(row: &Row) -> bool {
    row.cells.iter().any(|cell| names_weights(cell))
}

/// Whether a row is meant as data, even if it is mistyped: such a row must not pass for a title.
fn is_data(row: &Row) -> bool {
    match &row.cells[..] {
        [symbol, ..] if byte_of_character(symbol).is_some() && !is_header(row) => symbol != "#",
        cells => cells.iter().any(|cell| number::is_attempt(cell)),
    }
}

/// Where a row's place gives its symbol, a first row without a weight must not pass for a heading:
/// that would shift every symbol. So only one row may head the columns, and it must come last.
fn check_last_heading(headings: &[Row], columns: usize) -> Result<()> {
    let mut upwards = headings.iter().rev().filter(|row| !row.cells[0].starts_with('#'));
    let Some(last @ Row { line, cells }) = upwards.next() else { return Ok(()) };
    let is_first = !upwards.any(|row| row.cells.len() > 1 || (columns == 1 && is_header(row)));
    let signs = [is_first, cells.len() >= columns, is_header(last)];
    ensure!(
        signs.into_iter().filter(|&sign| sign).count() >= 2,
        "line {line}: {cells:?} does not fit: it has no weight (if it is a title, start it with #)"
    );
    Ok(())
}

/// Cuts the rows down to symbol and weight, going by the header's names.
fn apply_header(header: &Row, rows: &mut [Row], delimiter: u8) -> Result<()> {
    let names = &header.cells;
    if let [only] = &names[..] {
        // One word may head one column; a title has more.
        let is_digits = |cell: &String| cell.bytes().all(|byte| byte.is_ascii_digit());
        let is_fraction = |row: &Row| row.cells.len() == 2 && row.cells.iter().all(is_digits);
        ensure!(
            delimiter != b',' || only.trim().contains(' ') || !rows.iter().all(is_fraction),
            "line {}: {} could be a symbol and its weight, or a weight with a decimal comma; use \
             the header symbol,weight for the one, or a decimal point for the other",
            rows[0].line,
            rows[0].cells.join(",")
        );
        return Ok(());
    }
    let named: Vec<usize> = (0..names.len()).filter(|&i| names_weights(&names[i])).collect();
    let weights = match named[..] {
        [only] => only,
        _ if names.len() == 2 => 1,
        _ => bail!("line {}: several columns could hold the weights; keep one", header.line),
    };
    for Row { line, cells } in rows {
        ensure!(
            (weights.max(1) + 1..=names.len()).contains(&cells.len()),
            "line {line}: {cells:?} does not fit the columns {names:?}"
        );
        *cells = vec![cells[usize::from(weights == 0)].clone(), cells[weights].clone()];
    }
    Ok(())
}

fn byte_of_number(cell: &str) -> Option<u8> {
    match cell.trim().to_lowercase().strip_prefix("0x") {
        Some(digits) => u8::from_str_radix(digits, 16).ok(),
        None => {
            let value: f64 = cell.trim().parse().ok()?;
            (f64::from(value as u8) == value).then_some(value as u8)
        }
    }
}

fn byte_of_character(cell: &str) -> Option<u8> {
    match (cell.as_bytes(), cell.trim().as_bytes()) {
        (&[byte], _) | (_, &[byte] | &[b'\'', byte, b'\'']) => Some(byte),
        _ => None,
    }
}

/// How many of the symbols look like numbers, and how many like characters.
fn count_symbols(rows: &[Row]) -> (usize, usize) {
    let cells = || rows.iter().map(|row| row.cells[0].as_str());
    let numbers = cells().filter(|cell| number::is_attempt(cell) || byte_of_number(cell).is_some());
    (numbers.count(), cells().filter_map(byte_of_character).count())
}

fn are_names(rows: &[Row]) -> bool {
    let (numbers, characters) = count_symbols(rows);
    2 * numbers.max(characters) < rows.len()
}

/// The byte of each row. The symbols are all byte values, all ASCII characters, or names.
fn symbols(rows: &[Row], notes: &mut Vec<String>) -> Result<Vec<u8>> {
    let ((numbers, characters), are_names) = (count_symbols(rows), are_names(rows));
    if are_names {
        notes.push("the symbols are names; they stand for the bytes 0, 1, 2, ... in order".into());
    }

    let mut bytes = Vec::new();
    for (position, row) in rows.iter().enumerate() {
        let (line, cell) = (row.line, row.cells[0].as_str());
        let byte = match cell.trim().to_lowercase().as_str() {
            "total" | "sum" => bail!("line {line}: {cell:?} looks like a sum; remove the row"),
            _ if are_names => {
                rows.iter().position(|row| row.cells[0] == cell).unwrap_or(position) as u8
            }
            _ if numbers >= characters => byte_of_number(cell).with_context(|| {
                format!("line {line}: the symbol {cell:?} is not a byte value from 0 to 255")
            })?,
            _ => byte_of_character(cell).with_context(|| {
                format!(
                    "line {line}: the symbol {cell:?} is not one ASCII character like the others; \
                     byte values (0 to 255) in all rows can name any symbol"
                )
            })?,
        };
        if let Some(earlier) = bytes.iter().position(|&other| other == byte) {
            bail!(
                "line {line}: the symbol {cell:?} is on line {} too (if this is one column of \
                 weights with decimal commas, use points)",
                rows[earlier].line
            );
        }
        bytes.push(byte);
    }
    Ok(bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn weights(text: impl AsRef<[u8]>) -> Vec<(u8, f64)> {
        read(text.as_ref()).unwrap().by_byte
    }

    #[test]
    fn reads_what_spreadsheets_save() {
        let texts = [
            "a,1.5\nb,2000\n",
            "\u{feff}symbol,weight\r\n\r\na, 1.5\r\n,\r\nb,\"2,000\"\r\n",
            "Letters of 2024;\nSymbol;Gewicht;\na;1,5;\nb;2.000;\n",
            "\t97\t1,5\r\t0x62\t2 000\r",
            "weight,symbol\n150%,a\n2e3,b",
            "byte,note,count\n97.0,rare,1.5\n98,,2000",
        ];
        for text in texts {
            assert_eq!(weights(text), [(97, 1.5), (98, 2000.0)], "{text:?}");
            let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
            assert_eq!([weights(little), weights(big)], [weights(text), weights(text)]);
        }
    }

    #[test]
    fn numbers_bare_weights_and_names_in_order() {
        for text in [
            "0.5\n2\n",
            "weight\n\"0,5\"\n2\n",
            "day,count\nsun,0.5\nrain,2\n",
            "Weather,\nsky,days\nsun,0.5\nrain,2\n",
            "# Weather, by day\nsun,0.5\nrain,2\n",
        ] {
            assert_eq!(weights(text), [(0, 0.5), (1, 2.0)], "{text:?}");
        }
    }

    #[test]
    fn digits_among_characters_are_characters() {
        assert_eq!(weights("1,3\n\",\",2\n ,1\n"), [(b'1', 3.0), (b',', 2.0), (b' ', 1.0)]);
    }

    #[test]
    fn what_is_ambiguous_or_wrong_is_refused_with_its_line() {
        let cases = [
            ("a;5\r\n\r\n\r\nb;1,234\r\n", "line 4: 1,234 could be"),
            ("a;1.5\nb;2,5\n", "line 2: 2,5 has another decimal mark"),
            ("0,5\n0,25\n", "line 2: the symbol \"0\" is on line 1 too"),
            ("weight\n1,5\n2,25\n", "line 2: 1,5 could be"),
            ("a,many\nb,2\n", "line 1: the weight \"many\" is not a number"),
            ("NaN\n2\n", "line 1: the weight \"NaN\" is not a number"),
            ("1\n-2\n", "line 2: the weight -2 is negative"),
            ("a,1\nb\n", "line 2: [\"b\"] does not fit"),
            ("a,1,5\n", "line 1: [\"a\", \"1\", \"5\"] does not fit"),
            ("255,1\n256,1\n", "line 2: the symbol \"256\" is not a byte value"),
            ("sun,1\nrain,2\nTotal,3\n", "line 3: \"Total\" looks like a sum"),
            (&"1\n".repeat(257), "line 257: a codebook holds at most 256"),
            ("symbol,weight\n0,\n1,\n", "line 2: [\"0\"] does not fit"),
            ("symbol,weight\na,\nb,1\n", "line 2: [\"a\"] does not fit"),
            ("sky,days\nfog,\nsun,3\nrain,5\n", "line 2: [\"fog\"] does not fit"),
            ("sky,count\nfog,\nsun,3\n", "line 2: [\"fog\"] does not fit"),
            ("sky,days\nfog,many\nsun,3\n", "line 2: [\"fog\", \"many\"] does not fit"),
            ("fog,\nsun,3\n", "line 1: [\"fog\"] does not fit"),
            ("weight\nunknown\n3\n", "line 2: [\"unknown\"] does not fit"),
            ("byte,count,probability\n0,1,1\n", "line 1: several columns"),
            ("symbol,weight\n", "no line holds a weight"),
        ];
        for (text, message) in cases {
            let error = format!("{:#}", read(text.as_bytes()).err().expect(text));
            assert!(error.starts_with(message), "{error}");
        }
    }
}
