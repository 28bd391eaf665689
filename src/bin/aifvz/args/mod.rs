//! The command line's grammar. The help, the man pages and the completions all come from here.

pub mod bench;
pub mod book;
pub mod coding;
pub mod files;
pub mod values;

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};

use bench::BenchArgs;
use book::{BuildArgs, TrainArgs};
use coding::Encoding;
use files::{CompressArgs, DecompressArgs, TestArgs};

/// Compress files with N-bit-delay AIFV codes
///
/// Without a command it works like gzip, except that it keeps its sources.
#[derive(Parser)]
#[command(name = "aifvz", version, args_conflicts_with_subcommands = true)]
#[command(args_override_self = true)]
#[command(after_help = "Exit status: 0 for success, 1 for failure, 2 for wrong usage.")]
pub struct Cli {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub gzip: GzipArgs,
}

#[derive(Subcommand)]
pub enum Command {
    /// Compress each FILE to FILE.aifvz
    Compress(CompressArgs),
    /// Restore each FILE.aifvz to FILE
    Decompress(DecompressArgs),
    /// Decode each FILE and verify its checksums, writing nothing
    Test(TestArgs),
    /// Describe a compressed file or a codebook
    Info(InfoArgs),
    /// Build the best codebook for given weights
    Build(BuildArgs),
    /// Build a codebook for data like the samples
    Train(TrainArgs),
    /// Measure size and speed in memory, and verify the round trip
    Bench(BenchArgs),
    /// Print the completion script for a shell
    Completions { shell: clap_complete::Shell },
    /// Print the man page
    Man {
        /// Write it to DIR instead, with one more page for each command
        #[arg(long)]
        dir: Option<PathBuf>,
    },
}

#[derive(Args)]
pub struct GzipArgs {
    /// Decompress
    #[arg(short, long)]
    decompress: bool,
    /// Verify, writing nothing
    #[arg(short, long, conflicts_with_all = ["output", "rm"])]
    test: bool,
    #[command(flatten)]
    compress: CompressArgs,
}

impl GzipArgs {
    /// The command that these flags spell. As in gzip, decoding ignores the flags for encoding.
    pub fn into_command(self) -> Command {
        if !self.test && !self.decompress {
            return Command::Compress(self.compress);
        }
        let CompressArgs { sources, outputs, encoding: Encoding { coding, .. }, .. } =
            self.compress;
        if self.test {
            Command::Test(TestArgs { sources, coding })
        } else {
            Command::Decompress(DecompressArgs { sources, outputs, coding, range: None })
        }
    }
}

#[derive(Args)]
pub struct InfoArgs {
    /// The file, or - for standard input
    #[arg(default_value = "-", hide_default_value = true)]
    pub file: PathBuf,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    /// Draw a codebook's forest, as input for Graphviz
    #[arg(long, conflicts_with = "json")]
    pub dot: bool,
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    use super::*;

    #[test]
    fn the_grammar_is_consistent() {
        Cli::command().debug_assert();
    }

    #[test]
    fn the_last_level_counts() {
        let level = |args: &[&str]| Cli::parse_from(args).gzip.compress.encoding.level.0;
        assert_eq!(level(&["aifvz"]), None);
        assert_eq!(level(&["aifvz", "-9", "-c2"]), Some(2));
        assert_eq!(level(&["aifvz", "-2", "--best"]), Some(9));
    }
}
