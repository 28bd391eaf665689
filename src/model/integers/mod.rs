//! Integers and PCM: each sample is predicted from those before it in its channel.
//!
//! A channel is cut into *spans*, each with a linear predictor of its own, of which plain
//! differences are a special case. What the predictors miss is coded by [`residuals`]. All
//! arithmetic is on integers and wraps, so any input comes back exactly.

mod analysis;
mod channels;
mod predictor;
mod residuals;
mod sample;

use crate::cpu::Cpu;
use crate::entropy;
use crate::scratch::Scratch;
use crate::wire::{
    BitReader, BitWriter, Damage, Reader, check_range, check_rows, check_size, put_sized,
};
use channels::Arrangement;
use predictor::{MAX_ORDER, Predictor};
use sample::Sample;
pub use sample::read_element;

/// The most samples in a section, over all channels. Bounds a decoder's working memory.
const MAX_SAMPLES: usize = 1 << 20;
/// The most that the encoder puts in one. More would save little, and each takes ten bytes of memory.
pub const SECTION_SAMPLES: usize = 1 << 18;

/// The samples in a span, as a power of two: what the format allows.
const SPAN_LOGS: std::ops::RangeInclusive<usize> = 8..=24;

/// How a section's bytes make up samples.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    /// The bytes in a sample: 1, 2, 3, 4 or 8.
    pub width: u8,
    /// The channels, whose samples take turns.
    pub channels: u8,
}

impl Layout {
    /// The bytes in one sample of every channel.
    pub fn stride(self) -> usize {
        usize::from(self.width) * usize::from(self.channels)
    }
}

/// Encodes and decodes sections, and keeps its buffers from one to the next.
#[derive(Debug, Default)]
pub struct Coder {
    narrow: Buffers<i32>,
    wide: Buffers<i64>,
}

#[derive(Debug, Default)]
struct Buffers<T> {
    samples: Scratch<T>,
    residuals: Scratch<T>,
    coder: residuals::Coder,
}

impl Coder {
    /// Appends the body of a section for `bytes`, which hold the same count for every channel.
    pub fn encode(
        &mut self,
        cpu: Cpu,
        bytes: &[u8],
        (layout, max_order): (Layout, usize),
        entropy: &mut entropy::Encoder,
        out: &mut Vec<u8>,
    ) {
        out.extend([layout.width, layout.channels]);
        match layout.width {
            8 => self.wide.encode(cpu, bytes, (layout, max_order), entropy, out),
            _ => self.narrow.encode(cpu, bytes, (layout, max_order), entropy, out),
        }
    }

    /// Fills `out` from the body of a section.
    pub fn decode(
        &mut self,
        cpu: Cpu,
        input: &mut Reader,
        entropy: &mut entropy::Decoder,
        out: &mut [u8],
    ) -> Result<(), Damage> {
        let width = input.byte("sample width")?;
        if !matches!(width, 1..=4 | 8) {
            return Err(Damage::UnknownTag { field: "sample width", tag: width });
        }
        let channels = check_range("channel count", input.byte("channel count")?.into(), 1..=255)?;
        let layout = Layout { width, channels: channels as u8 };
        let rows = check_rows(out.len(), layout.stride())?;
        check_range("sample count", (rows * channels) as u64, 1..=MAX_SAMPLES)?;
        match width {
            8 => self.wide.decode(cpu, input, layout, entropy, out),
            _ => self.narrow.decode(cpu, input, layout, entropy, out),
        }
    }
}

impl<T: Sample> Buffers<T> {
    fn encode(
        &mut self,
        cpu: Cpu,
        bytes: &[u8],
        (layout, max_order): (Layout, usize),
        entropy: &mut entropy::Encoder,
        out: &mut Vec<u8>,
    ) {
        let count = bytes.len() / layout.stride();
        let samples = self.samples.get(usize::from(layout.channels) * (MAX_ORDER + count));
        channels::split(cpu, bytes, layout, samples).write(out);

        let mut analyser = analysis::Analyser::new(max_order);
        let span_len = 1 << analyser.span_log();
        out.push(analyser.span_log());
        let residuals = self.residuals.get(usize::from(layout.channels) * count);
        let mut predictors = Vec::new();
        let mut bits = BitWriter::new(&mut predictors);
        for (samples, residuals) in
            samples.chunks(MAX_ORDER + count).zip(residuals.chunks_mut(count))
        {
            for (start, residuals) in (0..).step_by(span_len).zip(residuals.chunks_mut(span_len)) {
                let span = &samples[start..start + MAX_ORDER + residuals.len()];
                cpu.run(
                    #[inline(always)]
                    || analyser.predict(span, residuals),
                )
                .write(&mut bits);
            }
        }
        bits.finish();
        put_sized(out, &predictors);
        self.coder.encode(cpu, residuals, entropy, out);
    }

    fn decode(
        &mut self,
        cpu: Cpu,
        input: &mut Reader,
        layout: Layout,
        entropy: &mut entropy::Decoder,
        out: &mut [u8],
    ) -> Result<(), Damage> {
        let count = out.len() / layout.stride();
        let arrangement = Arrangement::read(input, layout)?;
        let span_len = 1 << input.varint_in("frame size", SPAN_LOGS)?;
        let predictors = input.sized("predictors")?;
        let residuals = self.residuals.get(usize::from(layout.channels) * count);
        self.coder.decode(cpu, input, entropy, residuals)?;

        let samples = self.samples.get(usize::from(layout.channels) * (MAX_ORDER + count));
        let mut bits = BitReader::new(predictors);
        for (samples, residuals) in
            samples.chunks_mut(MAX_ORDER + count).zip(residuals.chunks(count))
        {
            samples[..MAX_ORDER].fill(T::default());
            for (start, residuals) in (0..).step_by(span_len).zip(residuals.chunks(span_len)) {
                let span = &mut samples[start..start + MAX_ORDER + residuals.len()];
                let predictor = Predictor::read(&mut bits)?;
                cpu.run(
                    #[inline(always)]
                    || predictor.restore(residuals, span),
                );
            }
        }
        check_size("predictors' size", predictors.len(), bits.bytes_used())?;
        channels::merge(cpu, samples, layout, &arrangement, out);
        Ok(())
    }
}
