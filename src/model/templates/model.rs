//! Templates as the planner and the decoder see them.

use std::ops::Range;

use super::catalog::Catalog;
use super::header::Header;
use super::recipe::Search;
use super::{Decoder, Encoder};
use crate::entropy::Histogram;
use crate::model::interface::{Extent, ModelDecoder, ModelEncoder, Proposal, Target, Task};
use crate::model::nested;
use crate::model::plan::Segment;
use crate::model::section::{Section, Tag};
use crate::wire::{Damage, Reader};

/// Text is looked at only if one byte in this many is a digit, a quote or a `<`. Code has fewer.
const BYTES_A_MARK: usize = 14;
/// So many bytes are cut to judge a segment.
const GLANCE: usize = 8 << 10;
/// The judgement stands for a later sample if one code for both costs under this many bits a byte more.
const ALIKE_BITS: f32 = 0.25;
/// Text with a smaller [familiar share](Catalog::familiar_share) has no structure.
const LEAST_FAMILIAR: f32 = 0.5;
/// With a share in this range, the rules may only have come too late, and the text is cut again.
const DOUBTFUL: Range<f32> = 0.35..0.6;
/// Text without structure is given this share: enough to lose, but so narrowly that the planner soon
/// asks again. A log may start with lines that are all unlike, as when a machine boots.
const LOSING_SHARE: f32 = 1.04;
/// After so many such glances in a row it makes no proposal, and is asked as seldom as any model.
const PATIENCE: usize = 3;
/// With this many tokens to the byte, a section would come near its limit on values.
const MOST_TOKENS: f32 = 0.3;
/// Indented text that promises more than this share of LZ77's size is source code, and gains less still.
const MOST_SHARE_OF_CODE: f32 = 0.68;
/// The size may be this many times its estimate, or as much smaller.
const ERROR: f32 = 1.2;
/// The time that a byte and a token take, in nanoseconds, with their streams.
const BYTE_NANOS: f32 = 0.5;
const TOKEN_NANOS: f32 = 30.0;
/// About how many streams a section has.
const STREAMS: usize = 16;

/// How the values are searched, by level.
const QUICK: Search = Search { neighbours: 8, values: 384 };
const THOROUGH: Search = Search { neighbours: 24, values: 16 << 10 };

/// What cutting a few kilobytes has shown.
#[derive(Clone, Copy, Debug)]
struct Glance {
    familiar: f32,
    /// For each byte.
    tokens: f32,
}

impl Glance {
    fn take(segment: &Segment, catalog: &mut Catalog) -> Option<Self> {
        let start = segment.sample.end.saturating_sub(GLANCE).max(segment.range.start);
        let bytes = &segment.window[start..start + GLANCE];
        catalog.forget();
        let mut read = || {
            catalog.read(segment.cpu, bytes, 3 * GLANCE)?;
            let tokens = catalog.parts.tokens.len() as f32 / GLANCE as f32;
            Some(Self { familiar: catalog.familiar_share(GLANCE), tokens })
        };
        let first = read()?;
        if DOUBTFUL.contains(&first.familiar) { read() } else { Some(first) }
    }

    /// The size as a share of LZ77's. No sample shows it, since so much is learnt along the way, so
    /// this is a rough fit to real logs. The more of a text is values, the less its templates save.
    fn share(self) -> f32 {
        if self.familiar < LEAST_FAMILIAR {
            return LOSING_SHARE;
        }
        (0.38 + 2.0 * self.tokens).min(0.62) + 0.8 * (1.0 - self.familiar)
    }
}

/// Whether most lines start with a blank.
fn is_indented(text: &[u8]) -> bool {
    let firsts = memchr::memchr_iter(b'\n', text).filter_map(|end| text.get(end + 1));
    firsts.map(|first| if b" \t".contains(first) { 1 } else { -1 }).sum::<i32>() > 0
}

/// Proposes, and encodes.
#[derive(Debug, Default)]
pub struct Model {
    encoder: Encoder,
    /// The latest glance that found structure, and the counts of its sample.
    latest: Option<(Glance, Histogram)>,
    /// The glances since then.
    fruitless: usize,
}

impl ModelEncoder for Model {
    type Choice = ();
    const NANOS: f32 = 2.0;
    const ASK_NANOS: f32 = 20e3;

    fn forget(&mut self) {
        (self.latest, self.fruitless) = (None, 0);
    }

    fn propose(&mut self, segment: &Segment, _: Option<()>) -> Option<Proposal<()>> {
        let count = |bytes: &[u8]| {
            bytes.iter().map(|&byte| segment.histogram[usize::from(byte)] as usize).sum::<usize>()
        };
        if segment.range.len() < GLANCE || !segment.is_text && count(b"\0") > 0 {
            return None;
        }
        let glance = match &self.latest {
            Some((glance, then)) if segment.distance(then) < ALIKE_BITS => *glance,
            _ if count(b"0123456789\"'<") * BYTES_A_MARK < segment.histogram.total() => {
                return None;
            }
            _ => {
                let glance = Glance::take(segment, &mut self.encoder.catalog)?;
                self.fruitless += 1;
                if glance.familiar >= LEAST_FAMILIAR {
                    (self.latest, self.fruitless) = (Some((glance, segment.histogram.clone())), 0);
                }
                (self.fruitless <= PATIENCE).then_some(glance)?
            }
        };
        let is_code = glance.share() > MOST_SHARE_OF_CODE && is_indented(segment.sample_bytes());
        (glance.tokens < MOST_TOKENS && !is_code).then_some(Proposal {
            choice: (),
            bits: glance.share() * segment.rival,
            error: ERROR,
            nanos: BYTE_NANOS + TOKEN_NANOS * glance.tokens,
            streams: STREAMS,
        })
    }

    fn extent((): (), _: &[u8], range: Range<usize>) -> Extent {
        Extent { range, row_bytes: 1, most_rows: nested::MAX_CONTENT }
    }

    fn encode(&mut self, (): (), task: Task, out: &mut Vec<u8>) -> Option<usize> {
        out.push(Tag::Templates as u8);
        let search = if task.level.is_thorough() { THOROUGH } else { QUICK };
        self.encoder.write(task.cpu, task.bytes(), search, task.inner, out).map(|()| task.start)
    }
}

impl ModelDecoder for Decoder {
    fn decode(
        &mut self,
        input: &mut Reader,
        shared: &mut crate::model::Decoder,
        target: Target,
    ) -> Result<(), Damage> {
        self.read(shared.cpu, input, shared, target.bytes())
    }

    fn describe(section: &Section) -> Result<Option<String>, Damage> {
        let Header { templates, fields, .. } =
            Header::take(&mut Reader::new(section.body), section.len)?;
        Ok(Some(format!("text of {templates} templates and {} fields", fields - 1)))
    }
}
