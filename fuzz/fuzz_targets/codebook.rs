//! Codebook files, as they come and with their id and checksum mended.

#![no_main]

use aifvz::internals::reference;
use aifvz::{Codebook, message};
use aifvz_fuzz::within;

fn mended(file: &[u8]) -> Option<Vec<u8>> {
    let mut file = file.get(..file.len().checked_sub(12)?)?.to_vec();
    let mix = |hash: u64, &byte: &u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    file.extend(file.get(5..)?.iter().fold(0xcbf2_9ce4_8422_2325, mix).to_le_bytes());
    file.extend(crc32fast::hash(&file).to_le_bytes());
    Some(file)
}

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    let book =
        Codebook::from_bytes(file).ok().or_else(|| Codebook::from_bytes(&mended(file)?).ok());
    let Some(book) = book else { return };
    let again = Codebook::from_bytes(&book.to_bytes()).expect("a book's own file loads");
    assert!(again.forest() == book.forest() && again.id() == book.id());

    // Whatever loads must code its alphabet without loss.
    let places: Vec<u8> = (0..=u8::MAX).take(book.alphabet().len()).collect();
    let symbols = within(&places, &file[..file.len().min(300)]);
    let text = within(book.alphabet(), &symbols);
    let (mut buffer, mut decoded) =
        (vec![0; message::max_size(&book, text.len())], vec![0; text.len()]);
    let len = message::encode(&book, &text, &mut buffer).expect("the buffer is large enough");
    assert_eq!(len, reference::encode(book.forest(), &symbols).unwrap().len().div_ceil(8));
    assert_eq!(message::decode(&book, &buffer[..len], &mut decoded), Ok(len));
    assert_eq!(decoded, text);
});
