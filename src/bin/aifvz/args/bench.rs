//! The arguments of `bench`.

use std::path::PathBuf;

use clap::Args;

use super::coding::Encoding;

#[derive(Args)]
pub struct BenchArgs {
    /// The file, or - for standard input
    pub file: PathBuf,
    #[command(flatten)]
    pub encoding: Encoding,
    /// Code each line, with its newline, as one message
    #[arg(long, requires = "codebook")]
    pub lines: bool,
    /// Code all those messages in one call
    #[arg(long, requires = "lines")]
    pub batch: bool,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    /// Accepted as in `compress`; the file is always read into memory first
    #[arg(long, hide = true)]
    no_mmap: bool,
}
