//! Matches a record against the known templates, which is several times quicker than cutting it.
//!
//! Every match starts with one template, the *root*. Where the record departs from it, the place and
//! the byte found there may name a *fork*: another template that starts alike, and that fitted when
//! this last happened. So the forks form a trie, which grows by one for each record that is missed.
//!
//! ```text
//! root    <stamp> open <word>\n
//!                 └ 'c' ─▶  <stamp> close, <number> bytes\n
//!                                                   └ 'K' ─▶  <stamp> close, <number> KB\n
//! ```

use super::bytes::{GOLDEN, Span, byte_at};
use super::catalog::Template;
use super::lexer::{Parts, Slot};

/// Forks are kept in a cache of `2^FORK_BITS`. One that is lost costs a record its match.
const FORK_BITS: u32 = 12;
/// The most forks that a record takes. They may run in a circle.
const MOST_FORKS: usize = 24;

#[derive(Clone, Copy, Debug, Default)]
struct Fork {
    /// That of the [`Miss`] that it answers, or 0.
    key: u32,
    template: u16,
    /// The slots that the two templates have in common at their start.
    shared: u16,
}

/// Where a record departed from a template.
#[derive(Clone, Copy)]
pub struct Miss {
    template: usize,
    /// The position in the skeletons, and the byte of the text. All digits count as one.
    key: u32,
}

impl Miss {
    #[inline(always)]
    fn new(template: usize, position: usize, byte: u8) -> Self {
        let byte = if byte.is_ascii_digit() { b'0' } else { byte };
        Self { template, key: (position as u32 + 1) << 8 | u32::from(byte) }
    }

    #[inline(always)]
    fn fork(self) -> usize {
        (u64::from(self.key).wrapping_mul(GOLDEN) >> (64 - FORK_BITS)) as usize
    }
}

/// The root and the forks.
#[derive(Debug, Default)]
pub struct Matcher {
    root: Option<usize>,
    forks: Vec<Fork>,
    /// Where in `forks` there are any.
    used: Vec<usize>,
    /// The bytes that it has read in vain. A slot may take a long line and only then fail to fit.
    pub wasted: usize,
}

impl Matcher {
    /// A key holds a position below this.
    pub const MOST_SKELETON_BYTES: usize = (1 << 24) - 1;

    /// Forgets all templates.
    pub fn clear(&mut self) {
        self.root = None;
        self.forks.resize(1 << FORK_BITS, Fork::default());
        self.used.drain(..).for_each(|at| self.forks[at].key = 0);
    }

    /// Appends the tokens of the record at `start`, and returns its template and its end. Any
    /// `expected` template is tried before the root. After a miss, some tokens may have been appended.
    #[inline(always)]
    pub fn find(
        &mut self,
        text: &[u8],
        start: usize,
        mut expected: Option<usize>,
        templates: &[Template],
        parts: &mut Parts,
    ) -> Result<(usize, usize), Option<Miss>> {
        let Parts { skeletons, slots, tokens } = parts;
        let (root, first_token) = (self.root.ok_or(None)?, tokens.len());
        let (mut number, mut shared) = (expected.unwrap_or(root), 0);
        for _ in 0..MOST_FORKS {
            tokens.truncate(first_token + shared);
            let at = tokens[first_token..].last().map_or(start, |token| token.end());
            let template = &templates[number];
            let miss = match follow(
                text,
                at,
                skeletons,
                &template.slots.of(slots)[shared..],
                template.last_fixed,
                tokens,
            ) {
                Ok(end) => return Ok((number, end)),
                Err((position, reached)) => {
                    self.wasted += reached - at;
                    Miss::new(number, position, byte_at(text, reached))
                }
            };
            let fork = self.forks[miss.fork()];
            (number, shared) = match expected.take() {
                Some(_) if number != root => (root, 0),
                _ if fork.key == miss.key => {
                    (fork.template.into(), usize::from(fork.shared).min(tokens.len() - first_token))
                }
                _ => return Err(Some(miss)),
            };
        }
        Err(None)
    }

    /// Learns that a record which ended in `miss` has template `number`.
    pub fn add(
        &mut self,
        miss: Option<Miss>,
        number: usize,
        templates: &[Template],
        parts: &Parts,
    ) {
        self.root.get_or_insert(number);
        let Some(miss) = miss.filter(|miss| miss.template != number) else { return };
        let [tried, fitting] =
            [miss.template, number].map(|number| templates[number].slots.of(&parts.slots));
        let is_alike = |(a, b): &(&Slot, &Slot)| {
            a.token == b.token && a.fixed.equals(b.fixed, &parts.skeletons)
        };
        let shared = tried.iter().zip(fitting).take_while(is_alike).count() as u16;
        self.forks[miss.fork()] = Fork { key: miss.key, template: number as u16, shared };
        self.used.push(miss.fork());
    }
}

/// Matches the rest of a template from `at` on, and returns where that ends. Otherwise it gives the
/// positions, in the skeletons and in the text, at which they differ.
#[inline(always)]
fn follow(
    text: &[u8],
    mut at: usize,
    skeletons: &[u8],
    slots: &[Slot],
    last_fixed: Span,
    tokens: &mut Vec<Span>,
) -> Result<usize, (usize, usize)> {
    #[inline(always)]
    fn pass(
        fixed: Span,
        skeletons: &[u8],
        text: &[u8],
        at: usize,
    ) -> Result<usize, (usize, usize)> {
        match fixed.expect(skeletons, text, at) {
            Ok(()) => Ok(at + fixed.len()),
            Err(shared) => Err((fixed.start() + shared, at + shared)),
        }
    }
    for slot in slots {
        at = pass(slot.fixed, skeletons, text, at)?;
        let (start, end) = slot.token.find(text, at).ok_or((slot.fixed.end(), at))?;
        tokens.push(Span::new(start, end));
        at = end;
    }
    pass(last_fixed, skeletons, text, at)
}
