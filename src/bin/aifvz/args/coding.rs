//! The arguments that become the library's [`Options`].

use std::path::PathBuf;

use aifvz::{Codebook, ElementType, Model, Options};
use anyhow::Result;
use clap::Args;

use super::level::Level;
use super::values::{one_of, parse_size, wrong_usage};
use crate::input;

/// The options of both directions.
#[derive(Args)]
pub struct Coding {
    /// Code on this many threads [default: 0, one for each core]
    #[arg(short = 'T', long, default_value_t = 0, hide_default_value = true)]
    threads: usize,
    /// A shared codebook, from `aifvz train` or `aifvz build`
    ///
    /// Compressing uses it for each block that it makes smallest, or with --model bytes for all.
    /// Decoding takes several, and finds each frame's by its id.
    #[arg(long, value_name = "BOOK")]
    pub codebook: Vec<PathBuf>,
    /// Find repeats up to BYTES back, at most 2G; when decoding, allow that reach [default: 128M]
    ///
    /// It suits backups and disk images, and takes up to that much more memory both ways.
    #[arg(long, value_name = "BYTES", value_parser = parse_size, num_args = 0..=1, require_equals = true)]
    long: Option<Option<u64>>,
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

    /// The options for decoding.
    pub fn options(&self) -> Result<Options> {
        Ok(self.codebooks()?.iter().fold(self.bare_options()?, Options::add_codebook))
    }

    fn bare_options(&self) -> Result<Options> {
        let options = Options::new().threads(self.threads()).zero_padding(true);
        let options = options.max_output(self.max_output.unwrap_or(u64::MAX));
        let Some(reach) = self.long else { return Ok(options) };
        options.long(reach.map_or(Options::DEFAULT_REACH, saturated)).map_err(wrong_usage)
    }

    fn codebooks(&self) -> Result<Vec<Codebook>> {
        self.codebook.iter().map(|path| input::read_codebook(path)).collect()
    }
}

/// A size that is too large for this processor is also too large for the option, which then says so.
fn saturated(bytes: u64) -> usize {
    bytes.try_into().unwrap_or(usize::MAX)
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
    pub level: Level,
    /// How to turn the content into symbols; auto chooses for each block, and bytes with --codebook is the codebook alone
    #[arg(long, default_value = "auto", value_parser = one_of(MODELS))]
    model: Model,
    /// The content is an array of such little-endian numbers
    #[arg(long = "type", value_name = "TYPE", value_parser = one_of(TYPES))]
    element: Option<ElementType>,
    /// The content is numbers in N interleaved channels
    #[arg(long, value_name = "N")]
    channels: Option<usize>,
    /// Code blocks of this size, up to 16M, each on its own [default: linked blocks of 1M; 4M from -7 up]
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
    /// The one codebook to compress with, if any.
    pub fn codebook(&self) -> Result<Option<Codebook>> {
        let mut books = self.coding.codebooks()?;
        books.dedup_by_key(|book| book.id());
        if books.len() > 1 {
            return Err(wrong_usage(
                "compressing takes one --codebook; only decoding takes several",
            ));
        }
        Ok(books.pop())
    }

    pub fn options(&self) -> Result<Options> {
        let options = self.coding.bare_options()?;
        let options = match self.codebook()? {
            Some(book) if self.detached => options.detached_codebook(&book),
            Some(book) => options.codebook(&book),
            None => options,
        };
        self.apply(options).map_err(wrong_usage)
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
            options = options.block_size(saturated(bytes))?;
        }
        Ok(options)
    }
}
