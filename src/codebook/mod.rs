//! Codebooks: a forest and the bytes it codes, compiled once and shared by both ends.

#![forbid(unsafe_code)]

#[cfg(feature = "std")]
mod blocks;
mod coder;
mod error;
mod file;
mod id;
mod view;

use alloc::{sync::Arc, vec::Vec};
use core::{fmt, mem};

#[cfg(feature = "std")]
#[allow(unused_imports)]
pub(crate) use blocks::Payload;
pub use coder::Coder;
pub use error::CodebookError;
pub use id::CodebookId;
pub use view::{BranchView, TreeView};

use crate::context::{self, ContextForest};
use crate::cpu::Cpu;
use crate::forest::Forest;
use file::Body;

use crate::table::general::{ForeignByte, Tables};
#[cfg(feature = "std")]
use crate::table::lanes::BookTables;
use crate::wire::Damage;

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
    /// Compiled for the first long block, since messages have no use for them.
    #[cfg(feature = "std")]
    lanes: std::sync::OnceLock<Option<BookTables>>,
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
        match file::read(bytes)? {
            (Body::Memoryless(forest, alphabet), id) => {
                check_alphabet(&forest, alphabet)?;
                Ok(Self::compile(forest, alphabet.into(), bytes.into(), id))
            }
            (Body::Contexts(forest), id) => Ok(Self::compile_contexts(&forest, bytes.into(), id)),
        }
    }

    /// The codebook in which symbol `i` of `forest` stands for the byte `alphabet[i]`.
    #[doc(hidden)]
    pub fn from_forest(forest: Forest, alphabet: Vec<u8>) -> Result<Self, CodebookError> {
        check_alphabet(&forest, &alphabet)?;
        let (file, id) = file::write(&forest, &alphabet);
        Ok(Self::compile(forest, alphabet, file, id))
    }

    fn compile(forest: Forest, alphabet: Vec<u8>, file: Vec<u8>, id: CodebookId) -> Self {
        let coder = Coder::Memoryless(Tables::new(&forest, &alphabet));
        Self(Arc::new(Compiled {
            coder,
            forest: Some(forest),
            alphabet,
            file,
            id,
            #[cfg(feature = "std")]
            lanes: Default::default(),
        }))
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
            #[cfg(feature = "std")]
            lanes: Default::default(),
        }))
    }

    /// The content of the codebook's `.aifvb` file.
    pub fn to_bytes(&self) -> Vec<u8> {
        self.0.file.clone()
    }

    /// The same without a copy.
    #[cfg(feature = "std")]
    #[allow(dead_code)]
    pub(crate) fn file(&self) -> &[u8] {
        &self.0.file
    }

    /// The id of the codebook in `file`, whose body is checked against it but not read.
    #[cfg(feature = "std")]
    #[allow(dead_code)]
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

    /// The tables for blocks of lanes, if the forest suits them.
    #[cfg(feature = "std")]
    pub(crate) fn lanes(&self) -> Option<&BookTables> {
        self.0.lanes.get_or_init(|| BookTables::new(self.forest()?, self.alphabet())).as_ref()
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

fn check_alphabet(forest: &Forest, alphabet: &[u8]) -> Result<(), CodebookError> {
    let (bytes, symbols) = (alphabet.len(), forest.symbols());
    if bytes != symbols {
        return Err(CodebookError::AlphabetSize { bytes, symbols });
    }
    let mut seen = [false; 256];
    match alphabet.iter().find(|&&byte| mem::replace(&mut seen[usize::from(byte)], true)) {
        Some(&byte) => Err(CodebookError::RepeatedByte { byte }),
        None => Ok(()),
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
