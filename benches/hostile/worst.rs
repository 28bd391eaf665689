//! The frames that cost a decoder the most time or memory, each within one limit of the format.

use aifvz::Codebook;

use crate::forge::{Block, MIB, frame, frame_with, many_contexts, runs, seal, sized, varint};

/// The tags of the models.
const BYTES: u8 = 0;
const LZ: u8 = 1;
const PLANES: u8 = 2;
const BINS: u8 = 5;
const RECORDS: u8 = 7;
const COLUMNS: u8 = 8;
const NUMBERS: u8 = 11;
const CONTEXTS: u8 = 12;
const TEMPLATES: u8 = 13;

const MODELLED: u8 = 3;
const SHARED: u8 = 4;
const OPEN: u8 = 0x10;
const LINKED: u8 = 0x20;
const HAS_COPIES: u8 = 0x40;

/// Joins anything that is bytes.
macro_rules! bytes {
    ($($part:expr),* $(,)?) => { [$(&$part[..]),*].concat() };
}

#[derive(Clone)]
struct Section {
    tag: u8,
    len: usize,
    body: Vec<u8>,
}

fn payload(sections: &[Section]) -> Vec<u8> {
    let (last, others) = sections.split_last().expect("a payload has a section");
    let with_sizes = |it: &Section| bytes![[it.tag | 0x80], varint(it.len), sized(&it.body)];
    others.iter().flat_map(with_sizes).chain(bytes![[last.tag], last.body]).collect()
}

fn zeros(count: usize) -> Vec<u8> {
    runs(&[(count, 0)])
}

/// Two frames that carry the costliest books by turns, each with `content_len` bytes that its book codes.
pub fn alternating_books(content_len: usize) -> Vec<u8> {
    let with = |byte| {
        let (file, mut coded) = (many_contexts(byte), Vec::new());
        let book = Codebook::from_bytes(&file).expect("the book is valid");
        book.encode_block(&vec![byte; content_len], &mut coded).expect("it codes any byte");
        frame(Some(&file), (content_len > 0).then(|| Block::coded(SHARED, content_len, &coded)))
    };
    [with(b'a'), with(b'b')].concat()
}

/// A block of `len` bytes that is a table of 15 columns, whose numbers are tables in turn. The streams
/// of those, 14 times as long as the block, are each the `innermost` payload for `len / 16` bytes.
fn tables_in_tables(len: usize, innermost: Vec<u8>) -> Block {
    let table = |len: usize, numbers: Vec<u8>| {
        let (rows, forms) = (len / 16, bytes![[1 << 5 | 1, 1, b'0'].repeat(15), [1, b'\n']]);
        let column = bytes![[1], varint(4 * rows + 2), [0]];
        let header = bytes![varint(rows), [16], varint(forms.len()), column.repeat(15), [1, 0, 0]];
        bytes![[COLUMNS], header, sized(&numbers).repeat(15), sized(&bytes![[0, 0], forms])]
    };
    Block::coded(MODELLED, len, &table(len, table(len / 4, innermost)))
}

/// Tables in tables whose streams are patched chunks six deep, which take 63 passes each.
pub fn nested_patches(len: usize) -> Block {
    let patched = |inner: Vec<u8>, _| bytes![[4, 0], varint(len / 16), inner, inner];
    tables_in_tables(len, bytes![[BYTES], (0..6).fold(zeros(1), patched)])
}

/// Tables in tables whose streams each bring a forest with as many contexts as they have bytes.
pub fn nested_forests(len: usize) -> Block {
    let count = len / 16;
    let (branching, list) = (count / 4, |count, stream: Vec<u8>| bytes![varint(count), stream]);
    // Each tree gives all but four slots to the one rank, so a zero takes an eighth of a bit.
    let widths: Vec<u8> = (0..8).flat_map(|tree| [60 - 4 * tree, 4]).collect();
    let branching_first = list(count, runs(&[(branching, 1), (count - branching, 0)]));
    let forest = bytes![
        [6, 1, 1, 6, 1],
        varint(count),
        [0],
        list(widths.len(), bytes![[0], widths]),
        branching_first,
        branching_first,
        list(count, zeros(count)),
        list(count, zeros(count)),
    ];
    let (book, mut lanes) =
        (Codebook::from_bytes(&seal(&forest)).expect("it is valid"), Vec::new());
    book.encode_block(&vec![0; count], &mut lanes).expect("it codes any byte");
    tables_in_tables(len, bytes![[CONTEXTS], forest, lanes])
}

/// A frame with a reach, and a block of `len` bytes that is all the shortest copies that it can list.
pub fn short_copies(len: usize) -> Vec<u8> {
    let (count, reach) = (len / 3, varint(16 * MIB));
    let list = bytes![[0, 3, 3], [0, 3, 0].repeat(count - 1)];
    let bytes = bytes![[HAS_COPIES | 1], varint(3 * count).repeat(3), list];
    frame_with(&bytes![[0x22], reach], [Block::run(3), Block { bytes, content_len: 3 * count }])
}

/// For each model with a buffer of its own, sections that give `len` zeros and fill that buffer.
fn every_model(len: usize) -> Vec<Vec<Section>> {
    let planes = |len: usize| bytes![[2], zeros(len / 2).repeat(2)];
    let bins = |len: usize| bytes![[1, 0, 0, 0, 0, 0], zeros(len)];
    // Columns of holes of quotients, of a series and planes.
    let steps = |len: usize| {
        let count = varint(len / 8);
        let series = bytes![[7, 1, 8, 1, 0, 0, 0, 0, 24], zeros(1), zeros(len / 8)];
        let kept = bytes![[4, 1, 8], series, [1, 6], planes(len)];
        bytes![[8, 1, 2, 2], [0; 8], count, kept, varint(count.len()), [0], count, [1, 0, 0]]
    };
    let whole = |tag, body| vec![Section { tag, len, body }];
    let numbers = |body: &dyn Fn(usize) -> Vec<u8>| {
        let lens = (0..len).step_by(8 * MIB).map(|at| (len - at).min(8 * MIB));
        lens.map(|len| Section { tag: NUMBERS, len, body: body(len) }).collect()
    };
    // A literal, then matches of two bytes at offset 1, then a literal.
    let matches = (len - 2) / 2;
    let (tokens, offsets) = (runs(&[(1, 1), (matches - 1, 0)]), runs(&[(matches, 8)]));
    vec![
        whole(PLANES, planes(len)),
        whole(BINS, bins(len)),
        whole(LZ, bytes![varint(len), [0, 0, 0], zeros(len)]),
        whole(LZ, bytes![[2, 0, 0], varint(matches), zeros(2), tokens, offsets]),
        numbers(&steps),
        numbers(&|len| bytes![[8, 8], bins(len)]),
    ]
}

/// Blocks that use every model's largest buffers, at each of the three depths.
pub fn every_buffer() -> Vec<Block> {
    // A table of cells "0\n", of which the first has 16 digits, has the longest stream of numbers.
    const ROWS: usize = 2 * MIB - 9;
    const TABLE_LEN: usize = 2 * ROWS + 15;
    let table = |rest: Vec<Section>| {
        let first = Section { tag: BYTES, len: 8, body: bytes![[0], 10_u64.pow(15).to_le_bytes()] };
        let (numbers, form) =
            (payload(&[vec![first], rest].concat()), [2 << 5 | 1, 0, b'.', 0, 0, b'\n']);
        let header = bytes![varint(ROWS), [1, 6, 1], varint(4 * ROWS + 3), [0]];
        let body = bytes![header, sized(&numbers), sized(&bytes![[0, 0], form])];
        Section { tag: COLUMNS, len: TABLE_LEN, body }
    };
    let records = |inner: &Section| {
        let body = bytes![[1, 1], sized(&payload(std::slice::from_ref(inner)))];
        Section { tag: RECORDS, len: inner.len, body }
    };
    // The most records that there can be, all "ab", with a code of four bytes for each.
    let templates = |rest: Vec<Section>| {
        let first = Section { tag: BYTES, len: 16, body: runs(&[(1, 1), (15, 0)]) };
        let header = bytes![varint(2 * MIB), [1, 1, 3, 4, 1, 4], varint(2 * MIB)];
        let (template, field) = (sized(b"\0\0ab\0"), sized(&bytes![[BYTES], zeros(4)]));
        let codes = sized(&payload(&[vec![first], rest].concat()));
        Section { tag: TEMPLATES, len: 4 * MIB, body: bytes![header, template, field, codes] }
    };
    let tables = every_model(8 * (ROWS - 1)).into_iter().map(table);
    let steps: Vec<_> =
        tables.chain(every_model(8 * MIB - 16).into_iter().map(templates)).collect();
    let nested = steps.iter().cloned().chain(steps.iter().map(records)).map(|it| vec![it]);
    let block = |sections: Vec<Section>| {
        Block::coded(MODELLED, sections.iter().map(|it| it.len).sum(), &payload(&sections))
    };
    every_model(16 * MIB).into_iter().chain(nested).map(block).collect()
}

/// Each of those blocks twice, for two threads, with all else that takes memory: the costliest book, the longest
/// payloads, and full groups. With a reach, also a full span.
pub fn most_memory(reach: Option<usize>) -> Vec<u8> {
    let stored = |kind: u8, len| Block {
        bytes: bytes![[kind], varint(len), vec![1; len]],
        content_len: len,
    };
    let linked = Block::coded(LINKED | MODELLED, MIB, &bytes![[BYTES], zeros(MIB)]);
    let mut blocks = vec![stored(1, 16 * MIB), stored(OPEN | 1, 15 * MIB), linked];
    for block in every_buffer() {
        // Filled up to 16 MiB, so that no block crosses the end of a span.
        let filler = Some(16 * MIB - block.content_len).filter(|&len| len > 0).map(Block::run);
        (0..2).for_each(|_| blocks.extend([block.clone()].into_iter().chain(filler.clone())));
    }
    let flags = reach.map_or(vec![0x06], |reach| bytes![[0x26], varint(reach)]);
    frame_with(&bytes![flags, sized(&many_contexts(0))], blocks)
}
