//! Frames whose payloads and index are damaged *under* valid checksums and sizes, so that the
//! damage reaches the models, the codebooks and the kernels.

#![no_main]

use aifvz::internals::Cpu;
use aifvz::internals::model;
use aifvz::internals::{BlockHeader, BlockKind, Book, FLUSH_MARK, Header, Index};
use aifvz_fuzz::{AnyForest, AnySettings, Content, Edit, decode_every_way, within};
use arbitrary::Arbitrary;

#[derive(Arbitrary, Debug)]
struct Block {
    content: Content,
    settings: AnySettings,
    edits: [Option<Edit>; 3],
    shared: bool,
    flushed: bool,
}

#[derive(Arbitrary, Debug)]
struct Frame {
    blocks: (Block, Option<Block>, Option<Block>),
    index_edit: Option<Edit>,
    forest: Option<AnyForest>,
}

/// Decodes with both sets of kernels, into differently filled buffers.
fn decode_payload(payload: &[u8], len: usize) -> Option<Vec<u8>> {
    let [portable, best] = [(Cpu::PORTABLE, 0), (Cpu::detect(), 0xff)].map(|(cpu, filler)| {
        let mut content = vec![filler; len];
        model::Decoder::new(cpu).decode(payload, &mut content, 0).map(|()| content)
    });
    assert!(portable == best, "the kernels disagree, or a buffer shows through");
    assert!(best.is_err() || model::describe(payload, len).is_ok());
    best.ok()
}

libfuzzer_sys::fuzz_target!(|frame: Frame| {
    let book = frame.forest.as_ref().map(AnyForest::codebook);
    let file = book.as_ref().map(|book| book.to_bytes());
    let (mut bytes, mut index) = (Vec::new(), Index::default());
    Header { checked: true, book: file.map(Book::Carried) }.write(&mut bytes);
    index.restart(bytes.len());

    let (mut expected, mut offset) = (Some(Vec::new()), 0);
    let blocks = [Some(frame.blocks.0), frame.blocks.1, frame.blocks.2].into_iter().flatten();
    for block in blocks.filter(|block| !block.content.0.is_empty()) {
        let (content, mut payload) = (&block.content.0[..], Vec::new());
        let book = book.as_ref().filter(|_| block.shared);
        match book {
            Some(book) => {
                book.encode_block(&within(book.alphabet(), content), &mut payload).unwrap()
            }
            None => {
                let hints = &Default::default();
                let input = model::Block::new(content, 0, offset, hints);
                // The slow levels write nothing that the others cannot.
                let settings =
                    model::Settings { level: block.settings.0.level % 4 + 1, ..block.settings.0 };
                model::Encoder::default().encode(input, &settings, &mut payload);
            }
        }
        block.edits.iter().flatten().for_each(|edit| edit.apply(&mut payload));

        let (kind, decoded) = match book {
            Some(book) => {
                let mut decoded = content.to_vec();
                (
                    BlockKind::Shared,
                    book.decode_block(&payload, &mut decoded).ok().map(|()| decoded),
                )
            }
            None => (BlockKind::Modelled, decode_payload(&payload, content.len())),
        };
        let checksum =
            Some(BlockHeader::checksum_of(decoded.as_deref().unwrap_or(content), offset));
        expected = expected.zip(decoded).map(|(before, decoded)| [before, decoded].concat());
        offset += content.len() as u64;

        let start = bytes.len();
        BlockHeader { kind, is_open: false, is_linked: false, content_len: content.len(), payload_len: payload.len(), checksum }
            .write(&mut bytes);
        bytes.extend(payload);
        index.add_block(bytes.len() - start, content.len());
        if block.flushed {
            bytes.push(FLUSH_MARK);
            index.add_flush_mark();
        }
    }

    let mut mark = Vec::new();
    index.write_end_mark(&mut mark);
    // The end mark of a few blocks closes with its checksum and, in one byte, its own length.
    if let Some(edit) = frame.index_edit.filter(|_| mark.len() > 10) {
        let mut edited = mark[..mark.len() - 5].to_vec();
        edit.apply(&mut edited);
        edited.extend(crc32fast::hash(&edited).to_le_bytes());
        edited.push(edited.len() as u8);
        expected = expected.filter(|_| edited == mark);
        mark = edited;
    }
    bytes.extend(mark);
    assert!(decode_every_way(&bytes) == expected);
});
