//! The residues that meet in one block of a transform, and ways to cut them up.

use crate::system::threads;

/// Columns that one task takes through a pass.
const VECTORS_PER_TASK: usize = 256;

/// An operand's part of a block.
#[derive(Default)]
pub enum Input<'a, V> {
    #[default]
    Absent,
    /// Still to be transformed.
    Fresh(&'a mut [V]),
    /// Transformed earlier.
    Kept(&'a [V]),
}

impl<'a, V> Input<'a, V> {
    pub fn residues(&self) -> Option<&[V]> {
        match self {
            Self::Absent => None,
            Self::Fresh(residues) => Some(residues),
            Self::Kept(residues) => Some(residues),
        }
    }

    fn split_at(&mut self, middle: usize) -> [Input<'_, V>; 2] {
        match self {
            Self::Absent => Default::default(),
            Self::Fresh(residues) => {
                <[_; 2]>::from(residues.split_at_mut(middle)).map(Input::Fresh)
            }
            Self::Kept(residues) => <[_; 2]>::from(residues.split_at(middle)).map(Input::Kept),
        }
    }
}

/// The work on one block: `result` ← a·b + c·d.
pub struct Operands<'a, V> {
    pub result: &'a mut [V],
    /// An absent a is fresh, and lies in `result`. An absent b is a. Absent c and d are zero.
    pub inputs: [Input<'a, V>; 4],
    /// If not, a is only transformed.
    pub multiplies: bool,
}

impl<'a, V> Operands<'a, V> {
    pub fn kept(&self) -> impl Iterator<Item = &'a [V]> + use<'a, V> {
        let kept = self.inputs.each_ref().map(|input| match input {
            Input::Kept(residues) => Some(*residues),
            _ => None,
        });
        kept.into_iter().flatten()
    }

    pub fn split_at(&mut self, middle: usize) -> [Operands<'_, V>; 2] {
        let (low, high) = self.result.split_at_mut(middle);
        let [[a, e], [b, f], [c, g], [d, h]] =
            self.inputs.each_mut().map(|input| input.split_at(middle));
        [
            Operands { result: low, inputs: [a, b, c, d], multiplies: self.multiplies },
            Operands { result: high, inputs: [e, f, g, h], multiplies: self.multiplies },
        ]
    }

    /// All that is still to be transformed.
    pub fn fresh(&mut self) -> impl Iterator<Item = &mut [V]> {
        let first = matches!(self.inputs[0], Input::Absent).then_some(&mut *self.result);
        first.into_iter().chain(self.inputs.iter_mut().filter_map(|input| match input {
            Input::Fresh(residues) => Some(&mut **residues),
            _ => None,
        }))
    }
}

/// Cuts a block into equal rows.
#[inline(always)]
pub fn rows<V, const ROWS: usize>(mut block: &mut [V]) -> [&mut [V]; ROWS] {
    let len = block.len() / ROWS;
    std::array::from_fn(|_| {
        let row;
        (row, block) = std::mem::take(&mut block).split_at_mut(len);
        row
    })
}

/// Shares the columns of some rows among threads, as `task(first_column, rows)`.
pub fn share_columns<V: Send, const ROWS: usize>(
    first_column: usize,
    mut left: [&mut [V]; ROWS],
    task: &(impl Fn(usize, [&mut [V]; ROWS]) + Sync),
) {
    let half = left[0].len() / 2;
    if half < VECTORS_PER_TASK || threads::team_size() == 1 {
        return task(first_column, left);
    }
    let right = left.each_mut().map(|row| row.split_off_mut(half..).unwrap_or_default());
    threads::join(
        true,
        || share_columns(first_column, left, task),
        || share_columns(first_column + half, right, task),
    );
}
