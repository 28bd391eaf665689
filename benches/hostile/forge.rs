//! Valid frames and codebooks that no encoder would write, made field by field from `spec/`.

use aifvz::internals::{Index, MAGIC, put_varint};

pub const MIB: usize = 1 << 20;

pub fn varint(value: usize) -> Vec<u8> {
    let mut bytes = Vec::new();
    put_varint(&mut bytes, value as u64);
    bytes
}

pub fn sized(bytes: &[u8]) -> Vec<u8> {
    [&varint(bytes.len()), bytes].concat()
}

/// A symbol stream of run chunks, from the count and the symbol of each run.
pub fn runs(runs: &[(usize, u8)]) -> Vec<u8> {
    let chunks = runs.iter().flat_map(|&(count, symbol)| {
        (0..count).step_by(MIB).map(move |at| (MIB.min(count - at), symbol))
    });
    let mut chunks: Vec<_> = chunks.collect();
    let last = chunks.pop().map(|(_, symbol)| vec![1, symbol]);
    let with_count = |(count, symbol)| [vec![0x81], varint(count), vec![symbol]].concat();
    chunks.into_iter().map(with_count).chain(last).flatten().collect()
}

/// An unchecked block.
#[derive(Clone)]
pub struct Block {
    pub bytes: Vec<u8>,
    pub content_len: usize,
}

impl Block {
    pub fn run(content_len: usize) -> Self {
        Self { bytes: [vec![2], varint(content_len), vec![0]].concat(), content_len }
    }

    /// A block of a kind that has a payload size.
    pub fn coded(kind: u8, content_len: usize, payload: &[u8]) -> Self {
        Self { bytes: [vec![kind], varint(content_len), sized(payload)].concat(), content_len }
    }
}

/// An unchecked frame, which may carry a codebook.
pub fn frame(book: Option<&[u8]>, blocks: impl IntoIterator<Item = Block>) -> Vec<u8> {
    frame_with(&book.map_or(vec![0x02], |book| [vec![0x06], sized(book)].concat()), blocks)
}

/// A frame with these bytes of header, from its flags on.
pub fn frame_with(fields: &[u8], blocks: impl IntoIterator<Item = Block>) -> Vec<u8> {
    let (mut frame, mut index) = ([&MAGIC[..], &[1], fields].concat(), Index::default());
    index.restart(frame.len());
    for Block { bytes, content_len } in blocks {
        index.add_block(bytes.len(), content_len);
        frame.extend(bytes);
    }
    index.write_end_mark(&mut frame);
    frame
}

/// The most contexts, and the most of them that branch.
const CONTEXTS: usize = 1 << 18;
const BRANCHING: usize = 1 << 16;

/// A book of 72 bytes with the most contexts, each of which expects `byte`.
pub fn many_contexts(byte: u8) -> Vec<u8> {
    seal(&many_contexts_body(byte))
}

/// The same with a byte too many, which is found only after all else has been read.
pub fn invalid_contexts() -> Vec<u8> {
    seal(&[many_contexts_body(0), vec![0]].concat())
}

/// The first context after those that branch is certain, and all later ones lead to it.
fn many_contexts_body(byte: u8) -> Vec<u8> {
    let list = |count, stream: Vec<u8>| [varint(count), stream].concat();
    let branching_first = list(CONTEXTS, runs(&[(BRANCHING, 1), (CONTEXTS - BRANCHING, 0)]));
    let links =
        [&[0x81][..], &varint(BRANCHING + 1), &[0, 0x80, 3], &varint(2 * BRANCHING), &[1, 0]];
    [
        [vec![2, 1, 1, 6, 1], varint(CONTEXTS), varint(0)].concat(),
        list(4, vec![0, 32, 32, 32, 16]),
        branching_first.clone(),
        branching_first,
        list(CONTEXTS, runs(&[(CONTEXTS, byte)])),
        list(CONTEXTS + 2, links.concat()),
    ]
    .concat()
}

/// The file of a context book with this body.
pub fn seal(body: &[u8]) -> Vec<u8> {
    let mix = |hash: u64, &byte: &u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    let id = body.iter().fold(0xcbf2_9ce4_8422_2325, mix);
    let file = [b"\xa1FVB\x81", body, &id.to_le_bytes()].concat();
    [&file[..], &crc32fast::hash(&file).to_le_bytes()].concat()
}
