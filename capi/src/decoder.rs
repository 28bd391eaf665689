//! Decompressing with parameters: buffers, and streams.

use std::ffi::{c_int, c_void};

use aifvz::stream::{self, Status};
use aifvz::{Decompressor, Error};

use crate::book::Book;
use crate::context::*;
use crate::error::{ErrorCode, Result, given, guard};
use crate::memory::buffers;

/// Reads frames, from buffers or as a stream. It keeps its parameters and its memory between them.
#[derive(Default)]
pub struct Decoder {
    context: Context<Decompressor, stream::Decoder>,
    max_output: Option<u64>,
}

impl Decoder {
    pub fn decompress(&mut self, frames: &[u8], content: &mut [u8]) -> Result<usize> {
        match self.context.bulk(Decompressor::new).decompress_to_slice(frames, content) {
            // The library has one error for the lower of the two limits.
            Err(Error::OutputTooLarge { limit }) if Some(limit) != self.max_output => {
                let detail = format!("the content is larger than dst, of {limit} bytes");
                Err(ErrorCode::BufferTooSmall.because(detail))
            }
            result => Ok(result?),
        }
    }
}

/// A new decoder, with the default parameters. Never NULL.
#[unsafe(no_mangle)]
pub extern "C" fn aifvz_decoder_new() -> Box<Decoder> {
    Box::default()
}

#[unsafe(no_mangle)]
pub extern "C" fn aifvz_decoder_free(decoder: Option<Box<Decoder>>) {
    drop(decoder);
}

/// Sets a parameter, such as AIFVZ_MAX_OUTPUT, while no frame of a stream is under way. That also
/// resets the stream. Returns 0.
#[unsafe(no_mangle)]
pub extern "C" fn aifvz_decoder_set(
    decoder: Option<&mut Decoder>,
    parameter: c_int,
    value: i64,
) -> usize {
    guard(|| {
        let Decoder { context, max_output } = given(decoder, "decoder")?;
        context.change(|options| match parameter {
            AIFVZ_MAX_OUTPUT => {
                let limit = value.try_into().map_err(|_| invalid("value", value))?;
                Ok(options.max_output(*max_output.insert(limit)))
            }
            _ => with_common(options, parameter, value),
        })
    })
}

/// Adds `book` to those among which detached frames find theirs, by its id. It is a parameter like
/// the others. The caller may free its own handle at once. Returns 0.
#[unsafe(no_mangle)]
pub extern "C" fn aifvz_decoder_add_book(
    decoder: Option<&mut Decoder>,
    book: Option<&Book>,
) -> usize {
    guard(|| {
        let Book(book) = given(book, "book")?;
        given(decoder, "decoder")?.context.change(|options| Ok(options.add_codebook(book)))
    })
}

/// Decompresses one frame, or several in a row, and returns the length of the content. A stream
/// under way is not disturbed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn aifvz_decoder_decompress(
    decoder: Option<&mut Decoder>,
    dst: *mut c_void,
    capacity: usize,
    src: *const c_void,
    len: usize,
) -> usize {
    guard(|| {
        // SAFETY: the caller's promise.
        let (content, frames) = unsafe { buffers(dst, capacity, src, len) }?;
        given(decoder, "decoder")?.decompress(frames, content)
    })
}

/// One step of a stream, with buffers of any size. No byte comes out before its block's checksum
/// has passed. Returns AIFVZ_PENDING, AIFVZ_NEEDS_INPUT, or AIFVZ_DONE when all of a frame is out.
/// It has then taken no byte past that frame, and a further call starts on the next one.
///
/// With AIFVZ_END, input that stops inside a frame is an error. After an error in its input, a
/// stream keeps failing until it is reset.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn aifvz_decoder_stream(
    decoder: Option<&mut Decoder>,
    output: Option<&mut Output>,
    input: Option<&mut Input>,
    directive: c_int,
) -> usize {
    guard(|| {
        let context = &mut given(decoder, "decoder")?.context;
        let (new, decode) = (stream::Decoder::with_options, stream::Decoder::decode);
        // SAFETY: the caller's promise.
        Ok(match unsafe { context.step(new, decode, output, input, directive) }? {
            Status::FrameEnd => AIFVZ_DONE,
            Status::Pending => AIFVZ_PENDING,
            Status::NeedsInput => AIFVZ_NEEDS_INPUT,
        })
    })
}

/// Abandons the stream, and keeps the parameters. Returns 0.
#[unsafe(no_mangle)]
pub extern "C" fn aifvz_decoder_reset(decoder: Option<&mut Decoder>) -> usize {
    guard(|| Ok(given(decoder, "decoder")?.context.reset(stream::Decoder::reset)))
}
