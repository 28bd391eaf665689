//! The files that a folder stands for.

use std::path::Path;

use anyhow::{Context, Result};

use super::Entry;
use crate::place::{Kind, named};

/// `path` itself; or if it is a folder and `recursive`, the `wanted` regular files below it, in
/// order. No link in it is followed.
///
/// Each folder is listed before its first file is yielded, so that no output is met as an input.
pub fn walk(
    path: &Path,
    recursive: bool,
    wanted: impl Fn(&Path) -> bool,
) -> impl Iterator<Item = Result<Entry>> {
    let descends = recursive && named(path).is_some() && matches!(Kind::at(path), Ok(Kind::Folder));
    // The next to come is the last.
    let mut waiting = vec![(Entry::given(path), if descends { Kind::Folder } else { Kind::File })];
    std::iter::from_fn(move || {
        loop {
            match waiting.pop()? {
                (entry, Kind::File) if !entry.is_listed() || wanted(entry.path()) => {
                    return Some(Ok(entry));
                }
                (entry, Kind::Folder) => {
                    match entry.list().with_context(|| entry.path().display().to_string()) {
                        Ok(mut found) => {
                            found.sort_by(|a, b| b.0.path.file_name().cmp(&a.0.path.file_name()));
                            waiting.append(&mut found);
                        }
                        Err(error) => return Some(Err(error)),
                    }
                }
                _ => {}
            }
        }
    })
}
