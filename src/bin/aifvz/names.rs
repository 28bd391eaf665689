//! The names of compressed files, and the files that a folder stands for.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::{fmt, io};

use walkdir::WalkDir;

use crate::place::{Kind, named};

/// What the name of a compressed file ends in.
#[derive(Clone)]
pub struct Suffix(String);

impl Suffix {
    pub const USUAL: &str = ".aifvz";

    pub fn add(&self, path: &Path) -> PathBuf {
        OsString::from_iter([path.as_os_str(), self.0.as_ref()]).into()
    }

    /// This suffix or the usual one, if the name of `path` is something followed by it.
    pub fn of(&self, path: &Path) -> Option<&str> {
        let name = path.file_name()?.as_encoded_bytes();
        let ends_in =
            |suffix: &&str| name.len() > suffix.len() && name.ends_with(suffix.as_bytes());
        [&self.0, Self::USUAL].into_iter().find(ends_in)
    }

    /// `path` without the suffix [`of`](Self::of) it.
    pub fn strip(&self, path: &Path) -> Option<PathBuf> {
        let name = path.file_name()?.as_encoded_bytes();
        let stem = &name[..name.len() - self.of(path)?.len()];
        #[cfg(unix)]
        let stem = <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(stem);
        #[cfg(windows)]
        let stem = str::from_utf8(stem).ok()?;
        Some(path.with_file_name(stem))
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

/// The `wanted` regular files below `path`, in order, if it is a folder. No link in it is followed.
///
/// Each folder is listed before its first file is yielded, so that no output is met as an input.
pub fn files_below(
    path: &Path,
    wanted: impl Fn(&Path) -> bool,
) -> Option<impl Iterator<Item = anyhow::Result<PathBuf>>> {
    named(path).filter(|path| matches!(Kind::at(path), Ok(Kind::Folder)))?;
    Some(WalkDir::new(path).sort_by_file_name().into_iter().filter_map(move |entry| match entry {
        Ok(entry) => {
            (entry.file_type().is_file() && wanted(entry.path())).then(|| Ok(entry.into_path()))
        }
        Err(error) => {
            let place = error.path().unwrap_or(path).display().to_string();
            let cause = error.into_io_error().unwrap_or(io::ErrorKind::InvalidData.into());
            Some(Err(anyhow::Error::new(cause).context(place)))
        }
    }))
}
