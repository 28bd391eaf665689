//! The encoding kernel.

use super::Tables;
use crate::cpu::run;
use crate::wire::message_bits::Sink;

/// Codewords are joined in groups of this many, so that one store serves them all.
const GROUP: usize = 4;

/// A byte that the alphabet lacks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ForeignByte {
    /// The byte.
    pub byte: u8,
    /// Its place in the input.
    pub index: usize,
}

impl Tables {
    /// Writes a whole message: the codewords of `bytes`, then the termination codeword.
    #[inline]
    pub fn encode(&self, bytes: &[u8], sink: &mut Sink) -> Result<(), ForeignByte> {
        let tree = self.encode_from(0, bytes, sink).ok_or_else(|| self.first_foreign(bytes))?;
        self.terminate(tree, sink);
        Ok(())
    }

    /// Writes the termination codeword of `tree`.
    #[inline]
    pub fn terminate(&self, tree: usize, sink: &mut Sink) {
        let termination = self.termination(tree);
        sink.put(termination.value, termination.len);
    }

    /// Writes the codewords of `bytes`, starting in `tree`, and returns the tree that comes next,
    /// or `None` at a foreign byte.
    pub fn encode_from(&self, tree: usize, bytes: &[u8], sink: &mut Sink) -> Option<usize> {
        run!(self.cpu, || {
            sink.in_registers(
                #[inline(always)]
                |sink| self.encode_groups(tree, bytes, sink),
            )
        })
    }

    #[inline(always)]
    fn encode_groups(&self, mut tree: usize, bytes: &[u8], sink: &mut Sink) -> Option<usize> {
        let (groups, rest) = bytes.as_chunks::<GROUP>();
        for group in groups {
            let (mut value, mut len, mut next) = (0, 0, tree);
            for &byte in group {
                let code = self.code(next, byte)?;
                (value, len, next) = (value << code.len | code.value, len + code.len, code.link);
            }
            if len <= Sink::MAX_PUT {
                sink.put(value, len);
            } else {
                self.encode_singly(tree, group, sink);
            }
            tree = next;
        }
        self.encode_singly(tree, rest, sink)
    }

    #[inline(always)]
    fn encode_singly(&self, mut tree: usize, bytes: &[u8], sink: &mut Sink) -> Option<usize> {
        for &byte in bytes {
            let code = self.code(tree, byte)?;
            sink.put(code.value, code.len);
            tree = code.link;
        }
        Some(tree)
    }

    /// Finds the byte at which the kernel gave up.
    #[cold]
    pub(super) fn first_foreign(&self, bytes: &[u8]) -> ForeignByte {
        let index = bytes.iter().take_while(|&&byte| self.code(0, byte).is_some()).count();
        ForeignByte { byte: bytes[index], index }
    }
}
