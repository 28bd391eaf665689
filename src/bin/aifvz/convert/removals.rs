//! `--rm`: removes sources once their outputs would survive a power cut.
//!
//! Waiting for the disk takes far longer than coding a small file, so sources wait in batches.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, ensure};

use crate::entry::{Entry, Stamp};
use crate::output::Written;
use crate::place::folder_of;

/// A larger batch waits for the disk less often, but holds more files open.
const MAX_FILES: usize = 128;
/// A larger batch needs more room, for its sources and outputs at once.
const MAX_BYTES: u64 = 16 << 20;
const MAX_WAIT: Duration = Duration::from_secs(1);

struct Removal {
    source: Entry,
    /// As the source was before it was read.
    original: Stamp,
    output: Written,
    since: Instant,
}

#[derive(Default)]
pub struct Removals(Vec<Removal>);

impl Removals {
    pub fn push(&mut self, source: Entry, original: Stamp, output: Written) {
        self.0.push(Removal { source, original, output, since: Instant::now() });
    }

    /// Whether the batch has waited long enough.
    pub fn are_due(&self) -> bool {
        self.0.first().is_some_and(|first| first.since.elapsed() >= MAX_WAIT)
            || self.0.len() >= max_files()
            || self.0.iter().map(|removal| removal.original.len).sum::<u64>() >= MAX_BYTES
    }

    /// Whether `entry` leads to a source that is about to go.
    pub fn include(&self, entry: &Entry) -> bool {
        !self.0.is_empty()
            && entry.id().is_some_and(|id| self.0.iter().any(|it| it.original.id == id))
    }

    /// Removes the sources, and returns an error for each that had to stay.
    pub fn carry_out(&mut self) -> Vec<anyhow::Error> {
        let synced = sync(&Vec::from_iter(self.0.iter().map(|removal| &removal.output)));
        let remove = |Removal { source, original, .. }: &Removal| -> Result<()> {
            synced.as_ref().map_err(|error| anyhow!("not removed: {error:#}"))?;
            let now = source.stamp().context("cannot remove it")?;
            ensure!(now == Some(*original), "not removed, because it changed while it was read");
            source.remove().context("cannot remove it")
        };
        let results =
            self.0.drain(..).map(|it| remove(&it).context(it.source.path().display().to_string()));
        results.filter_map(Result::err).collect()
    }
}

/// Each removal may hold its output and its folder open, so a batch takes half of the descriptors.
fn max_files() -> usize {
    #[cfg(unix)]
    if let Some(limit) = rustix::process::getrlimit(rustix::process::Resource::Nofile).current {
        return (limit / 4).min(MAX_FILES as u64) as usize;
    }
    MAX_FILES
}

/// Returns when the contents and the names of `outputs` are on disk.
fn sync(outputs: &[&Written]) -> Result<()> {
    #[cfg(target_os = "linux")]
    write_back_together(outputs);
    let failure = |path: &std::path::Path| format!("cannot get {} onto the disk", path.display());
    let mut folders = BTreeMap::new();
    for &output in outputs {
        output.file.sync_all().with_context(|| failure(output.entry.path()))?;
        folders.insert(folder_of(output.entry.path()), output);
    }
    let mut folders = folders.into_iter();
    folders.try_for_each(|(folder, output)| sync_folder(output).with_context(|| failure(folder)))
}

/// Writes all of `outputs` in one go, which leaves each one's `fsync` little to wait for.
///
/// This proves nothing, so its result is of no use. `syncfs` misses the failed writes of the file
/// system below an overlay, succeeds on an F2FS whose checkpoint has failed, and dropped the file
/// system's own errors before Linux 5.17. It leaves each file's error for that file's `fsync`.
#[cfg(target_os = "linux")]
fn write_back_together(outputs: &[&Written]) {
    /// It also waits for what others wrote. For fewer files, that may not pay.
    const MIN_FILES: usize = 8;
    if outputs.len() >= MIN_FILES {
        let _ = crate::sys::sync_file_system(&outputs[0].file);
    }
}

/// Syncs the names in the folder of `output`.
#[cfg(unix)]
fn sync_folder(output: &Written) -> std::io::Result<()> {
    use std::io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};

    match output.entry.open_folder().and_then(|folder| folder.sync_all()) {
        // The folder may be written but not read, or its file system does not sync folders.
        Err(error) if matches!(error.kind(), PermissionDenied | InvalidInput | Unsupported) => {
            #[cfg(target_os = "linux")]
            crate::sys::sync_file_system(&output.file)?;
            Ok(())
        }
        result => result,
    }
}

/// Windows has no call for it.
#[cfg(windows)]
fn sync_folder(_: &Written) -> std::io::Result<()> {
    Ok(())
}
