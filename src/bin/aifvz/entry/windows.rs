//! Entries on Windows, by their paths.

use std::fs::{self, File};
use std::io;
use std::sync::Arc;

use tempfile::TempPath;

use super::{Entry, FileId, Stamp, changed_since_listing};
use crate::place::{self, Kind};

pub type OpenFolder = ();
pub type Time = Option<u64>;

impl Entry {
    /// Opens it for reading.
    pub fn open(&self) -> io::Result<File> {
        self.check_is_still(Kind::File)?;
        File::open(&self.path)
    }

    /// What is in this folder, in any order.
    pub(super) fn list(&self) -> io::Result<Vec<(Self, Kind)>> {
        self.check_is_still(Kind::Folder)?;
        let listed = |item: io::Result<fs::DirEntry>| {
            let item = item?;
            let entry = Self { path: item.path(), folder: Some(Arc::new(())) };
            Ok((entry, Kind::of(&item.metadata()?)))
        };
        fs::read_dir(&self.path)?.map(listed).collect()
    }

    fn check_is_still(&self, kind: Kind) -> io::Result<()> {
        let has_changed = self.is_listed() && self.own_kind()? != kind;
        if has_changed { Err(changed_since_listing()) } else { Ok(()) }
    }

    /// What it is itself, if it is a link too.
    pub fn own_kind(&self) -> io::Result<Kind> {
        Ok(Kind::of(&fs::symlink_metadata(&self.path)?))
    }

    /// The stamp of what it leads to.
    pub fn stamp(&self) -> io::Result<Option<Stamp>> {
        match Kind::at(&self.path)? {
            Kind::File => Stamp::of(&File::open(&self.path)?),
            _ => Ok(None),
        }
    }

    /// Makes it a new file, with the access that its folder gives.
    pub fn create(&self, _private: bool) -> io::Result<File> {
        File::create_new(&self.path)
    }

    /// Gives it the name `target`, which must be free unless `replace`.
    pub fn rename(&self, target: &Self, replace: bool) -> io::Result<()> {
        if replace {
            return fs::rename(&self.path, &target.path);
        }
        Ok(TempPath::try_from_path(&self.path)?.persist_noclobber(&target.path)?)
    }

    pub fn remove(&self) -> io::Result<()> {
        fs::remove_file(&self.path)
    }
}

impl Stamp {
    pub fn of(file: &File) -> io::Result<Option<Self>> {
        if place::metadata_of(file)?.is_none() {
            return Ok(None);
        }
        let facts = winapi_util::file::information(file)?;
        let id = FileId { device: facts.volume_serial_number(), number: Some(facts.file_index()) };
        Ok(Some(Self { id, len: facts.file_size(), modified: facts.last_write_time() }))
    }
}
