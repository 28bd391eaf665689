//! `-l`: the sizes of compressed files, in the columns that scripts know from gzip.

use std::io::{BufReader, Write};
use std::process::ExitCode;

use aifvz::Summary;
use anyhow::{Context, Result};

use crate::args::files::Sources;
use crate::entry::Entry;
use crate::input::{self, Input};
use crate::report::Status;
use crate::stream;

pub fn run(sources: &Sources) -> Result<ExitCode> {
    let (mut out, mut status) = (stream::stdout(), Status::default());
    let (mut listed, mut all_compressed, mut all_content) = (0, 0u64, 0u64);
    for entry in sources.entries(true) {
        let described = entry.and_then(|entry| Ok((summarise(&entry)?, entry)));
        let Some((summary, entry)) = status.check(described) else { continue };
        if listed == 0 && !sources.quiet {
            writeln!(out, "{:>19} {:>19}  ratio uncompressed_name", "compressed", "uncompressed")?;
        }
        let name = match input::named(entry.path()) {
            Some(path) => {
                sources.suffix.strip(path).map_or(path.into(), |it| path.with_file_name(it))
            }
            None => "stdout".into(),
        };
        write!(out, "{}", sizes(summary.compressed_bytes, summary.content_bytes))?;
        out.write_all(&[name.as_os_str().as_encoded_bytes(), b"\n"].concat())?;
        listed += 1;
        all_compressed += summary.compressed_bytes;
        all_content = all_content.saturating_add(summary.content_bytes);
    }
    if listed > 1 && !sources.quiet {
        writeln!(out, "{}(totals)", sizes(all_compressed, all_content))?;
    }
    Ok(status.code())
}

fn summarise(entry: &Entry) -> Result<Summary> {
    let read = || anyhow::Ok(Summary::read(BufReader::new(Input::at(entry)?.file))?);
    read().with_context(|| input::name(entry.path()))
}

/// gzip's ratio is the share that was saved.
fn sizes(compressed: u64, content: u64) -> String {
    let saved = if content == 0 { 0.0 } else { 1.0 - compressed as f64 / content as f64 };
    format!("{compressed:>19} {content:>19} {:>5.1}% ", 100.0 * saved)
}
