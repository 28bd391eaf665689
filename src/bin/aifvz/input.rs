//! Opens what the user named as input: a file, a pipe, or standard input.

use std::fs::{File, Metadata};
use std::io::{self, IsTerminal, Read};
use std::path::Path;

use aifvz::Codebook;
use anyhow::{Context, Result, ensure};

use crate::entry::{Entry, FileId, Stamp};
pub use crate::place::named;
use crate::place::{self, Descriptor, Kind};
use crate::stream::{Blocking, unbuffered};

/// An open input.
pub struct Input<'a> {
    /// `None` for standard input.
    pub path: Option<&'a Path>,
    pub file: Blocking<File>,
    /// Both as it was on opening; `None` for a stream.
    pub stamp: Option<Stamp>,
    metadata: Option<Metadata>,
}

/// What to call the input at `path` in a message.
pub fn name(path: &Path) -> String {
    named(path).map_or("standard input".into(), |path| path.display().to_string())
}

/// The file that the input at `path` is, if it exists and is no stream.
pub fn id(path: &Path) -> Option<FileId> {
    match named(path) {
        Some(path) => Entry::given(path).id(),
        None => Some(Stamp::of(&unbuffered(io::stdin()).ok()?).ok()??.id),
    }
}

impl<'a> Input<'a> {
    pub fn open(path: &'a Path) -> Result<Self> {
        let Some(path) = named(path) else { return Self::new(None, unbuffered(io::stdin())?) };
        refuse_folder(path)?;
        Descriptor::at(path).as_ref().map_or(Ok(()), Descriptor::check_is_open)?;
        Self::new(Some(path), File::open(path)?)
    }

    pub fn at(entry: &'a Entry) -> Result<Self> {
        match entry.is_listed() {
            true => Self::new(Some(entry.path()), entry.open()?),
            false => Self::open(entry.path()),
        }
    }

    fn new(path: Option<&'a Path>, file: File) -> Result<Self> {
        let (stamp, metadata) = (Stamp::of(&file)?, place::metadata_of(&file)?);
        Ok(Self { path, file: Blocking(file), stamp, metadata })
    }

    /// The metadata to carry over to the output: that of a regular file given by name.
    pub fn original(&self) -> Option<&Metadata> {
        self.regular().filter(|_| self.path.is_some())
    }

    /// The length, if it is known.
    pub fn len(&self) -> Option<u64> {
        self.regular().map(Metadata::len)
    }

    fn regular(&self) -> Option<&Metadata> {
        self.metadata.as_ref().filter(|metadata| metadata.is_file())
    }

    pub fn is_terminal(&self) -> bool {
        self.file.0.is_terminal()
    }

    /// A reader of the input, through a memory map if that is allowed and worthwhile.
    #[cfg_attr(not(unix), expect(unused_variables))]
    pub fn reader(&self, allow_map: bool) -> Box<dyn Read + '_> {
        #[cfg(unix)]
        if let Some(original) = self.original().filter(|_| allow_map)
            && let Some(mapped) = crate::mapped::MappedFile::new(&self.file.0, original.len())
        {
            return Box::new(mapped);
        }
        Box::new(&self.file)
    }

    /// Whether writing to the file `other` would overwrite this input.
    pub fn is(&self, other: Option<FileId>) -> bool {
        self.stamp.is_some_and(|stamp| Some(stamp.id) == other)
    }
}

pub fn refuse_folder(path: &Path) -> Result<()> {
    ensure!(
        !matches!(Kind::at(path), Ok(Kind::Folder)),
        "is a directory; use -r for each file in it, or tar -I aifvz -cf NAME.tar.aifvz DIRECTORY"
    );
    Ok(())
}

/// Loads a codebook from a file or pipe, reading no more than a codebook can hold.
pub fn read_codebook(path: &Path) -> Result<Codebook> {
    let read = || -> Result<Codebook> {
        let mut bytes = Vec::new();
        let file = Blocking(File::open(path)?);
        file.take(Codebook::MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
        Ok(Codebook::from_bytes(&bytes)?)
    };
    read().with_context(|| format!("codebook {}", path.display()))
}
