//! `spec/codebook.md`: forests, their file, messages, integer messages and block payloads.

use super::contexts::Forest;
use super::conventions::{Input, crc32, little_endian, unzigzag};
use super::shared::Preset;
use super::{Features, Result, require};

/// A bit string: the number that it spells, most significant bit first, and its length.
#[derive(Clone, Copy)]
pub struct Word {
    pub value: u64,
    pub length: usize,
}

#[derive(Clone, Copy)]
pub struct Branch {
    pub codeword: Word,
    pub link: usize,
}

#[derive(Clone)]
pub struct Tree {
    /// Bit `i` is set if the mode holds cell `i`.
    pub mode: u64,
    pub branches: Vec<Branch>,
}

impl Tree {
    fn holds(&self, cell: u64) -> bool {
        self.mode >> cell & 1 == 1
    }
}

pub fn termination(mode: u64) -> Word {
    let mut words =
        (0..=6).flat_map(|length| (0..1 << length).map(move |value| Word { value, length }));
    let inside = |word: &Word| {
        (0..64)
            .filter(|cell| cell >> (6 - word.length) == word.value)
            .all(|cell| mode >> cell & 1 == 1)
    };
    words.find(inside).expect("a mode is not empty")
}

#[derive(Clone)]
pub struct Book {
    pub id: u64,
    pub alphabet: Vec<u8>,
    pub trees: Vec<Tree>,
    /// In a context book, this stands in place of the alphabet and the trees.
    contexts: Option<Forest>,
    pub preset: Option<Preset>,
}

/// Coded bits, and how many of them are used.
struct Bits<'a> {
    bytes: &'a [u8],
    at: usize,
}

impl Bits<'_> {
    /// The `count` bits that lie `skip` bits ahead, with zeros past the end.
    fn peek(&self, skip: usize, count: usize) -> u64 {
        let bit = |at: usize| self.bytes.get(at / 8).map_or(0, |byte| byte >> (7 - at % 8) & 1);
        (0..count).fold(0, |value, i| value << 1 | u64::from(bit(self.at + skip + i)))
    }

    fn read(&mut self, count: usize) -> Result<u64> {
        let value = self.peek(0, count);
        self.at += count;
        require(self.at <= 8 * self.bytes.len(), "message past the end")?;
        Ok(value)
    }
}

impl Book {
    pub fn read(file: &[u8], met: &mut Features) -> Result<Self> {
        require(file.len() <= 3 << 20, "codebook too large")?;
        let mut input = Input(file);
        require(input.take(4)? == b"\xa1FVB", "codebook magic")?;
        let version = input.byte()?;
        require(matches!(version, 1 | 0x41 | 0x81), "codebook version")?;
        let body = input.take(input.0.len().saturating_sub(12))?;
        let id = little_endian(input.take(8)?);
        require(
            input.take(4)? == crc32(&file[..file.len() - 4]).to_le_bytes(),
            "codebook checksum",
        )?;
        require(id == self::id(body), "codebook id")?;

        let mut body = Input(body);
        if version == 0x81 {
            let contexts = Some(Forest::read(&mut body, usize::MAX, met)?);
            require(body.0.is_empty(), "body not used exactly")?;
            return Ok(Self {
                id,
                alphabet: Vec::new(),
                trees: Vec::new(),
                contexts,
                preset: None,
            });
        }
        let book = Self::memoryless(&mut body, met)?;
        let preset = (version == 0x41).then(|| Preset::read(&mut body, met)).transpose()?;
        require(body.0.is_empty(), "body not used exactly")?;
        Ok(Self { id, preset, ..book })
    }

    /// Reads an alphabet and its trees.
    pub fn memoryless(body: &mut Input, met: &mut Features) -> Result<Self> {
        let symbols = body.within(1, 256, "symbol count")?;
        let alphabet = body.take(symbols)?.to_vec();
        require((0..symbols).all(|i| !alphabet[..i].contains(&alphabet[i])), "repeated byte")?;
        let trees = trees(body, symbols, met)?;
        validate(&trees)?;
        Ok(Self { id: 0, alphabet, trees, contexts: None, preset: None })
    }

    /// Decodes one byte in `tree`, and follows its link.
    fn byte(&self, bits: &mut Bits, tree: &mut usize) -> Result<u8> {
        for (&byte, &Branch { codeword, link }) in
            self.alphabet.iter().zip(&self.trees[*tree].branches)
        {
            if bits.peek(0, codeword.length) == codeword.value
                && self.trees[link].holds(bits.peek(codeword.length, 6))
            {
                bits.read(codeword.length)?;
                *tree = link;
                return Ok(byte);
            }
        }
        Err("no branch matches")
    }

    fn terminate(&self, bits: &mut Bits, tree: usize) -> Result<()> {
        let word = termination(self.trees[tree].mode);
        require(bits.read(word.length)? == word.value, "termination codeword")
    }

    fn bytes(&self, bits: &mut Bits, count: usize) -> Result<Vec<u8>> {
        let mut tree = 0;
        let bytes = (0..count).map(|_| self.byte(bits, &mut tree)).collect::<Result<_>>()?;
        self.terminate(bits, tree)?;
        Ok(bytes)
    }

    pub fn message(&self, bytes: &[u8], count: usize, met: &mut Features) -> Result<Vec<u8>> {
        met.note("message");
        match &self.contexts {
            Some(forest) => Ok(forest.message(bytes, count, met)?.0),
            None => self.bytes(&mut Bits { bytes, at: 0 }, count),
        }
    }

    pub fn integers(&self, bytes: &[u8], count: usize, met: &mut Features) -> Result<Vec<u64>> {
        require(self.alphabet == [0, 1] || self.alphabet == [1, 0], "alphabet not binary")?;
        let bits = &mut Bits { bytes, at: 0 };
        let mut tree = 0;
        let mut values = Vec::new();
        for _ in 0..count {
            let mut value = 0u64;
            while value < 512 && self.byte(bits, &mut tree)? == 0 {
                value += 1;
            }
            met.note(if value < 512 { "unary integer" } else { "binary integer" });
            if value == 512 {
                self.terminate(bits, std::mem::take(&mut tree))?;
                let w = bits.read(6)? as usize + 1;
                let excess = bits.read(w)?;
                require(w == 1 || excess >> (w - 1) == 1, "integer width")?;
                value = value.checked_add(excess).ok_or("integer too large")?;
            }
            values.push(value);
        }
        self.terminate(bits, tree)?;
        Ok(values)
    }

    /// The `n` bytes of content of a shared block.
    pub fn payload(&self, payload: &[u8], n: usize, met: &mut Features) -> Result<Vec<u8>> {
        let mut input = Input(payload);
        if let Some(forest) = &self.contexts {
            let content = forest.payload(&mut input, n, met)?;
            return require(input.0.is_empty(), "payload not used exactly").map(|()| content);
        }
        let (sized, q) = if n < 1024 { (0, 0) } else { (3, n.div_ceil(4)) };
        met.note(format!("shared lanes {}", sized + 1));
        met.note_if(payload.is_empty(), "empty payload");
        let sizes = (0..sized).map(|_| input.within(0, payload.len(), "shared lane size"));
        let mut content = Vec::new();
        for size in sizes.collect::<Result<Vec<_>>>()? {
            content.extend(self.lane(input.take(size)?, q)?);
        }
        content.extend(self.lane(input.rest(), n - sized * q)?);
        Ok(content)
    }

    fn lane(&self, bytes: &[u8], count: usize) -> Result<Vec<u8>> {
        let bits = &mut Bits { bytes, at: 0 };
        let content = self.bytes(bits, count)?;
        require(bits.at.div_ceil(8) == bytes.len(), "bytes after a message")?;
        require(bits.peek(0, 8) == 0, "message padding")?;
        Ok(content)
    }
}

/// The id of a body: its 64-bit FNV-1a.
pub fn id(body: &[u8]) -> u64 {
    let step = |hash: u64, &byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01B3);
    body.iter().fold(0xCBF2_9CE4_8422_2325, step)
}

fn trees(body: &mut Input, symbols: usize, met: &mut Features) -> Result<Vec<Tree>> {
    let count = body.within(1, 1024, "tree count")?;
    let mut trees = Vec::<Tree>::new();
    let mut mirrors = Vec::new();
    for number in 0..count {
        let kind = body.byte()?;
        met.note(format!("tree kind {kind}"));
        let mode = match kind {
            0 => {
                let (below, above) = (body.byte()?, body.byte()?);
                require(below < 32 && above < 32, "continuous mode")?;
                (u64::MAX << below) & (u64::MAX >> above)
            }
            1 => body.varint()?,
            2 => {
                let source = body.within(0, count, "mirror source")?;
                mirrors.push((number, source));
                trees.get(source).ok_or("mirror source")?.mode.reverse_bits()
            }
            _ => return Err("tree kind"),
        };
        require(mode << 32 != 0 && mode >> 32 != 0, "mode misses a half")?;
        let branches = if kind == 2 { Vec::new() } else { branches(body, symbols, count)? };
        trees.push(Tree { mode, branches });
    }
    for (mirror, source) in mirrors {
        let paired =
            partner(&trees, mirror) == Some(source) && partner(&trees, source) == Some(mirror);
        require(paired, "mirror is no partner")?;
        for Branch { codeword: Word { value, length }, link } in trees[source].branches.clone() {
            let link = partner(&trees, link).ok_or("link without partner")?;
            let codeword = Word { value: value ^ ((1 << length) - 1), length };
            trees[mirror].branches.push(Branch { codeword, link });
        }
    }
    Ok(trees)
}

fn branches(body: &mut Input, symbols: usize, trees: usize) -> Result<Vec<Branch>> {
    let mut marked = 0i64;
    let branch = |_| {
        marked = marked.saturating_add(unzigzag(body.varint()?));
        require((1..1 << 51).contains(&marked), "marked codeword")?;
        let length = marked.ilog2() as usize;
        let codeword = Word { value: marked as u64 - (1 << length), length };
        Ok(Branch { codeword, link: body.within(0, trees - 1, "link")? })
    };
    (0..symbols).map(branch).collect()
}

pub fn partner(trees: &[Tree], tree: usize) -> Option<usize> {
    let image = trees[tree].mode.reverse_bits();
    if image == trees[tree].mode {
        Some(tree)
    } else {
        trees.iter().position(|tree| tree.mode == image)
    }
}

fn validate(trees: &[Tree]) -> Result<()> {
    require(trees[0].mode == u64::MAX, "mode of tree 0")?;
    for tree in trees {
        // A codeword and a cell have at most 56 bits, so each pair is a range of 56-bit strings.
        let mut ranges = Vec::new();
        for &Branch { codeword, link } in &tree.branches {
            for cell in (0..64).filter(|&cell| trees[link].holds(cell)) {
                let (start, spare) = (codeword.value << 6 | cell, 50 - codeword.length);
                ranges.push((start << spare, (start + 1) << spare));
            }
        }
        ranges.sort_unstable();
        require(ranges.windows(2).all(|pair| pair[0].1 <= pair[1].0), "branches overlap")?;
        require(ranges.iter().all(|range| tree.holds(range.0 >> 50)), "branch outside its mode")?;
    }
    Ok(())
}
