//! Writes a file with holes in place of its pages of zeros.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};

/// The smallest hole that common file systems can hold.
const PAGE_BYTES: usize = 4096;

/// The end of a file that is being extended.
pub struct Holes {
    end: u64,
}

impl Holes {
    /// `None` unless skipping ahead in `file` is the same as writing zeros to it.
    #[cfg(unix)]
    pub fn in_file(mut file: &File) -> Option<Self> {
        let appends = rustix::fs::fcntl_getfl(file).ok()?.contains(rustix::fs::OFlags::APPEND);
        let (metadata, end) = (file.metadata().ok()?, file.stream_position().ok()?);
        (metadata.is_file() && !appends && end >= metadata.len()).then_some(Self { end })
    }

    #[cfg(windows)]
    pub fn in_file(_: &File) -> Option<Self> {
        None
    }

    /// Appends `bytes`. Afterwards the file has its full length, whatever comes next.
    pub fn write_all(&mut self, mut file: &File, mut bytes: &[u8]) -> io::Result<()> {
        while !bytes.is_empty() {
            let (len, zeros) = self.next_stretch(bytes);
            let stretch;
            (stretch, bytes) = bytes.split_at(len);
            if !zeros {
                file.write_all(stretch)?;
                self.end += len as u64;
                continue;
            }
            self.end = file.seek(SeekFrom::Current(len as i64))?;
            if bytes.is_empty() && file.set_len(self.end).is_err() {
                // Some file systems grow a file only by writing.
                file.seek(SeekFrom::Current(-1))?;
                file.write_all(&[0])?;
            }
        }
        Ok(())
    }

    /// The length of the first pages of `bytes` that are all zeros or all not, and which it is.
    fn next_stretch(&self, bytes: &[u8]) -> (usize, bool) {
        let is_zeros = |page: &[u8]| page == &[0; PAGE_BYTES][..page.len()];
        let to_boundary = PAGE_BYTES - (self.end % PAGE_BYTES as u64) as usize;
        let (first, rest) = bytes.split_at(to_boundary.min(bytes.len()));
        let zeros = is_zeros(first);
        let alike = rest.chunks(PAGE_BYTES).take_while(|page| is_zeros(page) == zeros);
        (first.len() + alike.map(<[u8]>::len).sum::<usize>(), zeros)
    }
}
