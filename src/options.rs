//! The builder of every choice that the one-shot calls and the adapters offer.

use std::ops::RangeInclusive;

use crate::frame::{Bookshelf, MAX_BLOCK_BYTES, Parser, REACHES, Recipe};
use crate::model::{MAX_CHANNELS, Settings};
use crate::{Codebook, ElementType, Error, Model};

/// How to compress and decompress.
///
/// A frame describes itself, so decoders look only at the threads, the codebooks,
/// [`long`](Self::long), [`max_output`](Self::max_output) and [`zero_padding`](Self::zero_padding). The same content and
/// options give the same frame, whatever the number of threads.
///
/// ```
/// use aifvz::{Compressor, ElementType, Options};
///
/// let options = Options::new().level(6)?.element_type(ElementType::I16).channels(2)?;
/// let frame = Compressor::new(&options).compress(&[0; 4000]);
/// assert_eq!(aifvz::decompress(&frame)?, [0; 4000]);
/// # Ok::<(), aifvz::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Options {
    pub(crate) recipe: Recipe,
    /// For decoders, beside the recipe's.
    more_codebooks: Vec<Codebook>,
    pub(crate) threads: usize,
    pub(crate) max_output: u64,
    pub(crate) zero_padding: bool,
}

impl Default for Options {
    fn default() -> Self {
        let settings = Settings::default();
        let recipe = Recipe {
            settings,
            block_size: None,
            reach: None,
            checksums: true,
            codebook: None,
            detached: false,
        };
        Self {
            recipe,
            more_codebooks: Vec::new(),
            threads: 1,
            max_output: u64::MAX,
            zero_padding: false,
        }
    }
}

impl Options {
    /// The usual argument of [`long`](Self::long), and the longest reach that every decoder accepts.
    pub const DEFAULT_REACH: usize = 128 << 20;
    /// The longest reach of all.
    pub const MAX_REACH: usize = *REACHES.end();

    /// Level 3, the model chosen from the content, checksums, one thread, and no output limit.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the effort, from 1 (fastest) to 9 (smallest).
    pub fn level(mut self, level: u32) -> Result<Self, Error> {
        self.recipe.settings.level = check("level", level as usize, 1..=9)? as u8;
        Ok(self)
    }

    /// Sets the model, which is otherwise chosen from the content.
    pub fn model(mut self, model: Model) -> Self {
        self.recipe.settings.model = model;
        self
    }

    /// Says that the content is an array of such numbers. Being wrong costs only size.
    pub fn element_type(mut self, element: ElementType) -> Self {
        self.recipe.settings.element = Some(element);
        self
    }

    /// Says that the content is numbers in 1 to 255 interleaved channels.
    pub fn channels(mut self, channels: usize) -> Result<Self, Error> {
        self.recipe.settings.channels =
            Some(check("channel count", channels, 1..=MAX_CHANNELS)? as u8);
        Ok(self)
    }

    /// Sets the bytes of content in a block, from 1 to 16 MiB (2^24). A block is then the unit
    /// of memory, threading and seeking, and no repeat is found beyond it. By default the level sets
    /// the size, and that unit is a group of several blocks.
    pub fn block_size(mut self, bytes: usize) -> Result<Self, Error> {
        self.recipe.block_size = Some(check("block size", bytes, 1..=MAX_BLOCK_BYTES)?);
        Ok(self)
    }

    /// Also finds repeats from far back, within spans of `reach` bytes: 1 KiB to 2 GiB. That suits
    /// backups and disk images. Encoder and decoder then take up to that much more memory.
    ///
    /// A decoder accepts frames with this reach or [`DEFAULT_REACH`](Self::DEFAULT_REACH), whichever
    /// is longer, and fails on others with [`Error::ReachTooLong`].
    pub fn long(mut self, reach: usize) -> Result<Self, Error> {
        self.recipe.reach = Some(check("reach", reach, REACHES)?);
        Ok(self)
    }

    /// Sets whether each block carries a CRC-32. Without one, damage can pass unnoticed.
    pub fn checksums(mut self, checksums: bool) -> Self {
        self.recipe.checksums = checksums;
        self
    }

    /// Codes with `codebook` each block that it makes shorter than the model does, and stores it in
    /// the frame, which then opens anywhere. With [`Model::Bytes`], the fastest way, it codes every
    /// block that it can shrink, and no model is tried.
    ///
    /// A decoder uses it for frames that name it by its id.
    pub fn codebook(mut self, codebook: &Codebook) -> Self {
        (self.recipe.codebook, self.recipe.detached) = (Some(codebook.clone()), false);
        self
    }

    /// Like [`codebook`](Self::codebook), but stores only the id: the decoder must be given the
    /// same codebook.
    pub fn detached_codebook(mut self, codebook: &Codebook) -> Self {
        (self.recipe.codebook, self.recipe.detached) = (Some(codebook.clone()), true);
        self
    }

    /// Gives decoders one more codebook, for the frames that name it. Encoders do not use it.
    pub fn add_codebook(mut self, codebook: &Codebook) -> Self {
        self.more_codebooks.push(codebook.clone());
        self
    }

    /// Works on up to `threads` threads, counting the caller's (at most 256); 0 means one for each core.
    #[cfg(feature = "threads")]
    pub fn threads(mut self, threads: usize) -> Self {
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        self.threads = if threads == 0 { cores() } else { threads }.min(256);
        self
    }

    /// Makes decoders fail with [`Error::OutputTooLarge`] rather than produce more than `bytes`,
    /// over all frames. Set it for untrusted input: ten bytes of a frame can stand for 16 MiB.
    pub fn max_output(mut self, bytes: u64) -> Self {
        self.max_output = bytes;
        self
    }

    /// Makes decoders accept zeros after the last frame, as tapes and `dd` leave them.
    pub fn zero_padding(mut self, accepted: bool) -> Self {
        self.zero_padding = accepted;
        self
    }

    pub(crate) fn shelf(&self) -> Bookshelf {
        Bookshelf::new(self.recipe.codebook.iter().chain(&self.more_codebooks).cloned().collect())
    }

    pub(crate) fn parser(&self) -> Parser {
        let max_reach = self.recipe.reach.unwrap_or(0).max(Self::DEFAULT_REACH);
        Parser::new(self.max_output).reaching(max_reach).padded(self.zero_padding)
    }
}

fn check(option: &'static str, value: usize, range: RangeInclusive<usize>) -> Result<usize, Error> {
    if range.contains(&value) {
        return Ok(value);
    }
    let (min, max) = (*range.start() as u64, *range.end() as u64);
    Err(Error::InvalidOption { option, value: value as u64, min, max })
}
