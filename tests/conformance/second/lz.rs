//! `spec/lz.md`: the three models of LZ77.

use super::conventions::{Fields, Input};
use super::streams::stream;
use super::{Features, Result, require};

/// What a section has output, behind the bytes that its matches may reach.
struct Output {
    bytes: Vec<u8>,
    start: usize,
    end: usize,
    /// The rule that a match breaks if it reaches too far.
    too_far: &'static str,
}

impl Output {
    fn new(history: Option<&[u8]>, n: usize) -> Self {
        let too_far = history.map_or("offset before the section", |_| "offset before the history");
        let bytes = history.unwrap_or_default().to_vec();
        Self { start: bytes.len(), end: bytes.len() + n, bytes, too_far }
    }

    fn copy(&mut self, length: usize, offset: usize, met: &mut Features) -> Result<()> {
        require(offset > 0, "offset of zero")?;
        require(offset <= self.bytes.len(), self.too_far)?;
        require(self.bytes.len() + length <= self.end, "lz length")?;
        met.note_if(offset < length, "overlapping match");
        met.note_if(self.bytes.len() - offset < self.start, "match before the section");
        for _ in 0..length {
            self.bytes.push(self.bytes[self.bytes.len() - offset]);
        }
        Ok(())
    }

    fn finish(mut self, literals: &[u8]) -> Result<Vec<u8>> {
        self.bytes.extend(literals);
        require(self.bytes.len() == self.end, "lz length")?;
        Ok(self.bytes.split_off(self.start))
    }
}

/// Lz, or with a `history`, linked lz.
pub fn lz(
    input: &mut Input,
    n: usize,
    history: Option<&[u8]>,
    met: &mut Features,
) -> Result<Vec<u8>> {
    let literal_count = input.within(0, n, "literal count")?;
    let long_literal_size = input.within(0, n / 7, "long literal size")?;
    let long_match_size = input.within(0, n / 31, "long match size")?;
    let sequences = input.within(0, (n - literal_count) / 2, "sequence count")?;
    let literals = stream(input, literal_count, met)?;
    let long_literals = stream(input, long_literal_size, met)?;
    let long_matches = stream(input, long_match_size, met)?;
    let tokens = stream(input, sequences, met)?;
    let offset_symbols = stream(input, sequences, met)?;
    let mut offset_bits = Fields::new(input);

    let mut literals = Input(&literals);
    let (mut long_literals, mut long_matches) = (Input(&long_literals), Input(&long_matches));
    let mut recent = vec![1, 4, 8];
    let mut output = Output::new(history, n);
    for (t, o) in tokens.into_iter().zip(offset_symbols) {
        let (t, o) = (usize::from(t), usize::from(o));
        let mut run = t % 8;
        if run == 7 {
            met.note("long literal run");
            run += long_literals.within(0, n, "lz length")?;
        }
        output.bytes.extend(literals.take(run).map_err(|_| "out of literals")?);
        let mut length = t / 8 + 2;
        if length == 33 {
            met.note("long match");
            length += long_matches.within(0, n, "lz length")?;
        }
        let offset = match o {
            0..=2 => {
                met.note(format!("recent offset {o}"));
                recent.remove(o)
            }
            8..=183 => {
                met.note("new offset");
                recent.pop();
                let b = o / 8 - 1;
                8 * ((1 << b) + offset_bits.read(b)? as usize) + o % 8 - 7
            }
            _ => return Err("offset symbol"),
        };
        recent.insert(0, offset);
        output.copy(length, offset, met)?;
    }
    require(long_literals.0.is_empty() && long_matches.0.is_empty(), "long lengths unread")?;
    output.finish(literals.rest())
}

fn golomb(fields: &mut Fields, k: usize) -> Result<usize> {
    let mut z = 0;
    while fields.read(1)? == 0 {
        z += 1;
        require(z <= 24, "lz length")?;
    }
    Ok((1 << (z + k)) + fields.read(z + k)? as usize - (1 << k))
}

pub fn brief(input: &mut Input, n: usize, history: &[u8], met: &mut Features) -> Result<Vec<u8>> {
    let mut fields = Fields::new(input);
    let (mut sequences, mut recent) = (Vec::new(), vec![1, 4, 8]);
    let (mut covered, mut literal_count) = (0, 0);
    while covered < n {
        let run = golomb(&mut fields, 1)?;
        (covered, literal_count) = (covered + run, literal_count + run);
        if covered >= n {
            met.note("brief ends with literals");
            break;
        }
        let length = golomb(&mut fields, 4)? + 2;
        covered += length;
        let c = fields.read(4)? as usize;
        met.note(format!("offset class {c}"));
        let offset = match c {
            0..=2 => recent.remove(c),
            3 => fields.read(8)? as usize,
            15 => fields.read(24)? as usize,
            _ => (1 << (c + 4)) + fields.read(c + 4)? as usize,
        };
        recent.insert(0, offset);
        recent.truncate(3);
        sequences.push((run, length, offset));
        require(sequences.len() <= 256, "too many sequences")?;
    }
    require(covered == n, "lz length")?;

    met.note(if literal_count < 32 { "plain literals" } else { "literals in a stream" });
    let literals = match literal_count {
        0..32 => input.take(literal_count)?.to_vec(),
        _ => stream(input, literal_count, met)?,
    };
    let (mut literals, mut output) = (Input(&literals), Output::new(Some(history), n));
    for (run, length, offset) in sequences {
        output.bytes.extend(literals.take(run)?);
        output.copy(length, offset, met)?;
    }
    output.finish(literals.rest())
}
