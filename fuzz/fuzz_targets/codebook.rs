//! Codebook files, as they come and with their id and checksum mended.

#![no_main]

use aifvz::internals::reference;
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
});
