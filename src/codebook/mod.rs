//! Codebooks: a forest and the bytes it codes, compiled once and shared by both ends.

#![forbid(unsafe_code)]

#[cfg(feature = "std")]
mod blocks;
mod coder;
mod error;
mod file;
mod id;
mod pages;
mod preset;
mod view;

use alloc::{boxed::Box, sync::Arc, vec::Vec};
use core::{fmt, mem};

use once_cell::race::OnceBox;

#[cfg(feature = "std")]
pub(crate) use blocks::Payload;
pub use coder::Coder;
pub use error::CodebookError;
pub use id::CodebookId;
pub use view::{BranchView, TreeView};

use crate::context::{self, ContextForest};
use crate::cpu::Cpu;
use crate::entropy::Preset;
use crate::forest::Forest;
use crate::table::general::{ForeignByte, Tables};
use crate::table::lanes::BookTables;
use crate::wire::Damage;
use file::Body;

/// A precomputed code for bytes, ready to use.
///
/// A *memoryless* book codes each byte alone. A *context* book foretells it from those before it.
/// Make one with `aifvz train` or `aifvz build`, and load it with [`Codebook::from_bytes`]. Loading
/// compiles its tables, so do it once: clones share them, and any thread may use them.
#[derive(Clone)]
pub struct Codebook(Arc<Compiled>);

struct Compiled {
    coder: Coder,
    /// Of a memoryless book.
    forest: Option<Forest>,
    alphabet: Vec<u8>,
    file: Vec<u8>,
    id: CodebookId,
    stored_preset: Option<Preset<ByteCode>>,
    /// Compiled for the first page or long block, since messages have no use for it.
    preset: OnceBox<Option<Preset>>,
}

/// A memoryless forest, whose symbol `i` stands for the byte `alphabet[i]`.
#[derive(Clone, Debug)]
pub(crate) struct ByteCode {
    pub forest: Forest,
    pub alphabet: Vec<u8>,
}

impl ByteCode {
    pub fn new(forest: Forest, alphabet: Vec<u8>) -> Result<Self, CodebookError> {
        let (bytes, symbols) = (alphabet.len(), forest.symbols());
        if bytes != symbols {
            return Err(CodebookError::AlphabetSize { bytes, symbols });
        }
        let mut seen = [false; 256];
        match alphabet.iter().find(|&&byte| mem::replace(&mut seen[usize::from(byte)], true)) {
            Some(&byte) => Err(CodebookError::RepeatedByte { byte }),
            None => Ok(Self { forest, alphabet }),
        }
    }
}

impl Codebook {
    /// The bytes that every codebook file starts with.
    pub const MAGIC: [u8; 4] = *b"\xa1FVB";
    /// No codebook file is longer, so there is no need to read more of one.
    pub const MAX_FILE_BYTES: usize = 3 << 20;

    /// Loads and checks the content of an `.aifvb` file, such as `include_bytes!` gives.
    ///
    /// The bytes need not be trusted. For a memoryless book, time and memory are proportional to
    /// their number; a context book compiles to at most 12 MiB of tables.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, CodebookError> {
        let (body, id) = file::read(bytes)?;
        Ok(match body {
            Body::Memoryless(code, preset) => Self::compile(code, preset, bytes.into(), id),
            Body::Contexts(forest) => Self::compile_contexts(&forest, bytes.into(), id),
        })
    }

    /// The codebook in which symbol `i` of `forest` stands for the byte `alphabet[i]`.
    #[doc(hidden)]
    pub fn from_forest(forest: Forest, alphabet: Vec<u8>) -> Result<Self, CodebookError> {
        Ok(Self::from_code(ByteCode::new(forest, alphabet)?, None))
    }

    pub(crate) fn from_code(code: ByteCode, preset: Option<Preset<ByteCode>>) -> Self {
        let (file, id) = file::write(&code, preset.as_ref());
        Self::compile(code, preset, file, id)
    }

    fn compile(
        ByteCode { forest, alphabet }: ByteCode,
        stored_preset: Option<Preset<ByteCode>>,
        file: Vec<u8>,
        id: CodebookId,
    ) -> Self {
        let coder = Coder::Memoryless(Tables::new(&forest, &alphabet));
        let (forest, preset) = (Some(forest), OnceBox::new());
        Self(Arc::new(Compiled { coder, forest, alphabet, file, id, stored_preset, preset }))
    }

    #[cfg(feature = "builder")]
    pub(crate) fn from_contexts(forest: &ContextForest) -> Self {
        let (file, id) = file::write_contexts(forest);
        Self::compile_contexts(forest, file, id)
    }

    fn compile_contexts(forest: &ContextForest, file: Vec<u8>, id: CodebookId) -> Self {
        let coder = Coder::Contexts(context::Tables::new(forest, Cpu::detect()));
        let alphabet = (0..=u8::MAX).collect();
        Self(Arc::new(Compiled {
            coder,
            forest: None,
            alphabet,
            file,
            id,
            stored_preset: None,
            preset: OnceBox::new(),
        }))
    }

    /// The content of the codebook's `.aifvb` file.
    pub fn to_bytes(&self) -> Vec<u8> {
        self.0.file.clone()
    }

    /// The same without a copy.
    #[cfg(feature = "std")]
    pub(crate) fn file(&self) -> &[u8] {
        &self.0.file
    }

    /// The id of the codebook in `file`, whose body is checked against it but not read.
    #[cfg(feature = "std")]
    pub(crate) fn id_of_file(file: &[u8]) -> Result<CodebookId, CodebookError> {
        file::open_envelope(file).map(|(_, id)| id)
    }

    /// The id by which a detached frame names this codebook.
    pub fn id(&self) -> CodebookId {
        self.0.id
    }

    /// The bytes that it can code, in the order of the forest's symbols.
    pub fn alphabet(&self) -> &[u8] {
        &self.0.alphabet
    }

    /// The most bits that a decoder needs beyond a codeword before it knows the symbol.
    pub fn delay(&self) -> u32 {
        match self.coder() {
            Coder::Memoryless(_) => self.forest().map_or(0, Forest::delay),
            Coder::Contexts(tables) => tables.delay(),
        }
    }

    /// The number of contexts; 0 for a memoryless book.
    pub fn contexts(&self) -> usize {
        match self.coder() {
            Coder::Memoryless(_) => 0,
            Coder::Contexts(tables) => tables.contexts(),
        }
    }

    /// The number of trees, with a flipped pair counted once. Contexts share theirs.
    pub fn stored_trees(&self) -> usize {
        match self.coder() {
            Coder::Memoryless(_) => self.forest().map_or(0, Forest::stored_trees),
            Coder::Contexts(tables) => tables.trees(),
        }
    }

    /// The bytes of memory that the tables for messages take, the encoder's and the decoder's.
    pub fn table_bytes(&self) -> usize {
        self.coder().size()
    }

    /// The forest of a memoryless book.
    #[doc(hidden)]
    pub fn forest(&self) -> Option<&Forest> {
        self.0.forest.as_ref()
    }

    #[inline]
    pub(crate) fn coder(&self) -> &Coder {
        &self.0.coder
    }

    /// The stored preset, or else lanes of the book's own forest, if that has few enough trees.
    #[inline]
    pub(crate) fn preset(&self) -> Option<&Preset> {
        let compile = || match &self.0.stored_preset {
            Some(stored) => stored.try_map(&|code| BookTables::new(&code.forest, &code.alphabet)),
            None => BookTables::new(self.forest()?, self.alphabet()).map(Preset::Lanes),
        };
        self.0.preset.get_or_init(|| Box::new(compile())).as_ref()
    }

    /// Appends the payload of a frame's block, or nothing if a byte is outside the alphabet.
    #[doc(hidden)]
    pub fn encode_block(&self, bytes: &[u8], out: &mut Vec<u8>) -> Result<(), ForeignByte> {
        self.coder().encode_block(bytes, out)
    }

    /// Fills `out` from exactly the bytes that [`Codebook::encode_block`] appended.
    #[doc(hidden)]
    pub fn decode_block(&self, payload: &[u8], out: &mut [u8]) -> Result<(), Damage> {
        self.coder().decode_block(payload, out)
    }
}

impl PartialEq for Codebook {
    fn eq(&self, other: &Self) -> bool {
        self.0.file == other.0.file
    }
}

impl Eq for Codebook {}

impl fmt::Debug for Codebook {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Codebook")
            .field("id", &self.id())
            .field("symbols", &self.alphabet().len())
            .field("contexts", &self.contexts())
            .field("stored_trees", &self.stored_trees())
            .field("delay", &self.delay())
            .finish()
    }
}
