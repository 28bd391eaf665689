//! Prepares an automaton for what later data will bring, though no sample shows it.
//!
//! Dates, ids and versions move on, and new scripts turn up. Each such surprise gets edges with a
//! *prior*: the times that it is expected in as much later data as there were samples. So they
//! compete for the tables with all else, and a small book has few of them.

use std::ops::RangeInclusive;

use super::automaton::{Automaton, Draft, Wish};
use super::candidates::NONE;
use super::tally::Prices;
use crate::context::forest::{Escape, MAX_CHAIN};

/// The part of its bytes in which a context is expected to be surprised. More makes drifted messages
/// shorter, and all others longer.
const SURPRISES: f32 = 0.012;
/// The part of its digits in which a context is expected to meet one that it has not seen. More
/// makes later data slightly shorter, and the tables larger.
const NEW_DIGITS: f32 = 0.025;
/// What a coder loses if a byte makes it forget its place in a fixed string.
const LOST_PLACE_BITS: f32 = 24.0;
/// For each new digit, how often a twin is expected to meet a byte that it does not know.
const TWIN_ESCAPES: f32 = 0.2;

/// For each byte of the samples, how often the ground is expected to meet each printable byte that
/// it has not seen, and any other.
const NEW_PRINTABLE: f32 = 4e-6;
const NEW_UNPRINTABLE: f32 = 1e-4;
/// The bytes of UTF-8 beyond ASCII, but for the first bytes of the rarest planes.
const FOREIGN_BYTES: [RangeInclusive<u8>; 2] = [0x80..=0xbf, 0xc2..=0xf0];
/// The part of later data that is expected to be in another script, and the most bytes. That pays
/// for its context however few the samples are, but not under a tight limit on the tables.
const FOREIGN_TEXT: f32 = 0.04;
const MOST_FOREIGN_BYTES: f32 = 10_000.0;
/// The part of such text that is spaces, and the part that is other ASCII.
const FOREIGN_SPACES: f32 = 0.08;
const FOREIGN_ESCAPES: f32 = 0.12;
/// If the ground meets more bytes beyond ASCII than one in this many, it knows them best itself.
const FEW_FOREIGN: u32 = 20;

impl Automaton {
    /// Makes escapes cheaper in the contexts that busy ones fall back to. What surprises a context
    /// will mostly surprise those too, and the samples hardly ever reach them that way.
    pub fn expect_surprises(&mut self) {
        for context in 0..self.drafts.len() as u32 {
            let wishes = &self.drafts[context as usize].wishes;
            let surprises = SURPRISES * wishes.iter().map(|it| it.count.times).sum::<u32>() as f32;
            for fallback in Vec::from_iter(self.fallbacks(context)) {
                let draft = &mut self.drafts[fallback as usize];
                if matches!(draft.escape, Escape::Fallback(_)) {
                    draft.prior_escapes += surprises;
                }
            }
        }
    }

    /// Lets each busy context that expects a digit take any other, and go on as if the usual one had
    /// come. A certain context escapes to its *twin* for that: a copy that branches.
    pub fn expect_new_digits(&mut self, prices: &Prices) {
        let mut twins = vec![NONE; self.drafts.len()];
        for context in 0..twins.len() as u32 {
            let draft = &self.drafts[context as usize];
            let digits = draft.wishes.iter().filter(|it| it.is_open && it.byte().is_ascii_digit());
            let Some(&usual) = digits.clone().max_by_key(|it| it.count.times) else { continue };
            let changes = NEW_DIGITS * digits.map(|it| it.count.times).sum::<u32>() as f32;
            if draft.is_root() || changes * LOST_PLACE_BITS < prices.branching + 10.0 * prices.edge
            {
                continue;
            }
            let taker = match *draft {
                Draft { is_certain: false, .. } => context,
                Draft { is_backed: true, shorter, .. } => shorter,
                _ => {
                    let twin = self.twin(context, changes, &mut twins);
                    self.drafts[context as usize].escape = Escape::Fallback(twin);
                    twin
                }
            };
            // Only one byte value may lead to a certain context, so the others lead to its twin.
            let next = self.twin(usual.next, changes, &mut twins);
            for digit in (b'0'..=b'9').filter(|&digit| digit != usual.byte()) {
                let wish = self.drafts[taker as usize].wish(digit);
                if !wish.is_open {
                    wish.expect(changes / 10.0, next);
                    wish.stake += changes / 10.0 * LOST_PLACE_BITS;
                }
            }
        }
    }

    /// `context` if it branches, or else its twin, which `changes` more new digits now lead to.
    fn twin(&mut self, context: u32, changes: f32, twins: &mut [u32]) -> u32 {
        let draft = &self.drafts[context as usize];
        if !draft.is_certain {
            return context;
        }
        let (expected, twin) = (draft.wishes[0], &mut twins[context as usize]);
        if *twin == NONE {
            // The twin is one more link in the chain of fallbacks, so a full one loses its first.
            let chain: Vec<u32> = self.fallbacks(context).collect();
            let escape = Escape::Fallback(chain[usize::from(chain.len() == MAX_CHAIN)]);
            *twin = self.drafts.len() as u32;
            self.drafts.push(Draft { escape, ..Draft::new(draft.tag, draft.shorter) });
        }
        let draft = &mut self.drafts[*twin as usize];
        draft.wish(expected.byte()).expect(changes * TWIN_ESCAPES, expected.next);
        draft.prior_escapes += changes * TWIN_ESCAPES;
        *twin
    }

    /// Lets the ground take any printable byte. If its samples are ASCII, a literal then leads to a
    /// context that expects more of another script: a literal takes nine bits at best.
    pub fn expect_new_bytes(&mut self, prices: &Prices) {
        let Some(ground) = self.ground else { return };
        let (len, foreign) = (self.path.len() as f32, self.drafts.len() as u32);
        let draft = &mut self.drafts[ground as usize];
        for byte in b' '..=b'~' {
            let wish = draft.wish(byte);
            wish.expect(len * NEW_PRINTABLE, wish.next);
        }
        draft.prior_escapes += len * NEW_UNPRINTABLE;

        let times = |wishes: &[Wish]| wishes.iter().map(|it| it.count.times).sum::<u32>();
        let beyond_ascii = &draft.wishes[draft.wishes.partition_point(|it| it.byte().is_ascii())..];
        let visits = (len * FOREIGN_TEXT).min(MOST_FOREIGN_BYTES);
        let bytes = FOREIGN_BYTES.into_iter().flatten();
        let ranks = bytes.clone().count() as f32;
        // It saves about a byte at each visit. Its shape takes two slots and eight pieces a rank.
        let price =
            prices.branching + ranks * (prices.edge + 2.0 * prices.slot + 8.0 * prices.piece);
        if times(beyond_ascii) > times(&draft.wishes) / FEW_FOREIGN || 8.0 * visits < price {
            return;
        }
        draft.escape = Escape::Literal(foreign);
        let mut draft = Draft {
            escape: Escape::Fallback(ground),
            prior_escapes: visits * FOREIGN_ESCAPES,
            ..Draft::new(draft.tag, ground)
        };
        draft.wish(b' ').expect(visits * FOREIGN_SPACES, foreign);
        let each = visits * (1.0 - FOREIGN_SPACES - FOREIGN_ESCAPES) / ranks;
        bytes.for_each(|byte| draft.wish(byte).expect(each, foreign));
        self.drafts.push(draft);
    }
}
