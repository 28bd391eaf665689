//! `--recover`: writes the sound blocks of a damaged file in their places, and tells what is lost.

use std::fmt;
use std::io::{Read, Seek};

use aifvz::read::{Piece, Recovery};
use aifvz::{Error, Options};
use anyhow::{Result, ensure};

use crate::output::Output;
use crate::report;

/// The most zeros that are written at once.
const ZEROS_BYTES: usize = 1 << 20;

/// A stretch of the output for which there was no sound block.
struct Gap {
    start: u64,
    /// The zeros that stand for it.
    len: u64,
    /// Whether it may be longer than that.
    is_open: bool,
    cause: Error,
}

impl fmt::Display for Gap {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { start, len, cause, .. } = self;
        match (len, self.is_open) {
            (0, false) => write!(f, "nothing is lost at byte {start}")?,
            (0, true) => write!(f, "lost an unknown number of bytes from byte {start}")?,
            (_, false) => write!(f, "lost {len} bytes, from byte {start} to {}", start + len - 1)?,
            (_, true) => write!(f, "lost at least {len} bytes from byte {start}")?,
        }
        write!(f, ": {cause}")
    }
}

/// Returns the length of the output, and whether `source` was damaged.
pub fn recover(
    source: impl Read + Seek,
    name: &str,
    options: &Options,
    output: &mut Output,
) -> Result<(u64, bool)> {
    let mut recovery = Recovery::new(source, options)?;
    let zeros = vec![0; ZEROS_BYTES];
    let (mut offset, mut sound_bytes, mut is_damaged) = (0, 0, false);
    let mut gap: Option<Gap> = None;
    while let Some(piece) = recovery.next_piece()? {
        match piece {
            Piece::Content(bytes) => {
                if let Some(gap) = gap.take() {
                    let shift = if gap.is_open { "; what follows may be out of place" } else { "" };
                    report::note(format_args!("{name}: {gap}{shift}"));
                }
                output.write_all(bytes)?;
                offset += bytes.len() as u64;
                sound_bytes += bytes.len() as u64;
            }
            Piece::Lost { len, cause } => {
                is_damaged = true;
                let gap = gap.get_or_insert(Gap { start: offset, len: 0, is_open: false, cause });
                gap.is_open |= len.is_none();
                gap.len += len.unwrap_or(0);
                while let left @ 1.. = gap.start + gap.len - offset {
                    let step = left.min(ZEROS_BYTES as u64);
                    output.write_all(&zeros[..step as usize])?;
                    offset += step;
                }
            }
        }
    }
    if let Some(gap) = gap {
        report::note(format_args!("{name}: {gap}"));
    }
    ensure!(!is_damaged || sound_bytes > 0, "no block of it is sound");
    Ok((offset, is_damaged))
}
