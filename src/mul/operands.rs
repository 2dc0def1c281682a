//! The operands of a convolution, as the FFT and the NTT both see them, and ways to divide them
//! among threads.
//!
//! Both transforms split their points again and again into *blocks*, each of which is a smaller
//! convolution of its own. They work depth first: all the factors' points in one block are
//! transformed, multiplied and transformed back before the next block is touched, while they are
//! still in the cache. [`BlockOperands`] holds the slices that meet in one block. `V` is a vector
//! of points, and all lengths here count such vectors.

use std::ops::Range;

use super::tuning::{BYTES_PER_TASK, task_size};
use crate::system::threads;

/// A factor's limbs, with their forward transform `K` if that was kept from earlier.
#[derive(Clone, Copy)]
pub struct TransformFactor<'a, K> {
    pub limbs: &'a [u64],
    pub kept: Option<K>,
}

impl<'a, K> From<&'a [u64]> for TransformFactor<'a, K> {
    fn from(limbs: &'a [u64]) -> Self {
        Self { limbs, kept: None }
    }
}

impl<K> TransformFactor<'_, K> {
    /// The factors that need a transform each: all of them, unless they are the same slice twice,
    /// which is a square and needs only one.
    pub fn distinct(factors: &[Self]) -> &[Self] {
        let is_square = matches!(factors, [a, b] if std::ptr::eq(a.limbs, b.limbs));
        if is_square { &factors[..1] } else { factors }
    }
}

/// Which limbs of a convolution's result are wanted.
#[derive(Clone, Copy)]
pub enum Wanted {
    /// The limbs from this index up, as many as the output holds. The coefficients that lie well
    /// below are left out, so unless the index is 0, the result may be too small by one.
    From(usize),
    /// All n limbs of the product modulo 2⁶⁴ⁿ ± 1, and the carry out of the top.
    Wrapped,
}

impl Wanted {
    /// The number of low limbs that are not wanted.
    pub fn skip(self) -> usize {
        match self {
            Self::From(skip) => skip,
            Self::Wrapped => 0,
        }
    }
}

/// One factor's points in a block.
#[derive(Default)]
pub enum BlockInput<'a, V> {
    /// The factor has no points of its own; [`BlockOperands::inputs`] says what stands for it.
    #[default]
    Absent,
    /// Points that have still to go through the block's forward passes, in place.
    Fresh(&'a mut [V]),
    /// Points of a finished forward transform, which are only read.
    Kept(&'a [V]),
}

impl<'a, V> BlockInput<'a, V> {
    /// The factor's points, unless it is absent.
    pub fn residues(&self) -> Option<&[V]> {
        match self {
            Self::Absent => None,
            Self::Fresh(residues) => Some(residues),
            Self::Kept(residues) => Some(residues),
        }
    }

    fn slice(&mut self, range: Range<usize>) -> BlockInput<'_, V> {
        match self {
            Self::Absent => BlockInput::Absent,
            Self::Fresh(residues) => BlockInput::Fresh(&mut residues[range]),
            Self::Kept(residues) => BlockInput::Kept(&residues[range]),
        }
    }

    fn split_at(&mut self, middle: usize) -> [BlockInput<'_, V>; 2] {
        match self {
            Self::Absent => Default::default(),
            Self::Fresh(residues) => {
                <[_; 2]>::from(residues.split_at_mut(middle)).map(BlockInput::Fresh)
            }
            Self::Kept(residues) => <[_; 2]>::from(residues.split_at(middle)).map(BlockInput::Kept),
        }
    }
}

/// The work on one block: `result` ← a·b + c·d.
pub struct BlockOperands<'a, V> {
    pub result: &'a mut [V],
    /// The factors a, b, c and d. If a is absent, its points lie in `result`, and are still to be
    /// transformed. If b is absent, it equals a. If c and d are absent, there is no second product.
    pub inputs: [BlockInput<'a, V>; 4],
    /// If this is false, a is only transformed forward, so that its transform can be kept.
    pub multiplies: bool,
}

impl<'a, V> BlockOperands<'a, V> {
    /// The points of each factor that was transformed earlier.
    pub fn kept(&self) -> impl Iterator<Item = &'a [V]> + use<'a, V> {
        let kept = self.inputs.each_ref().map(|input| match input {
            BlockInput::Kept(residues) => Some(*residues),
            _ => None,
        });
        kept.into_iter().flatten()
    }

    /// The same `range` of the result and of every factor.
    pub fn slice(&mut self, range: Range<usize>) -> BlockOperands<'_, V> {
        let [a, b, c, d] = &mut self.inputs;
        let inputs = [
            a.slice(range.clone()),
            b.slice(range.clone()),
            c.slice(range.clone()),
            d.slice(range.clone()),
        ];
        BlockOperands { result: &mut self.result[range], inputs, multiplies: self.multiplies }
    }

    pub fn reborrow(&mut self) -> BlockOperands<'_, V> {
        self.slice(0..self.result.len())
    }

    /// Cuts the block into `count` equal parts, and calls `task(part, number)` on each, with
    /// numbers from `first` up. The parts are halved between threads as long as the halves have
    /// `least_shared` vectors on average.
    pub fn share(
        mut self,
        first: usize,
        count: usize,
        least_shared: usize,
        task: &(impl Fn(BlockOperands<V>, usize) + Sync),
    ) where
        V: Send + Sync,
    {
        let len = self.result.len() / count;
        if count == 1 || len * count < 2 * least_shared || threads::team_size() == 1 {
            return (0..count)
                .for_each(|it| task(self.slice(it * len..(it + 1) * len), first + it));
        }
        let half = count / 2;
        let [low, high] = self.split_at(len * half);
        threads::join(
            true,
            || low.share(first, half, least_shared, task),
            || high.share(first + half, count - half, least_shared, task),
        );
    }

    fn split_at(&mut self, middle: usize) -> [BlockOperands<'_, V>; 2] {
        let (low, high) = self.result.split_at_mut(middle);
        let [[a, e], [b, f], [c, g], [d, h]] =
            self.inputs.each_mut().map(|input| input.split_at(middle));
        [
            BlockOperands { result: low, inputs: [a, b, c, d], multiplies: self.multiplies },
            BlockOperands { result: high, inputs: [e, f, g, h], multiplies: self.multiplies },
        ]
    }

    /// The points of each factor that has still to be transformed.
    pub fn fresh(&mut self) -> impl Iterator<Item = &mut [V]> {
        let first = matches!(self.inputs[0], BlockInput::Absent).then_some(&mut *self.result);
        first.into_iter().chain(self.inputs.iter_mut().filter_map(|input| match input {
            BlockInput::Fresh(residues) => Some(&mut **residues),
            _ => None,
        }))
    }
}

/// Cuts a block into `ROWS` equal parts. Seen as the rows of a matrix, each column of them is the
/// input of one butterfly of that radix.
#[inline(always)]
pub fn rows<V, const ROWS: usize>(mut block: &mut [V]) -> [&mut [V]; ROWS] {
    let len = block.len() / ROWS;
    let mut rows: [&mut [V]; ROWS] = std::array::from_fn(|_| Default::default());
    for index in 0..ROWS {
        (rows[index], block) = block.split_at_mut(len);
    }
    rows
}

/// Cuts every row to `len` columns. The compiler then knows that they are equally long, and leaves
/// the bounds checks out of a loop over the columns.
#[inline(always)]
pub fn cut<V, const ROWS: usize>(mut rows: [&mut [V]; ROWS], len: usize) -> [&mut [V]; ROWS] {
    for index in 0..ROWS {
        rows[index] = &mut std::mem::take(&mut rows[index])[..len];
    }
    rows
}

/// Divides the columns of some equally long rows among threads. Each thread calls `task(index of
/// its first column, its part of every row)`, and `merge` combines their results. The rows come in
/// as `left`, which keeps the left half whenever they are split.
pub fn share_columns<V: Send, R: Send, const ROWS: usize>(
    first_column: usize,
    mut left: [&mut [V]; ROWS],
    task: &(impl Fn(usize, [&mut [V]; ROWS]) -> R + Sync),
    merge: fn(R, R) -> R,
) -> R {
    let half = left[0].len() / 2;
    if half * ROWS * size_of::<V>() < task_size(BYTES_PER_TASK) || threads::team_size() == 1 {
        return task(first_column, left);
    }
    let right = left.each_mut().map(|row| row.split_off_mut(half..).unwrap_or_default());
    let (left, right) = threads::join(
        true,
        || share_columns(first_column, left, task, merge),
        || share_columns(first_column + half, right, task, merge),
    );
    merge(left, right)
}
