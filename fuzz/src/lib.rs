//! What the fuzz targets share: arbitrary inputs, and the checks on any decoding.

mod cost;

use std::io::{Cursor, Read, Seek, SeekFrom, Write};
use std::sync::LazyLock;

use aifvz::internals::Forest;
use aifvz::internals::model::Settings;
use aifvz::testing::random::{self, Shape};
use aifvz::testing::{Kind, Syntax};
use aifvz::{Codebook, Decompressor, ElementType, Model, Options, Summary, read, write};
use arbitrary::{Arbitrary, Result, Unstructured};
pub use cost::metered;

/// Keeps each run short. A few valid bytes can stand for gigabytes.
pub const MAX_OUTPUT: usize = 64 << 10;

/// The codebooks that frames of `testdata` name.
pub fn books() -> &'static [Codebook] {
    const FILES: [&[u8]; 5] = [
        include_bytes!("../../testdata/v1/book-basic.aifvb"),
        include_bytes!("../../testdata/v1/book-continuous.aifvb"),
        include_bytes!("../../testdata/v1/book-mirror.aifvb"),
        include_bytes!("../../testdata/v1/book-trained.aifvb"),
        include_bytes!("../../testdata/v2/contexts/book-trained.aifvb"),
    ];
    static BOOKS: LazyLock<[Codebook; 5]> =
        LazyLock::new(|| FILES.map(|file| Codebook::from_bytes(file).expect("a valid book")));
    &*BOOKS
}

/// The options of a decoder that has those books.
pub fn with_books() -> Options {
    books().iter().fold(Options::new(), Options::add_codebook)
}

/// Decodes `input` in every way there is, and checks that they agree.
pub fn decode_every_way(input: &[u8], max_output: usize) -> Option<Vec<u8>> {
    let options = with_books().max_output(max_output as u64).zero_padding(true);
    let whole =
        metered(input.len() + max_output, || Decompressor::new(&options).decompress(input).ok());
    let summary = metered(input.len(), || Summary::read(input));
    assert!(summary.is_ok() || whole.is_none(), "sound frames have no summary");

    let mut content = Vec::new();
    let result =
        read::Decoder::with_options(input, &options.clone().threads(2)).read_to_end(&mut content);
    assert!(result.ok().map(|_| content) == whole, "two threads disagree");

    let mut content = Vec::new();
    let result = read::Decoder::with_options(input, &options).read_to_end(&mut content);
    assert!(result.ok().map(|_| content) == whole, "the reader disagrees");

    let mut writer = write::Decoder::with_options(Vec::new(), &options);
    let result = input.chunks(37).try_for_each(|chunk| writer.write_all(chunk));
    assert!(result.and_then(|()| writer.finish()).ok() == whole, "the writer disagrees");

    // Seeking checks only what it reads, so it may accept more, but never less.
    let second_half =
        read::SeekDecoder::with_options(Cursor::new(input), &options).and_then(|mut reader| {
            let mut tail = Vec::new();
            reader.seek(SeekFrom::Start(reader.content_len() / 2))?;
            reader.read_to_end(&mut tail).map(|_| tail)
        });
    if let Some(whole) = &whole {
        assert!(
            second_half.is_ok_and(|tail| tail == whole[whole.len() / 2..]),
            "seeking disagrees"
        );
    }
    whole
}

/// Bytes pieced together from the fuzzer's own and from samples that suit each model.
#[derive(Debug)]
pub struct Content(pub Vec<u8>);

impl<'a> Arbitrary<'a> for Content {
    fn arbitrary(input: &mut Unstructured<'a>) -> Result<Self> {
        let mut bytes = Vec::new();
        for _ in 0..input.int_in_range(1..=3)? {
            // Mostly short, for the sake of many runs; now and then long enough to be sampled.
            let longest = if input.arbitrary::<u8>()? == 0xa5 { 70_000 } else { 3000 };
            let len = input.int_in_range(1..=longest)? >> input.int_in_range(0..=4)?;
            let mask = *input.choose(&[0xff, 0xff, 0xff, 0x1f, 0x03, 0x10])?;
            let piece = match Kind::ALL.get(input.int_in_range(0..=2 * Kind::ALL.len())?) {
                Some(kind) => kind.bytes(len, input.arbitrary::<u8>()?.into()),
                None if input.ratio(5, 6)? => {
                    bytes.extend(written_text(input)?);
                    continue;
                }
                None => {
                    let own = input.int_in_range(0..=200)?.min(input.len());
                    input.bytes(own)?.repeat(1 + len / 200)
                }
            };
            bytes.extend(piece.iter().map(|byte| byte & mask));
        }
        Ok(Self(bytes))
    }
}

/// Text from a grammar, long enough to be split, with the fuzzer's own bytes let into it.
fn written_text(input: &mut Unstructured) -> Result<Vec<u8>> {
    let len = input.int_in_range(9000..=20_000)?;
    let mut text = input.choose(&Syntax::ALL)?.bytes(len, input.arbitrary::<u16>()?.into());
    for _ in 0..input.int_in_range(0..=6)? {
        // Each change recurs, so that it can shape a template or a column.
        let (old, own, step) = input.arbitrary::<(u8, &[u8], u8)>()?;
        let (own, mut seen) = (&own[..own.len().min(24)], 0);
        let changed = text.iter().flat_map(|byte| {
            seen += usize::from(*byte == old);
            let is_changed = *byte == old && seen % (1 + usize::from(step)) == 0;
            if is_changed { own } else { std::slice::from_ref(byte) }
        });
        text = changed.copied().take(2 * len).collect();
    }
    Ok(match input.ratio(1, 8)? {
        true => String::from_utf8_lossy(&text).encode_utf16().flat_map(u16::to_le_bytes).collect(),
        false => text,
    })
}

/// Any settings of the model layer.
#[derive(Debug)]
pub struct AnySettings(pub Settings);

impl<'a> Arbitrary<'a> for AnySettings {
    fn arbitrary(input: &mut Unstructured<'a>) -> Result<Self> {
        use ElementType::*;
        let elements = [U8, I8, U16, I16, U32, I32, U64, I64, F16, Bf16, F32, F64];
        Ok(Self(Settings {
            model: *input.choose(&[Model::Auto, Model::Bytes, Model::Lz, Model::Numeric])?,
            level: input.int_in_range(1..=9)?,
            element: elements.get(input.int_in_range(0..=40)?).copied(),
            channels: input.ratio(1, 4)?.then_some(input.int_in_range(1..=255)?),
        }))
    }
}

/// Any valid forest.
#[derive(Debug)]
pub struct AnyForest(pub Forest);

impl<'a> Arbitrary<'a> for AnyForest {
    fn arbitrary(input: &mut Unstructured<'a>) -> Result<Self> {
        // The fuzzer steers the first choices; a generator seeded by them makes the many others.
        let (steering, mut state) = (input.arbitrary::<[u8; 24]>()?, 0u64);
        let mut steering = steering.into_iter();
        let mut numbers = || {
            state = state
                .wrapping_mul(0x5851_f42d_4c95_7f2d)
                .wrapping_add(1 + u64::from(steering.next().unwrap_or(0)));
            state.rotate_left(32)
        };
        Ok(Self(random::forest(Shape::random(&mut numbers), &mut numbers)))
    }
}

impl AnyForest {
    /// The codebook in which each symbol is its own byte.
    pub fn codebook(&self) -> Codebook {
        let alphabet = (0..=u8::MAX).take(self.0.symbols()).collect();
        Codebook::from_forest(self.0.clone(), alphabet).expect("a valid forest makes a codebook")
    }
}

/// `bytes`, folded into an alphabet.
pub fn within(alphabet: &[u8], bytes: &[u8]) -> Vec<u8> {
    bytes.iter().map(|&byte| alphabet[usize::from(byte) % alphabet.len()]).collect()
}

/// The codebook in `file`, if it loads as it is or with its id and checksum mended.
pub fn any_codebook(file: &[u8]) -> Option<Codebook> {
    let mut mended = file.get(..file.len().checked_sub(12)?)?.to_vec();
    let mix = |hash: u64, &byte: &u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    mended.extend(mended.get(5..)?.iter().fold(0xcbf2_9ce4_8422_2325, mix).to_le_bytes());
    mended.extend(crc32fast::hash(&mended).to_le_bytes());
    Codebook::from_bytes(file).or_else(|_| Codebook::from_bytes(&mended)).ok()
}
