//! Bytes that depend on the byte before, as the quality scores of a sequencer do: a symbol stream
//! for each value, of the bytes that follow it.
//!
//! A decoder needs each byte to know where the next one lies. So that it need not wait, the content
//! is cut into *lanes* that take turns.

use super::decode::Decoder;
use super::interface::{ModelDecoder, ModelEncoder, Proposal, Target, Task};
use super::nested::Known;
use super::plan::Segment;
use super::section::Tag;
use crate::entropy::{self, Histogram, log2};
use crate::scratch::Scratch;
use crate::wire::{Damage, Reader, check_range, check_size, put_varint};

const LANES: usize = 4;
/// The most different bytes worth trying. Each has a forest to store and to build.
const LARGEST_ALPHABET: usize = 64;
/// The pairs that an estimate counts.
const SAMPLE: usize = 8 << 10;

/// Encodes and decodes sections.
#[derive(Debug, Default)]
pub struct Successors {
    buffer: Scratch,
}

impl ModelEncoder for Successors {
    type Choice = ();
    const NANOS: f32 = 3.0;
    const ASK_NANOS: f32 = 15e3;

    /// Only for nested streams: a whole file is seldom of so few letters and nothing else.
    fn propose(&mut self, segment: &Segment, _: Option<()>) -> Option<Proposal<()>> {
        let bytes = &segment.window[segment.block.clone()];
        let is_suited = segment.depth > 0
            && segment.known == Known::Nothing
            && segment.histogram.distinct() <= LARGEST_ALPHABET;
        let bits = is_suited.then(|| estimate(bytes))??;
        Some(Proposal::new((), bits / bytes.len() as f32, Self::NANOS))
    }

    fn encode(&mut self, (): (), task: Task, out: &mut Vec<u8>) -> Option<usize> {
        out.push(Tag::Successors as u8);
        encode(task.bytes(), &mut self.buffer, task.entropy, out);
        Some(task.start)
    }
}

impl ModelDecoder for Successors {
    fn decode(
        &mut self,
        input: &mut Reader,
        shared: &mut Decoder,
        target: Target,
    ) -> Result<(), Damage> {
        decode(input, &mut self.buffer, &mut shared.entropy, target.bytes())
    }
}

/// About how many bits `bytes` would take, if their alphabet is small enough to tell.
fn estimate(bytes: &[u8]) -> Option<f32> {
    const STRETCH: usize = 65;
    let step = (bytes.len() / SAMPLE * (STRETCH - 1)).max(STRETCH);
    let stretches = || bytes.chunks_exact(step).map(|chunk| &chunk[..STRETCH]);
    let histogram = Histogram::of_all(stretches());
    if !(2..=LARGEST_ALPHABET).contains(&histogram.distinct()) {
        return None;
    }
    let (alphabet, mut ranks) = (histogram.alphabet(), [0; 256]);
    alphabet.iter().enumerate().for_each(|(rank, &byte)| ranks[usize::from(byte)] = rank as u8);
    let rank = |byte: u8| usize::from(ranks[usize::from(byte)]);
    let mut counts = vec![0u16; alphabet.len() * alphabet.len()];
    for pair in stretches().flat_map(|stretch| stretch.windows(2)) {
        counts[rank(pair[0]) * alphabet.len() + rank(pair[1])] += 1;
    }

    let mut bits = 0.0;
    for row in counts.chunks(alphabet.len()) {
        let log_total = log2(row.iter().sum::<u16>().into());
        for count in row.iter().filter(|&&count| count > 0).map(|&count| f32::from(count)) {
            // A code made for the sample itself flatters it by about a bit for each pair.
            bits += count * (log_total - log2(count)) + 1.0;
        }
    }
    Some(bits * step as f32 / (STRETCH - 1) as f32)
}

/// Calls `visit` with each place in turn and the byte before it in its lane, to get the byte there.
/// The last lane is longer by what the division leaves.
#[inline(always)]
fn in_turns(len: usize, mut visit: impl FnMut(usize, usize) -> u8) {
    let (lane_len, mut latest) = (len / LANES, [0; LANES]);
    for turn in 0..lane_len {
        for (lane, latest) in latest.iter_mut().enumerate() {
            *latest = visit(lane * lane_len + turn, usize::from(*latest));
        }
    }
    (LANES * lane_len..len).fold(latest[LANES - 1], |latest, at| visit(at, latest.into()));
}

/// Where each stream starts, if they lie end to end.
fn starts(counts: &[u32; 256]) -> [u32; 256] {
    let mut end = 0;
    counts.map(|count| {
        end += count;
        end - count
    })
}

/// Appends the body of a section for `bytes`.
fn encode(bytes: &[u8], buffer: &mut Scratch, entropy: &mut entropy::Encoder, out: &mut Vec<u8>) {
    // Every byte has a successor but the last of each lane, and a zero stands before each lane.
    let (mut counts, lane_len) = (Histogram::of(bytes), bytes.len() / LANES);
    for end in (1..LANES).map(|lane| lane * lane_len).chain([bytes.len()]).filter(|&end| end > 0) {
        counts[usize::from(bytes[end - 1])] -= 1;
        counts[0] += 1;
    }
    let (streams, mut next) = (buffer.get(bytes.len()), starts(&counts));
    in_turns(bytes.len(), |at, before| {
        streams[next[before] as usize] = bytes[at];
        next[before] += 1;
        bytes[at]
    });

    out.push((counts.distinct() - 1) as u8);
    for &before in counts.alphabet().iter() {
        let (count, end) = (counts[usize::from(before)], next[usize::from(before)]);
        out.push(before);
        put_varint(out, count.into());
        entropy.encode(&streams[(end - count) as usize..end as usize], out);
    }
}

/// Fills `out` from the body of a section.
fn decode(
    input: &mut Reader,
    buffer: &mut Scratch,
    entropy: &mut entropy::Decoder,
    out: &mut [u8],
) -> Result<(), Damage> {
    let streams = buffer.get(out.len());
    let (mut counts, mut filled, mut lowest) = ([0; 256], 0, 0);
    for _ in 0..=input.byte("last stream")? {
        let before = input.byte("byte before")?;
        let before = check_range("byte before", before.into(), lowest..=255)?;
        let count = input.varint_in("successor count", 1..=out.len() - filled)?;
        entropy.decode(input, &mut streams[filled..filled + count])?;
        (counts[before], filled, lowest) = (count as u32, filled + count, before + 1);
    }
    check_size("successors' total", out.len(), filled)?;

    // A stream that runs out reads on into the next, which the sizes show afterwards.
    let firsts = starts(&counts);
    let mut next = firsts;
    in_turns(out.len(), |at, before| {
        let byte = streams.get(next[before] as usize).copied().unwrap_or(0);
        next[before] += 1;
        out[at] = byte;
        byte
    });
    let taken = next.iter().zip(firsts).map(|(next, first)| (next - first) as usize);
    taken.zip(counts).try_for_each(|(taken, n)| check_size("successor count", n as usize, taken))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::property(200))]
        #[test]
        fn any_bytes_come_back(bytes in prop::collection::vec(prop_oneof![0..3u8, any::<u8>()], 1..70)) {
            let (mut body, mut decoded) = (Vec::new(), vec![0x55; bytes.len()]);
            let buffer = &mut Scratch::default();
            encode(&bytes, buffer, &mut entropy::Encoder::default(), &mut body);
            decode(&mut Reader::new(&body), buffer, &mut entropy::Decoder::default(), &mut decoded)?;
            prop_assert_eq!(decoded, bytes);
        }
    }
}
