//! A product that is too long for any one transform, by the schoolbook method on pieces.

use super::limbs::{self, Sign, Source};
use crate::store::{Limbs, LimbsMut, Stored};

/// Writes the limbs of a·b from `skip` up, which may be one short if any are skipped.
/// `multiply(out, x, y)` writes the whole product of two pieces, of at most `piece` limbs.
pub fn window(
    mut out: LimbsMut,
    skip: usize,
    [a, b]: [Limbs; 2],
    piece: usize,
    multiply: impl Fn(LimbsMut, Limbs, Limbs),
) {
    let cut = |limbs, index: usize| Limbs::within(limbs, index * piece..(index + 1) * piece);
    // The products of column c lie below limb (c + 2)·piece, and there are fewer than β of them.
    // So the columns that are left out add less than one unit to limb `skip`.
    let first_column = (skip.saturating_sub(1) / piece).saturating_sub(1);
    let mut sum = Stored::new(piece + piece.min(a.len()).min(b.len()) + 1);
    limbs::copy(sum.limbs_mut(), Source::ZERO);
    for column in first_column..(skip + out.len()).div_ceil(piece) {
        let in_b = column.saturating_sub((a.len() - 1) / piece)..b.len().div_ceil(piece);
        for index in in_b.take_while(|&index| index <= column) {
            let (x, y) = (cut(a, column - index), cut(b, index));
            let mut product = Stored::new(x.len() + y.len());
            multiply(product.limbs_mut(), x, y);
            limbs::accumulate(sum.limbs_mut(), Sign::Plus, product.limbs().into());
        }
        let start = column * piece;
        let wanted = start.max(skip)..(start + piece).min(skip + out.len());
        if !wanted.is_empty() {
            let finished = Source::from(sum.limbs()).above(wanted.start - start);
            limbs::copy(out.slice(wanted.start - skip..wanted.end - skip), finished);
        }
        let mut carried = Stored::new(sum.limbs().len());
        limbs::copy(carried.limbs_mut(), Source::from(sum.limbs()).above(piece));
        sum = carried;
    }
}
