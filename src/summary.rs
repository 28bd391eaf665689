//! Where the bytes of some frames went, found without decoding them.

use std::collections::BTreeMap;
use std::io::{self, BufRead};

use crate::engine::{Splitter, read_some};
use crate::frame::{Block, BlockKind, Book, Header, Parser, Record};
use crate::{Codebook, CodebookId, Error, model};

/// How much one way of coding was used.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Usage {
    /// The blocks, or sections of modelled blocks.
    pub sections: u64,
    /// The content that they stand for.
    pub content_bytes: u64,
    /// The bytes that they take.
    pub payload_bytes: u64,
}

impl Usage {
    fn add(&mut self, content_bytes: usize, payload_bytes: usize) {
        self.sections += 1;
        self.content_bytes += content_bytes as u64;
        self.payload_bytes += payload_bytes as u64;
    }
}

/// A shared codebook that some frame uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CodebookUse {
    /// Its id.
    pub id: CodebookId,
    /// Whether the frame holds only the id.
    pub detached: bool,
}

/// Totals over concatenated frames.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// The frames.
    pub frames: u64,
    /// Those of them whose blocks carry checksums.
    pub checked_frames: u64,
    /// The blocks.
    pub blocks: u64,
    /// The content of the longest block.
    pub largest_block: usize,
    /// The length of the input.
    pub compressed_bytes: u64,
    /// The length of the content.
    pub content_bytes: u64,
    /// The bytes that carried codebooks take.
    pub codebook_bytes: u64,
    /// The first few distinct codebooks.
    pub codebooks: Vec<CodebookUse>,
    /// The use of each model, and of the block kinds that need none, by name.
    pub models: BTreeMap<&'static str, Usage>,
    /// The first few structures that the models found, such as tables and records. The keys are
    /// for people to read, and their wording may change.
    pub structures: BTreeMap<String, Usage>,
    /// The longest reach of any frame; 0 if none was made with [`Options::long`](crate::Options::long).
    pub reach: u64,
}

impl Summary {
    const MAX_LISTED_CODEBOOKS: usize = 64;
    const MAX_LISTED_STRUCTURES: usize = 32;

    /// Reads all of `source`. It verifies the structure of the frames, but not their content,
    /// and loads no codebook. Zeros may pad the end.
    pub fn read(mut source: impl BufRead) -> io::Result<Self> {
        let mut summary = Self::default();
        let mut splitter = Splitter::new(Parser::new(u64::MAX).padded(true));
        while let len @ 1.. = read_some(&mut source, splitter.room())? {
            match splitter.advance(len)? {
                Some(Record::Header(header)) => summary.add_frame(header)?,
                Some(Record::Block(block)) => {
                    summary.add_block(&block, splitter.payload.filled())?
                }
                _ => {}
            }
        }
        splitter.finish()?;
        summary.compressed_bytes = splitter.position();
        Ok(summary)
    }

    /// The bytes of headers, checksums and indexes.
    pub fn framing_bytes(&self) -> u64 {
        let payloads: u64 = self.models.values().map(|usage| usage.payload_bytes).sum();
        self.compressed_bytes.saturating_sub(payloads + self.codebook_bytes)
    }

    fn add_frame(&mut self, header: Header) -> Result<(), Error> {
        self.frames += 1;
        self.checked_frames += u64::from(header.checked);
        self.reach = self.reach.max(header.reach.unwrap_or(0) as u64);
        let used = match &header.book {
            None => None,
            &Some(Book::Named(id)) => Some(CodebookUse { id, detached: true }),
            Some(Book::Carried(file)) => {
                self.codebook_bytes += file.len() as u64;
                let id = Codebook::id_of_file(file).map_err(Error::InvalidCodebook)?;
                Some(CodebookUse { id, detached: false })
            }
        };
        if self.codebooks.len() < Self::MAX_LISTED_CODEBOOKS {
            self.codebooks.extend(used.filter(|used| !self.codebooks.contains(used)));
        }
        Ok(())
    }

    fn add_block(&mut self, block: &Block, payload: &[u8]) -> Result<(), Error> {
        let header = &block.header;
        self.blocks += 1;
        self.largest_block = self.largest_block.max(header.content_len);
        self.content_bytes += header.content_len as u64;
        if header.copied_len > 0 {
            self.add_section("far copies", header.copied_len, header.list_len);
        }
        let (len, payload) = (header.kept_len(), &payload[header.list_len..]);
        match header.kind {
            _ if len == 0 => {}
            BlockKind::Stored => self.add_section("stored", len, payload.len()),
            BlockKind::Run => self.add_section("run", len, payload.len()),
            BlockKind::Shared | BlockKind::SharedLanes => {
                self.add_section("shared codebook", len, payload.len())
            }
            BlockKind::Modelled => {
                for section in model::describe(payload, len).map_err(|it| block.damaged(it))? {
                    let sizes = (section.content_bytes, section.payload_bytes);
                    self.add_section(section.model, sizes.0, sizes.1);
                    if let Some(structure) = section.structure
                        && (self.structures.len() < Self::MAX_LISTED_STRUCTURES
                            || self.structures.contains_key(&structure))
                    {
                        self.structures.entry(structure).or_default().add(sizes.0, sizes.1);
                    }
                }
            }
        }
        Ok(())
    }

    fn add_section(&mut self, model: &'static str, content_bytes: usize, payload_bytes: usize) {
        self.models.entry(model).or_default().add(content_bytes, payload_bytes);
    }
}
