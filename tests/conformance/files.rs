//! The files of `testdata`, and the two decoders behind one interface.

use std::path::{Path, PathBuf};

use aifvz::{Codebook, Decompressor, Options, message};

use crate::second::{self, Features, codebook::Book};

/// Keeps the slow decoder quick when a mutation makes a size huge.
const LIMIT: usize = 1 << 21;

pub fn folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("testdata/v1")
}

/// The folders of the additions to version 1: those of release 1.1, then those of 1.2.
pub fn additions() -> Vec<PathBuf> {
    let release = |name| std::fs::read_dir(folder().with_file_name(name)).unwrap();
    let entries = ["v2", "v3"].into_iter().flat_map(release);
    let mut folders: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    folders.retain(|path| path.is_dir());
    folders.sort();
    folders
}

/// Every folder of valid files.
pub fn valid_folders() -> impl Iterator<Item = PathBuf> {
    [folder()].into_iter().chain(additions())
}

/// Every folder of invalid files.
pub fn invalid_folders() -> impl Iterator<Item = PathBuf> {
    valid_folders().map(|folder| folder.join("invalid")).filter(|folder| folder.exists())
}

/// Something to decode. The extension of its name says what it is.
#[derive(Clone)]
pub struct Case {
    pub name: String,
    pub bytes: Vec<u8>,
    /// The codebook file that the decoder is given.
    pub book: Option<Vec<u8>>,
    /// The bytes of content, from which a message gets its count.
    pub length: usize,
}

/// The rows of a manifest, each with its last column.
pub fn manifest(folder: &Path) -> Vec<(Case, String)> {
    let text = std::fs::read_to_string(folder.join("manifest.tsv")).unwrap();
    let read = |name: &str| std::fs::read(folder.join(name)).expect(name);
    let row = |line: &str| {
        let [name, book, length, last] = line.split('\t').collect::<Vec<_>>()[..] else {
            panic!("not four columns: {line}");
        };
        let (book, length) = ((book != "-").then(|| read(book)), length.parse().unwrap());
        (Case { name: name.into(), bytes: read(name), book, length }, last.into())
    };
    text.lines().skip(1).map(row).collect()
}

fn joined(values: &[u64]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

impl Case {
    pub fn frame(name: String, bytes: Vec<u8>) -> Self {
        Self { name: name + ".aifvz", bytes, book: None, length: 0 }
    }

    pub fn extension(&self) -> &str {
        self.name.rsplit('.').next().unwrap()
    }

    /// The content according to the library. That of a codebook is its id.
    pub fn library(&self) -> Result<Vec<u8>, Box<dyn std::error::Error>> {
        let book = self.book.as_deref().map(Codebook::from_bytes).transpose()?;
        let mut content = vec![0; self.length];
        match self.extension() {
            "aifvb" => content = Codebook::from_bytes(&self.bytes)?.id().to_string().into_bytes(),
            "message" => _ = message::decode(&book.unwrap(), &self.bytes, &mut content)?,
            "integers" => {
                let mut values = vec![0; self.length / 8];
                message::Reader::new(&self.bytes).read_unsigned(&book.unwrap(), &mut values)?;
                content = joined(&values);
            }
            _ => {
                let mut options = Options::new().max_output(LIMIT as u64);
                if let Some(book) = book {
                    options = options.codebook(&book);
                }
                content.clear();
                Decompressor::new(&options).decompress_to_vec(&self.bytes, &mut content)?;
            }
        }
        Ok(content)
    }

    /// The same according to the second decoder.
    pub fn second(&self, met: &mut Features) -> second::Result<Vec<u8>> {
        let book = self.book.as_ref().map(|file| Book::read(file, met)).transpose()?;
        match self.extension() {
            "aifvb" => Ok(format!("{:016x}", Book::read(&self.bytes, met)?.id).into_bytes()),
            "message" => book.unwrap().message(&self.bytes, self.length, met),
            "integers" => Ok(joined(&book.unwrap().integers(&self.bytes, self.length / 8, met)?)),
            _ => second::frame::decode(&self.bytes, book.as_ref(), LIMIT, met),
        }
    }

    /// A copy with a few bytes changed. A codebook gets a fitting id and checksum again.
    pub fn mutated(&self, rng: &mut fastrand::Rng) -> Self {
        let mut case = self.clone();
        for _ in 0..rng.usize(1..=2) {
            // Half of the changes go near the start, where the headers are.
            let reach = if rng.bool() { case.bytes.len() } else { case.bytes.len().min(48) };
            let byte = &mut case.bytes[rng.usize(..reach)];
            *byte = match rng.u8(..5) {
                0 => rng.u8(..),
                1 => rng.u8(..10),
                2 => byte.wrapping_add(1),
                3 => byte.wrapping_sub(1),
                _ => *byte ^ 1 << rng.u8(..8),
            };
        }
        if case.extension() == "aifvb" {
            let file = &mut case.bytes;
            file.truncate(file.len() - 12);
            file.extend(second::codebook::id(&file[5..]).to_le_bytes());
            file.extend(second::crc32(file).to_le_bytes());
        }
        case
    }
}
