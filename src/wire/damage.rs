//! The ways in which stored bytes can break the format.

/// What is wrong inside a frame or block. `field` is the name that the specification uses.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs)] // Each message says what its variant and fields mean.
pub enum Damage {
    #[error("the data ends inside the {field}")]
    Overrun { field: &'static str },
    #[error("the {field} is not a well-formed number")]
    MalformedNumber { field: &'static str },
    #[error("the {field} is {value}, outside {min} to {max}")]
    OutOfRange { field: &'static str, value: u64, min: u64, max: u64 },
    #[error("unknown {field} {tag}: damaged, or written by a newer version")]
    UnknownTag { field: &'static str, tag: u8 },
    #[error("the {field} is declared as {declared} but is {actual}")]
    SizeMismatch { field: &'static str, declared: u64, actual: u64 },
    #[error("a section of {bytes} bytes is not whole rows of {row_bytes}")]
    RaggedSection { bytes: u64, row_bytes: u64 },
    #[error("{what} is not allowed here")]
    Misplaced { what: &'static str },
    #[error("the widths of tree {tree} do not tile its mode")]
    UntiledTree { tree: u8 },
    #[error("lane {lane} holds an invalid codeword, termination or padding")]
    InvalidCodeword { lane: u8 },
}
