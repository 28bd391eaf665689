//! The `aifvz` command.

#[cfg(target_os = "linux")]
mod allocator;
mod args;
mod bench;
mod book;
mod convert;
mod entry;
mod info;
mod input;
mod list;
#[cfg(unix)]
mod mapped;
mod names;
mod output;
mod place;
mod progress;
mod report;
mod signals;
mod stream;
#[cfg(unix)]
mod sys;
mod weights;

use std::io::Write;
use std::process::ExitCode;

use anyhow::Result;
use clap::CommandFactory;

use args::{Cli, Command};
use convert::Conversion;

fn main() -> ExitCode {
    signals::prepare();
    run(Cli::read(std::env::args_os())).unwrap_or_else(|error| {
        match error.downcast::<clap::Error>() {
            Ok(wrong_usage) => wrong_usage.format(&mut Cli::command()).exit(),
            Err(error) => {
                report::error(&error);
                ExitCode::FAILURE
            }
        }
    })
}

fn run(cli: Cli) -> Result<ExitCode> {
    match cli.command.unwrap_or_else(|| cli.gzip.into_command()) {
        Command::Compress(args) => return Conversion::compress(args)?.run(),
        Command::Decompress(args) => return Conversion::decompress(args)?.run(),
        Command::Test(args) => return Conversion::test(args)?.run(),
        Command::List(sources) => return list::run(&sources),
        Command::Info(args) => info::run(&args)?,
        Command::Build(args) => book::build(args)?,
        Command::Train(args) => book::train(&args)?,
        Command::Bench(args) => bench::run(&args)?,
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "aifvz", &mut script);
            stream::stdout().write_all(&script)?;
        }
        Command::Man { dir: Some(dir) } => clap_mangen::generate_to(Cli::command(), dir)?,
        Command::Man { dir: None } => {
            clap_mangen::Man::new(Cli::command()).render(&mut stream::stdout())?
        }
    }
    Ok(ExitCode::SUCCESS)
}
