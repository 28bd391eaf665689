//! Real short messages: sizes and speeds beside `constriction`'s Huffman, range and ANS coders.
//!
//! `AIFVZ_CORPUS=<folder> cargo bench --bench messages` needs `weather.csv` and `quality-q40.u8`.
//! Each coder is trained on the first half of a file and measured on the second, in whole bytes a
//! message. All get one histogram of the 256 bytes. Rows marked `*` are also told which bytes the
//! second half holds, and leave out the rest: 8-bit words have no room for 256 probabilities.

use std::collections::BTreeSet;
use std::hint::black_box;
use std::time::{Duration, Instant};
use std::{env, error::Error, fs, path::Path};

use aifvz::{Codebook, builder::Builder, message};
use constriction::backends::Cursor;
use constriction::stream::model::ContiguousCategoricalEntropyModel as Model;
use constriction::stream::queue::{RangeDecoder, RangeEncoder};
use constriction::stream::{Decode, Encode, stack::AnsCoder};
use constriction::symbol::{QueueEncoder, WriteBitStream, huffman::EncoderHuffmanTree};

/// The fastest of many passes counts. The passes of all coders alternate, so noise hits them alike.
const PASSES: usize = 200;
/// The least share of any byte in the histogram, as a model of 16-bit precision would impose.
const FLOOR: f64 = 1.0 / 65536.0;

struct Data<'a> {
    messages: Vec<&'a [u8]>,
    /// The messages and the training histogram, by place in the alphabet.
    symbols: Vec<Vec<u8>>,
    weights: Vec<f64>,
    mark: &'static str,
}

impl<'a> Data<'a> {
    fn new(training: &[&[u8]], test: &[&'a [u8]], alphabet: &[u8]) -> Self {
        let index = |byte: &u8| alphabet.partition_point(|other| other < byte) as u8;
        let training = training.concat();
        let mut counts = vec![0.0_f64; alphabet.len()];
        training.iter().for_each(|byte| counts[usize::from(index(byte))] += 1.0);
        Self {
            messages: test.to_vec(),
            symbols: test.iter().map(|text| text.iter().map(index).collect()).collect(),
            weights: counts.iter().map(|count| count.max(FLOOR * training.len() as f64)).collect(),
            mark: if alphabet.len() < 256 { " *" } else { "" },
        }
    }
}

/// A coder's total size, and one pass over all messages in each direction.
struct Coder<'a> {
    name: String,
    bytes: usize,
    passes: Option<[Box<dyn FnMut() + 'a>; 2]>,
    best: [Duration; 2],
}

impl<'a> Coder<'a> {
    fn sized(name: String, bytes: usize) -> Self {
        Self { name, bytes, passes: None, best: [Duration::MAX; 2] }
    }

    fn timed(self, encode: impl FnMut() + 'a, decode: impl FnMut() + 'a) -> Self {
        Self { passes: Some([Box::new(encode), Box::new(decode)]), ..self }
    }
}

fn aifv<'a>(origin: &str, book: Codebook, data: &'a Data) -> Coder<'a> {
    let (delay, file) = (book.delay(), book.to_bytes().len());
    let name = format!("AIFV, {origin}, delay {delay}, {file}-byte book");
    let (mut buffer, mut out) = ([0; 4096], [0; 512]);
    let mut packets = Vec::new();
    for &text in &data.messages {
        let size = message::encode(&book, text, &mut buffer).unwrap();
        message::decode(&book, &buffer[..size], &mut out[..text.len()]).unwrap();
        assert_eq!(&out[..text.len()], text);
        packets.push(buffer[..size].to_vec());
    }
    let receivers_book = book.clone();
    Coder::sized(name, packets.iter().map(Vec::len).sum()).timed(
        move || {
            for text in &data.messages {
                black_box(message::encode(&book, text, black_box(&mut buffer)).unwrap());
            }
        },
        move || {
            for (packet, text) in packets.iter().zip(&data.messages) {
                let out = black_box(&mut out[..text.len()]);
                message::decode(&receivers_book, packet, out).unwrap();
            }
        },
    )
}

fn huffman<'a>(data: &Data) -> Coder<'a> {
    let tree = EncoderHuffmanTree::from_float_probabilities::<f64, _>(&data.weights).unwrap();
    let size = |symbols: &Vec<u8>| {
        let mut encoder = QueueEncoder::<u8>::new();
        encoder.encode_iid_symbols(indices(symbols), &tree).unwrap();
        encoder.into_compressed().unwrap().len()
    };
    Coder::sized(format!("Huffman, 8-bit words{}", data.mark), data.symbols.iter().map(size).sum())
}

fn indices(symbols: &[u8]) -> impl DoubleEndedIterator<Item = usize> {
    symbols.iter().map(|&symbol| symbol.into())
}

/// The range and ANS coders of one word size, state size and precision. The range coder reuses its
/// buffer, and decodes through a look-up table where `constriction` has one.
macro_rules! stream_coders {
    ($data:expr, $word:ty, $state:ty, $precision:literal, $decoder_model:ident) => {{
        let data: &Data = $data;
        let name = |coder| {
            let (word, state) = (<$word>::BITS, <$state>::BITS);
            format!(
                "{coder}, {word}-bit words, {state}-bit state, precision {}{}",
                $precision, data.mark
            )
        };
        let model =
            Model::<$word, Vec<$word>, $precision>::from_floating_point_probabilities_perfect(
                &data.weights,
            )
            .unwrap();
        let decoder_model = model.$decoder_model();
        let ans_size = |symbols: &Vec<u8>| {
            let mut coder = AnsCoder::<$word, $state>::new();
            coder.encode_iid_symbols_reverse(indices(symbols), &model).unwrap();
            coder.num_bits() / 8
        };
        let ans = Coder::sized(name("ANS"), data.symbols.iter().map(ans_size).sum());

        let encode = move |symbols: &[u8], mut words: Vec<$word>| {
            words.clear();
            let mut encoder = RangeEncoder::<$word, $state>::with_write_backend(words);
            encoder.encode_iid_symbols(indices(symbols), model.as_view()).unwrap();
            encoder.into_compressed().unwrap()
        };
        let decode = move |packet: &[$word], out: &mut [u8]| {
            let words = Cursor::new_at_write_beginning(packet);
            let mut decoder = RangeDecoder::<$word, $state, _>::with_backend(words).unwrap();
            let model = decoder_model.as_view();
            out.iter_mut().for_each(|slot| *slot = decoder.decode_symbol(model).unwrap() as u8);
        };
        let packets: Vec<_> = data.symbols.iter().map(|s| encode(s, Vec::new())).collect();
        let (mut words, mut out) = (Vec::new(), [0; 512]);
        for (packet, symbols) in packets.iter().zip(&data.symbols) {
            decode(packet, &mut out[..symbols.len()]);
            assert_eq!(&out[..symbols.len()], symbols);
        }
        let bytes = packets.iter().map(|packet| size_of_val(&packet[..])).sum();
        let range = Coder::sized(name("range"), bytes).timed(
            move || {
                for symbols in &data.symbols {
                    words = black_box(encode(symbols, std::mem::take(&mut words)));
                }
            },
            move || {
                for (packet, symbols) in packets.iter().zip(&data.symbols) {
                    decode(packet, black_box(&mut out[..symbols.len()]));
                }
            },
        );
        [range, ans]
    }};
}

fn compare(title: &str, messages: &[&[u8]]) -> Result<(), Box<dyn Error>> {
    let (training, test) = messages.split_at(messages.len() / 2);
    let data = Data::new(training, test, &Vec::from_iter(0..=u8::MAX));
    let occurring = Vec::from_iter(BTreeSet::from_iter(messages.concat()));
    let told = Data::new(training, test, &occurring);

    let mut coders = vec![
        aifv("same histogram", Builder::new().build(&data.weights)?.codebook, &data),
        aifv("Builder::train", Builder::new().train(training)?.codebook, &data),
        huffman(&data),
    ];
    coders.extend(stream_coders!(&data, u16, u32, 12, to_lookup_decoder_model));
    coders.extend(stream_coders!(&data, u16, u32, 16, to_lookup_decoder_model));
    coders.extend(stream_coders!(&data, u16, u64, 12, to_lookup_decoder_model));
    coders.extend(stream_coders!(&data, u16, u64, 14, to_lookup_decoder_model));
    coders.extend(stream_coders!(&data, u16, u64, 16, to_lookup_decoder_model));
    coders.extend(stream_coders!(&data, u32, u64, 24, clone));
    coders.push(huffman(&told));
    coders.extend(stream_coders!(&told, u8, u16, 8, to_lookup_decoder_model));
    coders.extend(stream_coders!(&told, u8, u32, 8, to_lookup_decoder_model));
    coders.extend(stream_coders!(&told, u16, u64, 12, to_lookup_decoder_model));
    for _ in 0..PASSES {
        for Coder { passes, best, .. } in &mut coders {
            for (pass, best) in passes.iter_mut().flatten().zip(best) {
                let start = Instant::now();
                pass();
                *best = start.elapsed().min(*best);
            }
        }
    }
    report(title, test, &coders);
    Ok(())
}

fn report(title: &str, messages: &[&[u8]], coders: &[Coder]) {
    let input: usize = messages.iter().map(|text| text.len()).sum();
    println!("\n{title}: {} messages, {input} bytes\n", messages.len());
    println!("{:<54}{:>9}{:>9}{:>13}{:>13}", "", "bytes", "vs AIFV", "encode MB/s", "decode MB/s");
    let (ours, peers) = (&coders[0], &coders[2..]);
    for coder in coders {
        let excess = 100.0 * (coder.bytes as f64 / ours.bytes as f64 - 1.0);
        print!("{:<54}{:>9}{excess:>+8.2}%", coder.name, coder.bytes);
        for time in coder.best.iter().filter(|_| coder.passes.is_some()) {
            print!("{:>13.0}", input as f64 / time.as_secs_f64() / 1e6);
        }
        println!();
    }
    let [encode, decode] = [0, 1].map(|way| {
        let fastest = peers.iter().map(|peer| peer.best[way]).min().unwrap_or_default();
        fastest.as_secs_f64() / ours.best[way].as_secs_f64()
    });
    println!(
        "\nAgainst the fastest range coder each way: encode {encode:.2}x, decode {decode:.2}x"
    );
}

fn main() -> Result<(), Box<dyn Error>> {
    let Some(corpus) = env::var_os("AIFVZ_CORPUS") else {
        eprintln!("skipped: set AIFVZ_CORPUS to a folder with weather.csv and quality-q40.u8");
        return Ok(());
    };
    let read = |name: &str| {
        let path = Path::new(&corpus).join(name);
        fs::read(&path).map_err(|error| format!("{}: {error}", path.display()))
    };
    let (weather, quality) = (read("weather.csv")?, read("quality-q40.u8")?);
    let lines = weather.split(|&byte| byte == b'\n').filter(|line| !line.is_empty());
    compare("Lines of weather.csv", &lines.collect::<Vec<_>>())?;
    compare("100-score slices of quality-q40.u8", &quality.chunks(100).collect::<Vec<_>>())
}
