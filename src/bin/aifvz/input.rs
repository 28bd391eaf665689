//! Opens what the user named as input: a file, a pipe, or standard input.

use std::fs::{self, File, Metadata};
use std::io::{self, Read};
use std::path::Path;

use aifvz::Codebook;
use anyhow::{Context, Result, ensure};

/// An open input.
pub struct Input<'a> {
    /// `None` for standard input.
    pub path: Option<&'a Path>,
    pub file: File,
    /// As it was on opening.
    pub metadata: Metadata,
}

/// `None` if `path` is `-`, the name of the standard streams.
pub fn named(path: &Path) -> Option<&Path> {
    (path.as_os_str() != "-").then_some(path)
}

/// What to call the input at `path` in a message.
pub fn name(path: &Path) -> String {
    named(path).map_or("standard input".into(), |path| path.display().to_string())
}

impl<'a> Input<'a> {
    pub fn open(path: &'a Path) -> Result<Self> {
        let path = named(path);
        refuse_folder(path)?;
        let file = path.map_or_else(|| unbuffered(io::stdin()), File::open)?;
        Ok(Self { path, metadata: file.metadata()?, file })
    }

    /// The metadata to carry over to the output: that of a regular file given by name.
    pub fn original(&self) -> Option<&Metadata> {
        (self.path.is_some() && self.metadata.is_file()).then_some(&self.metadata)
    }

    /// The length, if it is known.
    pub fn len(&self) -> Option<u64> {
        self.metadata.is_file().then_some(self.metadata.len())
    }

    /// A reader of the input, through a memory map if that is allowed and worthwhile.
    #[cfg_attr(not(unix), expect(unused_variables))]
    pub fn reader(&self, allow_map: bool) -> Box<dyn Read + '_> {
        #[cfg(unix)]
        if let Some(original) = self.original().filter(|_| allow_map)
            && let Some(mapped) = crate::mapped::MappedFile::new(&self.file, original.len())
        {
            return Box::new(mapped);
        }
        Box::new(&self.file)
    }

    /// Whether the path still leads to the file that was opened, and that file is as it was.
    pub fn is_unchanged(&self) -> io::Result<bool> {
        let Some(path) = self.path else { return Ok(false) };
        let (then, now) = (&self.metadata, self.file.metadata()?);
        Ok(self.is(&File::open(path)?)?
            && then.len() == now.len()
            && then.modified().ok() == now.modified().ok())
    }

    /// Whether `other` is this very file.
    pub fn is(&self, other: &File) -> io::Result<bool> {
        let handle = |file: &File| same_file::Handle::from_file(file.try_clone()?);
        Ok(handle(&self.file)? == handle(other)?)
    }
}

pub fn refuse_folder(path: Option<&Path>) -> Result<()> {
    let is_folder = path.is_some_and(|path| fs::metadata(path).is_ok_and(|found| found.is_dir()));
    ensure!(
        !is_folder,
        "is a directory; to pack one, use tar -I aifvz -cf NAME.tar.aifvz DIRECTORY"
    );
    Ok(())
}

/// Loads a codebook from a file or pipe, reading no more than a codebook can hold.
pub fn read_codebook(path: &Path) -> Result<Codebook> {
    let read = || -> Result<Codebook> {
        let mut bytes = Vec::new();
        File::open(path)?.take(Codebook::MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
        Ok(Codebook::from_bytes(&bytes)?)
    };
    read().with_context(|| format!("codebook {}", path.display()))
}

/// A standard stream as a plain file, without the buffering meant for lines of text.
#[cfg(not(windows))]
pub fn unbuffered(stream: impl std::os::fd::AsFd) -> io::Result<File> {
    Ok(stream.as_fd().try_clone_to_owned()?.into())
}

/// A standard stream as a plain file, without the buffering meant for lines of text.
#[cfg(windows)]
pub fn unbuffered(stream: impl std::os::windows::io::AsHandle) -> io::Result<File> {
    Ok(stream.as_handle().try_clone_to_owned()?.into())
}
