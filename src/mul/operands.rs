//! What meets in one block of a transform, and ways to cut it up.

use std::ops::Range;

use super::tuning::{BYTES_PER_TASK, task_size};
use crate::system::threads;

/// A factor, with its transform if that was kept.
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
    /// All of `factors`, but only one of those of a square.
    pub fn distinct(factors: &[Self]) -> &[Self] {
        let is_square = matches!(factors, [a, b] if std::ptr::eq(a.limbs, b.limbs));
        if is_square { &factors[..1] } else { factors }
    }
}

/// The part of a convolution that is wanted.
#[derive(Clone, Copy)]
pub enum Wanted {
    /// The limbs from this one up. The coefficients well below are left out, so unless it is the
    /// first, the result may be one short.
    From(usize),
    /// All n limbs, and what is carried out of them.
    Wrapped,
}

impl Wanted {
    pub fn skip(self) -> usize {
        match self {
            Self::From(skip) => skip,
            Self::Wrapped => 0,
        }
    }
}

/// An operand's part of a block.
#[derive(Default)]
pub enum BlockInput<'a, V> {
    #[default]
    Absent,
    /// Still to be transformed.
    Fresh(&'a mut [V]),
    /// Transformed earlier.
    Kept(&'a [V]),
}

impl<'a, V> BlockInput<'a, V> {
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
    /// An absent a is fresh, and lies in `result`. An absent b is a. Absent c and d are zero.
    pub inputs: [BlockInput<'a, V>; 4],
    /// If not, a is only transformed.
    pub multiplies: bool,
}

impl<'a, V> BlockOperands<'a, V> {
    pub fn kept(&self) -> impl Iterator<Item = &'a [V]> + use<'a, V> {
        let kept = self.inputs.each_ref().map(|input| match input {
            BlockInput::Kept(residues) => Some(*residues),
            _ => None,
        });
        kept.into_iter().flatten()
    }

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

    /// Cuts the block into `count` equal parts, numbered from `first`, and shares them out as far
    /// as they have `least_shared` vectors.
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

    /// All that is still to be transformed.
    pub fn fresh(&mut self) -> impl Iterator<Item = &mut [V]> {
        let first = matches!(self.inputs[0], BlockInput::Absent).then_some(&mut *self.result);
        first.into_iter().chain(self.inputs.iter_mut().filter_map(|input| match input {
            BlockInput::Fresh(residues) => Some(&mut **residues),
            _ => None,
        }))
    }
}

/// Cuts a block into equal rows.
#[inline(always)]
pub fn rows<V, const ROWS: usize>(mut block: &mut [V]) -> [&mut [V]; ROWS] {
    let len = block.len() / ROWS;
    let mut rows: [&mut [V]; ROWS] = std::array::from_fn(|_| Default::default());
    for index in 0..ROWS {
        (rows[index], block) = block.split_at_mut(len);
    }
    rows
}

/// Shows the compiler that all the rows have `len` columns, so that it checks none of them.
#[inline(always)]
pub fn cut<V, const ROWS: usize>(mut rows: [&mut [V]; ROWS], len: usize) -> [&mut [V]; ROWS] {
    for index in 0..ROWS {
        rows[index] = &mut std::mem::take(&mut rows[index])[..len];
    }
    rows
}

/// Shares the columns of some rows among threads, as `task(first_column, rows)`.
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
