//! Where the pieces of a ladder go.
//!
//! Placement walks down the tree with a list of free cells for each depth. There the pieces take the
//! first cells in order of symbol, and the cells that are left split in two.

use alloc::vec::Vec;

use super::ladder::two_sided::{ACROSS, EDGE, MIDDLE, RUNGS};
use super::ladder::{Ladder, Scale};
use super::{Layout, MAX_DELAY, MAX_SYMBOLS, Piece, reversed};

/// Places ladders, and keeps its buffers from one to the next.
#[derive(Clone, Debug, Default)]
pub struct Placement {
    layout: Layout,
    /// For each depth, the codewords of the cells that are free there.
    free: Vec<Vec<u64>>,
    /// The cells of which three quarters are free, at this depth and the next.
    spans: [Vec<Span>; 2],
}

/// The upper three quarters of a cell, or if flipped the lower ones.
#[derive(Clone, Copy, Debug)]
struct Span {
    cell: u64,
    is_flipped: bool,
}

impl Placement {
    /// What was last placed. Pieces of one length are in order of symbol.
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// Makes room for any ladder up to `scale`, so that placing it allocates nothing.
    pub fn reserve(&mut self, scale: Scale) {
        let Self { layout: Layout { pieces, trees, .. }, free, spans } = self;
        pieces.reserve((scale.trees() * MAX_SYMBOLS).saturating_sub(pieces.len()));
        trees.reserve(scale.trees().saturating_sub(trees.len()));
        spans.iter_mut().for_each(|spans| spans.reserve(2 * MAX_SYMBOLS - spans.len()));
        // A list takes cells from the depths above it, where no more are free than there are pieces.
        let depths = free.len().max(scale.resolution as usize + 3);
        free.resize_with(depths, || Vec::with_capacity(4 * MAX_SYMBOLS));
    }

    /// Places the pieces of `ladder`, or names the first tree whose widths do not tile its mode.
    pub fn place(&mut self, ladder: &Ladder) -> Result<(), usize> {
        let (scale, symbols) = (ladder.scale, ladder.symbols());
        debug_assert!(scale.digits <= MAX_DELAY && symbols <= MAX_SYMBOLS);
        let Self { layout, free, spans } = self;
        (layout.flips, layout.interlocks) = (scale.is_two_sided, scale.is_two_sided);
        layout.trees.clear();
        layout.pieces.resize(ladder.widths.len(), Piece::default());
        free.resize(free.len().max(scale.resolution as usize + 3), Vec::new());
        let trees = layout.pieces.chunks_exact_mut(symbols);
        for (tree, (widths, pieces)) in ladder.trees().zip(trees).enumerate() {
            layout.trees.push((scale.mode(tree), (tree + 1) * symbols));
            let straddlers = ladder.straddlers.get(tree).filter(|_| scale.is_two_sided);
            (widths.iter().sum::<u64>() == scale.tree_width(tree))
                .then(|| sort_by_length(scale, widths, straddlers, pieces))
                .flatten()
                .and_then(|ends| assign_cells(scale, tree, pieces, &ends, free, spans))
                .ok_or(tree)?;
        }
        Ok(())
    }
}

/// For each codeword length, where its pieces end.
type Ends = [u16; 64];

/// A counting sort, which keeps symbols of one length in order. Fails if a straddler cannot be one.
#[inline]
fn sort_by_length(
    scale: Scale,
    widths: &[u64],
    straddlers: Option<&[u16; RUNGS]>,
    pieces: &mut [Piece],
) -> Option<Ends> {
    let mut unsorted = [(0, 0); MAX_SYMBOLS];
    let unsorted = &mut unsorted[..widths.len()];
    let narrow = |(len, link): (u32, usize)| (len as u8, link as u8);
    widths.iter().zip(&mut *unsorted).for_each(|(&width, it)| *it = narrow(scale.branch_of(width)));
    if let Some(mut left) = straddlers.copied() {
        for (&width, branch) in widths.iter().zip(&mut *unsorted) {
            let left = &mut left[scale.rung_of(width) as usize];
            if *left > 0 {
                (*left, *branch) = (*left - 1, narrow(scale.straddling_branch_of(width)?));
            }
        }
    }

    let mut next: Ends = [0; _];
    unsorted.iter().for_each(|&(len, _)| next[usize::from(len) % 64] += 1);
    let mut start = 0;
    for count in &mut next[..=scale.resolution as usize] {
        start += core::mem::replace(count, start);
    }
    for (symbol, &(len, link)) in unsorted.iter().enumerate() {
        let slot = &mut next[usize::from(len) % 64];
        pieces[usize::from(*slot)] = Piece { len, link, symbol: symbol as u8, ..Piece::default() };
        *slot += 1;
    }
    Some(next)
}

#[inline]
fn assign_cells(
    scale: Scale,
    tree: usize,
    pieces: &mut [Piece],
    ends: &Ends,
    free: &mut [Vec<u64>],
    spans: &mut [Vec<Span>; 2],
) -> Option<()> {
    free.iter_mut().for_each(Vec::clear);
    spans.iter_mut().for_each(Vec::clear);
    if scale.is_two_sided && tree == EDGE {
        spans[0].push(Span { cell: 0, is_flipped: false });
    } else {
        for (query, len) in scale.mode(tree).queries() {
            free[len as usize].push(reversed(query.into(), len));
        }
    }
    let mut start = 0;
    for (depth, &end) in ends[..=scale.resolution as usize].iter().enumerate() {
        let (cells, deeper) = free[depth..].split_first_mut()?;
        // Every free cell needs a piece of its own, which also keeps the lists short.
        if cells.len() + spans[0].len() > pieces.len() - start {
            return None;
        }
        let placed = &mut pieces[core::mem::replace(&mut start, end.into())..end.into()];
        let left = match scale.is_two_sided {
            true => take_two_sided(placed, cells, depth, deeper, spans)?,
            false => take_one_sided(placed, cells, depth, deeper, scale.digits as usize)?,
        };
        deeper[0].extend_from_slice(left);
        deeper[0].extend(left.iter().map(|cell| cell | 1 << depth));
    }
    Some(())
}

/// Gives each piece its cell, adds its hole to the `deeper` lists, and returns the cells left.
#[inline]
fn take_one_sided<'a>(
    pieces: &mut [Piece],
    cells: &'a [u64],
    depth: usize,
    deeper: &mut [Vec<u64>],
    delay: usize,
) -> Option<&'a [u64]> {
    let (taken, left) = cells.split_at_checked(pieces.len())?;
    pieces.iter_mut().zip(taken).for_each(|(piece, &cell)| piece.code = cell);
    // The hole below mode (k, 0) has a cell for each set bit of k: the bits above it, then 0.
    for (level, holes) in deeper.iter_mut().enumerate().take(delay).skip(1) {
        let mut len = holes.len();
        holes.resize(len + pieces.len(), 0);
        for piece in &*pieces {
            let path = u64::from(REVERSED[usize::from(piece.link)]) >> (8 - delay);
            holes[len] = piece.code | (path % (1 << level)) << depth;
            len += (path >> level) as usize % 2;
        }
        holes.truncate(len);
    }
    Some(left)
}

/// The same for the two-sided family, where a piece of three parts prefers a span to a whole cell.
fn take_two_sided<'a>(
    pieces: &mut [Piece],
    mut cells: &'a [u64],
    depth: usize,
    deeper: &mut [Vec<u64>],
    [spans, deeper_spans]: &mut [Vec<Span>; 2],
) -> Option<&'a [u64]> {
    let half = |cell: u64, is_upper: bool| cell | u64::from(is_upper) << depth;
    let outer_span = |cell, is_upper| Span { cell: half(cell, is_upper), is_flipped: !is_upper };
    let mut spans_left = spans.drain(..);
    for piece in pieces {
        let link = usize::from(piece.link);
        let takes_span = link == EDGE || link == ACROSS;
        let Span { cell, is_flipped } = match takes_span.then(|| spans_left.next()).flatten() {
            Some(span) => span,
            None => {
                let &cell = cells.split_off_first()?;
                deeper[1].extend(takes_span.then_some(cell));
                Span { cell, is_flipped: false }
            }
        };
        (piece.code, piece.flips) = (cell, is_flipped != (link == ACROSS));
        match link {
            ACROSS => deeper_spans.push(outer_span(cell, !is_flipped)),
            MIDDLE => deeper_spans.extend([outer_span(cell, false), outer_span(cell, true)]),
            _ => {}
        }
    }
    for Span { cell, is_flipped } in spans_left {
        deeper[0].push(half(cell, !is_flipped));
        deeper[1].push(half(cell, is_flipped) | u64::from(!is_flipped) << (depth + 1));
    }
    core::mem::swap(spans, deeper_spans);
    Some(cells)
}

/// Each byte with its bits in reverse order, for which x86-64 has no instruction.
static REVERSED: [u8; 256] = {
    let (mut table, mut value) = ([0; 256], 0);
    while value < 256 {
        table[value] = (value as u8).reverse_bits();
        value += 1;
    }
    table
};
