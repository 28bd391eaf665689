//! From a buffer to a frame.

use std::convert::Infallible;

use crate::engine::{Encoding, Pipeline};
use crate::frame::{Drafter, GroupEncoder, Index, Recipe};
use crate::{Error, Options, stream};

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
/// That holds at any level and with any model. With a codebook, a block size or a reach, ask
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
    /// The coder of the caller's thread, and those for several threads.
    coder: Option<Box<GroupEncoder>>,
    encoding: Option<Encoding>,
    /// Takes their place in frames with a reach, whose kept bytes cannot be coded where they lie.
    long: Option<Box<stream::Encoder>>,
    /// Where a frame for a slice is put together.
    spare: Vec<u8>,
}

impl Default for Compressor {
    fn default() -> Self {
        Self::new(&Options::new())
    }
}

impl Compressor {
    /// A compressor with these options.
    pub fn new(options: &Options) -> Self {
        Self {
            recipe: options.recipe.clone(),
            header: options.recipe.header(),
            index: Index::default(),
            coder: None,
            encoding: Encoding::new(options),
            long: options.recipe.reach.map(|_| stream::Encoder::with_options(options).into()),
            spare: Vec::new(),
        }
    }

    /// The most bytes that `len` bytes of content compress to with this compressor's options.
    pub fn bound(&self, len: usize) -> usize {
        let spans = self.recipe.reach.map_or(0, |reach| len / reach);
        let blocks = len.div_ceil(self.recipe.block_bytes()).saturating_add(spans);
        len.saturating_add(blocks.saturating_mul(BLOCK_OVERHEAD))
            .saturating_add(self.header.len() + FRAME_OVERHEAD)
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
        let mut whole = std::mem::take(&mut self.spare);
        self.compress_to_vec(content, &mut whole);
        let (len, available) = (whole.len(), frame.len() as u64);
        let copied = frame.get_mut(..len).map(|room| room.copy_from_slice(&whole));
        self.spare = whole;
        copied.map(|()| len).ok_or(Error::BufferTooSmall { needed: len as u64, available })
    }

    /// Replaces what `frame` holds with the frame for `content`, reusing its memory.
    pub fn compress_to_vec(&mut self, content: &[u8], frame: &mut Vec<u8>) {
        if let Some(encoder) = &mut self.long {
            return pour(encoder, content, frame);
        }
        let Self { recipe, header, index, coder, encoding, .. } = self;
        frame.clone_from(header);
        index.restart(header.len());
        let mut drafter = Drafter::new(recipe);
        let drafts = drafter.drafts(content);
        if let Some(encoding) = encoding.as_mut().filter(|_| content.len() > recipe.block_bytes()) {
            let (threads, depth) = (encoding.threads, encoding.depth);
            let jobs = drafts.map(|draft| encoding.job(draft));
            let Ok(()) = Pipeline::run_all(threads, depth, jobs, |job| {
                job.deliver(frame, index);
                Ok::<_, Infallible>(())
            });
        } else {
            let coder = coder.get_or_insert_default();
            drafts.for_each(|draft| coder.encode(&draft, recipe, frame, index));
        }
        index.write_end_mark(frame);
    }
}

/// Replaces what `frame` holds with the frame that `encoder` makes of `content`.
fn pour(encoder: &mut stream::Encoder, mut content: &[u8], frame: &mut Vec<u8>) {
    frame.clear();
    loop {
        if let ready @ [_, ..] = encoder.output() {
            frame.extend_from_slice(ready);
            let len = ready.len();
            encoder.consume(len);
        } else if !content.is_empty() {
            content = &content[encoder.write(content)..];
        } else if !encoder.is_closed() {
            encoder.finish();
        } else {
            return encoder.reset();
        }
    }
}
