//! The `.aifvb` file, as `spec/codebook.md` lays it down.

use alloc::vec::Vec;

use postcard::ser_flavors::Size;
use serde::{Deserialize, Serialize};

use super::{ByteCode, Codebook, CodebookError, CodebookId, preset};
use crate::context::ContextForest;
use crate::entropy::{self, Preset};
use crate::forest::{
    Branch, Forest, ForestError, MAX_CODEWORD_BITS, MAX_DELAY, MAX_SYMBOLS, MAX_TREES, Mode,
    Partners, Tree, bits_of, value_of,
};
use crate::wire::{Damage, Reader};

pub(super) const VERSION: u8 = 1;
/// Stands in place of the version if the body is a context forest.
const WITH_CONTEXTS: u8 = VERSION | 0x80;
/// Stands in place of the version if a preset follows the memoryless forest.
const WITH_PRESET: u8 = VERSION | 0x40;
const HEADER_BYTES: usize = Codebook::MAGIC.len() + 1;

/// What a file holds.
pub(super) enum Body {
    Memoryless(ByteCode, Option<Preset<ByteCode>>),
    Contexts(ContextForest),
}

/// The start of a memoryless body. Its trees follow one by one, so that each count is checked before
/// anything is allocated for it.
#[derive(Serialize, Deserialize)]
struct Head<'a> {
    alphabet: &'a [u8],
    trees: u16,
}

/// One tree. All but a mirror are followed by a [`StoredBranch`] for each symbol.
#[derive(Serialize, Deserialize)]
enum StoredTree {
    Continuous { below: u8, above: u8 },
    Basic { cells: u64 },
    Mirror { of: u16 },
}

#[derive(Serialize, Deserialize)]
struct StoredBranch {
    /// This codeword less the previous symbol's, each read as a number behind a leading 1. Bytes
    /// that training never saw have long codewords, but mostly neighbouring ones.
    step: i64,
    link: u16,
}

/// The file for a memoryless book.
pub(super) fn write(code: &ByteCode, preset: Option<&Preset<ByteCode>>) -> (Vec<u8>, CodebookId) {
    let mut file = Vec::from(Codebook::MAGIC);
    file.push(if preset.is_some() { WITH_PRESET } else { VERSION });
    seal(preset.into_iter().fold(put_code(file, code), preset::write))
}

pub(super) fn put_code(mut file: Vec<u8>, ByteCode { forest, alphabet }: &ByteCode) -> Vec<u8> {
    file = put(file, &Head { alphabet, trees: forest.trees().len() as u16 });
    for (tree, source) in forest.trees().iter().zip(forest.mirror_sources()) {
        file = match source {
            Some(source) => put(file, &StoredTree::Mirror { of: source as u16 }),
            None => put_tree(file, tree),
        };
    }
    file
}

/// The file for a context forest.
#[cfg(feature = "builder")]
pub(super) fn write_contexts(forest: &ContextForest) -> (Vec<u8>, CodebookId) {
    let mut file = Vec::from(Codebook::MAGIC);
    file.push(WITH_CONTEXTS);
    forest.write(&mut entropy::Encoder::new(), &mut file);
    seal(file)
}

/// Appends the id and the checksum.
fn seal(mut file: Vec<u8>) -> (Vec<u8>, CodebookId) {
    let id = CodebookId::of(&file[HEADER_BYTES..]);
    file.extend(id.to_bytes());
    file.extend(crc32fast::hash(&file).to_le_bytes());
    (file, id)
}

fn put(file: Vec<u8>, value: &impl Serialize) -> Vec<u8> {
    postcard::to_extend(value, file).expect("a vector takes any number of bytes")
}

fn put_tree(mut file: Vec<u8>, tree: &Tree) -> Vec<u8> {
    let cells = tree.mode.cells();
    let (below, above) = (cells.trailing_zeros(), cells.leading_zeros());
    file = if Mode::continuous(MAX_DELAY, below, above) == Some(tree.mode) {
        put(file, &StoredTree::Continuous { below: below as u8, above: above as u8 })
    } else {
        put(file, &StoredTree::Basic { cells })
    };
    let mut previous = 0;
    for Branch { codeword, link } in &tree.branches {
        let marked = 1 << codeword.len() | value_of(codeword) as i64;
        file = put(file, &StoredBranch { step: marked - previous, link: *link as u16 });
        previous = marked;
    }
    file
}

/// The body and the id in `file`.
pub(super) fn read(file: &[u8]) -> Result<(Body, CodebookId), CodebookError> {
    let (body, id) = open_envelope(file)?;
    let mut fields = Fields { body, taken: 0 };
    let body = match file[HEADER_BYTES - 1] {
        WITH_CONTEXTS => Body::Contexts(fields.contexts()?),
        WITH_PRESET => Body::Memoryless(fields.code()?, Some(preset::read(&mut fields)?)),
        _ => Body::Memoryless(fields.code()?, None),
    };
    if fields.taken < fields.body.len() {
        return Err(fields.malformed("end"));
    }
    Ok((body, id))
}

/// Checks everything around the body.
pub(super) fn open_envelope(file: &[u8]) -> Result<(&[u8], CodebookId), CodebookError> {
    let truncated = || CodebookError::Truncated { bytes: file.len() };
    match file.strip_prefix(&Codebook::MAGIC).ok_or(CodebookError::NotACodebook)? {
        [] => return Err(truncated()),
        [VERSION | WITH_CONTEXTS | WITH_PRESET, ..] => {}
        &[version, ..] => return Err(CodebookError::UnsupportedVersion { version }),
    }
    if file.len() > Codebook::MAX_FILE_BYTES {
        return Err(CodebookError::TooLarge { bytes: file.len() });
    }
    let (checked, checksum) = file.split_last_chunk().ok_or_else(truncated)?;
    let (front, id) = checked.split_last_chunk().ok_or_else(truncated)?;
    let body = front.get(HEADER_BYTES..).ok_or_else(truncated)?;

    let (stored, computed) = (u32::from_le_bytes(*checksum), crc32fast::hash(checked));
    if stored != computed {
        return Err(CodebookError::Checksum { stored, computed });
    }
    let (stored, computed) = (CodebookId::from_bytes(*id), CodebookId::of(body));
    if stored != computed {
        return Err(CodebookError::WrongId { stored, computed });
    }
    Ok((body, computed))
}

/// Gives each `(mirror, source)` its branches. The two must be each other's [`Partners`], so a few
/// bytes of file cannot copy one large tree many times.
fn fill_mirrors(trees: &mut [Tree], mirrors: &[(usize, usize)]) -> Result<(), CodebookError> {
    let partners = Partners::of(trees.iter().map(|tree| tree.mode));
    for &(tree, of) in mirrors {
        let branches = partners.source_of(tree).filter(|&source| source == of);
        let branches = branches.and_then(|source| partners.flip(&trees[source].branches));
        trees[tree].branches = branches.ok_or(CodebookError::BadMirror { tree, of })?;
    }
    Ok(())
}

/// Takes fields off the front of a body.
pub(super) struct Fields<'a> {
    body: &'a [u8],
    taken: usize,
}

impl<'a> Fields<'a> {
    /// Takes a postcard value that is spelt in the shortest way and that `interpret` accepts.
    pub fn take<S: Serialize + Deserialize<'a>, T>(
        &mut self,
        field: &'static str,
        interpret: impl FnOnce(S) -> Option<T>,
    ) -> Result<T, CodebookError> {
        let bytes = &self.body[self.taken..];
        let (stored, rest) = postcard::take_from_bytes(bytes).map_err(|_| self.malformed(field))?;
        let len = bytes.len() - rest.len();
        let shortest = postcard::serialize_with_flavor(&stored, Size::default()) == Ok(len);
        let value = interpret(stored).filter(|_| shortest).ok_or(self.malformed(field))?;
        self.taken += len;
        Ok(value)
    }

    /// Takes what `read` does, if it finds a value.
    pub fn take_with<T>(
        &mut self,
        field: &'static str,
        read: impl FnOnce(&mut Reader) -> Result<Option<T>, Damage>,
    ) -> Result<T, CodebookError> {
        let mut input = Reader::new(&self.body[self.taken..]);
        let value = read(&mut input).ok().flatten().ok_or(self.malformed(field))?;
        self.taken = self.body.len() - input.rest().len();
        Ok(value)
    }

    fn contexts(&mut self) -> Result<ContextForest, CodebookError> {
        let mut input = Reader::new(&self.body[self.taken..]);
        let forest = ContextForest::read(&mut input, &mut entropy::Decoder::new(), usize::MAX);
        self.taken = self.body.len() - input.rest().len();
        forest.map_err(CodebookError::Contexts)
    }

    /// Takes a memoryless forest and its alphabet.
    pub fn code(&mut self) -> Result<ByteCode, CodebookError> {
        let Head { alphabet, trees: count } = self.take("alphabet or tree count", Some)?;
        let (symbols, count) = (alphabet.len(), usize::from(count));
        if !(1..=MAX_SYMBOLS).contains(&symbols) {
            return Err(ForestError::SymbolCount { symbols }.into());
        }
        if !(1..=MAX_TREES).contains(&count) {
            return Err(ForestError::TreeCount { trees: count }.into());
        }

        let (mut trees, mut mirrors) = (Vec::<Tree>::new(), Vec::new());
        for index in 0..count {
            let (mode, source) = self.take("tree", |stored| match stored {
                StoredTree::Continuous { below, above } => {
                    Some((Mode::continuous(MAX_DELAY, below.into(), above.into())?, None))
                }
                StoredTree::Basic { cells } => Some((Mode::from_cells(cells)?, None)),
                StoredTree::Mirror { of } => {
                    Some((trees.get(usize::from(of))?.mode.mirrored(), Some(usize::from(of))))
                }
            })?;
            mirrors.extend(source.map(|source| (index, source)));
            let branches = if source.is_some() { Vec::new() } else { self.branches(symbols)? };
            trees.push(Tree { mode, branches });
        }
        fill_mirrors(&mut trees, &mirrors)?;
        ByteCode::new(Forest::new(trees)?, alphabet.into())
    }

    fn branches(&mut self, symbols: usize) -> Result<Vec<Branch>, CodebookError> {
        let mut marked = 0_i64;
        let mut interpret = |StoredBranch { step, link }| {
            marked = marked.checked_add(step)?;
            let len = marked.checked_ilog2().filter(|&len| len as usize <= MAX_CODEWORD_BITS)?;
            Some(Branch { codeword: bits_of(marked as u64, len), link: link.into() })
        };
        (0..symbols).map(|_| self.take("branch", &mut interpret)).collect()
    }

    pub fn malformed(&self, field: &'static str) -> CodebookError {
        CodebookError::Malformed { field, offset: HEADER_BYTES + self.taken }
    }
}
