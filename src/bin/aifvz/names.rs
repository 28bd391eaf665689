//! The names of compressed files.

use std::ffi::{OsStr, OsString};
use std::fmt;
use std::path::Path;
use std::str::FromStr;

/// What the name of a compressed file ends in.
#[derive(Clone)]
pub struct Suffix(String);

impl Suffix {
    pub const USUAL: &str = ".aifvz";

    /// The file name of `path`, with this suffix.
    pub fn add(&self, path: &Path) -> OsString {
        OsString::from_iter([path.file_name().unwrap_or_default(), self.0.as_ref()])
    }

    /// This suffix or the usual one, if the name of `path` is something followed by it.
    pub fn of(&self, path: &Path) -> Option<&str> {
        let name = path.file_name()?.as_encoded_bytes();
        let ends_in =
            |suffix: &&str| name.len() > suffix.len() && name.ends_with(suffix.as_bytes());
        [&self.0, Self::USUAL].into_iter().find(ends_in)
    }

    /// The file name of `path`, without the suffix [`of`](Self::of) it.
    pub fn strip<'a>(&self, path: &'a Path) -> Option<&'a OsStr> {
        let name = path.file_name()?.as_encoded_bytes();
        let stem = &name[..name.len() - self.of(path)?.len()];
        #[cfg(unix)]
        return Some(std::os::unix::ffi::OsStrExt::from_bytes(stem));
        #[cfg(windows)]
        return str::from_utf8(stem).ok().map(OsStr::new);
    }
}

impl FromStr for Suffix {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        if text.is_empty() || text.contains(std::path::is_separator) {
            return Err("a suffix must be the end of a file's name, such as .z");
        }
        Ok(Self(text.into()))
    }
}

impl fmt::Display for Suffix {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0)
    }
}
