//! A program written against a release:  `exchange write|read CONTENT FOLDER`
//!
//! `.ci/release` builds it against that release, to write frames, codebooks and messages, and then
//! unchanged against today's library, to read them. The feature `since-1-1` adds what came with 1.1.

use std::error::Error;
use std::io::{Cursor, Read, Write};
use std::path::Path;
use std::{env, fs};

use aifvz::builder::Builder;
use aifvz::{
    Codebook, Compressor, Decompressor, ElementType, Model, Options, message, read, write,
};

type Result<T = ()> = std::result::Result<T, Box<dyn Error>>;

/// The content that messages and slow settings take.
const HEAD_BYTES: usize = 200_000;

fn settings(book: &Codebook) -> Result<Vec<Options>> {
    let mut all = vec![
        Options::new().model(Model::Bytes).checksums(false),
        Options::new().model(Model::Lz).block_size(1000)?,
        Options::new().element_type(ElementType::I16).channels(2)?,
        Options::new().element_type(ElementType::F32),
        Options::new().codebook(book),
        Options::new().detached_codebook(book),
    ];
    for level in 1..=9 {
        all.push(Options::new().level(level)?);
    }
    Ok(all)
}

/// One book of each kind.
fn train(head: &[u8]) -> Result<Vec<Codebook>> {
    #[allow(unused_mut)]
    let mut builders = vec![Builder::new(), Builder::new().delay(2)];
    #[cfg(feature = "since-1-1")]
    builders.push(Builder::new().contexts(aifvz::builder::Contexts::Auto));
    builders.iter().map(|builder| Ok(builder.train(head.chunks(50))?.codebook)).collect()
}

fn write(content: &[u8], head: &[u8], folder: &Path) -> Result {
    fs::write(folder.join("whole"), aifvz::compress(content))?;
    #[cfg(feature = "since-1-1")]
    fs::write(folder.join("stream"), aifvz::entropy::compress(content))?;
    for (number, book) in train(head)?.into_iter().enumerate() {
        let folder = folder.join(format!("book-{number}"));
        fs::create_dir_all(&folder)?;
        write_with(book, head, &folder)?;
    }
    Ok(())
}

fn write_with(book: Codebook, head: &[u8], folder: &Path) -> Result {
    fs::write(folder.join("book"), book.to_bytes())?;
    let mut frames = Vec::new();
    for options in settings(&book)? {
        frames.extend(Compressor::new(&options).compress(head));
        let mut encoder = write::Encoder::with_options(&mut frames, &options);
        for piece in head.chunks(7000) {
            encoder.write_all(piece)?;
            encoder.flush()?;
        }
        encoder.finish()?;
    }
    fs::write(folder.join("frames"), frames)?;
    Ok(fs::write(folder.join("messages"), messages(&book, head)?)?)
}

fn messages(book: &Codebook, head: &[u8]) -> Result<Vec<u8>> {
    let mut buffer = vec![0; 2 * message::max_size(book, head.len())];
    let mut writer = message::Writer::new(&mut buffer);
    head.chunks(50).try_for_each(|text| writer.write(book, text))?;
    Ok(writer.finish().to_vec())
}

fn read(content: &[u8], head: &[u8], folder: &Path) -> Result {
    let whole = aifvz::decompress(&fs::read(folder.join("whole"))?)?;
    assert!(whole == content, "the whole frame differs");
    #[cfg(feature = "since-1-1")]
    assert!(
        aifvz::entropy::decompress(&fs::read(folder.join("stream"))?, content.len())? == content,
        "the bare stream differs"
    );
    let books = if cfg!(feature = "since-1-1") { 3 } else { 2 };
    (0..books).try_for_each(|number| read_with(head, &folder.join(format!("book-{number}"))))
}

fn read_with(head: &[u8], folder: &Path) -> Result {
    let book = Codebook::from_bytes(&fs::read(folder.join("book"))?)?;
    let (frames, options) = (fs::read(folder.join("frames"))?, Options::new().codebook(&book));
    let (expected, mut found) = (head.repeat(2 * settings(&book)?.len()), Vec::new());
    assert!(Decompressor::new(&options).decompress(&frames)? == expected, "the frames differ");
    read::SeekDecoder::with_options(Cursor::new(frames), &options)?.read_to_end(&mut found)?;
    assert!(found == expected, "the frames differ when read by their index");

    let (packet, mut found) = (fs::read(folder.join("messages"))?, vec![0; head.len()]);
    let mut reader = message::Reader::new(&packet);
    found.chunks_mut(50).try_for_each(|text| reader.read(&book, text))?;
    assert!(found == head, "the messages differ");
    assert!(messages(&book, head)? == packet, "messages are no longer written with the same bits");
    Ok(())
}

fn main() -> Result {
    let [_, action, file, folder] = &env::args().collect::<Vec<_>>()[..] else {
        return Err("usage: exchange write|read CONTENT FOLDER".into());
    };
    let content = fs::read(file)?;
    let head = &content[..content.len().min(HEAD_BYTES)];
    match action.as_str() {
        "write" => write(&content, head, folder.as_ref()),
        _ => read(&content, head, folder.as_ref()),
    }
}
