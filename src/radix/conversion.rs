//! The walk over the top of the remainder tree, which makes the digits come out in order.
//!
//! The tree's nodes each hold a range of digits as a binary fraction, and a product splits a node
//! into two. A *block* is the digits of one subtree that is small enough to be converted in memory.
//! The walk keeps a queue of nodes that together cover all the digits still to come. For each
//! block, it splits the front of the queue until some nodes make up exactly that block, and
//! converts those.
//!
//! The nodes above the blocks may lie in memory or on the disk. Each node, and each power of the
//! base, is freed as soon as no digit needs it.

use std::collections::VecDeque;
use std::ops::Range;

use super::powers::Powers;
use super::tree::{DigitNode, InDoubt, RemainderTree};
use crate::ball::Ball;
use crate::fault::{self, Site};
use crate::mul;
use crate::progress::Progress;
use crate::store::{Buffer, Workspace};
use crate::system::threads;

/// The blocks of a long conversion lie so many levels below the root, which makes 9 to 16 of them.
/// They lie lower if those would not fit in memory.
pub(super) const LEVELS_ABOVE_BLOCKS: usize = 4;
/// The whole team waits for the end of each block, which shorter blocks than this do not repay.
const LEAST_BLOCK_DIGITS: usize = if cfg!(test) { 1 << 12 } else { 1 << 20 };
/// While a team converts one block, it also splits the nodes of this many blocks from there on.
/// That gives work to threads that would be idle, and leaves less to do when those blocks are due.
const BLOCKS_AHEAD: usize = 6;
/// A node with fewer limbs than this is not split before its block is due.
const LEAST_LIMBS_AHEAD: usize = if cfg!(test) { 1 << 7 } else { 1 << 10 };
/// The top levels use their powers only once or twice, which does not repay the memory of keeping
/// their transforms.
const LEVELS_WITHOUT_SPECTRUM: usize = 2;

/// One block of digits. They are certain, and so are all the digits before them.
pub struct PackedDigits {
    /// Which digits these are. The first after the point is digit 0.
    pub range: Range<usize>,
    /// The digits, as [`crate::digits::Packing`] stores them.
    pub words: Buffer,
}

/// An iterator over the blocks of digits of a ball. It ends after a block that is in doubt.
pub struct Conversion<'a> {
    whole: String,
    tree: RemainderTree,
    powers: Powers,
    /// The nodes that are yet to be converted, in the order of their digits.
    queue: VecDeque<DigitNode>,
    /// The first digit of the next block.
    next_digit: usize,
    /// Blocks end at the multiples of this.
    block_digits: usize,
    progress: &'a Progress,
}

impl<'a> Conversion<'a> {
    /// Prepares to convert as many digits as `powers` are for. Fails if the ball is not between 0
    /// and 2⁶³, or is plainly too wide for so many digits.
    pub fn new(ball: Ball, powers: Powers, progress: &'a Progress) -> Result<Self, InDoubt> {
        let tree = RemainderTree::new(&ball, &powers)?;
        let whole = ball.scaled(0).to_string_radix(powers.packing.base().get() as i32);
        // Even a root without digits is converted, as an empty block: that proves the whole part.
        let queue = VecDeque::from([tree.root(&ball)]);
        let block_digits = block_digits(tree, &powers);
        Ok(Self { whole, tree, powers, queue, next_digit: 0, block_digits, progress })
    }

    /// The digits before the point. They are certain once any block is.
    pub fn whole(&self) -> &str {
        &self.whole
    }

    /// Leaves out the first `count` digits, which must fill whole words or be all the digits.
    pub fn skip_digits(&mut self, count: usize) {
        if count > 0 && count == self.powers.count {
            self.queue.clear();
            self.progress.inherit(1.0);
        } else {
            assert!(count.is_multiple_of(self.powers.packing.word_digits()));
            self.next_digit = count;
        }
    }

    fn next_block(&mut self) -> Result<PackedDigits, InDoubt> {
        let (start, count) = (self.next_digit, self.powers.count);
        // If the root is still unsplit, this is the first block.
        if self.queue[0].digits.len() == count {
            self.begin();
        }
        let end = (start + 1).next_multiple_of(self.block_digits).min(count);
        let works_ahead = threads::team_size() > 1 && Workspace::is_unlimited();
        let horizon = if works_ahead { start + BLOCKS_AHEAD * self.block_digits } else { end };
        // A node lies either within a block or over whole blocks. So until some nodes make up this
        // block, the first node reaches beyond it, and each round splits that node once.
        loop {
            let in_block = self.take_while(|node| node.digits.end <= end);
            let to_split = self.take_while(|node| node.digits.start < horizon);
            let (block, children) = threads::join(
                works_ahead,
                || (!in_block.is_empty()).then(|| self.convert(in_block)),
                || threads::map(to_split, |node| self.split_if_useful(node, end)),
            );
            self.put_back(children.into_iter().flatten());
            if let Some(block) = block {
                self.next_digit = end;
                return block;
            }
        }
    }

    /// Computes the powers and the transforms that are kept of them. The root's split needs none of
    /// those transforms, so it is done at the same time.
    fn begin(&mut self) {
        self.powers.compute_up_to(usize::MAX);
        let (tree, count) = (self.tree, self.powers.count);
        let levels = self.powers.levels_in(count).saturating_sub(LEVELS_WITHOUT_SPECTRUM);
        if levels == 0 {
            return;
        }
        let root = self.queue.pop_front().expect("the root is queued");
        let power = self.powers.table.pop().expect("the root is no leaf");
        let (children, ()) = threads::join(
            mul::can_share(self.powers.backend, 2 * tree.limbs(count)),
            move || tree.split(root, &power),
            || self.powers.keep_transforms(levels, |digits| tree.limbs(digits)),
        );
        self.progress.advance(self.share_of_level(count));
        self.put_back(children.into_iter());
    }

    /// Splits `node` once, if it holds some of the block that ends at `end`, or is long enough to
    /// be split ahead of its time. Returns its children, or else the node itself.
    fn split_if_useful(&self, node: DigitNode, end: usize) -> Vec<DigitNode> {
        let count = node.digits.len();
        let is_useful = node.digits.start < end || self.tree.limbs(count) >= LEAST_LIMBS_AHEAD;
        let Some(power) = self.powers.for_node(count).filter(|_| is_useful) else {
            return vec![node];
        };
        let children = self.tree.split(node, power);
        self.progress.advance(self.share_of_level(count));
        children.into()
    }

    /// Converts the consecutive nodes that make up the next block.
    fn convert(&self, nodes: Vec<DigitNode>) -> Result<PackedDigits, InDoubt> {
        let Self { tree, powers, .. } = self;
        let (start, end) = (nodes[0].digits.start, nodes[nodes.len() - 1].digits.end);
        let mut words = Buffer::new(powers.packing.words_in(end - start));
        let mut unfilled = &mut *words;
        let tasks = nodes.into_iter().map(|node| {
            let len = powers.packing.words_in(node.digits.len());
            (node, unfilled.split_off_mut(..len).expect("the nodes make up the block"))
        });
        let are_certain = threads::map(tasks, |(node, words)| {
            let share = self.share_of_subtree(&node);
            let is_certain = tree.convert(powers, tree.load(node), words);
            self.progress.advance(share);
            is_certain
        });
        fault::expose(Site::Digits, &mut words);
        // The digits that were skipped may end inside the first node.
        if start < self.next_digit {
            let wanted = &words[powers.packing.words_in(self.next_digit - start)..];
            let mut copy = Buffer::new(wanted.len());
            copy.copy_from_slice(wanted);
            words = copy;
        }
        let block = PackedDigits { range: self.next_digit..end, words };
        if are_certain.contains(&false) { Err(InDoubt) } else { Ok(block) }
    }

    /// Takes nodes from the front of the queue for as long as `is_taken` holds.
    fn take_while(&mut self, is_taken: impl Fn(&DigitNode) -> bool) -> Vec<DigitNode> {
        let count = self.queue.iter().take_while(|node| is_taken(node)).count();
        self.queue.drain(..count).collect()
    }

    /// Puts `nodes` at the front of the queue, except those whose digits are all skipped. Then
    /// frees the powers that are too high for any node in the queue.
    fn put_back(&mut self, nodes: impl DoubleEndedIterator<Item = DigitNode>) {
        for node in nodes.rev() {
            match node.digits.end > self.next_digit {
                true => self.queue.push_front(node),
                false => self.progress.inherit(self.share_of_subtree(&node)),
            }
        }
        let longest = self.queue.iter().map(|node| node.digits.len()).max();
        self.powers.table.truncate(self.powers.levels_in(longest.unwrap_or(0)));
    }

    /// The fraction of all the work that it takes to bring `digits` digits down by one level. Every
    /// level is taken to cost the same, and the leaves as much as a level.
    fn share_of_level(&self, digits: usize) -> f64 {
        let count = self.powers.count;
        digits as f64 / (count.max(1) * (self.powers.levels_in(count) + 1)) as f64
    }

    /// The fraction of all the work that it takes to convert `node`.
    fn share_of_subtree(&self, node: &DigitNode) -> f64 {
        let digits = node.digits.len();
        self.share_of_level(digits) * (self.powers.levels_in(digits) + 1) as f64
    }
}

impl Iterator for Conversion<'_> {
    type Item = Result<PackedDigits, InDoubt>;

    fn next(&mut self) -> Option<Self::Item> {
        (!self.queue.is_empty()).then(|| self.next_block().inspect_err(|_| self.queue.clear()))
    }
}

/// The length of a block. It is that of a full subtree, a leaf's digits times a power of two, so
/// that every node lies either within one block or over whole blocks.
fn block_digits(tree: RemainderTree, powers: &Powers) -> usize {
    let below_the_top = powers.levels_in(powers.count).saturating_sub(LEVELS_ABOVE_BLOCKS);
    let mut levels = below_the_top.max(powers.levels_in(LEAST_BLOCK_DIGITS));
    while levels > 0 && Workspace::overflows(tree.limbs(powers.leaf_digits << levels)) {
        levels -= 1;
    }
    powers.leaf_digits << levels
}
