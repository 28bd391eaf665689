//! `spec/streams.md`: chunks and ladder forests.

use std::collections::VecDeque;

use super::codebook::termination;
use super::conventions::{Fields, Input, unzigzag};
use super::shared::Preset;
use super::{Features, Result, require};

pub fn stream(input: &mut Input, count: usize, met: &mut Features) -> Result<Vec<u8>> {
    nested(input, count, Place { depth: 0, preset: None }, met)
}

/// A stream that may use the `preset` of a shared codebook.
pub fn shared(
    input: &mut Input,
    count: usize,
    preset: &Preset,
    met: &mut Features,
) -> Result<Vec<u8>> {
    nested(input, count, Place { depth: 0, preset: Some(preset) }, met)
}

/// Where a stream lies: inside how many chunks, and with what preset.
#[derive(Clone, Copy)]
struct Place<'a> {
    depth: usize,
    preset: Option<&'a Preset>,
}

fn nested(input: &mut Input, count: usize, at: Place, met: &mut Features) -> Result<Vec<u8>> {
    let (mut symbols, inside) = (Vec::new(), Place { depth: at.depth + 1, ..at });
    while symbols.len() < count {
        met.note_if(!symbols.is_empty(), "several chunks");
        met.note_if(at.depth == 6, "deepest nesting");
        let lacking = count - symbols.len();
        let tag = input.byte()?;
        let n = if tag < 0x80 { lacking } else { input.within(1, lacking, "chunk length")? };
        require(n <= 1 << 20, "chunk too long")?;
        let kind = tag & 0x7f;
        met.note(format!("chunk kind {kind}"));
        symbols.extend(match kind {
            0 => input.take(n)?.to_vec(),
            1 => vec![input.byte()?; n],
            2 | 3 => {
                let count = if kind == 2 { 1 } else { 8 };
                let (delay, trees) = forest(input)?;
                met.note(format!("delay {delay} lanes {count}"));
                lanes(input, &trees, n, count, met)?
            }
            10 => by_preset(input, n, at, met)?,
            4..=7 | 11 if at.depth == 6 => return Err("chunk nesting"),
            4 => patched(input, n, inside, met)?,
            5 => {
                let dominant = input.byte()?;
                sparse(input, n, dominant, [inside; 2], met)?
            }
            6 | 7 => {
                let bits = if kind == 6 { 4 } else { 2 };
                let size = input.within(1, 1 << bits, "packed alphabet size")?;
                let alphabet = input.take(size)?;
                packed(input, n, (bits, alphabet), inside, met)?
            }
            11 => {
                let listed = listed_classes(input)?;
                classes(input, n, &listed, inside, met)?
            }
            _ => return Err("chunk kind"),
        });
    }
    Ok(symbols)
}

/// A chunk of kind 10.
fn by_preset(input: &mut Input, n: usize, at: Place, met: &mut Features) -> Result<Vec<u8>> {
    let inside = |preset| Place { depth: at.depth + 1, preset: Some(preset) };
    let (name, symbols) = match at.preset.ok_or("shared chunk without codebook")? {
        Preset::Stored => ("stored", input.take(n)?.to_vec()),
        Preset::Lanes(trees) => ("lanes", lanes(input, trees, n, 8, met)?),
        _ if at.depth == 6 => return Err("chunk nesting"),
        Preset::Sparse { dominant, map, others } => {
            ("sparse", sparse(input, n, *dominant, [inside(map), inside(others)], met)?)
        }
        Preset::Packed { bits, alphabet, packed: inner } => {
            let name = if *bits == 4 { "pairs" } else { "quads" };
            (name, packed(input, n, (*bits, alphabet), inside(inner), met)?)
        }
        Preset::Classes { listed, packed } => {
            ("classes", classes(input, n, listed, inside(packed), met)?)
        }
    };
    met.note(format!("preset of {name}"));
    Ok(symbols)
}

/// What a unit of a tree decodes to.
#[derive(Clone, Copy, Default)]
pub struct Piece {
    pub symbol: u8,
    pub length: usize,
    pub link: usize,
    pub flips: bool,
}

#[derive(Clone)]
pub struct Tree {
    /// Bit `i` is set if the mode holds the six bits that spell `i`.
    pub mode: u64,
    pub units: Vec<Piece>,
}

fn width(delay: usize, rung: usize) -> usize {
    let h = 1 << (delay - 1);
    let s = (rung / h).saturating_sub(1);
    (rung - s * h) << s
}

/// The cells of tree `k`, and those of the hole of a symbol that links to it.
fn cells(delay: usize, k: usize) -> (&'static [&'static str], &'static [&'static str]) {
    match (delay, k) {
        (_, 0) => (&[""], &[]),
        (2, 1) | (3, 2) => (&["1", "01"], &["00"]),
        (3, 1) => (&["1", "01", "001"], &["000"]),
        (3, 3) => (&["1", "011"], &["00", "010"]),
        _ => unreachable!("delay {delay} has no tree {k}"),
    }
}

/// The piece that holds each of the 2048 units of tree `k`.
fn place(delay: usize, k: usize, alphabet: &[u8], rungs: &[usize]) -> Result<Tree> {
    let widths: Vec<usize> = rungs.iter().map(|&rung| width(delay, rung)).collect();
    require(widths.iter().sum::<usize>() == 2048 - (k << (11 - delay)), "sum of widths")?;
    let mut units = vec![Piece::default(); 2048];
    let mut free = vec![VecDeque::<String>::new(); 13];
    for &cell in cells(delay, k).0 {
        free[cell.len()].push_back(cell.into());
    }
    for length in 0..=11 {
        let c = 2048 >> length;
        for (&symbol, &w) in alphabet.iter().zip(&widths) {
            if w.next_power_of_two() != c {
                continue;
            }
            let codeword = free[length].pop_front().ok_or("no free cell")?;
            let link = ((c - w) << delay) / c;
            for hole in cells(delay, link).1 {
                free[length + hole.len()].push_back(format!("{codeword}{hole}"));
            }
            let cell = codeword.bytes().fold(0, |cell, bit| 2 * cell + usize::from(bit - b'0'));
            let end = (cell + 1) * c;
            units[end - w..end].fill(Piece { symbol, length, link, flips: false });
        }
        let left = std::mem::take(&mut free[length]);
        for bit in ['0', '1'] {
            free[length + 1].extend(left.iter().map(|cell| format!("{cell}{bit}")));
        }
    }
    Ok(Tree { mode: u64::MAX << (k << (6 - delay)), units })
}

fn zeros(fields: &mut Fields) -> Result<usize> {
    let mut count = 0;
    while fields.read(1)? == 0 {
        count += 1;
    }
    Ok(count)
}

fn gamma(fields: &mut Fields) -> Result<usize> {
    let z = zeros(fields)?;
    require(z <= 8, "run past symbol 255")?;
    Ok((1 << z) + fields.read(z)? as usize)
}

/// Reads a codebook, and returns its delay and its placed trees.
fn forest(input: &mut Input) -> Result<(usize, Vec<Tree>)> {
    let fields = &mut Fields::new(input);
    let delay = fields.read(2)? as usize;
    require(delay != 0, "delay 0")?;
    let mut alphabet = Vec::new();
    let mut next = 0;
    loop {
        let first = next + gamma(fields)? - usize::from(alphabet.is_empty());
        next = first + gamma(fields)?;
        require(next <= 256, "run past symbol 255")?;
        alphabet.extend((first..next).map(|symbol| symbol as u8));
        if fields.read(1)? == 0 {
            break;
        }
    }
    require(alphabet.len() > 1, "alphabet of one symbol")?;
    let highest = [12, 22, 40][delay - 1];
    let mut rungs = vec![0; alphabet.len()];
    let mut trees = Vec::new();
    for k in 0..1 << (delay - 1) {
        let b = fields.read(2)? as usize;
        let mut guess: Vec<i64> = (0..=highest).collect();
        for rung in &mut rungs {
            let rice = ((zeros(fields)? as u64) << b) + fields.read(b)?;
            let guess = &mut guess[*rung];
            *guess += unzigzag(rice);
            require((1..=highest).contains(guess), "rung")?;
            *rung = *guess as usize;
        }
        trees.push(place(delay, k, &alphabet, &rungs)?);
    }
    Ok((delay, trees))
}

fn lanes(
    input: &mut Input,
    trees: &[Tree],
    n: usize,
    count: usize,
    met: &mut Features,
) -> Result<Vec<u8>> {
    let mut sizes = vec![input.within(0, 1 << 21, "lane size")?];
    for before in 0..count - 1 {
        let size = unzigzag(input.varint()?).saturating_add(sizes[before] as i64);
        require((0..=1 << 21).contains(&size), "lane size")?;
        sizes.push(size as usize);
    }
    let mut symbols = vec![0; n];
    for (lane, size) in sizes.into_iter().enumerate() {
        met.note_if(lane >= n, "lane without symbols");
        let bytes = input.take(size)?;
        let bit = |at: usize| bytes.get(at / 8).map_or(0, |byte| usize::from(byte >> (at % 8) & 1));
        let bits =
            |at: usize, count: usize| (at..at + count).fold(0, |value, at| 2 * value + bit(at));
        let (mut at, mut tree, mut flipped) = (0, 0, false);
        for symbol in symbols.iter_mut().skip(lane).step_by(count) {
            let piece = trees[tree].units[if flipped { 2047 - bits(at, 11) } else { bits(at, 11) }];
            met.note_if(piece.length == 0, "empty codeword");
            met.note_if(flipped, "flipped lane");
            (*symbol, at, tree) = (piece.symbol, at + piece.length, piece.link);
            flipped ^= piece.flips;
        }
        let mode = trees[tree].mode;
        let word = termination(if flipped { mode.reverse_bits() } else { mode });
        met.note_if(word.length > 0, "termination bit");
        require(bits(at, word.length) as u64 == word.value, "termination bit")?;
        at += word.length;
        require(at.div_ceil(8) == size, "lane not used exactly")?;
    }
    Ok(symbols)
}

fn patched(input: &mut Input, n: usize, at: Place, met: &mut Features) -> Result<Vec<u8>> {
    let marker = input.byte()?;
    let count = input.within(1, n, "patch count")?;
    let mut patches = nested(input, count, at, met)?.into_iter();
    let mut main = nested(input, n, at, met)?;
    for symbol in main.iter_mut().filter(|symbol| **symbol == marker) {
        *symbol = patches.next().ok_or("too many markers")?;
    }
    require(patches.next().is_none(), "too few markers")?;
    Ok(main)
}

fn sparse(
    input: &mut Input,
    n: usize,
    dominant: u8,
    [at, others_at]: [Place; 2],
    met: &mut Features,
) -> Result<Vec<u8>> {
    let mut symbols = vec![dominant; n];
    let map = nested(input, n.div_ceil(8), at, met)?;
    let set: Vec<usize> = (0..n).filter(|i| map[i / 8] >> (i % 8) & 1 == 1).collect();
    for (&i, other) in set.iter().zip(nested(input, set.len(), others_at, met)?) {
        symbols[i] = other;
    }
    Ok(symbols)
}

/// Pairs or quads, whose places have `bits` bits.
fn packed(
    input: &mut Input,
    n: usize,
    (bits, alphabet): (usize, &[u8]),
    at: Place,
    met: &mut Features,
) -> Result<Vec<u8>> {
    let mut alphabet = alphabet.to_vec();
    alphabet.resize(1 << bits, 0);
    let packed = nested(input, (n * bits).div_ceil(8), at, met)?;
    let place = |i: usize| usize::from(packed[i * bits / 8] >> (i * bits % 8)) % (1 << bits);
    Ok((0..n).map(|i| alphabet[place(i)]).collect())
}

#[derive(Clone)]
pub struct Class {
    bits: usize,
    pub members: Vec<u8>,
}

pub fn listed_classes(input: &mut Input) -> Result<Vec<Class>> {
    let (mut listed, mut members) = (Vec::new(), 0);
    for _ in 0..input.within(1, 15, "class count")? {
        let bits = input.within(0, 7, "class width")?;
        members += 1 << bits;
        require(members <= 240, "member count")?;
        listed.push(Class { bits, members: input.take(1 << bits)?.to_vec() });
    }
    Ok(listed)
}

fn classes(
    input: &mut Input,
    n: usize,
    listed: &[Class],
    at: Place,
    met: &mut Features,
) -> Result<Vec<u8>> {
    let members: usize = listed.iter().map(|class| class.members.len()).sum();
    let size = input.within(0, n, "raw size")?;
    let mut raw = Input(input.take(size)?);
    let width = if listed.len() <= 3 { 2 } else { 4 };
    met.note(format!("class places of {width} bits"));
    met.note_if(members > 128, "many members");
    let packed = nested(input, (n * width).div_ceil(8), at, met)?;
    let (mut fields, mut symbols) = (Fields::new(&mut raw), Vec::new());
    for i in 0..n {
        let place = usize::from(packed[i * width / 8] >> (i * width % 8)) % (1 << width);
        let bits = listed.get(place).map_or(8, |class| class.bits);
        met.note(format!("class of {bits} raw bits"));
        let field = fields.read(bits).map_err(|_| "raw bits not used exactly")?;
        symbols.push(listed.get(place).map_or(field as u8, |class| class.members[field as usize]));
    }
    require(raw.0.is_empty(), "raw bits not used exactly")?;
    Ok(symbols)
}
