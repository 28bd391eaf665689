//! `spec/streams.md`: chunks and ladder forests.

use std::collections::VecDeque;

use super::conventions::{Fields, Input, unzigzag};
use super::{Features, Result, require};

pub fn stream(input: &mut Input, count: usize, met: &mut Features) -> Result<Vec<u8>> {
    nested(input, count, 0, met)
}

/// A stream that lies inside `depth` chunks.
fn nested(input: &mut Input, count: usize, depth: usize, met: &mut Features) -> Result<Vec<u8>> {
    let mut symbols = Vec::new();
    while symbols.len() < count {
        met.note_if(!symbols.is_empty(), "several chunks");
        met.note_if(depth == 6, "deepest nesting");
        let lacking = count - symbols.len();
        let tag = input.byte()?;
        let n = if tag < 0x80 { lacking } else { input.within(1, lacking, "chunk length")? };
        require(n <= 1 << 20, "chunk too long")?;
        let kind = tag & 0x7f;
        met.note(format!("chunk kind {kind}"));
        symbols.extend(match kind {
            0 => input.take(n)?.to_vec(),
            1 => vec![input.byte()?; n],
            2 => lanes(input, n, 1, met)?,
            3 => lanes(input, n, 8, met)?,
            4..=7 if depth == 6 => return Err("chunk nesting"),
            4 => patched(input, n, depth + 1, met)?,
            5 => sparse(input, n, depth + 1, met)?,
            6 => packed(input, n, 4, depth + 1, met)?,
            7 => packed(input, n, 2, depth + 1, met)?,
            _ => return Err("chunk kind"),
        });
    }
    Ok(symbols)
}

/// What a unit of a tree decodes to.
#[derive(Clone, Copy, Default)]
struct Piece {
    symbol: u8,
    length: usize,
    link: usize,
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
fn place(delay: usize, k: usize, alphabet: &[u8], rungs: &[usize]) -> Result<Vec<Piece>> {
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
            units[end - w..end].fill(Piece { symbol, length, link });
        }
        let left = std::mem::take(&mut free[length]);
        for bit in ['0', '1'] {
            free[length + 1].extend(left.iter().map(|cell| format!("{cell}{bit}")));
        }
    }
    Ok(units)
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
fn forest(input: &mut Input) -> Result<(usize, Vec<Vec<Piece>>)> {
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

fn lanes(input: &mut Input, n: usize, count: usize, met: &mut Features) -> Result<Vec<u8>> {
    let (delay, trees) = forest(input)?;
    met.note(format!("delay {delay} lanes {count}"));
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
        let (mut at, mut tree) = (0, 0);
        for symbol in symbols.iter_mut().skip(lane).step_by(count) {
            let piece = trees[tree][(at..at + 11).fold(0, |unit, at| 2 * unit + bit(at))];
            met.note_if(piece.length == 0, "empty codeword");
            (*symbol, at, tree) = (piece.symbol, at + piece.length, piece.link);
        }
        if tree != 0 {
            met.note("termination bit");
            require(bit(at) == 1, "termination bit")?;
            at += 1;
        }
        require(at.div_ceil(8) == size, "lane not used exactly")?;
    }
    Ok(symbols)
}

fn patched(input: &mut Input, n: usize, depth: usize, met: &mut Features) -> Result<Vec<u8>> {
    let marker = input.byte()?;
    let count = input.within(1, n, "patch count")?;
    let mut patches = nested(input, count, depth, met)?.into_iter();
    let mut main = nested(input, n, depth, met)?;
    for symbol in main.iter_mut().filter(|symbol| **symbol == marker) {
        *symbol = patches.next().ok_or("too many markers")?;
    }
    require(patches.next().is_none(), "too few markers")?;
    Ok(main)
}

fn sparse(input: &mut Input, n: usize, depth: usize, met: &mut Features) -> Result<Vec<u8>> {
    let mut symbols = vec![input.byte()?; n];
    let map = nested(input, n.div_ceil(8), depth, met)?;
    let set: Vec<usize> = (0..n).filter(|i| map[i / 8] >> (i % 8) & 1 == 1).collect();
    for (&i, other) in set.iter().zip(nested(input, set.len(), depth, met)?) {
        symbols[i] = other;
    }
    Ok(symbols)
}

/// Pairs or quads, whose places have `bits` bits.
fn packed(
    input: &mut Input,
    n: usize,
    bits: usize,
    depth: usize,
    met: &mut Features,
) -> Result<Vec<u8>> {
    let size = input.within(1, 1 << bits, "packed alphabet size")?;
    let mut alphabet = input.take(size)?.to_vec();
    alphabet.resize(1 << bits, 0);
    let packed = nested(input, (n * bits).div_ceil(8), depth, met)?;
    let place = |i: usize| usize::from(packed[i * bits / 8] >> (i * bits % 8)) % (1 << bits);
    Ok((0..n).map(|i| alphabet[place(i)]).collect())
}
