//! The top of the tree, which is walked so that digits come out in order, a block at a time.
//!
//! A block's own subtree lies in memory. The nodes above it lie wherever the room puts them, and
//! each, like each power, goes as soon as no digit needs it.

use std::collections::VecDeque;
use std::ops::Range;

use super::powers::{Power, Powers};
use super::tree::Tree;
use crate::ball::Ball;
use crate::fault::{self, Site};
use crate::mul::{self, limbs};
use crate::progress::Progress;
use crate::store::{Buffer, Limbs, Stored, Workspace};
use crate::system::threads;

/// A long conversion has 2⁴ blocks or, if they would not fit in memory, more.
const LEVELS_ABOVE_BLOCKS: usize = 4;
/// A team waits for the end of each block, which smaller ones do not repay.
const LEAST_BLOCK_DIGITS: usize = if cfg!(test) { 1 << 12 } else { 1 << 20 };
/// While a team finishes one block, it splits the nodes of so many. Their turns are then short.
const BLOCKS_AHEAD: usize = 6;
/// Shorter nodes are left to their turn.
const LEAST_LIMBS_AHEAD: usize = if cfg!(test) { 1 << 7 } else { 1 << 10 };
/// Levels nearer the root use their power too seldom to repay the memory of its transform.
const LEVELS_WITHOUT_SPECTRUM: usize = 2;

/// Digits that are certain, and with them all before them.
pub struct Packed {
    /// Position 1 is digit 0.
    pub digits: Range<usize>,
    pub words: Buffer,
}

pub struct Conversion<'a> {
    whole: String,
    tree: Tree,
    powers: Powers,
    /// In order, and together all the digits that are still to come.
    pending: VecDeque<Node>,
    /// The first digit that is still wanted.
    next: usize,
    block_digits: usize,
    progress: &'a Progress,
    /// The part of the work that one digit takes at one level.
    share: f64,
}

/// Digits, and limbs that start with the fraction that starts with them.
struct Node {
    digits: Range<usize>,
    limbs: Stored,
}

impl Node {
    fn fraction(&self, tree: Tree) -> Limbs<'_> {
        let limbs = self.limbs.limbs();
        limbs.slice(limbs.len() - tree.limbs(self.digits.len())..)
    }

    fn split(self, tree: Tree, power: &Power) -> [Self; 2] {
        let Range { start, end } = self.digits;
        let middle = start + power.digits;
        let mut rest = Stored::new(tree.limbs(end - middle));
        tree.after(power, self.fraction(tree), rest.limbs_mut());
        [Self { digits: start..middle, ..self }, Self { digits: middle..end, limbs: rest }]
    }
}

impl<'a> Conversion<'a> {
    /// For the digits that `powers` are for, but the first `skipped`, which fill whole words or
    /// are all. `None` if the ball is not between 0 and 2⁶³, or is plainly too wide.
    pub fn new(
        ball: Ball,
        mut powers: Powers,
        skipped: usize,
        progress: &'a Progress,
    ) -> Option<Self> {
        let (tree, count) = (Tree::of(&ball, &powers)?, powers.count);
        assert!(skipped == count || skipped.is_multiple_of(powers.packing.word_digits()));
        let whole = ball.scaled(0).to_string_radix(powers.packing.base().get() as i32);
        let mut pending = VecDeque::new();
        // With no digits at all, an empty leaf must still vouch for the whole part.
        if skipped < count || count == 0 {
            let mut limbs = Stored::new(tree.limbs(count));
            limbs::copy(limbs.limbs_mut(), ball.scaled_limbs(64 * tree.limbs(count) as i64));
            drop(ball);
            pending.push_back(Node { digits: 0..count, limbs });
            powers.grow(usize::MAX);
        } else {
            progress.inherit(1.0);
        }
        let share = 1.0 / (count.max(1) * (powers.levels_in(count) + 1)) as f64;
        let (next, block_digits) = (skipped, block_digits(tree, &powers));
        Some(Self { whole, tree, powers, pending, next, block_digits, progress, share })
    }

    /// The digits before the point. They are certain once any block is.
    pub fn whole(&self) -> &str {
        &self.whole
    }

    pub fn is_finished(&self) -> bool {
        self.pending.is_empty()
    }

    /// `None` if one of its digits is in doubt. The conversion is then of no further use.
    pub fn next_block(&mut self) -> Option<Packed> {
        self.split_root();
        let end = (self.next + 1).next_multiple_of(self.block_digits).min(self.powers.count);
        let looks_ahead = threads::team_size() > 1 && Workspace::is_unlimited();
        let horizon = if looks_ahead { self.next + BLOCKS_AHEAD * self.block_digits } else { 0 };
        loop {
            let ready = self.take_while(|node| node.digits.end <= end);
            let ahead = self.take_while(|node| node.digits.start < horizon.max(end));
            let convert = || (!ready.is_empty()).then(|| self.convert(ready));
            let split = || threads::map(ahead, |node| self.advance(node, end));
            let (block, halves) = threads::join(looks_ahead, convert, split);
            self.put_back(halves.into_iter().flatten());
            if let Some(block) = block {
                self.next = end;
                return block;
            }
        }
    }

    /// The root needs no kept transform, so those are made meanwhile.
    fn split_root(&mut self) {
        let (tree, count) = (self.tree, self.powers.count);
        let levels = self.powers.levels_in(count).saturating_sub(LEVELS_WITHOUT_SPECTRUM);
        let Some(root) = self.take_while(|it| levels > 0 && it.digits.len() == count).pop() else {
            return;
        };
        let power = self.powers.table.pop().expect("the root is no leaf");
        let (halves, ()) = threads::join(
            mul::can_share(self.powers.backend, 2 * tree.limbs(count)),
            move || root.split(tree, &power),
            || self.powers.transform(levels, |digits| tree.limbs(digits)),
        );
        self.progress.advance(self.share * count as f64);
        self.put_back(halves.into_iter());
    }

    /// Splits a node once, if it holds part of the block that ends at `end` or is long.
    fn advance(&self, node: Node, end: usize) -> Vec<Node> {
        let count = node.digits.len();
        let is_due = node.digits.start < end || self.tree.limbs(count) >= LEAST_LIMBS_AHEAD;
        let Some(power) = self.powers.splitting(count).filter(|_| is_due) else {
            return vec![node];
        };
        let halves = node.split(self.tree, power);
        self.progress.advance(self.share * count as f64);
        halves.into()
    }

    /// Takes the nodes of one block down to their leaves.
    fn convert(&self, nodes: Vec<Node>) -> Option<Packed> {
        let Self { tree, powers, .. } = self;
        let (start, end) = (nodes[0].digits.start, nodes[nodes.len() - 1].digits.end);
        let mut words = Buffer::new(powers.packing.words_in(end - start));
        let mut unfilled = &mut *words;
        let tasks = nodes.into_iter().map(|node| {
            let len = powers.packing.words_in(node.digits.len());
            (node, unfilled.split_off_mut(..len).expect("the nodes make up the block"))
        });
        let verdicts = threads::map(tasks, |(node, words)| {
            let fraction = node.fraction(*tree).load();
            let is_certain = tree.convert(powers, &fraction, node.digits.clone(), words);
            self.progress.advance(self.work_in(&node));
            is_certain
        });
        fault::expose(Site::Digits, &mut words);
        if start < self.next {
            let wanted = &words[powers.packing.words_in(self.next - start)..];
            let mut copy = Buffer::new(wanted.len());
            copy.copy_from_slice(wanted);
            words = copy;
        }
        (!verdicts.contains(&false)).then_some(Packed { digits: self.next..end, words })
    }

    fn take_while(&mut self, is_taken: impl Fn(&Node) -> bool) -> Vec<Node> {
        let count = self.pending.iter().take_while(|node| is_taken(node)).count();
        self.pending.drain(..count).collect()
    }

    /// Puts nodes before the pending ones, and lets go of what is no longer needed.
    fn put_back(&mut self, nodes: impl DoubleEndedIterator<Item = Node>) {
        for node in nodes.rev() {
            match node.digits.end > self.next {
                true => self.pending.push_front(node),
                false => self.progress.inherit(self.work_in(&node)),
            }
        }
        let longest = self.pending.iter().map(|node| node.digits.len()).max();
        self.powers.table.truncate(self.powers.levels_in(longest.unwrap_or(0)));
    }

    /// The part of all the work that lies below a node.
    fn work_in(&self, node: &Node) -> f64 {
        let count = node.digits.len();
        self.share * (count * (self.powers.levels_in(count) + 1)) as f64
    }
}

/// The digits of a full node, so that no node is partly in one block and partly in another.
fn block_digits(tree: Tree, powers: &Powers) -> usize {
    let above = powers.levels_in(powers.count).saturating_sub(LEVELS_ABOVE_BLOCKS);
    let mut levels = above.max(powers.levels_in(LEAST_BLOCK_DIGITS));
    while levels > 0 && Workspace::overflows(tree.limbs(powers.leaf_digits << levels)) {
        levels -= 1;
    }
    powers.leaf_digits << levels
}
