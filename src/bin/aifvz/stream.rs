//! The standard streams, and others that the program inherits, in whatever mode they were left.

use std::fs::File;
use std::io::{self, Read, Write};

/// A stream that waits when it is not ready.
///
/// The mode of a non-blocking stream is shared with the processes that set it, so it must stay.
pub struct Blocking<S>(pub S);

/// Standard output, for text.
pub struct Stdout(Blocking<io::Stdout>);

pub fn stdout() -> Stdout {
    Stdout(Blocking(io::stdout()))
}

impl Write for Stdout {
    fn write(&mut self, buf: &[u8]) -> io::Result<usize> {
        check_was_open(&self.0.0)?;
        self.0.write(buf)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

pub fn stderr() -> Blocking<io::Stderr> {
    Blocking(io::stderr())
}

impl Read for &Blocking<File> {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        patiently(&mut &self.0, Ready::ToRead, |file| file.read(buf))
    }
}

impl Read for Blocking<File> {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        (&*self).read(buf)
    }
}

impl<S: Write + Handle> Write for Blocking<S> {
    fn write(&mut self, buf: &[u8]) -> io::Result<usize> {
        patiently(&mut self.0, Ready::ToWrite, |stream| stream.write(buf))
    }

    fn flush(&mut self) -> io::Result<()> {
        patiently(&mut self.0, Ready::ToWrite, S::flush)
    }
}

#[derive(Clone, Copy)]
enum Ready {
    ToRead,
    ToWrite,
}

fn patiently<S: Handle, T>(
    stream: &mut S,
    ready: Ready,
    mut attempt: impl FnMut(&mut S) -> io::Result<T>,
) -> io::Result<T> {
    loop {
        match attempt(stream) {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => wait(stream, ready)?,
            result => return result,
        }
    }
}

#[cfg(unix)]
use std::os::fd::AsFd as Handle;
#[cfg(windows)]
use std::os::windows::io::AsHandle as Handle;

#[cfg(unix)]
fn wait(stream: &impl Handle, ready: Ready) -> io::Result<()> {
    use rustix::event::{PollFd, PollFlags, poll};

    let flags = match ready {
        Ready::ToRead => PollFlags::IN,
        Ready::ToWrite => PollFlags::OUT,
    };
    rustix::io::retry_on_intr(|| poll(&mut [PollFd::new(stream, flags)], None))?;
    Ok(())
}

#[cfg(windows)]
fn wait(_: &impl Handle, _: Ready) -> io::Result<()> {
    Err(io::ErrorKind::WouldBlock.into())
}

/// Fails for a standard stream that the program was started without.
#[cfg_attr(windows, expect(unused_variables))]
fn check_was_open(stream: &impl Handle) -> io::Result<()> {
    #[cfg(unix)]
    crate::sys::check_was_open(std::os::fd::AsRawFd::as_raw_fd(&stream.as_fd()))?;
    Ok(())
}

/// A standard stream as a plain file, without the buffering meant for lines of text.
pub fn unbuffered(stream: impl Handle) -> io::Result<File> {
    check_was_open(&stream)?;
    #[cfg(unix)]
    let handle = stream.as_fd();
    #[cfg(windows)]
    let handle = stream.as_handle();
    Ok(handle.try_clone_to_owned()?.into())
}
