//! `--rm`: removes sources once their outputs would survive a power cut.
//!
//! Waiting for the disk takes far longer than coding a small file, so sources wait in batches.

use std::collections::BTreeMap;
use std::fs::{self, File, Metadata};
use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, ensure};

use crate::output::Written;
use crate::place::folder_of;

/// A larger batch waits for the disk less often, but holds more files open.
const MAX_FILES: usize = 128;
/// A larger batch needs more room, for its sources and outputs at once.
const MAX_BYTES: u64 = 16 << 20;
const MAX_WAIT: Duration = Duration::from_secs(1);

struct Removal {
    source: PathBuf,
    /// As the source was before it was read.
    original: Metadata,
    output: Written,
    since: Instant,
}

#[derive(Default)]
pub struct Removals(Vec<Removal>);

impl Removals {
    pub fn push(&mut self, source: &Path, original: Metadata, output: Written) {
        self.0.push(Removal { source: source.into(), original, output, since: Instant::now() });
    }

    /// Whether the batch has waited long enough.
    pub fn are_due(&self) -> bool {
        self.0.first().is_some_and(|first| first.since.elapsed() >= MAX_WAIT)
            || self.0.len() >= max_files()
            || self.0.iter().map(|removal| removal.original.len()).sum::<u64>() >= MAX_BYTES
    }

    /// Whether `path` leads to a source that is about to go.
    pub fn include(&self, path: &Path) -> bool {
        !self.0.is_empty()
            && fs::metadata(path).is_ok_and(|it| self.0.iter().any(|r| is_same(&r.original, &it)))
    }

    /// Removes the sources, and returns an error for each that had to stay.
    pub fn carry_out(&mut self) -> Vec<anyhow::Error> {
        let synced = sync(&Vec::from_iter(self.0.iter().map(|removal| &removal.output)));
        let remove = |Removal { source, original, .. }: &Removal| -> Result<()> {
            synced.as_ref().map_err(|error| anyhow!("not removed: {error:#}"))?;
            let now = fs::metadata(source).context("cannot remove it")?;
            ensure!(is_same(original, &now), "not removed, because it changed while it was read");
            fs::remove_file(source).context("cannot remove it")
        };
        let results =
            self.0.drain(..).map(|it| remove(&it).context(it.source.display().to_string()));
        results.filter_map(Result::err).collect()
    }
}

fn max_files() -> usize {
    #[cfg(unix)]
    if let Some(limit) = rustix::process::getrlimit(rustix::process::Resource::Nofile).current {
        return (limit / 4).min(MAX_FILES as u64) as usize;
    }
    MAX_FILES
}

/// Whether these describe one file, unchanged.
fn is_same(then: &Metadata, now: &Metadata) -> bool {
    #[cfg(unix)]
    let identity = |file| {
        use std::os::unix::fs::MetadataExt;
        (Metadata::dev(file), Metadata::ino(file))
    };
    #[cfg(windows)]
    let identity = |file| Metadata::created(file).ok();
    identity(then) == identity(now)
        && then.len() == now.len()
        && then.modified().ok() == now.modified().ok()
}

/// Returns when the contents and the names of `outputs` are on disk.
fn sync(outputs: &[&Written]) -> Result<()> {
    let failure = |path: &Path| format!("cannot get {} onto the disk", path.display());
    #[cfg(target_os = "linux")]
    if linux::one_sync_serves(outputs) {
        // It reports the errors since the file was opened, so it is given the oldest.
        let Written { file, path } = outputs[0];
        return crate::sys::sync_file_system(file).with_context(|| failure(folder_of(path)));
    }
    let mut folders = BTreeMap::new();
    for Written { file, path } in outputs {
        file.sync_all().with_context(|| failure(path))?;
        folders.insert(folder_of(path), file);
    }
    folders
        .into_iter()
        .filter(|_| cfg!(unix))
        .try_for_each(|(folder, file)| sync_folder(folder, file).with_context(|| failure(folder)))
}

/// Syncs the names in `folder`, which holds `file`.
#[cfg_attr(not(target_os = "linux"), expect(unused_variables))]
fn sync_folder(folder: &Path, file: &File) -> io::Result<()> {
    use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};

    match File::open(folder).and_then(|folder| folder.sync_all()) {
        // The folder may be written but not read, or its file system does not sync folders.
        Err(error) if matches!(error.kind(), PermissionDenied | InvalidInput | Unsupported) => {
            #[cfg(target_os = "linux")]
            crate::sys::sync_file_system(file)?;
            Ok(())
        }
        result => result,
    }
}

#[cfg(target_os = "linux")]
mod linux {
    use std::os::unix::fs::MetadataExt;

    use super::Written;

    /// Syncing a file system also waits for what others wrote. For fewer files, that may not pay.
    const MIN_FILES: usize = 8;
    /// Those where `syncfs` is as thorough as `fsync`, which it is not over FUSE, for one:
    /// ext4, XFS, Btrfs, F2FS, ZFS, overlayfs and tmpfs.
    const FILE_SYSTEMS: [u32; 7] =
        [0xef53, 0x5846_5342, 0x9123_683e, 0xf2f5_2010, 0x2fc1_2fc1, 0x794c_7630, 0x0102_1994];
    /// Before this version, `syncfs` did not report that writing had failed.
    const MIN_KERNEL: [u32; 2] = [5, 8];

    /// Whether one `syncfs` is as safe as, and quicker than, an `fsync` for each of `outputs`.
    pub fn one_sync_serves(outputs: &[&Written]) -> bool {
        let device = |output: &Written| output.file.metadata().ok().map(|it| it.dev());
        let release = rustix::system::uname().release().to_string_lossy().into_owned();
        outputs.len() >= MIN_FILES
            && outputs.iter().all(|output| device(output) == device(outputs[0]))
            && release.split(['.', '-']).map_while(|part| part.parse::<u32>().ok()).ge(MIN_KERNEL)
            && rustix::fs::fstatfs(&outputs[0].file)
                .is_ok_and(|system| FILE_SYSTEMS.contains(&(system.f_type as u32)))
    }
}
