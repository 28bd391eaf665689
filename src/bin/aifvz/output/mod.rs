//! Writes results so that a failure at any moment leaves no partial file and destroys no old one.

#[cfg(unix)]
mod access;
mod sparse;
mod temporary;

use std::fs::{self, File};
use std::io::{self, IsTerminal, Write};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};

use crate::entry::{Entry, FileId, Stamp};
use crate::input::Input;
use crate::place::{self, Descriptor, Kind, named};
use crate::stream::{Blocking, unbuffered};
use sparse::Holes;
use temporary::Temporary;

/// Where a result goes. Dropping it without [`commit`](Self::commit) abandons the result.
pub struct Output {
    name: String,
    file: Blocking<File>,
    holes: Option<Holes>,
    /// `None` for a pipe, a device or an inherited descriptor, which are written to directly.
    staged: Option<Staged>,
}

/// A private temporary file, beside the file that it will become.
struct Staged {
    temporary: Temporary,
    target: Entry,
    replace: bool,
}

/// A complete regular file, which may not have reached the disk yet.
pub struct Written {
    pub file: File,
    pub entry: Entry,
}

impl Output {
    pub fn stdout() -> Result<Self> {
        let file = unbuffered(io::stdout()).context("cannot write to standard output")?;
        Ok(Self::direct("standard output".into(), file))
    }

    fn direct(name: String, file: File) -> Self {
        Self { name, file: Blocking(file), holes: None, staged: None }
    }

    /// Opens a path that the user gave: `-`, a descriptor, a pipe, a device, a file, or a link to
    /// one of them. An existing file is refused unless `replace`.
    pub fn create(path: &Path, replace: bool) -> Result<Self> {
        if named(path).is_none() {
            return Self::stdout();
        }
        let name = path.display().to_string();
        let file = match (Kind::at(path), Descriptor::at(path)) {
            (Ok(Kind::Disk), _) if !replace => bail!("{name} is a disk; use -f to overwrite it"),
            (_, Some(descriptor)) => descriptor.open(path),
            (Ok(Kind::Disk | Kind::Stream), _) => File::options().write(true).open(path),
            (Ok(_), _) if path.is_symlink() => {
                return Self::create_file(Entry::given(fs::canonicalize(path)?), replace);
            }
            _ => return Self::create_file(Entry::given(path), replace),
        };
        let file = file.with_context(|| format!("cannot write to {name}"))?;
        Ok(Self::direct(name, file))
    }

    /// Starts a regular file that will take the place of whatever has the name `target`.
    pub fn create_file(target: Entry, replace: bool) -> Result<Self> {
        let name = target.path().display().to_string();
        match target.own_kind() {
            Ok(Kind::Folder) => bail!("the output {name} is a directory"),
            Ok(_) => ensure!(replace, "{name} already exists; use -f to replace it"),
            Err(error) if error.kind() == io::ErrorKind::NotFound => {}
            Err(error) => return Err(error).context(format!("cannot create {name}")),
        }
        let (temporary, file) =
            Temporary::beside(&target, true).with_context(|| format!("cannot create {name}"))?;
        let staged = Staged { temporary, target, replace };
        Ok(Self { staged: Some(staged), ..Self::direct(name, file) })
    }

    /// From now on, leaves holes for pages of zeros, if the output can have them.
    pub fn allow_holes(&mut self) {
        self.holes = Holes::in_file(&self.file.0);
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn is_terminal(&self) -> bool {
        self.file.0.is_terminal()
    }

    /// The file or disk that it writes to or replaces, as `-c >> FILE` and `-f -o FILE` do.
    pub fn overwritten(&self) -> Option<FileId> {
        match &self.staged {
            Some(staged) => staged.target.id(),
            None => Some(Stamp::of(&self.file.0).ok()??.id),
        }
    }

    pub fn write_all(&mut self, bytes: &[u8]) -> Result<()> {
        let result = match &mut self.holes {
            Some(holes) => holes.write_all(&self.file.0, bytes),
            None => self.file.write_all(bytes),
        };
        result.with_context(|| format!("cannot write to {}", self.name))
    }

    /// Closes the output. A regular file gets its name, and the access and time of `source`.
    pub fn commit(self, source: Option<&Input>) -> Result<Option<Written>> {
        let Self { name, file: Blocking(file), staged, .. } = self;
        let result = match staged {
            Some(staged) => staged.commit(file, source).map(Some),
            None => sync_if_disk(&file).and_then(|()| close(file)).map(|()| None),
        };
        result.with_context(|| format!("cannot complete {name}"))
    }
}

impl Staged {
    fn commit(self, file: File, source: Option<&Input>) -> io::Result<Written> {
        let Self { temporary, target, replace } = self;
        let original = source.and_then(|source| Some((&source.file.0, source.original()?)));
        // Some file systems have no modes or times. The content matters more.
        let _ = match original {
            #[cfg(unix)]
            Some((source, metadata)) => access::copy(source, metadata, &file),
            #[cfg(unix)]
            None => access::set_default(&file, &target),
            #[cfg(windows)]
            original => original.map_or(Ok(()), |(_, it)| file.set_permissions(it.permissions())),
        };
        if let Some(time) = original.and_then(|(_, metadata)| metadata.modified().ok()) {
            let _ = file.set_modified(time);
        }
        let written = Written { file: file.try_clone()?, entry: target };
        close(file)?;
        temporary.rename(&written.entry, replace)?;
        Ok(written)
    }
}

/// A disk takes any write into the cache, and only a sync tells whether it failed.
fn sync_if_disk(file: &File) -> io::Result<()> {
    let is_disk = place::metadata_of(file)?.is_some_and(|it| Kind::of(&it) == Kind::Disk);
    if is_disk { file.sync_all() } else { Ok(()) }
}

/// Refuses `path` if it is the file `input` by another name or link, whatever `-f` says.
pub fn check_path_is_not(path: &Path, input: &Input) -> Result<()> {
    let same = input.is(match named(path) {
        Some(path) => Entry::given(path).id(),
        None => Output::stdout()?.overwritten(),
    });
    ensure!(!same, "the output {} is the input file itself", path.display());
    Ok(())
}

#[cfg(unix)]
use crate::sys::close;

/// Windows reports a full disk when a file is written to.
#[cfg(windows)]
fn close(_: File) -> io::Result<()> {
    Ok(())
}
