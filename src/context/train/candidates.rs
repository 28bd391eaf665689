//! Every context that might pay: the suffixes that recur, as a tree that grows backwards in time.

use std::ops::Range;

use super::tagger::{START, TAGS, Tag};
use super::text::{BARRIER, Text};

/// Stands for no node.
pub const NONE: u32 = u32::MAX;

/// The suffixes of some lengths that all end at the same positions.
#[derive(Clone, Debug)]
pub struct Node {
    /// The node of the next shorter suffix. A *root*, which is just a tag, has none.
    pub parent: u32,
    pub shortest: u8,
    pub longest: u8,
    /// Where its positions are in [`Candidates::followers`].
    pub span: Range<u32>,
    /// The earliest of them.
    pub first: u32,
}

/// The tree, with parents before their children.
pub struct Candidates {
    pub nodes: Vec<Node>,
    /// The byte at each position and its fold, sorted by what comes before it.
    pub followers: Vec<(u8, u8)>,
    /// For each position, the node of the longest suffix that ends before it.
    pub longest_at: Vec<u32>,
    /// For each tag, its root.
    pub roots: Vec<u32>,
}

/// How far the tree grows.
#[derive(Clone, Copy, Debug)]
pub struct Reach {
    /// The longest suffix.
    pub bytes: u8,
    /// The fewest times that a suffix must occur.
    pub times: usize,
}

impl Candidates {
    pub fn new(text: &Text, reach: Reach) -> Self {
        let mut tree = Self {
            nodes: Vec::new(),
            followers: Vec::with_capacity(text.len()),
            longest_at: vec![NONE; text.len()],
            roots: vec![NONE; TAGS],
        };
        // An item is a position below the key by which it is being sorted.
        let mut items: Vec<u64> =
            (0..text.len() as u32).map(|at| item(text.tag(at).into(), at)).collect();
        items.sort_unstable();
        for group in items.chunk_by_mut(same_key) {
            tree.roots[usize::from(text.tag(group[0] as u32))] = tree.nodes.len() as u32;
            tree.grow(text, reach, NONE, 0, group);
        }
        tree
    }

    /// The root of `tag`, if the text has that tag.
    pub fn root(&self, tag: Tag) -> Option<u32> {
        Some(self.roots[usize::from(tag)]).filter(|&root| root != NONE)
    }

    /// Adds the node of the rising positions in `items`, which share `shortest` bytes, and its tree.
    fn grow(&mut self, text: &Text, reach: Reach, parent: u32, shortest: u8, items: &mut [u64]) {
        let (first, start) = (items[0] as u32, self.followers.len() as u32);
        let mut longest = shortest;
        let mut forks = false;
        while !forks && longest < reach.bytes && text.tag(first - u32::from(longest)) != START {
            let back = u32::from(longest) + 1;
            let token = text.history(first - back);
            for it in items.iter_mut() {
                *it = item(text.history(*it as u32 - back), *it as u32);
                forks |= key(*it) != token;
            }
            forks |= token == BARRIER;
            longest += u8::from(!forks);
        }
        let node = self.nodes.len() as u32;
        let span = start..start + items.len() as u32;
        self.nodes.push(Node { parent, shortest, longest, span, first });

        if forks {
            sort_lopsided(items);
        }
        for group in items.chunk_by_mut(same_key) {
            let fold = text.fold(group[0] as u32);
            if forks
                && key(group[0]) != BARRIER
                && group.len() >= reach.times
                && group.iter().any(|&it| text.fold(it as u32) != fold)
            {
                self.grow(text, reach, node, longest + 1, group);
                continue;
            }
            for at in group.iter().map(|&it| it as u32) {
                self.longest_at[at as usize] = node;
                self.followers.push((text.byte(at), text.fold(at)));
            }
        }
    }

    pub fn is_root(&self, node: u32) -> bool {
        self.nodes[node as usize].parent == NONE
    }

    /// The bytes that follow a node's suffixes.
    pub fn followers_of(&self, node: u32) -> &[(u8, u8)] {
        let Range { start, end } = self.nodes[node as usize].span;
        &self.followers[start as usize..end as usize]
    }

    /// A node and the nodes of its shorter suffixes, the root last.
    pub fn lineage(&self, node: u32) -> impl Iterator<Item = u32> {
        let parent = |&node: &u32| Some(self.nodes[node as usize].parent).filter(|&it| it != NONE);
        std::iter::successors(Some(node), parent)
    }

    /// The nodes from which one more byte leads to `node` wherever that occurs, the longest first.
    /// A coder reaches `node` if any of them is a context. A root needs none.
    pub fn supports(&self, node: u32) -> impl Iterator<Item = u32> {
        let Node { parent, shortest, longest, first, .. } = self.nodes[node as usize];
        let before = (parent != NONE).then(|| self.longest_at[first as usize - 1]);
        let lineage = before.into_iter().flat_map(|before| self.lineage(before));
        lineage
            .skip_while(move |&it| self.nodes[it as usize].shortest >= longest)
            .take_while(move |&it| self.nodes[it as usize].longest >= shortest - 1)
    }
}

/// Sorts items whose positions rise. In fixed strings nearly all have the same key, and those need
/// no sorting among themselves.
fn sort_lopsided(items: &mut [u64]) {
    /// Fewer items are as quickly sorted outright.
    const MANY: usize = 32;
    if items.len() < MANY {
        return items.sort_unstable();
    }
    let (usual, mut usuals) = (key(items[items.len() / 2]), 0);
    for at in 0..items.len() {
        if key(items[at]) == usual {
            items.swap(usuals, at);
            usuals += 1;
        }
    }
    items[usuals..].sort_unstable();
    let lower = items[usuals..].partition_point(|&it| key(it) < usual);
    items[..usuals + lower].rotate_right(lower);
}

fn item(key: u32, position: u32) -> u64 {
    u64::from(key) << 32 | u64::from(position)
}

fn key(item: u64) -> u32 {
    (item >> 32) as u32
}

fn same_key(a: &u64, b: &u64) -> bool {
    key(*a) == key(*b)
}
