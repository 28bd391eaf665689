//! The arguments of `compress`, `decompress` and `test`.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Args;

use super::coding::{Coding, Encoding};
use super::values::Range;
use crate::entry::{self, Entry};
use crate::names::Suffix;

#[derive(Args)]
pub struct CompressArgs {
    #[command(flatten)]
    pub sources: Sources,
    #[command(flatten)]
    pub outputs: Outputs,
    #[command(flatten)]
    pub encoding: Encoding,
    /// Read large files instead of mapping them into memory
    #[arg(long)]
    pub no_mmap: bool,
}

#[derive(Args)]
pub struct DecompressArgs {
    #[command(flatten)]
    pub sources: Sources,
    #[command(flatten)]
    pub outputs: Outputs,
    #[command(flatten)]
    pub coding: Coding,
    #[command(flatten)]
    pub restoring: Restoring,
    /// Restore only these bytes, decoding only the blocks that hold them
    #[arg(long, value_name = "START:LENGTH", conflicts_with_all = ["rm", "recover"])]
    pub range: Option<Range>,
}

#[derive(Args)]
pub struct Restoring {
    /// Restore what is left of a damaged file, with zeros for what is lost
    #[arg(long)]
    pub recover: bool,
    /// Write zeros to the disk, instead of leaving holes for them
    #[arg(long)]
    pub no_sparse: bool,
}

#[derive(Args)]
pub struct TestArgs {
    #[command(flatten)]
    pub sources: Sources,
    #[command(flatten)]
    pub coding: Coding,
}

#[derive(Args, Clone)]
pub struct Sources {
    /// The files; none, or -, means standard input to standard output
    #[arg(value_name = "FILE", default_value = "-", hide_default_value = true)]
    pub files: Vec<PathBuf>,
    /// Take the files in each folder, and in the folders below it
    #[arg(short, long)]
    pub recursive: bool,
    /// The end of the names of compressed files
    #[arg(short = 'S', long, default_value = Suffix::USUAL, allow_hyphen_values = true)]
    pub suffix: Suffix,
    /// Accepted as in gzip; a frame never holds a name or a time
    #[arg(short, long)]
    no_name: bool,
    /// Show no progress and no warnings
    #[arg(short, long, overrides_with = "verbose")]
    pub quiet: bool,
    /// Report the sizes of each file
    #[arg(short, long)]
    pub verbose: bool,
}

impl Sources {
    /// The files to work on. From a folder come those that are named as `compressed`, or as not.
    pub fn entries(&self, compressed: bool) -> impl Iterator<Item = Result<Entry>> {
        let wanted = move |path: &Path| self.suffix.of(path).is_some() == compressed;
        self.files.iter().flat_map(move |path| entry::walk(path, self.recursive, wanted))
    }
}

#[derive(Args)]
pub struct Outputs {
    /// Write to OUT
    #[arg(short, long, value_name = "OUT", conflicts_with = "stdout")]
    pub output: Option<PathBuf>,
    /// Write to standard output
    #[arg(short = 'c', long, alias = "to-stdout")]
    pub stdout: bool,
    /// Replace existing files, allow compressed data on a terminal, and with -c pass through what is not
    /// a frame when decompressing
    #[arg(short, long)]
    pub force: bool,
    /// Keep the sources (the default)
    #[arg(short, long, overrides_with = "rm")]
    keep: bool,
    /// Remove each source once its output is safely on disk
    #[arg(long)]
    pub rm: bool,
}
