//! `spec/structure.md`: nested payloads, and the models for tables and records.

use super::conventions::{Fields, Input, little_endian, unzigzag};
use super::streams::stream;
use super::{Features, Result, require};

/// Decodes a row of sections, for so many bytes of content and inside so many steps.
pub type Sections = fn(&[u8], usize, usize, &mut Features) -> Result<Vec<u8>>;

/// Where a step stands.
#[derive(Clone, Copy)]
pub struct Step {
    pub enclosing: usize,
    pub sections: Sections,
}

impl Step {
    pub fn check(self, n: usize, met: &mut Features) -> Result<()> {
        met.note_if(self.enclosing == 1, "step inside a step");
        require(self.enclosing < 2, "step too deep")?;
        require(n <= 1 << 22, "step too long")
    }

    pub fn nested(self, input: &mut Input, m: usize, met: &mut Features) -> Result<Vec<u8>> {
        if m == 0 {
            return Ok(Vec::new());
        }
        (self.sections)(input.sized()?, m, self.enclosing + 1, met)
    }
}

pub fn bins(input: &mut Input, n: usize, met: &mut Features) -> Result<Vec<u8>> {
    let w = usize::from(input.byte()?);
    require([1, 2, 4, 8].contains(&w) && n.is_multiple_of(w), "number width")?;
    let order = input.within(0, 2, "difference order")?;
    let (origin, factor) = (input.varint()?, input.varint()?);
    met.note(format!("bins width {w}"));
    met.note(format!("bins order {order}"));
    met.note_if(factor > 1, "bins factor");
    let (mut bins, mut end) = (Vec::new(), 0u64);
    for _ in 0..=input.byte()? {
        let size = input.byte()?;
        let b = usize::from(size % 128);
        require(b <= 64, "bin size")?;
        met.note_if(size >= 128, "bin gap");
        met.note_if(b > 56, "wide bin");
        let gap = if size >= 128 { unzigzag(input.varint()?) } else { 0 };
        let start = end.wrapping_add_signed(gap);
        end = (u128::from(start) + (1 << b)) as u64;
        bins.push((start, b));
    }
    let symbols = stream(input, n / w, met)?;
    let mut places = Fields::new(input);
    let mut numbers = Vec::new();
    for symbol in symbols {
        let &(start, b) = bins.get(usize::from(symbol)).ok_or("bin that does not exist")?;
        numbers.push(start.wrapping_add(places.read(b)?).wrapping_mul(factor));
    }
    for _ in 0..order {
        for i in 1..numbers.len() {
            numbers[i] = numbers[i].wrapping_add(numbers[i - 1]);
        }
    }
    Ok(numbers
        .iter()
        .flat_map(|x| x.wrapping_add(origin).to_le_bytes().into_iter().take(w))
        .collect())
}

pub fn successors(input: &mut Input, n: usize, met: &mut Features) -> Result<Vec<u8>> {
    let mut streams = std::collections::BTreeMap::new();
    let mut total = 0;
    for _ in 0..=input.byte()? {
        let before = input.byte()?;
        require(streams.keys().all(|&other| other < before), "streams out of order")?;
        let count = input.within(1, n - total, "successor count")?;
        streams.insert(before, stream(input, count, met)?.into_iter());
        total += count;
    }
    require(total == n, "successor count")?;
    met.note_if(!n.is_multiple_of(4), "longer last lane");
    let lengths = [n / 4, n / 4, n / 4, n - 3 * (n / 4)];
    let mut lanes: [Vec<u8>; 4] = Default::default();
    while lanes[3].len() < lengths[3] {
        for (lane, length) in lanes.iter_mut().zip(lengths) {
            if lane.len() < length {
                let stream = streams.get_mut(lane.last().unwrap_or(&0));
                lane.push(stream.and_then(Iterator::next).ok_or("out of successors")?);
            }
        }
    }
    Ok(lanes.concat())
}

pub fn records(input: &mut Input, n: usize, step: Step, met: &mut Features) -> Result<Vec<u8>> {
    step.check(n, met)?;
    let mut widths = Vec::new();
    for _ in 0..input.within(1, 4096, "field count")? {
        widths.push(input.within(1, 4096, "field width")?);
    }
    let size: usize = widths.iter().sum();
    require(size <= 4096 && n.is_multiple_of(size), "record size")?;
    let m = n / size;
    let fields =
        widths.iter().map(|w| step.nested(input, m * w, met)).collect::<Result<Vec<_>>>()?;
    let mut content = Vec::new();
    for record in 0..m {
        for (field, w) in fields.iter().zip(&widths) {
            content.extend(&field[record * w..][..*w]);
        }
    }
    Ok(content)
}

enum Slot {
    None,
    Digits { mask: usize },
    Decimal { at: usize, point: u8, places: usize, fewest: usize },
    Marked { mark: u8 },
    Counted { length: usize },
    Again,
}

struct Column {
    forms: Vec<(Slot, Vec<u8>)>,
    picks: Vec<usize>,
    numbers: std::vec::IntoIter<i64>,
    text: Vec<u8>,
    text_read: usize,
    texts: Vec<Vec<u8>>,
}

pub fn columns(input: &mut Input, n: usize, step: Step, met: &mut Features) -> Result<Vec<u8>> {
    step.check(n, met)?;
    let rows = input.within(1, n, "cell count")?;
    let count = input.within(1, 4096, "column count")?;
    require(rows * count <= n, "cell count")?;
    let forms_size = input.within(0, 4 * n, "streams too long")?;
    let mut sizes = Vec::new();
    for _ in 0..count {
        let f = input.within(1, 65536, "form count")?;
        let numbers = input.within(0, 4 * rows + 3, "number count")?;
        let pick_bytes = [1, 256].iter().filter(|&&most| f > most).count();
        let text = input.within(0, 4 * n, "streams too long")?;
        sizes.push((f, pick_bytes, numbers / 4, 1usize << (numbers % 4), text));
    }
    require(sizes.iter().map(|size| size.0).sum::<usize>() <= 65536, "form count")?;
    let streams =
        sizes.iter().map(|&(_, p, numbers, w, text)| (rows * p + numbers * w + text) as u64);
    require(streams.sum::<u64>() + forms_size as u64 <= 4 * n as u64, "streams too long")?;

    let mut columns = Vec::new();
    for &(_, p, numbers, w, text) in &sizes {
        met.note(format!("picks of {p}"));
        met.note_if(numbers > 0, &format!("numbers of {w}"));
        let picks = step.nested(input, rows * p, met)?;
        let picks = (0..rows).map(|row| little_endian(&picks[row * p..][..p]) as usize).collect();
        let signed = |bytes: &[u8]| (little_endian(bytes) << (64 - 8 * w)) as i64 >> (64 - 8 * w);
        let numbers: Vec<i64> =
            step.nested(input, numbers * w, met)?.chunks(w).map(signed).collect();
        let (numbers, text) = (numbers.into_iter(), step.nested(input, text, met)?);
        columns.push(Column { forms: vec![], picks, numbers, text, text_read: 0, texts: vec![] });
    }
    let forms = step.nested(input, forms_size, met)?;
    let mut forms = Input(&forms);
    for (column, size) in columns.iter_mut().zip(&sizes) {
        column.forms = (0..size.0).map(|_| form(&mut forms, met)).collect::<Result<_>>()?;
    }
    require(forms.0.is_empty(), "forms not used exactly")?;

    let mut content = Vec::new();
    for row in 0..rows {
        for column in &mut columns {
            content.extend(cell(column, row, met)?);
            require(content.len() <= n, "table length")?;
        }
    }
    require(content.len() == n, "table length")?;
    let is_read =
        |column: &Column| column.numbers.len() == 0 && column.text_read == column.text.len();
    require(columns.iter().all(is_read), "column not used exactly")?;
    Ok(content)
}

fn form(input: &mut Input, met: &mut Features) -> Result<(Slot, Vec<u8>)> {
    let head = input.byte()?;
    let length = usize::from(head % 32);
    met.note(format!("slot {}", head / 32));
    let slot = match head / 32 {
        0 => Slot::None,
        1 => {
            let mask = input.within(1, (1 << length) - 1, "digit mask")?;
            require(mask.count_ones() <= 16, "digit mask")?;
            Slot::Digits { mask }
        }
        2 => {
            let (at, point) = (input.within(0, length, "decimal form")?, input.byte()?);
            let places = input.within(0, 15, "decimal form")?;
            Slot::Decimal { at, point, places, fewest: input.within(0, places, "decimal form")? }
        }
        3 => Slot::Marked { mark: input.byte()? },
        4 => Slot::Counted { length: input.within(1, 1 << 24, "text length")? },
        5 => Slot::Again,
        _ => return Err("slot"),
    };
    Ok((slot, input.take(length)?.to_vec()))
}

fn cell(column: &mut Column, row: usize, met: &mut Features) -> Result<Vec<u8>> {
    let (slot, fixed) = column.forms.get(column.picks[row]).ok_or("form that does not exist")?;
    let mut number = || column.numbers.next().ok_or("out of numbers");
    let sixteen_digits = |v: i64| {
        require(v.unsigned_abs() < 10u64.pow(16), "number too large")?;
        Ok(format!("{:016}", v.unsigned_abs()).into_bytes())
    };
    let unread = &column.text[column.text_read..];
    let (text, passed_over) = match *slot {
        Slot::None => return Ok(fixed.clone()),
        Slot::Digits { mask } => {
            let (mut digits, mut cell) = (sixteen_digits(number()?)?, fixed.clone());
            for place in (0..cell.len()).rev().filter(|place| mask >> place & 1 == 1) {
                cell[place] = digits.pop().expect("at most sixteen places");
            }
            return Ok(cell);
        }
        Slot::Decimal { at, point, places, fewest } => {
            let v = number()?;
            let mut whole = sixteen_digits(v)?;
            let mut fraction = whole.split_off(16 - places);
            while whole.len() > 1 && whole[0] == b'0' {
                whole.remove(0);
            }
            while fraction.len() > fewest && fraction.ends_with(b"0") {
                met.note("trimmed fraction");
                fraction.pop();
            }
            met.note_if(v < 0, "negative decimal");
            met.note_if(at > 0, "text before a decimal");
            let sign: &[u8] = if v < 0 { b"-" } else { b"" };
            let point: &[u8] = if fraction.is_empty() { b"" } else { &[point] };
            return Ok([&fixed[..at], sign, &whole, point, &fraction, &fixed[at..]].concat());
        }
        Slot::Again => {
            let v = i128::from(number()?);
            met.note(if v < 0 { "again from the first" } else { "again from the latest" });
            let which = if v < 0 { -1 - v } else { column.texts.len() as i128 - 1 - v };
            let text = usize::try_from(which).ok().and_then(|which| column.texts.get(which));
            return Ok([&text.ok_or("text that does not exist")?[..], fixed].concat());
        }
        Slot::Marked { mark } => {
            (&unread[..unread.iter().position(|&byte| byte == mark).ok_or("out of text")?], 1)
        }
        Slot::Counted { length } => (unread.get(..length).ok_or("out of text")?, 0),
    };
    column.text_read += text.len() + passed_over;
    column.texts.push(text.to_vec());
    Ok([text, fixed].concat())
}
