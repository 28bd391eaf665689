//! aifvz, and the file compressors that it is measured against.

use std::io::{Read, Write};
use std::path::Path;
use std::process::{Command, Stdio};

use bytemuck::Pod;
use pco::data_types::Number;

use crate::measure::Coder;

pub struct Aifvz(aifvz::Compressor, aifvz::Decompressor);

impl Aifvz {
    pub fn new(options: &aifvz::Options) -> Self {
        Self(aifvz::Compressor::new(options), aifvz::Decompressor::new(options))
    }
}

impl Coder for Aifvz {
    fn compress(&mut self, content: &[u8], packed: &mut Vec<u8>) {
        self.0.compress_to_vec(content, packed);
    }

    fn decompress(&mut self, packed: &[u8], content: &mut [u8]) {
        self.1.decompress_to_slice(packed, content).expect("aifvz decodes");
    }
}

/// zstd, by default at level 3, without the checksum that its command line adds.
#[derive(Default)]
pub struct Zstd(zstd::bulk::Compressor<'static>, zstd::bulk::Decompressor<'static>);

impl Zstd {
    pub fn new(level: i32) -> std::io::Result<Self> {
        Ok(Self(zstd::bulk::Compressor::new(level)?, Default::default()))
    }
}

impl Coder for Zstd {
    fn compress(&mut self, content: &[u8], packed: &mut Vec<u8>) {
        packed.clear();
        packed.reserve(zstd::zstd_safe::compress_bound(content.len()));
        self.0.compress_to_buffer(content, packed).expect("zstd encodes");
    }

    fn decompress(&mut self, packed: &[u8], content: &mut [u8]) {
        self.1.decompress_to_buffer(packed, content).expect("zstd decodes");
    }
}

/// The gzip format at level 6, by zlib.
pub struct Gzip;

impl Coder for Gzip {
    fn compress(&mut self, content: &[u8], packed: &mut Vec<u8>) {
        packed.clear();
        let mut encoder = flate2::write::GzEncoder::new(packed, flate2::Compression::new(6));
        encoder.write_all(content).and_then(|()| encoder.try_finish()).expect("zlib encodes");
    }

    fn decompress(&mut self, packed: &[u8], content: &mut [u8]) {
        flate2::bufread::GzDecoder::new(packed).read_exact(content).expect("zlib decodes");
    }
}

/// pco's defaults for numbers of type `T`.
struct Pco<T>(std::marker::PhantomData<T>);

impl<T: Number + Pod> Coder for Pco<T> {
    fn compress(&mut self, content: &[u8], packed: &mut Vec<u8>) {
        packed.clear();
        let numbers: &[T] = bytemuck::cast_slice(content);
        pco::standalone::simple_compress_into(numbers, &Default::default(), packed)
            .expect("pco encodes");
    }

    fn decompress(&mut self, packed: &[u8], content: &mut [u8]) {
        let numbers: &mut [T] = bytemuck::cast_slice_mut(content);
        pco::standalone::simple_decompress_into(packed, numbers).expect("pco decodes");
    }
}

/// pco for the type that the file's extension names. It has no bfloat16; `f16` orders it alike.
pub fn pco_for(path: &Path) -> Option<Box<dyn Coder>> {
    Some(match path.extension()?.to_str()? {
        "f16" | "bf16" => Box::new(Pco::<half::f16>(Default::default())),
        "f32" => Box::new(Pco::<f32>(Default::default())),
        "f64" => Box::new(Pco::<f64>(Default::default())),
        "i32" => Box::new(Pco::<i32>(Default::default())),
        _ => return None,
    })
}

/// The size of a WAV file from `flac -5`, with neither padding nor seek table.
pub fn flac_size(path: &Path) -> Option<usize> {
    path.extension().filter(|&extension| extension == "wav")?;
    let flags = ["-5", "--stdout", "--totally-silent", "--no-padding", "--no-seektable"];
    let output = Command::new("flac").args(flags).arg(path).output().ok()?;
    output.status.success().then_some(output.stdout.len())
}

/// A command that filters as gzip does. It must be so slow that starting it does not count.
pub struct Program {
    name: &'static str,
    level: u32,
}

impl Program {
    pub fn new(name: &'static str, level: u32) -> Self {
        Self { name, level }
    }

    fn filter(&self, flag: &str, input: &[u8]) -> Vec<u8> {
        let mut command = Command::new(self.name);
        let command = command.arg(flag).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child =
            command.spawn().unwrap_or_else(|error| panic!("cannot run {}: {error}", self.name));
        let mut pipe = child.stdin.take().expect("its input is a pipe");
        std::thread::scope(|scope| {
            scope.spawn(move || pipe.write_all(input).expect("it reads all its input"));
            child.wait_with_output().expect("it ends").stdout
        })
    }
}

impl Coder for Program {
    fn compress(&mut self, content: &[u8], packed: &mut Vec<u8>) {
        *packed = self.filter(&format!("-{}", self.level), content);
    }

    fn decompress(&mut self, packed: &[u8], content: &mut [u8]) {
        content.copy_from_slice(&self.filter("-d", packed));
    }
}
