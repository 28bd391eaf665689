//! The name that a codebook's content gives it.

use core::fmt;

/// Identifies a codebook by its content, and prints as 16 hexadecimal digits.
///
/// It tells books apart that were mixed up by accident. It is not a cryptographic hash.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct CodebookId([u8; 8]);

impl CodebookId {
    /// The 64-bit FNV-1a hash of a file's body.
    pub(super) fn of(body: &[u8]) -> Self {
        let mix = |hash: u64, &byte: &u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
        Self(body.iter().fold(0xcbf2_9ce4_8422_2325, mix).to_le_bytes())
    }

    /// The id as files store it.
    #[doc(hidden)]
    pub fn to_bytes(self) -> [u8; 8] {
        self.0
    }

    /// The inverse of [`CodebookId::to_bytes`].
    #[doc(hidden)]
    pub fn from_bytes(bytes: [u8; 8]) -> Self {
        Self(bytes)
    }
}

impl fmt::Display for CodebookId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:016x}", u64::from_le_bytes(self.0))
    }
}

impl fmt::Debug for CodebookId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "CodebookId({self})")
    }
}
