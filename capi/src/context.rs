//! What encoders and decoders have in common: parameters, and the steps of a stream.

use std::ffi::{c_int, c_void};
use std::fmt::Display;

use aifvz::Options;
use aifvz::stream::{Flush, Progress, Status};

use crate::error::{ErrorCode, Failure, Result, given};
use crate::memory::buffers;

/// A parameter of encoders: the effort, from 1 to 9, or 0 for the default, which is 3.
pub const AIFVZ_LEVEL: c_int = 1;
/// Of encoders: 0 to leave out each block's CRC-32, without which damage can pass unnoticed.
pub const AIFVZ_CHECKSUMS: c_int = 2;
/// Of encoders: code blocks of this many bytes, up to 16 MiB, each on its own.
pub const AIFVZ_BLOCK_SIZE: c_int = 3;
/// Of encoders: 1 to look for no repeats or numbers, and only code bytes, with the book if there is
/// one. That is the fastest way.
pub const AIFVZ_BYTES_ONLY: c_int = 4;
/// Of both: how many threads code at once, or 0 for one a core. The default is 1. A frame does not
/// depend on it.
pub const AIFVZ_THREADS: c_int = 5;
/// Of both: encoders also find repeats this many bytes back, from 1 KiB to 2 GiB. Decoders allow
/// that reach, or 128 MiB if that is more. Either may then need that much more memory.
pub const AIFVZ_LONG: c_int = 6;
/// Of decoders: the most bytes of content from one buffer, or from a stream until it is reset. Set
/// it for untrusted streams.
pub const AIFVZ_MAX_OUTPUT: c_int = 7;

/// A directive for a step of a stream: more input will follow.
pub const AIFVZ_CONTINUE: c_int = 0;
/// Put out all that the input so far allows. An encoder ends a block, which costs some size.
pub const AIFVZ_FLUSH: c_int = 1;
/// The input ends with this buffer.
pub const AIFVZ_END: c_int = 2;

/// The result of a step: an encoder has done what was asked, or a decoder has ended a frame.
pub const AIFVZ_DONE: usize = 0;
/// Make room in the output, and call again with the rest of the input and the same directive.
pub const AIFVZ_PENDING: usize = 1;
/// A decoder has taken all the input, and its frame goes on.
pub const AIFVZ_NEEDS_INPUT: usize = 2;

const DEFAULT_LEVEL: u32 = 3;

/// A step reads the bytes of `src` from `pos` to `size`, and moves `pos` past those it took.
#[repr(C)]
pub struct Input {
    pub src: *const c_void,
    pub size: usize,
    pub pos: usize,
}

/// A step may write to the bytes of `dst` from `pos` to `size`, and moves `pos` past its output.
#[repr(C)]
pub struct Output {
    pub dst: *mut c_void,
    pub size: usize,
    pub pos: usize,
}

/// Options, and the coders for buffers and for streams, each made when it is first needed.
pub struct Context<Bulk, Stream> {
    options: Options,
    bulk: Option<Bulk>,
    stream: Option<Stream>,
    is_in_frame: bool,
}

impl<Bulk, Stream> Default for Context<Bulk, Stream> {
    fn default() -> Self {
        Self { options: Options::new(), bulk: None, stream: None, is_in_frame: false }
    }
}

impl<Bulk, Stream> Context<Bulk, Stream> {
    /// Changes the options, or nothing if that fails.
    pub fn change(&mut self, change: impl FnOnce(Options) -> Result<Options>) -> Result<usize> {
        if self.is_in_frame {
            return Err(ErrorCode::WrongState.because("a frame is under way: end it, or reset"));
        }
        *self = Self { options: change(self.options.clone())?, ..Self::default() };
        Ok(0)
    }

    pub fn bulk(&mut self, new: fn(&Options) -> Bulk) -> &mut Bulk {
        self.bulk.get_or_insert_with(|| new(&self.options))
    }

    pub fn reset(&mut self, reset: fn(&mut Stream)) -> usize {
        self.stream.iter_mut().for_each(reset);
        self.is_in_frame = false;
        0
    }

    /// Runs one step of the stream, and moves the positions of its buffers.
    ///
    /// # Safety
    ///
    /// The buffers are as [`buffers`] needs them.
    pub unsafe fn step(
        &mut self,
        new: fn(&Options) -> Stream,
        code: impl FnOnce(&mut Stream, &[u8], &mut [u8], Flush) -> Coded,
        output: Option<&mut Output>,
        input: Option<&mut Input>,
        directive: c_int,
    ) -> Result<Status> {
        let (output, input) = (given(output, "output")?, given(input, "input")?);
        // SAFETY: the caller's part.
        let (room, bytes) = unsafe { buffers(output.dst, output.size, input.src, input.size) }?;
        let room = room.get_mut(output.pos..).ok_or_else(|| invalid("output's pos", output.pos))?;
        let bytes = bytes.get(input.pos..).ok_or_else(|| invalid("input's pos", input.pos))?;
        let flush = match directive {
            AIFVZ_CONTINUE => Flush::None,
            AIFVZ_FLUSH => Flush::Now,
            AIFVZ_END => Flush::Finish,
            _ => return Err(invalid("directive", directive)),
        };
        let stream = self.stream.get_or_insert_with(|| new(&self.options));
        let progress = code(stream, bytes, room, flush)?;
        input.pos += progress.read;
        output.pos += progress.written;
        self.is_in_frame |= progress.read + progress.written > 0;
        self.is_in_frame &= progress.status != Status::FrameEnd;
        Ok(progress.status)
    }
}

type Coded = std::result::Result<Progress, aifvz::Error>;

pub fn invalid(name: &str, value: impl Display) -> Failure {
    ErrorCode::InvalidArgument.because(format_args!("the {name} cannot be {value}"))
}

pub fn size(value: i64) -> Result<usize> {
    value.try_into().map_err(|_| invalid("value", value))
}

pub fn with_level(options: Options, level: i64) -> Result<Options> {
    match level.try_into().map_err(|_| invalid("level", level))? {
        0 => Ok(options.level(DEFAULT_LEVEL)?),
        level => Ok(options.level(level)?),
    }
}

/// Sets a parameter that both directions have.
pub fn with_common(options: Options, parameter: c_int, value: i64) -> Result<Options> {
    match parameter {
        AIFVZ_THREADS => Ok(options.threads(size(value)?)),
        AIFVZ_LONG => Ok(options.long(size(value)?)?),
        _ => Err(invalid("parameter", parameter)),
    }
}
