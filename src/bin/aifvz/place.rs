//! What a name, or an open file, turns out to be.

use std::fs::{self, File, Metadata};
use std::io;
use std::path::Path;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    File,
    Folder,
    /// Only where links are not followed.
    Link,
    Disk,
    /// A pipe, a socket, a terminal, or another device that stores nothing.
    Stream,
}

impl Kind {
    /// What `path` leads to.
    pub fn at(path: &Path) -> io::Result<Self> {
        // Windows has no metadata for `NUL`, and asking about a named pipe would connect to it.
        #[cfg(windows)]
        if let Some(std::path::Component::Prefix(start)) =
            std::path::absolute(path)?.components().next()
            && let std::path::Prefix::DeviceNS(_) = start.kind()
        {
            return Ok(Self::Stream);
        }
        Ok(Self::of(&fs::metadata(path)?))
    }

    pub fn of(metadata: &Metadata) -> Self {
        match metadata.file_type() {
            found if found.is_file() => Self::File,
            found if found.is_dir() => Self::Folder,
            found if found.is_symlink() => Self::Link,
            #[cfg(unix)]
            found if std::os::unix::fs::FileTypeExt::is_block_device(&found) => Self::Disk,
            _ => Self::Stream,
        }
    }
}

/// The metadata of `file`, unless it is a stream.
pub fn metadata_of(file: &File) -> io::Result<Option<Metadata>> {
    // For a pipe or a device, Windows either fails or describes a regular file.
    #[cfg(windows)]
    if !winapi_util::file::typ(file)?.is_disk() {
        return Ok(None);
    }
    Ok(Some(file.metadata()?).filter(|metadata| Kind::of(metadata) != Kind::Stream))
}

/// `None` if `path` is `-`, the name of the standard streams.
pub fn named(path: &Path) -> Option<&Path> {
    (path.as_os_str() != "-").then_some(path)
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// An open descriptor, as `/dev/stdin`, `/dev/fd/3` and `/proc/1234/fd/3` name one.
///
/// Such a name looks like a link to a file, but neither it nor the file is ours to replace or remove.
#[cfg_attr(windows, expect(dead_code))]
pub enum Descriptor {
    Own(i32),
    Foreign,
}

impl Descriptor {
    /// The descriptor that `path` leads through, if any.
    pub fn at(path: &Path) -> Option<Self> {
        /// As many as Linux follows.
        const MAX_LINKS: usize = 40;
        let follow = |link: &std::path::PathBuf| Some(folder_of(link).join(link.read_link().ok()?));
        let links = std::iter::successors(Some(path.to_owned()), follow);
        links.take(MAX_LINKS + 1).find_map(|link| Self::named_by(&link))
    }

    fn named_by(path: &Path) -> Option<Self> {
        let number = path.file_name()?.to_str()?.parse().ok()?;
        let folder = fs::canonicalize(folder_of(path)).ok().filter(|it| it.ends_with("fd"))?;
        if folder == Path::new("/dev/fd")
            || fs::canonicalize("/proc/self").is_ok_and(|own| folder.starts_with(own))
        {
            return Some(Self::Own(number));
        }
        folder.starts_with("/proc").then_some(Self::Foreign)
    }

    /// Fails for a standard stream that the program was started without.
    pub fn check_is_open(&self) -> io::Result<()> {
        match *self {
            #[cfg(unix)]
            Self::Own(number) => crate::sys::check_was_open(number),
            _ => Ok(()),
        }
    }

    /// Opens it, under the name `path`, to write where its owner would.
    pub fn open(self, path: &Path) -> io::Result<File> {
        self.check_is_open()?;
        match self {
            #[cfg(unix)]
            Self::Own(number) => crate::sys::duplicate(number),
            _ => File::options().append(true).open(path),
        }
    }
}
