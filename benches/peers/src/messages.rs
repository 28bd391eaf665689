//! Lines as messages: context books beside zstd with a dictionary, FSST, OnPair and
//! Huffman codes.

use std::mem::MaybeUninit;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use aifvz::builder::{Builder, Contexts};
use aifvz::{Codebook, message};
use anyhow::{Context, Result, ensure};
use onpair::Dictionary;

use crate::measure::{Coder, Score, mean, race};

/// This much of each file is used. The first half of its lines trains, and the second is sent.
const FILE_BYTES: usize = 3 << 20;
/// For data that does not drift, runs of so many lines train and are sent in turn.
const RUN_LINES: usize = 100;
const DICTIONARY_BYTES: usize = 110 << 10;
/// What zstd puts around a short message: magic, frame header and block header.
const ZSTD_HEADER_BYTES: usize = 9;

const NAMES: [&str; 7] =
    ["aifvz", "in batches", "Huffman codes", "FSST", "OnPair", "zstd -3", "zstd -19"];
const ZSTD_3: usize = 5;
const ZSTD_19: usize = 6;

/// The kinds of file, each with its extensions.
const KINDS: [(&str, &[&str]); 3] =
    [("Logs", &["log", "jsonl"]), ("Tables", &["csv"]), ("Strings", &["txt"])];

/// A coder of one message. Both calls write at the start of a buffer that may be longer.
trait Message {
    const HEADER_BYTES: usize = 0;
    fn encode(&mut self, line: &[u8], buffer: &mut [u8]) -> usize;
    fn decode(&mut self, input: &[u8], len: usize, buffer: &mut [u8]);
}

impl Message for Codebook {
    fn encode(&mut self, line: &[u8], buffer: &mut [u8]) -> usize {
        message::encode(self, line, buffer).unwrap()
    }

    fn decode(&mut self, input: &[u8], len: usize, buffer: &mut [u8]) {
        message::decode(self, input, &mut buffer[..len]).unwrap();
    }
}

struct Zstd(zstd::bulk::Compressor<'static>, zstd::bulk::Decompressor<'static>);

impl Zstd {
    fn new(level: i32, dictionary: &[u8]) -> Result<Self> {
        let mut compressor = zstd::bulk::Compressor::with_dictionary(level, dictionary)?;
        compressor.include_dictid(false)?;
        Ok(Self(compressor, zstd::bulk::Decompressor::with_dictionary(dictionary)?))
    }
}

impl Message for Zstd {
    const HEADER_BYTES: usize = ZSTD_HEADER_BYTES;

    fn encode(&mut self, line: &[u8], buffer: &mut [u8]) -> usize {
        self.0.compress_to_buffer(line, buffer).unwrap()
    }

    fn decode(&mut self, input: &[u8], _: usize, buffer: &mut [u8]) {
        self.1.decompress_to_buffer(input, buffer).unwrap();
    }
}

impl Message for fsst::Compressor {
    fn encode(&mut self, line: &[u8], buffer: &mut [u8]) -> usize {
        assert!(buffer.len() >= 2 * line.len());
        // SAFETY: FSST writes at most two bytes for each, and only initialised ones.
        unsafe { self.compress_into(line, &mut *(&raw mut *buffer as *mut [MaybeUninit<u8>])) }
    }

    fn decode(&mut self, input: &[u8], _: usize, buffer: &mut [u8]) {
        // SAFETY: FSST writes only initialised bytes.
        let buffer = unsafe { &mut *(&raw mut *buffer as *mut [MaybeUninit<u8>]) };
        self.decompressor().decompress_into(input, buffer);
    }
}

/// Where the lines of the content start, and where their messages do.
struct Column {
    lines: Vec<usize>,
    messages: Vec<usize>,
}

impl Column {
    fn new(lines: &[&[u8]]) -> Self {
        let mut offsets = vec![0];
        lines.iter().for_each(|line| offsets.push(offsets[offsets.len() - 1] + line.len()));
        Self { messages: offsets.clone(), lines: offsets }
    }

    /// Makes `packed` long enough for any coder. `race` hands it over as it was left.
    fn make_room(&self, packed: &mut Vec<u8>) {
        packed.resize(6 * self.lines[self.lines.len() - 1] + 64 * self.lines.len(), 0);
    }

    /// The bytes of such a buffer that hold no message.
    fn unused(&self, content_len: usize) -> usize {
        6 * content_len + 64 * self.lines.len() - self.messages[self.messages.len() - 1]
    }
}

struct OneByOne<M>(M, Column);

impl<M: Message> Coder for OneByOne<M> {
    fn compress(&mut self, content: &[u8], packed: &mut Vec<u8>) {
        self.1.make_room(packed);
        let Column { lines, messages } = &mut self.1;
        for (i, line) in lines.windows(2).enumerate() {
            let size = self.0.encode(&content[line[0]..line[1]], &mut packed[messages[i]..]);
            messages[i + 1] = messages[i] + size;
        }
    }

    fn decompress(&mut self, packed: &[u8], content: &mut [u8]) {
        for (from, to) in self.1.messages.windows(2).zip(self.1.lines.windows(2)) {
            self.0.decode(&packed[from[0]..from[1]], to[1] - to[0], &mut content[to[0]..]);
        }
    }

    fn scaffolding(&self, content_len: usize) -> usize {
        self.1.unused(content_len) + M::HEADER_BYTES * (self.1.lines.len() - 1)
    }
}

struct Batch(Codebook, Column);

impl Coder for Batch {
    fn compress(&mut self, content: &[u8], packed: &mut Vec<u8>) {
        self.1.make_room(packed);
        message::encode_batch(&self.0, content, &self.1.lines, packed, &mut self.1.messages)
            .unwrap();
    }

    fn decompress(&mut self, packed: &[u8], content: &mut [u8]) {
        message::decode_batch(&self.0, packed, &self.1.messages, content, &self.1.lines).unwrap();
    }

    fn scaffolding(&self, content_len: usize) -> usize {
        self.1.unused(content_len)
    }
}

/// OnPair encodes only whole columns, and keeps 16 bits for each code. It is charged as if each
/// message's codes were packed into whole bytes.
struct OnPair {
    parser: onpair::Parser,
    dictionary: onpair::WideDictionary,
    lines: Vec<usize>,
    codes: Vec<onpair::Token>,
    /// Where the codes of each line start.
    rows: Vec<u32>,
}

impl OnPair {
    fn new(train: &[&[u8]], Column { lines, .. }: Column) -> Self {
        let parser = onpair::Parser::train_rows(train, onpair::DEFAULT_CONFIG);
        Self {
            dictionary: parser.dict.to_wide(),
            parser,
            lines,
            codes: Vec::new(),
            rows: Vec::new(),
        }
    }
}

impl Coder for OnPair {
    fn compress(&mut self, content: &[u8], packed: &mut Vec<u8>) {
        let lines = Vec::from_iter(self.lines.windows(2).map(|it| &content[it[0]..it[1]]));
        self.parser.parse_rows_into(&lines[..], &mut self.codes, &mut self.rows);
        let bits = u32::from(self.parser.dict.code_bits());
        let sizes = self.rows.windows(2).map(|row| ((row[1] - row[0]) * bits).div_ceil(8) as usize);
        packed.resize(sizes.sum(), 0);
    }

    fn decompress(&mut self, _: &[u8], content: &mut [u8]) {
        // SAFETY: OnPair writes only initialised bytes.
        let content = unsafe { &mut *(&raw mut *content as *mut [MaybeUninit<u8>]) };
        let dictionary = self.dictionary.as_view();
        for (row, line) in self.rows.windows(2).zip(self.lines.windows(2)) {
            let (codes, out) =
                (&self.codes[row[0] as usize..row[1] as usize], &mut content[line[0]..]);
            if out.len() >= line[1] - line[0] + onpair::DECODE_PADDING {
                // SAFETY: the codes are this dictionary's, and there is room for its padding.
                unsafe { onpair::decode_into(codes, dictionary, out) };
            } else {
                onpair::try_decode_into(codes, dictionary, out).unwrap();
            }
        }
    }
}

/// One file's results.
struct Row {
    name: String,
    content_len: f64,
    /// In the order of [`NAMES`].
    scores: Vec<Score>,
    /// The true size over the forecast.
    surprise: f64,
    /// The size over zstd -19's if alternate runs of lines train and are sent.
    interleaved: f64,
    /// The cells that describe the book.
    book: String,
}

fn measure(path: &Path, budget: Duration) -> Result<Row> {
    let mut file =
        std::fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
    file.truncate(FILE_BYTES);
    let lines: Vec<&[u8]> = file.split_inclusive(|&byte| byte == b'\n').collect();
    let (train, test) = lines.split_at(lines.len() / 2);

    let (builder, began) = (Builder::new().contexts(Contexts::Auto), Instant::now());
    let built = builder.train(train)?;
    let (seconds, stored) = (began.elapsed().as_secs_f64(), built.codebook.to_bytes());
    let began = Instant::now();
    let book = Codebook::from_bytes(&stored)?;
    let cells = format!(
        "{} | {} | {} | {seconds:.1} | {:.1}",
        book.contexts(),
        book.table_bytes() >> 10,
        stored.len() >> 10,
        began.elapsed().as_secs_f64() * 1e3,
    );
    // The choice of suffixes does not depend on the delay, as long as the tables have room.
    let huffman = builder.delay(1).max_tables(usize::MAX).train(train)?.codebook;
    let dictionary = zstd::dict::from_samples(train, DICTIONARY_BYTES)?;

    let column = || Column::new(test);
    let mut coders: [Box<dyn Coder>; NAMES.len()] = [
        Box::new(OneByOne(book.clone(), column())),
        Box::new(Batch(book, column())),
        Box::new(OneByOne(huffman, column())),
        Box::new(OneByOne(fsst::Compressor::train(&train.to_vec()), column())),
        Box::new(OnPair::new(train, column())),
        Box::new(OneByOne(Zstd::new(3, &dictionary)?, column())),
        Box::new(OneByOne(Zstd::new(19, &dictionary)?, column())),
    ];
    // Level 19 is so slow that it would leave the others few turns.
    let (content, (quick, slow)) = (test.concat(), coders.split_at_mut(ZSTD_19));
    let mut scores = race(quick, &[&content], budget);
    scores.extend(race(slow, &[&content], Duration::from_millis(1)));
    let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    let content_len = content.len() as f64;
    let surprise = scores[0].bytes / (built.expected_length / 8.0 * content_len);
    Ok(Row { name, content_len, scores, surprise, interleaved: interleaved(&lines)?, book: cells })
}

fn interleaved(lines: &[&[u8]]) -> Result<f64> {
    fn size<M: Message>(mut coder: M, lines: &[&[u8]]) -> f64 {
        let mut buffer = vec![0; 6 * FILE_BYTES];
        lines.iter().map(|line| (coder.encode(line, &mut buffer) - M::HEADER_BYTES) as f64).sum()
    }
    let runs = |first| lines.chunks(RUN_LINES).skip(first).step_by(2).flatten().copied();
    let (train, test): (Vec<_>, Vec<_>) = (runs(0).collect(), runs(1).collect());
    let book = Builder::new().contexts(Contexts::Auto).train(&train)?.codebook;
    let zstd = Zstd::new(19, &zstd::dict::from_samples(&train, DICTIONARY_BYTES)?)?;
    Ok(size(book, &test) / size(zstd, &test))
}

/// Prints the tables for the files of lines among `paths`.
pub fn run(paths: &[PathBuf], budget: Duration) -> Result<()> {
    let mut has_any = false;
    for (kind, extensions) in KINDS {
        let is_of_kind =
            |path: &&PathBuf| extensions.iter().any(|it| path.extension() == Some(it.as_ref()));
        let rows = paths.iter().filter(is_of_kind).map(|path| measure(path, budget));
        let rows = rows.collect::<Result<Vec<_>>>()?;
        if !rows.is_empty() {
            println!("\n## {kind}");
            report(&rows)?;
            has_any = true;
        }
    }
    ensure!(has_any, "no file has lines");
    Ok(())
}

fn report(rows: &[Row]) -> Result<()> {
    let table = |title: &str, columns: &str, cells: &dyn Fn(&Row) -> String| {
        let rule = " ---: |".repeat(columns.split('|').count());
        println!("\n{title}\n\n| file | {columns} |\n| --- |{rule}");
        rows.iter().for_each(|row| println!("| `{}` | {} |", row.name, cells(row)));
    };
    let each = |title, cell: &dyn Fn(&Row, &Score) -> String| {
        table(title, &NAMES.join(" | "), &|row| {
            Vec::from_iter(row.scores.iter().map(|score| cell(row, score))).join(" | ")
        });
    };
    each("Size over the text's.", &|row, score| format!("{:.3}", score.bytes / row.content_len));
    each("Encoding, MB/s.", &|_, score| format!("{:.0}", score.compress));
    each("Decoding, MB/s.", &|_, score| format!("{:.0}", score.decompress));
    let columns = "over zstd -19 | interleaved | over the forecast | \
                   contexts | tables, KiB | file, KiB | training, s | loading, ms";
    table("The books.", columns, &|Row { scores, interleaved, surprise, book, .. }| {
        let size = scores[0].over(scores[ZSTD_19]).bytes;
        format!("{size:.2} | {interleaved:.2} | {surprise:.2} | {book}")
    });
    let mean_of = |figure: fn(&Row) -> f64| {
        (rows.iter().map(|row| figure(row).ln()).sum::<f64>() / rows.len() as f64).exp()
    };
    let (interleaved, surprise) = (mean_of(|row| row.interleaved), mean_of(|row| row.surprise));
    println!(
        "\nGeometric means: {interleaved:.2} interleaved, and {surprise:.2} over the forecast."
    );

    println!("\nSize over zstd -19's, and speed over zstd -3's: geometric mean, and worst file.\n");
    println!("| coder | size | worst | encoding | worst | decoding | worst |");
    println!("| --- |{}", " ---: |".repeat(6));
    for (column, name) in NAMES.iter().enumerate() {
        let ratios = rows.iter().map(|Row { scores, .. }| Score {
            bytes: scores[column].over(scores[ZSTD_19]).bytes,
            ..scores[column].over(scores[ZSTD_3])
        });
        let Score { bytes, compress, decompress } =
            mean(ratios.clone()).context("no file has lines")?;
        let largest = ratios.clone().map(|it| it.bytes).fold(0.0, f64::max);
        let slowest = |speed: fn(Score) -> f64| ratios.clone().map(speed).fold(f64::MAX, f64::min);
        println!(
            "| {name} | {bytes:.2} | {largest:.2} | {compress:.2} | {:.2} | {decompress:.2} | {:.2} |",
            slowest(|it| it.compress),
            slowest(|it| it.decompress),
        );
    }
    Ok(())
}
