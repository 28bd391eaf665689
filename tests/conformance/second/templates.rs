//! `spec/templates.md`: templates, and UTF-16.

use std::collections::{BTreeSet, VecDeque};

use super::conventions::{Input, little_endian, unzigzag};
use super::structure::Step;
use super::{Features, Result, require};

enum Part {
    Fixed(u8),
    Slot { field: usize, width: usize },
}

enum Kind {
    Texts,
    Decimal { digits: usize, places: usize, kept: usize },
    Hex { digits: usize, upper: bool },
    Stamp { dash: u8, joint: u8, point: u8, places: usize },
}

struct Field {
    kind: Kind,
    origin: u64,
    g: usize,
    other: usize,
    w: usize,
    codes: VecDeque<u64>,
    texts: Vec<Vec<u8>>,
    texts_had: usize,
    exceptions: BTreeSet<usize>,
    cells: Vec<(u64, u64)>,
    values: Vec<u64>,
}

/// A code width, and what is left of the stream.
type Stream<'a> = (usize, Input<'a>);

pub fn templates(input: &mut Input, n: usize, step: Step, met: &mut Features) -> Result<Vec<u8>> {
    step.check(n, met)?;
    let r = input.within(1, n / 2, "record count")?;
    let t = input.within(1, r.min(65_536), "template count")?;
    let f = input.within(1, 4096, "field count")?;
    let mut sizes =
        vec![input.within(1, 4 * n, "step grows")?, input.within(1, 4 * n, "step grows")?];
    let mut widths = Vec::new();
    for _ in 0..input.within(1, 1024, "stream count")? {
        let w = usize::from(input.byte()?);
        require([0, 1, 2, 4, 8].contains(&w), "code width")?;
        met.note(format!("code width {w}"));
        sizes.push(w.max(1) * input.within(1, 4 * n, "step grows")?);
        widths.push(w);
    }
    require(sizes.iter().sum::<usize>() <= 4 * n, "step grows")?;
    let nested = sizes.iter().map(|&m| step.nested(input, m, met)).collect::<Result<Vec<_>>>()?;
    let templates = read_templates(&mut Input(&nested[0]), t, f)?;
    let descriptions = &mut Input(&nested[1]);
    let streams =
        &mut Vec::from_iter(widths.into_iter().zip(nested[2..].iter().map(|it| Input(it))));

    let mut fields = vec![describe(descriptions, 0, [1, r], streams, met)?];
    require(matches!(fields[0].kind, Kind::Texts), "first field")?;
    require(fields[0].texts.is_empty(), "first field")?;
    fields[0].texts = vec![Vec::new(); t];
    let (mut latest, mut counts) = (vec![0; f], vec![0; f]);
    for _ in 0..r {
        next(&mut fields[0], 0, &mut latest, met)?;
        for part in &templates[latest[0] as usize] {
            if let Part::Slot { field, .. } = part {
                counts[*field] += 1;
            }
        }
        require(r + counts.iter().sum::<usize>() <= n / 2, "value count")?;
    }
    for number in 1..f {
        fields.push(describe(descriptions, number, [f, counts[number]], streams, met)?);
        latest[number] = fields[number].origin;
    }
    require(
        fields.iter().map(|it| it.cells.len()).sum::<usize>() <= (n / 2).min(1 << 18),
        "cell count",
    )?;
    require(
        descriptions.0.is_empty() && streams.iter().all(|it| it.1.0.is_empty()),
        "content left over",
    )?;

    let mut content = Vec::new();
    for record in fields[0].values.clone() {
        latest[0] = record;
        for part in &templates[record as usize] {
            match *part {
                Part::Fixed(byte) => content.push(byte),
                Part::Slot { field, width } => {
                    let value = next(&mut fields[field], field, &mut latest, met)?;
                    met.note_if(width > value.len(), "padded slot");
                    content.extend(vec![b' '; width.saturating_sub(value.len())]);
                    content.extend(value);
                }
            }
            require(content.len() <= n, "size of the text")?;
        }
    }
    require(content.len() == n, "size of the text")?;
    require(fields.iter().all(|it| it.texts_had == it.texts.len()), "text never used")?;
    Ok(content)
}

fn read_templates(input: &mut Input, t: usize, f: usize) -> Result<Vec<Vec<Part>>> {
    let (mut templates, mut parts, mut slots) = (Vec::new(), Vec::new(), 0);
    while templates.len() < t {
        match input.byte()? {
            0 => templates.push(std::mem::take(&mut parts)),
            byte @ (1 | 2) => {
                let width = if byte == 2 { input.byte()?.into() } else { 0 };
                parts.push(Part::Slot { field: input.within(1, f - 1, "field of a slot")?, width });
                slots += 1;
            }
            byte => parts.push(Part::Fixed(byte)),
        }
    }
    require(slots <= 1 << 18, "slot count")?;
    require(input.0.is_empty(), "content left over")?;
    Ok(templates)
}

/// Field `number`, which has `count` values, and may name any of the first `f` as its other.
fn describe(
    input: &mut Input,
    number: usize,
    [f, count]: [usize; 2],
    streams: &mut [Stream],
    met: &mut Features,
) -> Result<Field> {
    let tag = input.byte()?;
    met.note(format!("field kind {tag}"));
    let kind = match tag {
        0 => Kind::Texts,
        1 => {
            let (digits, places) =
                (input.within(1, 20, "spelling")?, input.within(0, 16, "spelling")?);
            Kind::Decimal { digits, places, kept: input.within(0, places, "spelling")? }
        }
        2 => Kind::Hex {
            digits: input.within(1, 16, "spelling")?,
            upper: input.within(0, 1, "spelling")? == 1,
        },
        3 => {
            let (dash, joint, point) = (input.byte()?, input.byte()?, input.byte()?);
            Kind::Stamp { dash, joint, point, places: input.within(0, 9, "spelling")? }
        }
        _ => return Err("field kind"),
    };
    let origin = if tag == 0 { 0 } else { unzigzag(input.varint()?) as u64 };
    let g = input.within(0, 14, "guess")?;
    met.note(format!("guess {}", g.min(2)));
    let other = if g == 0 { 0 } else { number as i128 - i128::from(unzigzag(input.varint()?)) };
    require((0..f as i128).contains(&other), "other field")?;

    let (w, stream) = &mut streams[input.within(0, streams.len() - 1, "stream of a field")?];
    let w = *w;
    require(w > 0, "stream of a field")?;
    let codes = stream.take(w * count)?.chunks(w).map(little_endian).collect();
    let mut texts = vec![Vec::new(); input.within(0, count, "text count")?];
    if !texts.is_empty() {
        let (w, stream) = &mut streams[input.within(0, streams.len() - 1, "stream of a field")?];
        require(*w == 0, "stream of a field")?;
        for text in &mut texts {
            while let byte = stream.byte()?
                && byte != b'\n'
            {
                text.push(byte);
            }
        }
    }
    let (mut exceptions, mut place) = (BTreeSet::new(), 0);
    for _ in texts.iter().filter(|_| tag > 0) {
        place += input.within(0, count, "exception")?;
        require(place < count, "exception")?;
        exceptions.insert(place);
        place += 1;
    }
    let cells = vec![(0, origin); if g < 2 { 0 } else { 1 << (g - 1) }];
    let other = other as usize;
    Ok(Field {
        kind,
        origin,
        g,
        other,
        w,
        codes,
        texts,
        texts_had: 0,
        exceptions,
        cells,
        values: Vec::new(),
    })
}

/// What the next slot of field `number` gets.
fn next(
    field: &mut Field,
    number: usize,
    latest: &mut [u64],
    met: &mut Features,
) -> Result<Vec<u8>> {
    let key = latest[field.other];
    let cell = (field.g >= 2)
        .then(|| (key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (65 - field.g)) as usize);
    let guess = match cell.map(|cell| field.cells[cell]) {
        None if field.g == 0 => field.origin,
        None => key,
        Some((held, value)) if held == key => value,
        Some(_) => latest[number],
    };
    let c = field.codes.pop_front().expect("a code was taken for each value");
    let (value, bytes) = if let Kind::Texts = field.kind {
        let (value, way) = match c {
            0 => (guess, "text as guessed"),
            1 => (field.texts_had as u64, "new text"),
            _ => (c - 2, "text by number"),
        };
        met.note(way);
        field.texts_had += usize::from(c == 1);
        require(
            field.texts_had <= field.texts.len() && value < field.texts_had as u64,
            "text not had",
        )?;
        (value, field.texts[value as usize].clone())
    } else {
        let half = 1i128 << (8 * field.w - 1);
        let value = guess.wrapping_add(((i128::from(c) + half) % (2 * half) - half) as u64);
        if field.exceptions.contains(&field.values.len()) {
            met.note("exception in a field");
            field.texts_had += 1;
            (value, field.texts[field.texts_had - 1].clone())
        } else {
            (value, spell(&field.kind, value, met))
        }
    };
    if let Some(cell) = cell {
        field.cells[cell] = (key, value);
    }
    field.values.push(value);
    latest[number] = value;
    Ok(bytes)
}

fn spell(kind: &Kind, value: u64, met: &mut Features) -> Vec<u8> {
    match *kind {
        Kind::Texts => unreachable!("texts have no spelling"),
        Kind::Decimal { digits, places, kept } => {
            let (magnitude, unit) = ((value as i64).unsigned_abs(), 10u64.pow(places as u32));
            let mut fraction = (unit + magnitude % unit).to_string().split_off(1);
            while fraction.len() > kept && fraction.ends_with('0') {
                met.note("trimmed value");
                fraction.pop();
            }
            let sign = if (value as i64) < 0 { "-" } else { "" };
            let point = if fraction.is_empty() { "" } else { "." };
            format!("{sign}{:0digits$}{point}{fraction}", magnitude / unit).into_bytes()
        }
        Kind::Hex { digits, upper: false } => format!("{value:0digits$x}").into_bytes(),
        Kind::Hex { digits, upper: true } => format!("{value:0digits$X}").into_bytes(),
        Kind::Stamp { dash, joint, point, places } => {
            let mut rest = value;
            let [fraction, second, minute, hour, day, month, year] =
                [10u64.pow(places as u32), 60, 60, 24, 31, 12, 100].map(|radix| {
                    let remainder = rest % radix;
                    rest /= radix;
                    remainder
                });
            let mut bytes = Vec::new();
            if dash != 0 {
                met.note("stamp with a date");
                for (number, after) in [(year, dash), (month + 1, dash), (day + 1, joint)] {
                    bytes.extend(format!("{number:02}").bytes().chain([after]));
                }
            }
            bytes.extend(format!("{hour:02}:{minute:02}:{second:02}").bytes());
            if places != 0 {
                met.note("stamp with a fraction");
                bytes.push(point);
                bytes.extend(format!("{fraction:0places$}").bytes());
            }
            bytes
        }
    }
}

pub fn utf16(input: &mut Input, n: usize, step: Step, met: &mut Features) -> Result<Vec<u8>> {
    step.check(n, met)?;
    let order = input.within(0, 1, "byte order")?;
    met.note(format!("byte order {order}"));
    let m = input.within(1, 4 * n, "step grows")?;
    let narrow = step.nested(input, m, met)?;
    let (mut narrow, mut content) = (Input(&narrow), Vec::new());
    while !narrow.0.is_empty() {
        let first = narrow.byte()?;
        let (mut unit, more) = match first.leading_ones() {
            0 => (u16::from(first), 0),
            2 => (u16::from(first % 32), 1),
            3 => (u16::from(first % 16), 2),
            _ => return Err("narrow sequence"),
        };
        met.note(format!("unit of {} bytes", more + 1));
        for _ in 0..more {
            let byte = narrow.byte()?;
            require(byte.leading_ones() == 1, "narrow sequence")?;
            unit = unit * 64 + u16::from(byte % 64);
        }
        content.extend(if order == 0 { unit.to_le_bytes() } else { unit.to_be_bytes() });
    }
    require(content.len() == n, "size of the text")?;
    Ok(content)
}
