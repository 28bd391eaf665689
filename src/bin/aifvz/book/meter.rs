//! Shows a build's progress on a terminal, once it turns out to be long.

use std::time::{Duration, Instant};

use aifvz::builder::Progress;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

const PATIENCE: Duration = Duration::from_secs(1);

pub struct Meter {
    /// `indicatif` draws it only on a terminal.
    bar: ProgressBar,
    due: Option<Instant>,
}

impl Meter {
    /// A meter that counts in `unit`.
    pub fn new(wanted: bool, unit: &str) -> Self {
        let style =
            ProgressStyle::with_template(&format!("{{msg}} {{wide_bar}} {unit} {{pos}}/{{len}}"));
        let bar = ProgressBar::no_length().with_style(style.expect("the template is valid"));
        let due = wanted.then(|| Instant::now() + PATIENCE);
        Self { bar: bar.with_finish(ProgressFinish::AndClear), due }
    }

    pub fn show(&self, progress: Progress) {
        if self.due.is_some_and(|due| due <= Instant::now()) {
            let so_far = progress.expected_length.map(|bits| format!(", {bits:.6} bits so far"));
            self.bar.set_length(progress.trees as u64);
            self.bar.set_position(progress.solved as u64);
            let so_far = so_far.unwrap_or_default();
            self.bar.set_message(format!("iteration {}{so_far}", progress.iteration));
            if progress.solved == 0 {
                // Most of an exact iteration passes before the next report; this one must be drawn.
                self.bar.force_draw();
            }
        }
    }
}
