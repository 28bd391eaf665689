//! From a buffer to a frame.

use std::cell::RefCell;
use std::convert::Infallible;

use crate::engine::Crew;
use crate::frame::{BlockEncoder, Group, Index, Recipe};
use crate::model::Hints;
use crate::{Error, Options};

/// The most by which a frame without a codebook exceeds its blocks, and a block its content.
const FRAME_OVERHEAD: usize = 32;
const BLOCK_OVERHEAD: usize = 17;

/// Compresses `content` to one frame, with the default [`Options`].
///
/// The frame is no longer than [`compress_bound`] says.
///
/// ```
/// let frame = aifvz::compress(b"almost instantaneous");
/// assert_eq!(aifvz::decompress(&frame)?, b"almost instantaneous");
/// # Ok::<(), aifvz::Error>(())
/// ```
pub fn compress(content: &[u8]) -> Vec<u8> {
    Compressor::default().compress(content)
}

/// The most bytes that `len` bytes of content compress to: 0.01% and 32 bytes more.
///
/// That holds at any level and with any model. With a codebook or a block size of your own, ask
/// [`Compressor::bound`].
pub const fn compress_bound(len: usize) -> usize {
    len.saturating_add(len / 10_000 + FRAME_OVERHEAD)
}

/// Compresses one buffer after another, reusing its tables and buffers.
#[derive(Debug)]
pub struct Compressor {
    recipe: Recipe,
    header: Vec<u8>,
    index: Index,
    crew: Crew<BlockEncoder>,
    /// Where other threads put their blocks, and where a frame for a slice is put together.
    spare: Vec<Vec<u8>>,
}

impl Default for Compressor {
    fn default() -> Self {
        Self::new(&Options::new())
    }
}

impl Compressor {
    /// A compressor with these options.
    pub fn new(options: &Options) -> Self {
        let (recipe, crew) = (options.recipe.clone(), Crew::new(options.threads));
        Self { header: recipe.header(), recipe, index: Index::default(), crew, spare: Vec::new() }
    }

    /// The most bytes that `len` bytes of content compress to with this compressor's options.
    pub fn bound(&self, len: usize) -> usize {
        let blocks = len.div_ceil(self.recipe.block_bytes()).saturating_mul(BLOCK_OVERHEAD);
        len.saturating_add(blocks).saturating_add(self.header.len() + FRAME_OVERHEAD)
    }

    /// Compresses `content` to one frame.
    pub fn compress(&mut self, content: &[u8]) -> Vec<u8> {
        let mut frame = Vec::new();
        self.compress_to_vec(content, &mut frame);
        frame
    }

    /// Compresses `content` into the front of `frame`, and returns the length. A frame that does
    /// not fit is [`Error::BufferTooSmall`]; [`compress_bound`] gives a size that is enough.
    pub fn compress_to_slice(&mut self, content: &[u8], frame: &mut [u8]) -> Result<usize, Error> {
        let mut whole = self.spare.pop().unwrap_or_default();
        self.compress_to_vec(content, &mut whole);
        let (len, available) = (whole.len(), frame.len() as u64);
        let copied = frame.get_mut(..len).map(|room| room.copy_from_slice(&whole));
        self.spare.push(whole);
        copied.map(|()| len).ok_or(Error::BufferTooSmall { needed: len as u64, available })
    }

    /// Replaces what `frame` holds with the frame for `content`, reusing its memory.
    pub fn compress_to_vec(&mut self, content: &[u8], frame: &mut Vec<u8>) {
        let Self { recipe, header, index, crew, spare } = self;
        frame.clone_from(header);
        index.restart(header.len());

        let (size, mut hints) = (recipe.group_bytes(), Hints::default());
        let groups = content.chunks(size).zip((0..).step_by(size)).map(|(window, offset)| Group {
            window,
            start: 0,
            offset,
            is_last: window.len() < size,
        });
        if content.len() > size && crew.shares(size) {
            let (spare, recipe) = (RefCell::new(spare), &*recipe);
            let tasks = groups.map(|group| {
                let (mut own_hints, mut coded) =
                    (hints.clone(), spare.borrow_mut().pop().unwrap_or_default());
                group.skim(&mut hints, recipe);
                move |coder: &mut _| {
                    let mut sizes = Vec::new();
                    coded.clear();
                    group.encode((coder, &mut own_hints), recipe, &mut coded, |a, b| {
                        sizes.push((a, b))
                    });
                    (coded, sizes)
                }
            });
            let Ok(()) = crew.run_all(tasks, |(coded, sizes)| {
                frame.extend_from_slice(&coded);
                sizes.into_iter().for_each(|(len, content_len)| index.add_block(len, content_len));
                spare.borrow_mut().push(coded);
                Ok::<_, Infallible>(())
            });
        } else {
            for group in groups {
                group.encode((&mut crew.local, &mut hints), recipe, frame, |a, b| {
                    index.add_block(a, b)
                });
            }
        }
        index.write_end_mark(frame);
    }
}
