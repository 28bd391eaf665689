//! The arguments of `compress`, `decompress` and `test`.

use std::path::PathBuf;

use clap::Args;

use super::coding::{Coding, Encoding};
use super::values::Range;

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
    /// Restore only these bytes, decoding only the blocks that hold them
    #[arg(long, value_name = "START:LENGTH", conflicts_with = "rm")]
    pub range: Option<Range>,
}

#[derive(Args)]
pub struct TestArgs {
    #[command(flatten)]
    pub sources: Sources,
    #[command(flatten)]
    pub coding: Coding,
}

#[derive(Args)]
pub struct Sources {
    /// The files; none, or -, means standard input to standard output
    #[arg(value_name = "FILE", default_value = "-", hide_default_value = true)]
    pub files: Vec<PathBuf>,
    /// Show no progress and no warnings
    #[arg(short, long, overrides_with = "verbose")]
    pub quiet: bool,
    /// Report the sizes of each file
    #[arg(short, long)]
    pub verbose: bool,
}

#[derive(Args, Default)]
pub struct Outputs {
    /// Write to OUT
    #[arg(short, long, value_name = "OUT", conflicts_with = "stdout")]
    pub output: Option<PathBuf>,
    /// Write to standard output
    #[arg(short = 'c', long)]
    pub stdout: bool,
    /// Replace existing files, and allow compressed data on a terminal
    #[arg(short, long)]
    pub force: bool,
    /// Keep the sources (the default)
    #[arg(short, long, overrides_with = "rm")]
    keep: bool,
    /// Remove each source once its output is safely on disk
    #[arg(long)]
    pub rm: bool,
}
