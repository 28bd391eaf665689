//! A file's name in its folder, and all that is done to a file by name.
//!
//! A path is looked up anew by each call, so it leads elsewhere once a folder on it is swapped for a
//! link. An entry that was found by listing a folder therefore holds that folder open, and is
//! looked up in there alone. Windows has only the path.

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod system;
mod walk;

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use walk::walk;

#[derive(Clone)]
pub struct Entry {
    path: PathBuf,
    /// The folder in whose list it was found, unless the user named it.
    folder: Option<Arc<system::OpenFolder>>,
}

/// The same for all names of a file or a disk, and for no other that exists at the same time.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct FileId {
    device: u64,
    /// `None` for the whole device.
    number: Option<u64>,
}

/// Tells whether a file is still the same one, unchanged. Streams have none.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Stamp {
    pub id: FileId,
    pub len: u64,
    modified: system::Time,
}

impl Entry {
    /// A name that the user gave. Its links are followed.
    pub fn given(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), folder: None }
    }

    /// Whether it was found in a folder, as a regular file.
    pub fn is_listed(&self) -> bool {
        self.folder.is_some()
    }

    /// What to call it.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Another entry of the same folder.
    pub fn sibling(&self, name: impl AsRef<OsStr>) -> Self {
        Self { path: self.path.with_file_name(name), folder: self.folder.clone() }
    }

    /// What it leads to, if that exists and is no stream.
    pub fn id(&self) -> Option<FileId> {
        Some(self.stamp().ok()??.id)
    }
}

fn changed_since_listing() -> std::io::Error {
    std::io::Error::other("it has become something else since its folder was listed")
}
