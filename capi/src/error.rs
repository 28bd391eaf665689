//! Errors as results: code `n` is the `size_t` for `-n`, which no size can be.

use std::cell::RefCell;
use std::ffi::{CStr, CString, c_char, c_uint};
use std::fmt::Display;
use std::panic::{self, AssertUnwindSafe};

use aifvz::builder::BuildError;
use aifvz::message::BatchError;
use aifvz::{CodebookError, MessageError, entropy};

/// What went wrong. Later versions may add codes, and keep these.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ErrorCode {
    None = 0,
    /// A fault in the library. Free the object that was used.
    Internal = 1,
    NullPointer = 2,
    /// A parameter, value, length or offset is out of range, or buffers overlap.
    InvalidArgument = 3,
    /// The call is not allowed at this point of a stream.
    WrongState = 4,
    BufferTooSmall = 5,
    /// The content is larger than AIFVZ_MAX_OUTPUT, or than any buffer can be.
    OutputLimit = 6,
    /// The input ends too early, or is empty.
    Truncated = 7,
    Damaged = 8,
    /// The input is in another format, or in a newer version of this one.
    UnknownFormat = 9,
    /// The frame names a book that the decoder has not been given.
    MissingBook = 10,
    /// A book is damaged, or the frames carry more books than their content pays for.
    InvalidBook = 11,
    /// The book has no codeword for a byte. A trained book has one for each.
    UnknownByte = 12,
    /// The frame reaches further back than AIFVZ_LONG allows.
    ReachLimit = 13,
}

/// Each code with its name, in the order of their numbers.
const NAMES: [(ErrorCode, &CStr); 14] = [
    (ErrorCode::None, c"no error"),
    (ErrorCode::Internal, c"internal error"),
    (ErrorCode::NullPointer, c"null pointer"),
    (ErrorCode::InvalidArgument, c"invalid argument"),
    (ErrorCode::WrongState, c"not allowed at this point of the stream"),
    (ErrorCode::BufferTooSmall, c"output buffer too small"),
    (ErrorCode::OutputLimit, c"content larger than the limit"),
    (ErrorCode::Truncated, c"truncated input"),
    (ErrorCode::Damaged, c"damaged input"),
    (ErrorCode::UnknownFormat, c"unknown format"),
    (ErrorCode::MissingBook, c"missing codebook"),
    (ErrorCode::InvalidBook, c"invalid codebook"),
    (ErrorCode::UnknownByte, c"byte not in the codebook"),
    (ErrorCode::ReachLimit, c"reach longer than the limit"),
];

thread_local! {
    static DETAIL: RefCell<CString> = RefCell::default();
}

fn entry(result: usize) -> (ErrorCode, &'static CStr) {
    *NAMES.get(result.wrapping_neg()).unwrap_or(&NAMES[0])
}

/// 1 if `result` is an error, and otherwise 0.
#[unsafe(no_mangle)]
pub extern "C" fn aifvz_is_error(result: usize) -> c_uint {
    (entry(result).0 != ErrorCode::None).into()
}

/// The error that `result` stands for, or AIFVZ_ERROR_NONE.
#[unsafe(no_mangle)]
pub extern "C" fn aifvz_error_code(result: usize) -> ErrorCode {
    entry(result).0
}

/// A few words for the error that `result` stands for. The string lasts for ever.
#[unsafe(no_mangle)]
pub extern "C" fn aifvz_error_name(result: usize) -> *const c_char {
    entry(result).1.as_ptr()
}

/// A sentence on this thread's last error, with its sizes, offsets or ids. The string lasts until
/// the thread's next error, or its end.
#[unsafe(no_mangle)]
pub extern "C" fn aifvz_error_detail() -> *const c_char {
    DETAIL.try_with(|detail| detail.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

pub struct Failure {
    code: ErrorCode,
    detail: String,
}

pub type Result<T> = std::result::Result<T, Failure>;

impl ErrorCode {
    #[cold]
    pub fn because(self, detail: impl Display) -> Failure {
        Failure { code: self, detail: detail.to_string() }
    }
}

/// The body of every function that can fail. No panic gets past it.
pub fn guard(work: impl FnOnce() -> Result<usize>) -> usize {
    let failure = match panic::catch_unwind(AssertUnwindSafe(work)) {
        Ok(Ok(size)) if size <= isize::MAX as usize => return size,
        Ok(Ok(_)) => ErrorCode::OutputLimit.because("no buffer can be that large"),
        Ok(Err(failure)) => failure,
        Err(_) => ErrorCode::Internal.because("aifvz has panicked; standard error says where"),
    };
    // A thread that is ending has nowhere to keep it.
    _ = DETAIL.try_with(|detail| detail.replace(CString::new(failure.detail).unwrap_or_default()));
    (failure.code as usize).wrapping_neg()
}

/// The object behind the argument `name`.
pub fn given<T>(object: Option<T>, name: &str) -> Result<T> {
    object.ok_or_else(|| ErrorCode::NullPointer.because(format_args!("{name} is NULL")))
}

impl From<aifvz::Error> for Failure {
    fn from(error: aifvz::Error) -> Self {
        use aifvz::Error::*;
        let code = match error {
            Empty | Truncated { .. } => ErrorCode::Truncated,
            NotAFrame | OtherFormat { .. } | UnsupportedVersion { .. } | UnknownFlags { .. } => {
                ErrorCode::UnknownFormat
            }
            MissingCodebook { .. } | WrongCodebook { .. } | UnknownCodebook { .. } => {
                ErrorCode::MissingBook
            }
            InvalidCodebook(_) | CostlyCodebooks { .. } => ErrorCode::InvalidBook,
            OutputTooLarge { .. } | OutOfMemory { .. } => ErrorCode::OutputLimit,
            ReachTooLong { .. } => {
                return ErrorCode::ReachLimit.because(format_args!("{error}: set AIFVZ_LONG"));
            }
            BufferTooSmall { .. } => ErrorCode::BufferTooSmall,
            InvalidOption { .. } => ErrorCode::InvalidArgument,
            Finished => ErrorCode::WrongState,
            _ => ErrorCode::Damaged,
        };
        code.because(error)
    }
}

fn code_of_message(error: &MessageError) -> ErrorCode {
    match error {
        MessageError::UnknownByte { .. } => ErrorCode::UnknownByte,
        MessageError::BufferTooSmall { .. } => ErrorCode::BufferTooSmall,
        MessageError::Truncated { .. } => ErrorCode::Truncated,
        MessageError::InvalidCodeword { .. } => ErrorCode::Damaged,
        _ => ErrorCode::InvalidArgument,
    }
}

impl From<MessageError> for Failure {
    fn from(error: MessageError) -> Self {
        code_of_message(&error).because(error)
    }
}

impl From<BatchError> for Failure {
    fn from(error: BatchError) -> Self {
        code_of_message(&error.error).because(error)
    }
}

impl From<entropy::Error> for Failure {
    fn from(error: entropy::Error) -> Self {
        match error {
            entropy::Error::OutputTooSmall { .. } => ErrorCode::BufferTooSmall.because(error),
            _ => ErrorCode::Damaged.because(error),
        }
    }
}

impl From<CodebookError> for Failure {
    fn from(error: CodebookError) -> Self {
        ErrorCode::InvalidBook.because(error)
    }
}

impl From<BuildError> for Failure {
    fn from(error: BuildError) -> Self {
        ErrorCode::InvalidArgument.because(error)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_code_comes_back_from_its_result() {
        for (code, _) in NAMES {
            assert_eq!(aifvz_error_code(guard(|| Err(code.because("a test")))), code);
        }
    }

    #[test]
    fn a_panic_is_an_error() {
        assert_eq!(aifvz_error_code(guard(|| panic!("a test"))), ErrorCode::Internal);
    }
}
