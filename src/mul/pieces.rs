//! A product that is too long for any one transform, by the schoolbook method on pieces.

use super::limbs::{self, ShiftedLimbs, Sign};
use super::resident::Multiplier;
use crate::store::{Buffer, Limbs, LimbsMut, Stored};

#[derive(Clone, Copy)]
pub struct Pieces {
    /// The most in each.
    pub limbs: usize,
    /// What multiplies them, if they and their sums fit in the product's share of memory.
    pub resident: Option<Multiplier>,
}

/// Writes the limbs of a·b from `skip` up, which may be one short if any are skipped.
/// `multiply(out, x, y)` writes the whole product of two pieces.
pub fn window(
    mut out: LimbsMut,
    skip: usize,
    [a, b]: [Limbs; 2],
    Pieces { limbs: piece, resident }: Pieces,
    multiply: impl Fn(LimbsMut, Limbs, Limbs),
) {
    let store =
        |len| if resident.is_some() { Stored::Memory(Buffer::new(len)) } else { Stored::new(len) };
    let cut = |limbs, index: usize| Limbs::within(limbs, index * piece..(index + 1) * piece);
    // The products of column c lie below limb (c + 2)·piece, and there are fewer than β of them.
    // So the columns that are left out add less than one unit to limb `skip`.
    let first_column = (skip.saturating_sub(1) / piece).saturating_sub(1);
    let mut sum = store(piece + piece.min(a.len()).min(b.len()) + 1);
    limbs::copy(sum.limbs_mut(), ShiftedLimbs::ZERO);
    for column in first_column..(skip + out.len()).div_ceil(piece) {
        let in_b = column.saturating_sub((a.len() - 1) / piece)..b.len().div_ceil(piece);
        for index in in_b.take_while(|&index| index <= column) {
            let (x, y) = (cut(a, column - index), cut(b, index));
            let mut product = store(x.len() + y.len());
            multiply(product.limbs_mut(), x, y);
            limbs::accumulate(sum.limbs_mut(), Sign::Plus, product.limbs().into());
        }
        let start = column * piece;
        let wanted = start.max(skip)..(start + piece).min(skip + out.len());
        if !wanted.is_empty() {
            let finished = ShiftedLimbs::from(sum.limbs()).above(wanted.start - start);
            limbs::copy(out.slice(wanted.start - skip..wanted.end - skip), finished);
        }
        let mut carried = store(sum.limbs().len());
        limbs::copy(carried.limbs_mut(), ShiftedLimbs::from(sum.limbs()).above(piece));
        sum = carried;
    }
}
