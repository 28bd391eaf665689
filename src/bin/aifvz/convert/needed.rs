//! The files that a run still depends on, which it must not replace under any of their names.

use std::collections::HashMap;
use std::path::PathBuf;

use anyhow::{Result, bail};

use crate::entry::{Entry, FileId};
use crate::input::{self, Input};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Codebook,
    /// An input that is named on the command line, and is not converted yet.
    Input,
    /// An output whose source is removed, or is about to be.
    OnlyCopy,
}

pub struct Needed(HashMap<FileId, Role>);

impl Needed {
    pub fn new(codebooks: &[PathBuf], inputs: &[PathBuf]) -> Self {
        let inputs = inputs.iter().filter_map(|path| Some((input::id(path)?, Role::Input)));
        let books = codebooks.iter().filter_map(|path| Entry::given(path).id());
        Self(inputs.chain(books.map(|id| (id, Role::Codebook))).collect())
    }

    pub fn is_codebook(&self, id: FileId) -> bool {
        self.0.get(&id) == Some(&Role::Codebook)
    }

    /// Notes that the content of the file `id` is in an output now.
    pub fn release(&mut self, id: FileId) {
        if !self.is_codebook(id) {
            self.0.remove(&id);
        }
    }

    pub fn add_only_copy(&mut self, id: Option<FileId>) {
        self.0.extend(id.map(|id| (id, Role::OnlyCopy)));
    }

    /// Refuses the file `id`, which is called `name`, as the output for `input` if it is needed.
    pub fn check_output(&self, id: Option<FileId>, name: &str, input: &Input) -> Result<()> {
        let what = match id.and_then(|id| self.0.get(&id)) {
            _ if input.is(id) => "the input file itself",
            Some(Role::Codebook) => "the codebook",
            Some(Role::Input) => "another of the inputs",
            Some(Role::OnlyCopy) => "all that is left of another input",
            None => return Ok(()),
        };
        bail!("the output {name} is {what}")
    }
}
