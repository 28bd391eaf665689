//! A file under a name of our own, which goes away unless it is given a real one.

use std::fs::File;
use std::hash::{BuildHasher, RandomState};
use std::io;

use crate::entry::Entry;

pub struct Temporary {
    /// `None` once it is renamed.
    entry: Option<Entry>,
    #[cfg(unix)]
    _on_signal: crate::signals::Unfinished,
}

impl Temporary {
    /// Creates one in the folder of `target`. See [`Entry::create`].
    pub fn beside(target: &Entry, private: bool) -> io::Result<(Self, File)> {
        // With 64 random bits, no name needs a second try.
        let entry = target.sibling(format!(".aifvz-{:016x}", RandomState::new().hash_one(())));
        #[cfg(unix)]
        let _on_signal = crate::signals::Unfinished::new(&entry)?;
        let file = entry.create(private)?;
        let temporary = Self {
            entry: Some(entry),
            #[cfg(unix)]
            _on_signal,
        };
        Ok((temporary, file))
    }

    /// See [`Entry::rename`].
    pub fn rename(mut self, target: &Entry, replace: bool) -> io::Result<()> {
        self.entry.iter().try_for_each(|entry| entry.rename(target, replace))?;
        self.entry = None;
        Ok(())
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        let _ = self.entry.as_ref().map(Entry::remove);
    }
}
