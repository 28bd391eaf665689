//! Messages on standard error. If it cannot be written to, the exit status has to do.

use std::fmt::Display;
use std::io::{self, Write};

/// Prints `message` behind the program's name.
pub fn note(message: impl Display) {
    let _ = writeln!(io::stderr(), "aifvz: {message}");
}

/// Prints `error` with its causes, unless it only says that nobody is reading any more.
pub fn error(error: &anyhow::Error) {
    if !is_closed_pipe(error) {
        note(format_args!("{error:#}"));
    }
}

pub fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
}

/// `part` as a percentage of `whole`, if there is one.
pub fn percent(part: u64, whole: u64) -> String {
    match whole {
        0 => "-".into(),
        _ => format!("{:.2}%", 100.0 * part as f64 / whole as f64),
    }
}
