//! Messages on standard error. If it cannot be written to, the exit status has to do.

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

use crate::{signals, stream};

/// Prints `message` behind the program's name.
pub fn note(message: impl Display) {
    let _ = stream::stderr().write_all(format!("aifvz: {message}\n").as_bytes());
}

/// Prints `error` with its causes. If it only says that nobody is reading any more, the program
/// ends in silence instead, where it may.
pub fn error(error: &anyhow::Error) {
    match is_closed_pipe(error) {
        true => signals::end_by_closed_pipe(),
        false => note(format_args!("{error:#}")),
    }
}

pub fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
}

/// The outcome of work on several files, of which one that fails does not stop the rest.
#[derive(Default)]
pub struct Status {
    failed: bool,
}

impl Status {
    /// Reports and remembers a failure.
    pub fn check<T>(&mut self, result: anyhow::Result<T>) -> Option<T> {
        self.failed |= result.is_err();
        result.inspect_err(error).ok()
    }

    pub fn code(&self) -> ExitCode {
        if self.failed { ExitCode::FAILURE } else { ExitCode::SUCCESS }
    }
}

/// `part` as a percentage of `whole`, if there is one.
pub fn percent(part: u64, whole: u64) -> String {
    match whole {
        0 => "-".into(),
        _ => format!("{:.2}%", 100.0 * part as f64 / whole as f64),
    }
}
