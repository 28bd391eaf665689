//! How the adapters treat the errors of the readers and writers inside them.

use std::io::{self, ErrorKind, Read, Write};

use crate::Error;

/// Remembers an adapter's first real error, so that it keeps failing.
#[derive(Debug, Default)]
pub struct Fuse(Option<io::Error>);

impl Fuse {
    /// Fails if anything has failed before.
    pub fn check(&self) -> io::Result<()> {
        self.0.as_ref().map_or(Ok(()), |error| Err(duplicate(error)))
    }

    /// Passes `result` on, and takes note if it is a real error.
    pub fn watch<T>(&mut self, result: io::Result<T>) -> io::Result<T> {
        result.inspect_err(|error| {
            if !is_passing(error) {
                self.0 = Some(duplicate(error));
            }
        })
    }
}

/// Whether the call that failed may be repeated. On Windows, a socket's time-out is `TimedOut`.
pub fn is_passing(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted)
}

/// As close to a clone as `io::Error` allows.
fn duplicate(error: &io::Error) -> io::Error {
    match (Error::from_io(error), error.raw_os_error()) {
        (Some(ours), _) => ours.clone().into(),
        (None, Some(code)) => io::Error::from_raw_os_error(code),
        (None, None) => io::Error::new(error.kind(), error.to_string()),
    }
}

/// One read that is not interrupted.
pub fn read_some(source: &mut impl Read, room: &mut [u8]) -> io::Result<usize> {
    loop {
        match source.read(room) {
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            result => return result,
        }
    }
}

/// One write that is not interrupted and takes at least one of `bytes`.
pub fn write_some(sink: &mut impl Write, bytes: &[u8]) -> io::Result<usize> {
    loop {
        match sink.write(bytes) {
            Ok(0) => return Err(ErrorKind::WriteZero.into()),
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            result => return result,
        }
    }
}

/// A flush that is not interrupted.
pub fn flush(sink: &mut impl Write) -> io::Result<()> {
    loop {
        match sink.flush() {
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            result => return result,
        }
    }
}
