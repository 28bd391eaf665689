//! Decodes the model of integers that version 1 wrote. [`series`](super::series) has taken its
//! place, and still codes its residuals and predictors in the same way.

use super::element::{self, for_width};
use super::interface::{ModelDecoder, Target};
use super::series::{Kernels, MAX_SAMPLES, Mix, Predictor, Scaling, residuals};
use crate::cpu::Cpu;
use crate::entropy;
use crate::wire::{BitReader, Damage, Reader, check_range, check_rows, check_size, unzigzag};

/// The samples that share a predictor, as a power of two.
const SPAN_LOGS: std::ops::RangeInclusive<usize> = 8..=24;

#[derive(Debug, Default)]
pub struct Decoder;

impl ModelDecoder for Decoder {
    fn decode(
        &mut self,
        input: &mut Reader,
        shared: &mut super::Decoder,
        target: Target,
    ) -> Result<(), Damage> {
        decode(shared.cpu, input, &mut shared.entropy, target.bytes())
    }
}

/// Fills `out` from the body of a section.
pub fn decode(
    cpu: Cpu,
    input: &mut Reader,
    entropy: &mut entropy::Decoder,
    out: &mut [u8],
) -> Result<(), Damage> {
    match element::read_width(input, "sample width")? {
        8 => decode_as::<i64>(cpu, input, entropy, out, 8),
        width => decode_as::<i32>(cpu, input, entropy, out, width),
    }
}

fn decode_as<T: Kernels>(
    cpu: Cpu,
    input: &mut Reader,
    entropy: &mut entropy::Decoder,
    out: &mut [u8],
    width: usize,
) -> Result<(), Damage> {
    let channels = check_range("channel count", input.byte("channel count")?.into(), 1..=255)?;
    let count = check_rows(out.len(), width * channels)?;
    check_range("sample count", (count * channels) as u64, 1..=MAX_SAMPLES)?;
    let factor = 1 << input.varint_in("sample shift", 0..=8 * width - 1)?;
    let mix = match input.byte("stereo mode")? {
        tag @ ..4 if tag == 0 || channels > 1 => Mix::ALL[usize::from(tag)],
        tag => return Err(Damage::UnknownTag { field: "stereo mode", tag }),
    };
    let biases: Vec<u64> = (0..channels).map(|_| input.varint("bias")).collect::<Result<_, _>>()?;
    let span = 1 << input.varint_in("frame size", SPAN_LOGS)?;
    let predictors = input.sized("predictors")?;
    let mut samples = vec![T::default(); channels * count];
    residuals::Coder::default().decode(cpu, input, entropy, &mut samples)?;

    let mut bits = BitReader::new(predictors);
    for values in samples.chunks_mut(count) {
        for start in (0..count).step_by(span) {
            restore(&Predictor::read(&mut bits)?, &mut values[..count.min(start + span)], start);
        }
    }
    check_size("predictors' size", predictors.len(), bits.bytes_used())?;
    let (first, others) = samples.split_at_mut(count);
    mix.undo(first, others);

    for (channel, (values, bias)) in samples.chunks(count).zip(biases).enumerate() {
        let scaling = Scaling { factor, bias: unzigzag(bias) };
        for_width!(width, W => {
            let slots = out.as_chunks_mut::<W>().0[channel..].iter_mut().step_by(channels);
            slots.zip(values).for_each(|(slot, &value)| *slot = scaling.element(value));
        });
    }
    Ok(())
}

/// Turns the residuals from `start` on into samples.
fn restore<T: Kernels>(predictor: &Predictor, values: &mut [T], start: usize) {
    let coefficients = &predictor.coefficients[..predictor.order];
    for at in start..values.len() {
        let terms = coefficients.iter().zip(values[..at].iter().rev());
        let terms =
            terms.map(|(&coefficient, value)| value.wide().wrapping_mul(coefficient.into()));
        let sum = terms.fold(1 << predictor.shift >> 1, i64::wrapping_add);
        values[at] = values[at].plus(T::wrap(sum >> predictor.shift));
    }
}
