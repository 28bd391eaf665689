//! Cuts a frame's content into spans, groups and blocks.

use std::ops::Deref;

use super::{Cut, Recipe};
use crate::model::{self, Hints, Model};

/// The starts of UTF-16 text, and the least size of its blocks. Its model halves it before anything
/// is learnt from it, and in blocks of 1 MiB it comes out up to 1.3 times its size as UTF-8.
const BYTE_ORDER_MARKS: [&[u8]; 2] = [b"\xff\xfe", b"\xfe\xff"];
const UTF16_BLOCK_BYTES: usize = 2 << 20;

/// A block that is yet to be coded.
#[derive(Debug)]
pub struct Draft<W> {
    /// The kept bytes of its group so far, which end with its own.
    pub window: W,
    /// Where those start.
    pub start: usize,
    /// The bytes of the frame's content that come before it.
    pub offset: u64,
    /// Whether the group may go on.
    pub is_open: bool,
    pub cut: Option<Cut>,
    hints: Hints,
}

impl<W: Deref<Target = [u8]>> Draft<W> {
    /// What the model sees of it.
    pub fn kept(&self) -> model::Block<'_> {
        model::Block::new(&self.window, self.start, self.offset, &self.hints)
    }
}

/// Makes the drafts of one frame, in order. Blocks end at fixed offsets, whatever was flushed.
#[derive(Debug)]
pub struct Drafter {
    block: Stretch,
    group: Stretch,
    span: Option<Stretch>,
    offset: u64,
    /// None if the model has no use for them.
    hints: Option<Hints>,
    /// Whether the caller has left the model and the size of blocks open.
    is_free: bool,
}

/// The size of a whole block, group or span, and the content that the current one still takes.
#[derive(Debug)]
struct Stretch {
    size: usize,
    left: usize,
}

impl Stretch {
    /// Counts `len` more bytes. If that ends it, the next one takes no more than `most`.
    fn advance(&mut self, len: usize, most: usize) -> usize {
        self.left -= len;
        if self.left == 0 {
            self.left = self.size.min(most);
        }
        self.left
    }
}

impl Drafter {
    pub fn new(recipe: &Recipe) -> Self {
        let of = |size| Stretch { size, left: 0 };
        let (block, group) = (of(recipe.block_bytes()), of(recipe.group_bytes()));
        let hints = (!recipe.is_bytewise()).then(Hints::default);
        let is_free = recipe.block_size.is_none() && recipe.settings.model == Model::Auto;
        let span = recipe.reach.map(of);
        let mut drafter = Self { block, group, span, offset: 0, hints, is_free };
        drafter.advance(0);
        drafter
    }

    /// The content of the blocks so far.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// The most content that the next block takes.
    pub fn block_left(&self) -> usize {
        self.block.left
    }

    /// The next block, whose kept bytes are `window[start..]`. `is_last` if the frame ends with it.
    pub fn draft<W>(&mut self, window: W, start: usize, cut: Option<Cut>, is_last: bool) -> Draft<W>
    where
        W: Deref<Target = [u8]>,
    {
        let (offset, kept) = (self.offset, &window[start..]);
        let len = kept.len() + cut.as_ref().map_or(0, |cut| cut.copied_len);
        // A stream sends a whole block before it knows whether any follows.
        let is_open = len < self.group.left && (!is_last || len == self.block.left);
        // Hints place things by their offsets, which hold only where nothing is cut out.
        let hints = self.hints.as_mut().filter(|_| cut.is_none()).map(|hints| {
            hints.read(kept, offset);
            hints.clone()
        });
        if offset == 0 && self.is_free && BYTE_ORDER_MARKS.iter().any(|it| kept.starts_with(it)) {
            self.block.size = self.block.size.max(UTF16_BLOCK_BYTES);
        }
        self.advance(len);
        Draft { window, start, offset, is_open, cut, hints: hints.unwrap_or_default() }
    }

    /// The blocks of `content`, which starts a group, and ends one or else the frame.
    pub fn drafts<'a>(&mut self, mut content: &'a [u8]) -> impl Iterator<Item = Draft<&'a [u8]>> {
        let mut start = 0;
        std::iter::from_fn(move || {
            let end =
                Some(content.len().min(start + self.block.left)).filter(|&end| end > start)?;
            let draft = self.draft(&content[..end], start, None, end == content.len());
            (content, start) = if draft.is_open { (content, end) } else { (&content[end..], 0) };
            Some(draft)
        })
    }

    fn advance(&mut self, len: usize) {
        self.offset += len as u64;
        let left = self.span.as_mut().map_or(usize::MAX, |span| span.advance(len, usize::MAX));
        let left = self.group.advance(len, left);
        self.block.advance(len, left);
    }
}
