//! Writes results so that a failure at any moment leaves no partial file and destroys no old one.

use std::fs::{self, File, Metadata};
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use same_file::Handle;
use tempfile::TempPath;

use crate::input::{Input, named, unbuffered};
use crate::signals;

/// Where a result goes. Dropping it without [`commit`](Self::commit) abandons the result.
pub struct Output {
    name: String,
    file: File,
    /// `None` for a pipe, a device or standard output, which are written to directly.
    staged: Option<Staged>,
}

/// A private temporary file, beside the file that it will become.
struct Staged {
    temporary: TempPath,
    target: PathBuf,
    replace: bool,
}

impl Output {
    pub fn stdout() -> Result<Self> {
        Ok(Self { name: "standard output".into(), file: unbuffered(io::stdout())?, staged: None })
    }

    /// Opens a path that the user gave: `-`, a pipe, a device, a file, or a link to one of them.
    /// An existing file is refused unless `replace`.
    pub fn create(path: &Path, replace: bool) -> Result<Self> {
        if named(path).is_none() {
            return Self::stdout();
        }
        let name = path.display().to_string();
        match fs::metadata(path) {
            Ok(found) if !found.is_file() && !found.is_dir() => {
                ensure!(replace || !is_disk(&found), "{name} is a disk; use -f to overwrite it");
                let file = File::options().write(true).open(path);
                let file = file.with_context(|| format!("cannot write to {name}"))?;
                Ok(Self { name, file, staged: None })
            }
            Ok(_) if path.is_symlink() => {
                // /dev/stdout is such a link when standard output goes to a file.
                if Handle::from_path(path).ok().is_some_and(|it| Some(it) == Handle::stdout().ok())
                {
                    return Self::stdout();
                }
                Self::create_file(&fs::canonicalize(path)?, replace)
            }
            _ => Self::create_file(path, replace),
        }
    }

    /// Starts a regular file that will take the place of whatever has the name `path`.
    pub fn create_file(path: &Path, replace: bool) -> Result<Self> {
        let name = path.display().to_string();
        match fs::symlink_metadata(path) {
            Ok(found) if found.is_dir() => bail!("the output {name} is a directory"),
            Ok(_) => ensure!(replace, "{name} already exists; use -f to replace it"),
            Err(error) if error.kind() == io::ErrorKind::NotFound => {}
            Err(error) => return Err(error).context(format!("cannot create {name}")),
        }
        signals::watch();
        let mut unfinished = signals::unfinished_file();
        let (file, temporary) = tempfile::Builder::new()
            .prefix(".aifvz-")
            .tempfile_in(folder_of(path))
            .with_context(|| format!("cannot create {name}"))?
            .into_parts();
        *unfinished = Some(temporary.to_path_buf());
        Ok(Self { name, file, staged: Some(Staged { temporary, target: path.into(), replace }) })
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn is_terminal(&self) -> bool {
        self.file.is_terminal()
    }

    /// Whether committing makes a regular file.
    pub fn is_file(&self) -> bool {
        self.staged.is_some()
    }

    /// Refuses a stream that leads back into the input, as in `aifvz -c FILE >> FILE`.
    pub fn check_stream_is_not(&self, input: &Input) -> Result<()> {
        let stores = input.metadata.is_file() || is_disk(&input.metadata);
        ensure!(!(stores && input.is(&self.file)?), "{} is the input file itself", self.name);
        Ok(())
    }

    pub fn write_all(&mut self, bytes: &[u8]) -> Result<()> {
        self.file.write_all(bytes).with_context(|| format!("cannot write to {}", self.name))
    }

    /// Gives the file its name, and the mode and time of `original` if there is one.
    /// If `durable`, it does not return until the file would survive a power cut.
    pub fn commit(self, original: Option<&Metadata>, durable: bool) -> Result<()> {
        let Some(Staged { temporary, target, replace }) = self.staged else { return Ok(()) };
        // Some file systems have no modes or times. The content matters more.
        let _ = set_access(&self.file, original);
        if let Some(time) = original.and_then(|original| original.modified().ok()) {
            let _ = self.file.set_modified(time);
        }
        let finish = || -> io::Result<()> {
            if durable {
                self.file.sync_all()?;
            }
            let mut unfinished = signals::unfinished_file();
            if replace {
                temporary.persist(&target)?
            } else {
                temporary.persist_noclobber(&target)?
            }
            *unfinished = None;
            if durable && cfg!(unix) {
                File::open(folder_of(&target))?.sync_all()?;
            }
            Ok(())
        };
        finish().with_context(|| format!("cannot complete {}", self.name))
    }
}

/// Refuses `path` if it is the file `input` by another name or link, whatever `-f` says.
pub fn check_path_is_not(path: &Path, input: &Input) -> Result<()> {
    // Only regular files are opened to be compared: opening a pipe would wait for its other end.
    let same = input.metadata.is_file()
        && path.is_file()
        && File::open(path).and_then(|file| input.is(&file)).unwrap_or(false);
    ensure!(!same, "the output {} is the input file itself", path.display());
    Ok(())
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

#[cfg(unix)]
fn is_disk(metadata: &Metadata) -> bool {
    std::os::unix::fs::FileTypeExt::is_block_device(&metadata.file_type())
}

#[cfg(not(unix))]
fn is_disk(_: &Metadata) -> bool {
    false
}

/// Opens the private `file` to those who could read `original`, or to those the umask allows.
#[cfg(unix)]
fn set_access(file: &File, original: Option<&Metadata>) -> io::Result<()> {
    use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};

    let mode = if let Some(original) = original {
        let mode = original.mode() & 0o777;
        let same_group = fchown(file, None, Some(original.gid())).is_ok();
        // Only the superuser can give a file away.
        let _ = fchown(file, Some(original.uid()), None);
        // Another group must get no more than everybody does.
        if same_group { mode } else { mode & (0o707 | mode << 3) }
    } else {
        // The umask can only be read by setting it. No other thread creates files.
        let umask = rustix::process::umask(rustix::fs::Mode::empty());
        rustix::process::umask(umask);
        0o666 & !(umask.bits() as u32)
    };
    file.set_permissions(fs::Permissions::from_mode(mode))
}

#[cfg(not(unix))]
fn set_access(file: &File, original: Option<&Metadata>) -> io::Result<()> {
    original.map_or(Ok(()), |original| file.set_permissions(original.permissions()))
}
