//! The arguments of `build` and `train`.

use std::path::PathBuf;

use aifvz::Codebook;
use aifvz::builder::{Contexts, Modes, Solver};
use clap::Args;

use super::values::{one_of, parse_size};
use crate::weights;

const MODES: &[(&str, Modes)] = &[
    ("continuous", Modes::Continuous),
    ("one-sided", Modes::OneSided),
    ("aifv-m", Modes::AifvM),
    ("basic", Modes::Basic),
];

const SOLVERS: &[(&str, Solver)] = &[
    ("auto", Solver::Auto),
    ("dp", Solver::Dp),
    ("ilp", Solver::Ilp),
    ("brute-force", Solver::BruteForce),
    ("heuristic", Solver::Heuristic),
];

#[derive(Args)]
pub struct BuildArgs {
    #[command(flatten)]
    pub source: WeightSource,
    /// The most bits that a decoder reads ahead, from 1 (Huffman) to 6
    #[arg(long, value_name = "N", value_parser = delay())]
    pub delay: u32,
    /// The modes that trees may have; basic is for two symbols
    #[arg(long, default_value = "continuous", value_parser = one_of(MODES))]
    pub modes: Modes,
    /// How trees are found; auto is exact where that is quick
    #[arg(long, default_value = "auto", value_parser = one_of(SOLVERS))]
    pub solver: Solver,
    /// Write the codebook to BOOK, by convention NAME.aifvb
    #[arg(short, long, value_name = "BOOK")]
    pub output: Option<PathBuf>,
    #[command(flatten)]
    pub flags: Flags,
}

#[derive(Args)]
#[group(required = true, multiple = false)]
pub struct WeightSource {
    /// The weights of the bytes 0, 1, 2, ...
    #[arg(long, value_name = "W,W,...", allow_hyphen_values = true, value_parser = weights::list)]
    pub weights: Option<weights::Weights>,
    /// A file with one weight a line, or with symbol,weight rows; - is standard input
    #[arg(long, value_name = "CSV")]
    pub weights_file: Option<PathBuf>,
}

#[derive(Args)]
pub struct TrainArgs {
    /// Files like the data to be coded, the oldest first; - is standard input
    #[arg(value_name = "SAMPLE", required = true)]
    pub samples: Vec<PathBuf>,
    /// Write the codebook to BOOK, by convention NAME.aifvb
    #[arg(short, long, value_name = "BOOK")]
    pub output: PathBuf,
    /// The most bits that a decoder reads ahead, from 1 to 6 [default: 3; more if one byte dominates; 6 with --contexts]
    #[arg(long, value_name = "N", value_parser = delay())]
    pub delay: Option<u32>,
    /// Take the files in each folder, and in the folders below it, in the order of their names
    #[arg(short, long)]
    pub recursive: bool,
    /// Take each line, with its newline, as a sample of its own
    #[arg(long)]
    pub lines: bool,
    /// Foretell each byte from those before it, with as many contexts as pay or at most COUNT
    #[arg(long, value_name = "auto|COUNT", value_parser = parse_contexts)]
    pub contexts: Option<Contexts>,
    /// The most memory that the tables of the contexts may take, from 4K [default: 1M]
    #[arg(long, value_name = "BYTES", value_parser = parse_size, requires = "contexts")]
    pub max_tables: Option<u64>,
    #[command(flatten)]
    pub flags: Flags,
}

#[derive(Args)]
pub struct Flags {
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    /// Replace an existing BOOK
    #[arg(short, long)]
    pub force: bool,
    /// Show no progress and no warnings
    #[arg(short, long)]
    pub quiet: bool,
}

fn delay() -> impl clap::builder::TypedValueParser<Value = u32> {
    clap::value_parser!(u32).range(1..=i64::from(Codebook::MAX_DELAY))
}

fn parse_contexts(text: &str) -> Result<Contexts, String> {
    match text.parse() {
        Ok(count @ 1..) => Ok(Contexts::AtMost(count)),
        _ if text == "auto" => Ok(Contexts::Auto),
        _ => Err(format!("'{text}' is neither auto nor a count of 1 or more")),
    }
}
