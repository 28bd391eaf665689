//! Compressing with parameters: buffers, and streams.

use std::ffi::{c_int, c_void};

use aifvz::stream::{self, Status};
use aifvz::{Compressor, Model};

use crate::book::Book;
use crate::context::*;
use crate::error::{given, guard};
use crate::memory::buffers;

/// Makes frames, from buffers or as a stream. It keeps its parameters and its memory between them.
#[derive(Default)]
pub struct Encoder(Context<Compressor, stream::Encoder>);

/// A new encoder, with the default parameters. Never NULL.
#[unsafe(no_mangle)]
pub extern "C" fn aifvz_encoder_new() -> Box<Encoder> {
    Box::default()
}

#[unsafe(no_mangle)]
pub extern "C" fn aifvz_encoder_free(encoder: Option<Box<Encoder>>) {
    drop(encoder);
}

/// Sets a parameter, such as AIFVZ_LEVEL, while no frame of a stream is under way. Returns 0.
#[unsafe(no_mangle)]
pub extern "C" fn aifvz_encoder_set(
    encoder: Option<&mut Encoder>,
    parameter: c_int,
    value: i64,
) -> usize {
    guard(|| {
        given(encoder, "encoder")?.0.change(|options| match parameter {
            AIFVZ_LEVEL => with_level(options, value),
            AIFVZ_CHECKSUMS => Ok(options.checksums(value != 0)),
            AIFVZ_BLOCK_SIZE => Ok(options.block_size(size(value)?)?),
            AIFVZ_BYTES_ONLY if value == 0 => Ok(options.model(Model::Auto)),
            AIFVZ_BYTES_ONLY => Ok(options.model(Model::Bytes)),
            _ => with_common(options, parameter, value),
        })
    })
}

/// Lets the encoder code with `book`, in place of any earlier one. Frames carry the book, or only
/// its id if `detached` is not 0. The caller may free its own handle at once. Returns 0.
#[unsafe(no_mangle)]
pub extern "C" fn aifvz_encoder_set_book(
    encoder: Option<&mut Encoder>,
    book: Option<&Book>,
    detached: c_int,
) -> usize {
    guard(|| {
        let Book(book) = given(book, "book")?;
        given(encoder, "encoder")?.0.change(|options| {
            Ok(if detached == 0 { options.codebook(book) } else { options.detached_codebook(book) })
        })
    })
}

/// The most bytes that aifvz_encoder_compress makes of `len` bytes, with the present parameters.
#[unsafe(no_mangle)]
pub extern "C" fn aifvz_encoder_bound(encoder: Option<&mut Encoder>, len: usize) -> usize {
    guard(|| Ok(given(encoder, "encoder")?.0.bulk(Compressor::new).bound(len)))
}

/// Compresses `src` to one frame, and returns its size. A stream under way is not disturbed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn aifvz_encoder_compress(
    encoder: Option<&mut Encoder>,
    dst: *mut c_void,
    capacity: usize,
    src: *const c_void,
    len: usize,
) -> usize {
    guard(|| {
        // SAFETY: the caller's promise.
        let (frame, content) = unsafe { buffers(dst, capacity, src, len) }?;
        Ok(given(encoder, "encoder")?.0.bulk(Compressor::new).compress_to_slice(content, frame)?)
    })
}

/// One step of a stream, with buffers of any size. Returns AIFVZ_PENDING, or AIFVZ_DONE once it has
/// taken all the input and put out all that the directive asks. AIFVZ_END completes the frame, and
/// a call after that starts another.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn aifvz_encoder_stream(
    encoder: Option<&mut Encoder>,
    output: Option<&mut Output>,
    input: Option<&mut Input>,
    directive: c_int,
) -> usize {
    guard(|| {
        let Encoder(context) = given(encoder, "encoder")?;
        let (new, encode) = (stream::Encoder::with_options, stream::Encoder::encode);
        // SAFETY: the caller's promise.
        let status = unsafe { context.step(new, encode, output, input, directive) }?;
        if status == Status::FrameEnd {
            context.reset(stream::Encoder::reset);
        }
        Ok(if status == Status::Pending { AIFVZ_PENDING } else { AIFVZ_DONE })
    })
}

/// Abandons the stream's frame, and keeps the parameters. Returns 0.
#[unsafe(no_mangle)]
pub extern "C" fn aifvz_encoder_reset(encoder: Option<&mut Encoder>) -> usize {
    guard(|| Ok(given(encoder, "encoder")?.0.reset(stream::Encoder::reset)))
}
