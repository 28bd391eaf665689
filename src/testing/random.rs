//! Random valid forests, for property tests and fuzzers.
//!
//! The modes are drawn first. Each tree then packs its symbols into what is still free of its mode,
//! so that codewords nest, interleave and leave holes as they do in no builder's output.

use alloc::{vec, vec::Vec};

use crate::forest::{Branch, Forest, MAX_CODEWORD_BITS, MAX_DELAY, Mode, Partners, Tree, bits_of};

/// What kind of forest to draw.
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    /// The size of the alphabet, 1 to 256.
    pub symbols: usize,
    /// The number of trees, 1 to 1024.
    pub trees: usize,
    /// The longest delay of a mode, 1 to 6.
    pub delay: u32,
    /// Whether modes may have gaps.
    pub basic_modes: bool,
    /// Whether trees come in bit-flipped pairs where their modes allow it.
    pub mirrors: bool,
    /// Whether some codewords are stretched, up to the longest allowed.
    pub long_codewords: bool,
}

impl Shape {
    /// A shape of modest size. `random` may return any numbers, even the same one for ever.
    pub fn random(random: &mut impl FnMut() -> u64) -> Self {
        let most_symbols = [3, 8, 40, 256][below(random, 4)];
        Self {
            symbols: 1 + below(random, most_symbols),
            trees: 1 + below(random, 12),
            delay: 1 + below(random, MAX_DELAY as usize) as u32,
            basic_modes: below(random, 2) == 1,
            mirrors: below(random, 2) == 1,
            long_codewords: below(random, 3) == 1,
        }
    }
}

/// A valid forest of the given shape, for any sequence of numbers that `random` returns.
///
/// # Panics
/// If a field of `shape` is outside its range.
pub fn forest(shape: Shape, random: &mut impl FnMut() -> u64) -> Forest {
    let mut modes = vec![Mode::FULL];
    while modes.len() < shape.trees {
        let mode = mode(shape, random);
        modes.push(mode);
        if shape.mirrors && modes.len() < shape.trees && !modes.contains(&mode.mirrored()) {
            modes.push(mode.mirrored());
        }
    }
    let partners = Partners::of(modes.iter().copied());

    let mut trees: Vec<Tree> = Vec::new();
    for (index, &mode) in modes.iter().enumerate() {
        // One pair in eight is left unrelated, as partners need not be copies.
        let source = partners.source_of(index).filter(|_| shape.mirrors && below(random, 8) < 7);
        let copy = source.and_then(|source| partners.flip(&trees[source].branches));
        let branches = copy.unwrap_or_else(|| branches(shape, mode, &modes, random));
        trees.push(Tree { mode, branches });
    }
    Forest::new(trees).expect("every piece was cut from free space")
}

fn below(random: &mut impl FnMut() -> u64, limit: usize) -> usize {
    (random() % limit as u64) as usize
}

fn mode(shape: Shape, random: &mut impl FnMut() -> u64) -> Mode {
    let half = 1 << (shape.delay - 1);
    let (low, high) = (below(random, half), below(random, half));
    let mode = if shape.basic_modes {
        let words = random() | 1 << low | 1 << (half + high);
        let cell = |cell: u32| (words >> (cell >> (MAX_DELAY - shape.delay)) & 1) << cell;
        Mode::from_cells((0..64).map(cell).sum())
    } else {
        Mode::continuous(shape.delay, low as u32, high as u32)
    };
    mode.expect("both halves are reached")
}

/// A codeword, and which of the 64 cells below it are still free.
#[derive(Clone, Copy)]
struct Space {
    value: u64,
    len: u32,
    free: u64,
}

impl Space {
    fn child(self, bit: usize) -> Self {
        let half = self.free >> (32 * bit);
        let free = (0..32).map(|cell| ((half >> cell & 1) * 3) << (2 * cell)).sum();
        Self { value: self.value << 1 | bit as u64, len: self.len + 1, free }
    }
}

fn branches(
    shape: Shape,
    mode: Mode,
    modes: &[Mode],
    random: &mut impl FnMut() -> u64,
) -> Vec<Branch> {
    let mut branches = Vec::new();
    let mut work = vec![(Space { value: 0, len: 0, free: mode.cells() }, shape.symbols)];
    while let Some((mut space, mut symbols)) = work.pop() {
        // Within this depth, six levels to reach a wholly free cell and eight of even splits fit.
        let may_dawdle = space.len < MAX_CODEWORD_BITS as u32 - 16;
        let whole = space.free == u64::MAX;
        if symbols == 1 && whole && shape.long_codewords && below(random, 4) == 1 {
            for _ in 0..below(random, MAX_CODEWORD_BITS + 1 - space.len as usize) {
                space = space.child(below(random, 2));
            }
        }
        for attempt in 0..4 {
            let link = if attempt == 3 { 0 } else { below(random, modes.len()) };
            let cells = modes[link].cells();
            let leaves_room = symbols == 1 || (may_dawdle && space.free != cells);
            if symbols > 0 && cells & !space.free == 0 && leaves_room {
                branches.push(Branch { codeword: bits_of(space.value, space.len), link });
                space.free &= !cells;
                symbols -= 1;
            }
        }
        let children = [space.child(0), space.child(1)];
        let left = match children.map(|child| child.free != 0) {
            [true, true] if may_dawdle && symbols > 1 => 1 + below(random, symbols - 1),
            [true, true] => (symbols + below(random, 2)) / 2,
            [true, false] => symbols,
            [false, _] => 0,
        };
        work.extend(children.into_iter().zip([left, symbols - left]).filter(|&(_, n)| n > 0));
    }
    for last in 1..branches.len() {
        branches.swap(last, below(random, last + 1));
    }
    branches
}
