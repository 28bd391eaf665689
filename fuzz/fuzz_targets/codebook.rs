//! Codebook files, as they come and with their id and checksum mended.

#![no_main]

use aifvz::entropy::{Decoder, Encoder, compress_bound};
use aifvz::internals::{Cpu, reference};
use aifvz::{Codebook, message};
use aifvz_fuzz::{any_codebook, within};

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    let Some(book) = any_codebook(file) else { return };
    let again = Codebook::from_bytes(&book.to_bytes()).expect("a book's own file loads");
    assert!(again.forest() == book.forest() && again.id() == book.id());

    // Whatever loads must code its alphabet without loss.
    let places: Vec<u8> = (0..=u8::MAX).take(book.alphabet().len()).collect();
    let symbols = within(&places, &file[..file.len().min(300)]);
    let text = within(book.alphabet(), &symbols);
    let (mut buffer, mut decoded) =
        (vec![0; message::max_size(&book, text.len())], vec![0; text.len()]);
    let len = message::encode(&book, &text, &mut buffer).expect("the buffer is large enough");
    if let Some(forest) = book.forest() {
        assert_eq!(len, reference::encode(forest, &symbols).unwrap().len().div_ceil(8));
    }
    assert_eq!(message::decode(&book, &buffer[..len], &mut decoded), Ok(len));
    assert_eq!(decoded, text);

    // And any bytes as a page.
    check_page(&book, &file[..file.len().min(1500)].repeat(3));
});

/// Every set of kernels must write the same page, and read it back.
fn check_page(book: &Codebook, page: &[u8]) {
    let mut first = None;
    for cpu in Cpu::all() {
        let (mut coded, mut decoded) =
            (vec![0xa5; compress_bound(page.len())], vec![0x5a; page.len()]);
        let size =
            Encoder::with_cpu(cpu).compress_with(book, page, &mut coded).expect("the bound holds");
        coded.truncate(size);
        Decoder::with_cpu(cpu)
            .decompress_with(book, &coded, &mut decoded)
            .expect("its own page decodes");
        assert!(decoded == page && *first.get_or_insert_with(|| coded.clone()) == coded);
    }
}
