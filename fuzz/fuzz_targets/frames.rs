//! Frames whose checksums are dropped and whose sizes and end mark are mended, so that every change
//! reaches the models, the codebooks and the kernels.

#![no_main]

use std::cell::RefCell;

use aifvz::internals::{
    BlockHeader, BlockKind, Cpu, FLUSH_MARK, Header, Index, Parsed, Reader, model,
};
use aifvz::{Decompressor, Summary};
use aifvz_fuzz::{MAX_OUTPUT, metered, with_books};

/// Frames up to this size are decoded once, for what they cost.
const MAX_METERED: usize = 48 << 20;

thread_local! {
    /// Kept from run to run: it is quick, and no result may depend on what they did before.
    static CODERS: RefCell<(Decompressor, model::Decoder)> =
        RefCell::new((Decompressor::new(&with_books()), model::Decoder::new(Cpu::PORTABLE)));
}

/// The blocks at the front of `input`. One that is cut short keeps the payload that it has.
fn blocks(mut input: &[u8], checked: bool) -> Vec<(BlockHeader, &[u8])> {
    let (mut blocks, mut room) = (Vec::new(), MAX_METERED);
    loop {
        let mut fields = Reader::new(input.strip_prefix(&[FLUSH_MARK]).unwrap_or(input));
        let Ok(header) = BlockHeader::read(&mut fields, checked) else { return blocks };
        let payload;
        (payload, input) = fields.rest().split_at(header.payload_len.min(fields.rest().len()));
        let is_sized = !matches!(header.kind, BlockKind::Stored | BlockKind::Run);
        let is_whole = payload.len() == header.payload_len;
        if header.content_len > room || payload.len() < header.list_len || !(is_sized || is_whole) {
            return blocks;
        }
        room -= header.content_len;
        blocks
            .push((BlockHeader { payload_len: payload.len(), checksum: None, ..header }, payload));
    }
}

fn assemble(header: Header, blocks: &[(BlockHeader, &[u8])]) -> Vec<u8> {
    let (mut frame, mut index) = (Vec::new(), Index::default());
    Header { checked: false, ..header }.write(&mut frame);
    index.restart(frame.len());
    for (header, payload) in blocks {
        let start = frame.len();
        header.write(&mut frame);
        frame.extend(*payload);
        index.add_block(frame.len() - start, header.content_len);
    }
    index.write_end_mark(&mut frame);
    frame
}

/// The content according to the portable kernels.
fn decode_portably(coder: &mut model::Decoder, blocks: &[(BlockHeader, &[u8])]) -> Option<Vec<u8>> {
    let (mut content, mut group) = (Vec::new(), 0);
    for &(header, payload) in blocks {
        let start = content.len();
        content.resize(start + header.content_len, 0);
        let from = if header.is_linked { group } else { start };
        match header.kind {
            BlockKind::Stored => content[start..].copy_from_slice(payload),
            BlockKind::Run => content[start..].fill(payload[0]),
            _ => coder.decode(payload, &mut content[from..], start - from).ok()?,
        }
        if !header.is_open {
            group = content.len();
        }
    }
    Some(content)
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Ok(Parsed::Done(header, len)) = Header::read(input) else { return };
    let blocks = blocks(&input[len..], header.checked);
    let is_plain = header.book.is_none() && header.reach.is_none();
    let frame = assemble(header, &blocks);
    let len: usize = blocks.iter().map(|(header, _)| header.content_len).sum();
    if len > MAX_OUTPUT {
        // Zeros take no time to fill, and a new decoder has all its memory still to take.
        let (mut content, mut decoder) = (vec![0; len], Decompressor::new(&with_books()));
        return drop(metered(frame.len() + len, || {
            decoder.decompress_to_slice(&frame, &mut content)
        }));
    }
    let mut content = vec![0xff; len];
    CODERS.with_borrow_mut(|(best, portable)| {
        let result = metered(frame.len() + len, || best.decompress_to_slice(&frame, &mut content));
        let found = result.ok().map(|_| content);
        let is_portable = |(header, _): &(BlockHeader, _)| {
            header.copied_len == 0
                && matches!(header.kind, BlockKind::Stored | BlockKind::Run | BlockKind::Modelled)
        };
        if is_plain && blocks.iter().all(is_portable) {
            assert!(
                found == decode_portably(portable, &blocks),
                "the kernels disagree, or a buffer shows through"
            );
            assert!(
                Summary::read(&frame[..]).is_ok() || found.is_none(),
                "a sound frame has no summary"
            );
        }
    });
});
