//! Counts the bytes read from an input, and shows a bar once the work turns out to be long.

use std::io::{self, IsTerminal, Read};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

const PATIENCE: Duration = Duration::from_secs(1);

pub struct Progress<R> {
    source: R,
    name: String,
    bytes: u64,
    total: Option<u64>,
    /// When the bar is to appear, if ever.
    due: Option<Instant>,
    bar: Option<ProgressBar>,
}

impl<R> Progress<R> {
    /// The bar is drawn only if it is `wanted` and standard error is a terminal.
    pub fn new(source: R, name: String, total: Option<u64>, wanted: bool) -> Self {
        let due = (wanted && io::stderr().is_terminal()).then(|| Instant::now() + PATIENCE);
        Self { source, name, bytes: 0, total, due, bar: None }
    }

    /// The bytes read so far.
    pub fn bytes_read(&self) -> u64 {
        self.bytes
    }

    fn new_bar(&self) -> ProgressBar {
        let (bar, template) = match self.total {
            Some(total) => {
                (ProgressBar::new(total), "{msg} {wide_bar} {bytes}/{total_bytes} {eta}")
            }
            None => (ProgressBar::no_length(), "{msg} {bytes} {bytes_per_sec}"),
        };
        let style = ProgressStyle::with_template(template).expect("the templates are valid");
        let bar = bar.with_style(style).with_message(self.name.clone()).with_position(self.bytes);
        bar.reset_eta();
        bar.with_finish(ProgressFinish::AndClear)
    }
}

impl<R: Read> Read for Progress<R> {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        let len = self.source.read(buf)?;
        self.bytes += len as u64;
        if self.due.take_if(|due| *due <= Instant::now()).is_some() {
            self.bar = Some(self.new_bar());
        }
        if let Some(bar) = &self.bar {
            bar.set_position(self.bytes);
        }
        Ok(len)
    }
}
