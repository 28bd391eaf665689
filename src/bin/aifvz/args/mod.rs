//! The command line's grammar. The help, the man pages and the completions all come from here.

pub mod bench;
pub mod book;
pub mod coding;
pub mod files;
mod level;
pub mod values;

use std::ffi::OsString;
use std::mem::ManuallyDrop;
use std::path::PathBuf;

use clap::{Args, CommandFactory, FromArgMatches, Parser, Subcommand};

use bench::BenchArgs;
use book::{BuildArgs, TrainArgs};
use coding::Encoding;
use files::{CompressArgs, DecompressArgs, Restoring, Sources, TestArgs};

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

impl Cli {
    /// Reads the program's arguments, or ends it with the help or a complaint.
    pub fn read(words: impl IntoIterator<Item = impl Into<OsString>>) -> Self {
        let mut words: Vec<OsString> = words.into_iter().map(Into::into).collect();
        // Building the grammar, and freeing it, shows in the time for a small file.
        let mut grammar = ManuallyDrop::new(Self::command());
        level::cap_levels(&grammar, words.get_mut(1..).unwrap_or_default());
        let matches = grammar.try_get_matches_from_mut(words);
        let parsed = matches.and_then(|mut matches| Self::from_arg_matches_mut(&mut matches));
        parsed.unwrap_or_else(|error| error.exit())
    }
}

#[derive(Subcommand)]
pub enum Command {
    /// Compress each FILE to FILE.aifvz
    Compress(CompressArgs),
    /// Restore each FILE.aifvz to FILE
    Decompress(DecompressArgs),
    /// Decode each FILE and verify its checksums, writing nothing
    Test(TestArgs),
    #[command(skip)]
    List(Sources),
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
#[command(mut_arg("recover", |flag| flag.requires("decompress").conflicts_with_all(["test", "list"])))]
pub struct GzipArgs {
    /// Compress (the default)
    #[arg(short = 'z', long = "compress", overrides_with = "decompress")]
    compressing: bool,
    /// Decompress; with -cf, pass through what is not an aifvz frame
    #[arg(short, long, alias = "uncompress")]
    decompress: bool,
    /// Verify, writing nothing
    #[arg(short, long, conflicts_with_all = ["output", "rm"])]
    test: bool,
    /// List the sizes of compressed files, as gzip does
    #[arg(short, long, conflicts_with_all = ["output", "rm", "test"])]
    list: bool,
    #[command(flatten)]
    compress: CompressArgs,
    #[command(flatten)]
    restoring: Restoring,
}

impl GzipArgs {
    /// The command that these flags spell. As in gzip, decoding ignores the flags for encoding.
    pub fn into_command(self) -> Command {
        if self.list {
            return Command::List(self.compress.sources);
        }
        if !self.test && !self.decompress {
            return Command::Compress(self.compress);
        }
        let CompressArgs { sources, outputs, encoding: Encoding { coding, .. }, .. } =
            self.compress;
        if self.test {
            Command::Test(TestArgs { sources, coding })
        } else {
            let restoring = self.restoring;
            Command::Decompress(DecompressArgs { sources, outputs, coding, restoring, range: None })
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
    use super::*;

    #[test]
    fn the_grammar_is_consistent() {
        Cli::command().debug_assert();
    }

    fn compress_args(line: &str) -> CompressArgs {
        let Cli { command, gzip } = Cli::read(["aifvz"].into_iter().chain(line.split_whitespace()));
        match command.unwrap_or_else(|| gzip.into_command()) {
            Command::Compress(args) => args,
            _ => panic!("{line} does not compress"),
        }
    }

    #[test]
    fn the_last_level_counts_and_none_is_above_9() {
        let level = |line| compress_args(line).encoding.level.0;
        assert_eq!(["", "-T12", "-cT 12"].map(level), [None; 3]);
        assert_eq!(["-9 -c2", "-19 -2", "-02", "-1k2"].map(level), [Some(2); 4]);
        for line in ["-2 --best", "-10", "-11", "-c22", "compress -11cT4", "-T4 -100", "--long -19"]
        {
            assert_eq!(level(line), Some(9), "{line}");
        }
    }

    #[test]
    fn numbers_that_are_no_levels_stay() {
        assert_eq!(compress_args("-- -11").sources.files, [PathBuf::from("-11")]);
        for line in ["-S -11", "-kS-11", "--suffix -11", "--suffix=-11"] {
            assert_eq!(compress_args(line).sources.suffix.to_string(), "-11", "{line}");
        }
    }
}
