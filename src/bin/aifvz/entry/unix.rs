//! Entries on Unix, through the calls that take an open folder and a name in it.

use std::ffi::{CString, OsStr};
use std::fs::File;
use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::sync::Arc;

use rustix::fs::{self, AtFlags, FileType, Mode, OFlags, Stat};
use rustix::io::Errno;

use super::{Entry, FileId, Stamp, changed_since_listing};
use crate::place::{Kind, folder_of};

pub type OpenFolder = OwnedFd;
/// Seconds and nanoseconds.
pub type Time = (i64, u32);

impl Entry {
    /// The folder to look in, and what to look for.
    pub fn at(&self) -> (BorrowedFd<'_>, &Path) {
        match (&self.folder, self.path.file_name()) {
            (Some(folder), Some(name)) => (folder.as_fd(), Path::new(name)),
            _ => (fs::CWD, &self.path),
        }
    }

    /// The name of [`at`](Self::at), for the C library.
    pub fn c_name(&self) -> io::Result<CString> {
        Ok(CString::new(self.at().1.as_os_str().as_bytes())?)
    }

    /// Opens it for reading.
    pub fn open(&self) -> io::Result<File> {
        if !self.is_listed() {
            return File::open(&self.path);
        }
        // Opening what has become a pipe must not wait for its other end.
        let file = File::from(self.open_with(OFlags::NONBLOCK | OFlags::NOCTTY)?);
        if file.metadata()?.is_file() { Ok(file) } else { Err(changed_since_listing()) }
    }

    fn open_with(&self, mut flags: OFlags) -> io::Result<OwnedFd> {
        let (folder, name) = self.at();
        flags.set(OFlags::NOFOLLOW, self.is_listed());
        match fs::openat(folder, name, flags | OFlags::RDONLY | OFlags::CLOEXEC, Mode::empty()) {
            Err(Errno::LOOP | Errno::NOTDIR) if self.is_listed() => Err(changed_since_listing()),
            result => Ok(result?),
        }
    }

    /// Opens the folder that it is in.
    pub fn open_folder(&self) -> io::Result<File> {
        match &self.folder {
            Some(folder) => Ok(folder.try_clone()?.into()),
            None => File::open(folder_of(&self.path)),
        }
    }

    /// What is in this folder, in any order.
    pub(super) fn list(&self) -> io::Result<Vec<(Self, Kind)>> {
        let (folder, mut found) = (Arc::new(self.open_with(OFlags::DIRECTORY)?), Vec::new());
        for item in fs::Dir::read_from(&folder)? {
            let item = item?;
            let name = OsStr::from_bytes(item.file_name().to_bytes());
            if name != "." && name != ".." {
                let entry = Self { path: self.path.join(name), folder: Some(folder.clone()) };
                let kind = match item.file_type() {
                    // If it cannot be told, opening it will say why.
                    FileType::Unknown => entry.own_kind().unwrap_or(Kind::File),
                    known => kind(known),
                };
                found.push((entry, kind));
            }
        }
        Ok(found)
    }

    /// What it is itself, if it is a link too.
    pub fn own_kind(&self) -> io::Result<Kind> {
        let (folder, name) = self.at();
        let stat = fs::statat(folder, name, AtFlags::SYMLINK_NOFOLLOW)?;
        Ok(kind(FileType::from_raw_mode(stat.st_mode)))
    }

    /// The stamp of what it leads to.
    pub fn stamp(&self) -> io::Result<Option<Stamp>> {
        let (folder, name) = self.at();
        Ok(Stamp::from_stat(&fs::statat(folder, name, AtFlags::empty())?))
    }

    /// Makes it a new file, which is `private` or has the access of any new file.
    pub fn create(&self, private: bool) -> io::Result<File> {
        let (folder, name) = self.at();
        let flags = OFlags::WRONLY | OFlags::CREATE | OFlags::EXCL | OFlags::CLOEXEC;
        let mode = Mode::from_raw_mode(if private { 0o600 } else { 0o666 });
        Ok(fs::openat(folder, name, flags, mode)?.into())
    }

    /// Gives it the name `target`, which must be free unless `replace`.
    pub fn rename(&self, target: &Self, replace: bool) -> io::Result<()> {
        let ((folder, name), (new_folder, new_name)) = (self.at(), target.at());
        if replace {
            return Ok(fs::renameat(folder, name, new_folder, new_name)?);
        }
        #[cfg(any(target_os = "linux", target_vendor = "apple"))]
        match fs::renameat_with(folder, name, new_folder, new_name, fs::RenameFlags::NOREPLACE) {
            // The kernel or the file system does not know the flag.
            Err(Errno::NOSYS | Errno::INVAL | Errno::NOTSUP) => {}
            result => return Ok(result?),
        }
        fs::linkat(folder, name, new_folder, new_name, AtFlags::empty())?;
        self.remove()
    }

    pub fn remove(&self) -> io::Result<()> {
        crate::sys::remove(self.at().0, &self.c_name()?)
    }
}

fn kind(found: FileType) -> Kind {
    match found {
        FileType::RegularFile => Kind::File,
        FileType::Directory => Kind::Folder,
        FileType::Symlink => Kind::Link,
        FileType::BlockDevice => Kind::Disk,
        _ => Kind::Stream,
    }
}

impl Stamp {
    pub fn of(file: &File) -> io::Result<Option<Self>> {
        Ok(Self::from_stat(&fs::fstat(file)?))
    }

    #[allow(clippy::unnecessary_cast, reason = "the fields' types differ between systems")]
    fn from_stat(stat: &Stat) -> Option<Self> {
        let id = match kind(FileType::from_raw_mode(stat.st_mode)) {
            Kind::Stream => return None,
            // Several nodes may stand for one disk.
            Kind::Disk => FileId { device: stat.st_rdev as u64, number: None },
            _ => FileId { device: stat.st_dev as u64, number: Some(stat.st_ino as u64) },
        };
        let modified = (stat.st_mtime as i64, stat.st_mtime_nsec as u32);
        Some(Self { id, len: stat.st_size as u64, modified })
    }
}
