//! The command line's grammar. The help, the man pages and the completions all come from here.

use std::path::PathBuf;

use aifvz::{ElementType, Model, Options};
use anyhow::Result;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::error::ErrorKind;
use clap::{Arg, ArgAction, ArgMatches, Args, CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::book::{BuildArgs, TrainArgs};
use crate::input;
use crate::size::{Range, parse_size};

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

#[derive(Args)]
pub struct BenchArgs {
    /// The file, or - for standard input
    pub file: PathBuf,
    #[command(flatten)]
    pub encoding: Encoding,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    /// Accepted as in `compress`; the file is always read into memory first
    #[arg(long, hide = true)]
    no_mmap: bool,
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

/// The options of both directions.
#[derive(Args)]
pub struct Coding {
    /// Code this many blocks at once [default: 0, one for each core]
    #[arg(short = 'T', long, default_value_t = 0, hide_default_value = true)]
    threads: usize,
    /// The shared codebook to code with, from `aifvz train` or `aifvz build`
    #[arg(long, value_name = "BOOK")]
    codebook: Option<PathBuf>,
    /// When decoding, fail rather than produce more than BYTES from one file
    #[arg(long, value_name = "BYTES", value_parser = parse_size)]
    max_output: Option<u64>,
}

impl Coding {
    /// The threads to use.
    pub fn threads(&self) -> usize {
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        let wanted = if self.threads == 0 { cores() } else { self.threads };
        // Each thread's allocator reserves address space by the hundred MiB, used or not.
        #[cfg(unix)]
        if let Some(limit) = rustix::process::getrlimit(rustix::process::Resource::As).current {
            return (wanted as u64).min((limit >> 28).max(1)) as usize;
        }
        wanted
    }

    pub fn options(&self, detached: bool) -> Result<Options> {
        let options =
            Options::new().threads(self.threads()).max_output(self.max_output.unwrap_or(u64::MAX));
        Ok(match self.codebook.as_deref().map(input::read_codebook).transpose()? {
            Some(book) if detached => options.detached_codebook(&book),
            Some(book) => options.codebook(&book),
            None => options,
        })
    }
}

const MODELS: &[(&str, Model)] = &[
    ("auto", Model::Auto),
    ("bytes", Model::Bytes),
    ("lz", Model::Lz),
    ("numeric", Model::Numeric),
];

const TYPES: &[(&str, ElementType)] = &[
    ("u8", ElementType::U8),
    ("i8", ElementType::I8),
    ("u16", ElementType::U16),
    ("i16", ElementType::I16),
    ("u32", ElementType::U32),
    ("i32", ElementType::I32),
    ("u64", ElementType::U64),
    ("i64", ElementType::I64),
    ("f16", ElementType::F16),
    ("bf16", ElementType::Bf16),
    ("f32", ElementType::F32),
    ("f64", ElementType::F64),
];

/// The options of the encoder.
#[derive(Args)]
pub struct Encoding {
    #[command(flatten)]
    level: Level,
    /// How to turn the content into symbols; auto chooses for each block
    #[arg(long, default_value = "auto", value_parser = one_of(MODELS))]
    model: Model,
    /// The content is an array of such little-endian numbers
    #[arg(long = "type", value_name = "TYPE", value_parser = one_of(TYPES))]
    element: Option<ElementType>,
    /// The content is numbers in N interleaved channels
    #[arg(long, value_name = "N")]
    channels: Option<usize>,
    /// The content in each block, up to 16M [default: 1M; 4M from -7 up]
    #[arg(long, value_name = "BYTES", value_parser = parse_size)]
    block_size: Option<u64>,
    /// Store no checksums
    #[arg(long)]
    no_check: bool,
    #[command(flatten)]
    pub coding: Coding,
    /// Store only the codebook's id, so that decompressing needs --codebook too
    #[arg(long, requires = "codebook")]
    detached: bool,
}

impl Encoding {
    pub fn options(&self) -> Result<Options> {
        let options = self.coding.options(self.detached)?;
        Ok(self.apply(options).unwrap_or_else(|error| wrong_usage(error)))
    }

    fn apply(&self, options: Options) -> Result<Options, aifvz::Error> {
        let mut options = options.model(self.model).checksums(!self.no_check);
        if let Some(level) = self.level.0 {
            options = options.level(level)?;
        }
        if let Some(element) = self.element {
            options = options.element_type(element);
        }
        if let Some(channels) = self.channels {
            options = options.channels(channels)?;
        }
        if let Some(bytes) = self.block_size {
            options = options.block_size(bytes.try_into().unwrap_or(usize::MAX))?;
        }
        Ok(options)
    }
}

/// The flags `-1` to `-9`, of which the last one counts.
struct Level(Option<u32>);

impl Level {
    const FLAGS: [&str; 9] = ["1", "2", "3", "4", "5", "6", "7", "8", "9"];
}

impl Args for Level {
    fn augment_args(command: clap::Command) -> clap::Command {
        command.args(Self::FLAGS.into_iter().zip('1'..).map(|(id, digit)| {
            let flag = Arg::new(id).short(digit).action(ArgAction::SetTrue);
            let flag = flag.overrides_with_all(Self::FLAGS);
            match digit {
                '1' => {
                    flag.long("fast").help("Compress fastest; -2 to -8 lie between [default: -3]")
                }
                '9' => flag.long("best").help("Compress smallest"),
                _ => flag.hide(true),
            }
        }))
    }

    fn augment_args_for_update(command: clap::Command) -> clap::Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for Level {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut levels = (1..).zip(Self::FLAGS);
        Ok(Self(levels.find_map(|(level, id)| matches.get_flag(id).then_some(level))))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        self.0 = Self::from_arg_matches(matches)?.0.or(self.0);
        Ok(())
    }
}

/// Parses the names in `table`, for a type that knows nothing of `clap`.
pub fn one_of<T: Copy + Send + Sync>(
    table: &'static [(&str, T)],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(table.iter().map(|&(name, _)| name)).try_map(|name| {
        table.iter().find(|entry| entry.0 == name).map(|entry| entry.1).ok_or("unknown name")
    })
}

/// Ends the program as `clap` does, for a mistake that the grammar cannot express.
pub fn wrong_usage(message: impl std::fmt::Display) -> ! {
    Cli::command().error(ErrorKind::ValueValidation, message).exit()
}

#[cfg(test)]
mod tests {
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
