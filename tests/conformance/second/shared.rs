//! `spec/shared-lanes.md`: presets, and the trees that lanes take from a forest.

use super::codebook::{Book, Branch, Word, partner};
use super::conventions::Input;
use super::streams::{Class, Piece, Tree, listed_classes};
use super::{Features, Result, require};

#[derive(Clone)]
pub enum Preset {
    Stored,
    Lanes(Vec<Tree>),
    Sparse { dominant: u8, map: Box<Self>, others: Box<Self> },
    Packed { bits: usize, alphabet: Vec<u8>, packed: Box<Self> },
    Classes { listed: Vec<Class>, packed: Box<Self> },
}

impl Preset {
    pub fn read(input: &mut Input, met: &mut Features) -> Result<Self> {
        let mut forests = 0;
        let preset = Self::nested(input, 0, &mut forests, met)?;
        require(forests <= 4, "preset forest count").map(|()| preset)
    }

    fn nested(
        input: &mut Input,
        depth: usize,
        forests: &mut usize,
        met: &mut Features,
    ) -> Result<Self> {
        require(depth <= 3, "preset nesting")?;
        let kind = input.byte()?;
        if kind == 3 {
            *forests += 1;
            return Ok(Self::Lanes(stored_trees(&Book::memoryless(input, met)?, met)?));
        }
        let mut inner =
            |input: &mut Input| Self::nested(input, depth + 1, forests, met).map(Box::new);
        Ok(match kind {
            0 => Self::Stored,
            5 => {
                Self::Sparse { dominant: input.byte()?, map: inner(input)?, others: inner(input)? }
            }
            6 | 7 => {
                let (bits, least, most) = if kind == 6 { (4, 5, 16) } else { (2, 1, 4) };
                let size = input.within(least, most, "preset alphabet size")?;
                let alphabet = input.take(size)?.to_vec();
                require(alphabet.contains(&input.byte()?), "preset marker")?;
                Self::Packed { bits, alphabet, packed: inner(input)? }
            }
            11 => {
                let listed = listed_classes(input)?;
                let rows: usize = listed.iter().map(|class| class.members.len().div_ceil(16)).sum();
                require(rows <= 15, "preset class rows")?;
                Self::Classes { listed, packed: inner(input)? }
            }
            _ => return Err("preset kind"),
        })
    }
}

/// The preset that `book` stores, or else lanes of its own forest.
pub fn preset(book: &Book, met: &mut Features) -> Result<Preset> {
    book.preset.clone().map_or_else(|| stored_trees(book, met).map(Preset::Lanes), Ok)
}

/// The earlier tree of which `tree` is a copy.
fn source(book: &Book, tree: usize) -> Option<usize> {
    let trees = &book.trees;
    let source =
        partner(trees, tree).filter(|&it| it < tree && partner(trees, it) == Some(tree))?;
    let mirrors = |(a, b): (&Branch, &Branch)| {
        let Word { value, length } = b.codeword;
        (a.codeword.value, a.codeword.length) == (value ^ ((1 << length) - 1), length)
            && partner(trees, b.link) == Some(a.link)
    };
    trees[tree].branches.iter().zip(&trees[source].branches).all(mirrors).then_some(source)
}

fn delay(mode: u64) -> usize {
    let is_whole =
        |d: usize| (0..64).all(|cell| mode >> cell & 1 == mode >> (cell >> (6 - d) << (6 - d)) & 1);
    (0..6).find(|&d| is_whole(d)).unwrap_or(6)
}

fn stored_trees(book: &Book, met: &mut Features) -> Result<Vec<Tree>> {
    require(!book.trees.is_empty(), "codebook has contexts")?;
    let stored: Vec<usize> =
        (0..book.trees.len()).filter(|&it| source(book, it).is_none()).collect();
    require(stored.len() <= 8, "too many stored trees")?;
    let delays: Vec<usize> = book.trees.iter().map(|tree| delay(tree.mode)).collect();
    let fits = |branch: &Branch| branch.codeword.length + delays[branch.link] <= 11;
    let units = |Branch { codeword: Word { value, length }, link }: Branch| {
        let (first, mode) = ((value as usize) << (11 - length), book.trees[link].mode);
        (first..first + (2048 >> length))
            .filter(move |unit| mode >> ((unit << length) % 2048 / 32) & 1 == 1)
    };
    let piece = |symbol, Branch { codeword, link }| {
        let source = source(book, link);
        let link =
            stored.iter().position(|&it| it == source.unwrap_or(link)).expect("it is stored");
        Some(Piece { symbol, length: codeword.length, link, flips: source.is_some() })
    };
    let is_common =
        |&symbol: &usize| stored.iter().all(|&it| fits(&book.trees[it].branches[symbol]));
    let common: Vec<usize> = (0..book.alphabet.len()).filter(is_common).collect();
    let marker = (0..=255).find(|&byte| common.iter().all(|&symbol| book.alphabet[symbol] != byte));
    met.note(if marker.is_some() { "shared marker" } else { "no shared marker" });

    let tree = |&number: &usize| {
        let tree = &book.trees[number];
        let mut taken = vec![None; 2048];
        for &symbol in &common {
            let piece = piece(book.alphabet[symbol], tree.branches[symbol]);
            units(tree.branches[symbol]).for_each(|unit| taken[unit] = piece);
        }
        let remains = |unit: usize| tree.mode >> (unit / 32) & 1 == 1 && taken[unit].is_none();
        let words =
            (0..=11).flat_map(|length| (0..1 << length).map(move |value| Word { value, length }));
        let branches =
            words.flat_map(|codeword| (0..delays.len()).map(move |link| Branch { codeword, link }));
        let free = branches.filter(|&branch| fits(&branch) && units(branch).all(remains));
        let escape = free.min_by_key(|&branch| 2048 - units(branch).count());
        if let Some((marker, escape)) = marker.zip(escape) {
            units(escape).for_each(|unit| taken[unit] = piece(marker, escape));
        }
        let spare = Piece { symbol: marker.unwrap_or(0), length: 11, link: 0, flips: false };
        Tree { mode: tree.mode, units: taken.iter().map(|piece| piece.unwrap_or(spare)).collect() }
    };
    Ok(stored.iter().map(tree).collect())
}
