//! Finds the numeric layout that suits a segment, and about how many bits it would take.

mod formats;
mod plane_sizes;
mod search;

use std::ops::Range;

use super::choice::{Choice, Phase};
use super::shape::Shape;
use crate::cpu::Cpu;
use crate::model::numbers::{Layout, Leaf};
use formats::Format;
use search::{HOPELESS, KEY_BITS, NOISY_BITS, Priced, Search, cheaper, is_planes, placed};

/// The bytes from one search to the next, while one family stays far ahead.
const SEARCH_STEP: usize = 200 << 10;
/// A layout is far ahead under this share of the other families' bits...
const AHEAD: f32 = 0.85;
/// ...and still fits while its bits stay under this multiple of what they were.
const STEADY: f32 = 1.25;
/// A sample of fewer bits a byte than this is nearly constant.
const CONSTANT_BITS: f32 = 1.0;

/// Judges the segments of a block in order, and remembers the last.
#[derive(Debug, Default)]
pub struct Judge {
    /// What the last search found, and for what shape.
    last: Option<(Priced, Shape)>,
    next_search: usize,
}

impl Judge {
    /// The best layout for `block[segment]`, and the bits that `block[sample]` would take in it.
    /// Where the other families take only `rival_bits` for that, the answer may be rough.
    pub fn best(
        &mut self,
        cpu: Cpu,
        block: &[u8],
        [segment, sample]: [Range<usize>; 2],
        shape: Shape,
        rival_bits: f32,
    ) -> (Choice, f32) {
        let (len, rival) = (sample.len() as f32, rival_bits / sample.len() as f32);
        let narrow = Search::new(cpu, block, sample.clone(), shape);
        let glance = self.last.filter(|last| last.1 == shape && segment.start < self.next_search);
        let ((layout, phase), bits) =
            match glance.and_then(|(last, _)| confirmed(last, &narrow, rival)) {
                Some(priced) => priced,
                None => {
                    let before = self.last.map(|((format, _), _)| placed(format, shape));
                    let before = before.filter(|&(layout, phase)| shape.allows(layout, phase));
                    let next_search = segment.start + SEARCH_STEP;
                    let wide = (segment != sample).then(|| Search::new(cpu, block, segment, shape));
                    let priced = search(&narrow.counted(), wide.as_ref(), before, rival);
                    *self = Self { last: Some((priced, shape)), next_search };
                    priced
                }
            };
        (Choice::Numbers(layout, phase as Phase), bits * len)
    }
}

/// The last format and its bits on a new sample, if that is still far behind `rival` or far ahead.
fn confirmed((format, bits): Priced, sample: &Search, rival: f32) -> Option<Priced> {
    if bits > HOPELESS * rival && rival > CONSTANT_BITS {
        return Some((format, bits));
    }
    let now = (!is_planes(format.0) && bits < rival).then(|| sample.reprice(format))?;
    (now < (AHEAD * rival).min(STEADY * bits)).then_some((format, now))
}

/// A series is judged on runs from all over the `segment`, since one place can hide a high byte or
/// a channel. Planes and the other families are judged on the `sample`, so it meets them there.
fn search(sample: &Search, segment: Option<&Search>, before: Option<Format>, rival: f32) -> Priced {
    // LZ77 tells when noise recurs, but not before it has some to look back on.
    let may_recur = before.is_none() || rival < KEY_BITS;
    let (planes, wide) = (sample.best_planes(may_recur), segment.unwrap_or(sample));
    // A sample that is nearly constant says nothing of what a series must beat elsewhere.
    let to_beat = Some(rival.min(planes.1)).filter(|&bits| bits > CONSTANT_BITS).unwrap_or(8.0);
    let mut series = wide.best_series(to_beat);
    if series.1 < HOPELESS * to_beat {
        series = wide.loyal(series, before.filter(|before| !is_planes(before.0)));
        let is_behind_noise = planes.1 > NOISY_BITS && series.1 > planes.1 && series.0.0.width > 1;
        if segment.is_some() && series.0.0.leaf.is_some() && !is_behind_noise {
            series.1 = sample.reprice(series.0);
        }
    }
    if planes.1 < CONSTANT_BITS && series.0.0.leaf.is_none() {
        series.1 = series.1.min(planes.1);
    }
    let best = cheaper(series, planes);
    let loyal = sample.loyal(best, before.filter(|before| is_planes(before.0) || best == planes));
    // A layout that loses to another family leaves nothing to be loyal to.
    if loyal.1 > rival && best.1 < rival { sample.loyal(best, None) } else { loyal }
}

/// Whether `choice` reads `block[range]` as channels of one kind, such as the tracks of a recording
/// or the colours of an image. Prediction does more for those than the estimates can see.
pub fn is_signal(block: &[u8], range: Range<usize>, choice: Choice) -> bool {
    let Choice::Numbers(layout @ Layout { width: ..=4, leaf: Some(Leaf::Series), .. }, _) = choice
    else {
        return false;
    };
    let mut lengths = formats::step_lengths(&block[choice.whole_rows(range)], layout);
    lengths.sort_unstable();
    // A few channels may be idle, as that of opacity is.
    2 * lengths[lengths.len() / 4] > lengths[lengths.len() - 1]
}
