//! The schoolbook method, with long pieces of the factors for its digits.
//!
//! With p limbs to a piece and B = 2^(64p), the factors are Σ xᵢ·Bⁱ and Σ yⱼ·Bʲ. Their product is
//! the sum of the *columns* Bᶜ·Σ xᵢ·yⱼ, where i + j = c. Going up the columns, the low p limbs of
//! each sum are final, and the rest is carried into the next. So the result is written once, in
//! order.
//!
//! This serves a long factor times a short one, where each column is a single product, and also
//! factors whose transform the memory cannot hold, nor even a row and a panel of it on disk.

use std::ops::Range;

use super::limbs::{self, ShiftedLimbs, Sign};
use super::plan::Pieces;
use crate::store::{Buffer, Limbs, LimbsMut, Stored};
use crate::system::threads;

/// Writes the limbs of `long`·`short` from limb `skip` up. If any are skipped, what is written may
/// be one too small. `multiply(x, y, out)` writes the product of two pieces, and zeros above it.
pub fn window(
    plan: Pieces,
    long: Limbs,
    short: Limbs,
    skip: usize,
    mut out: LimbsMut,
    multiply: impl Fn(Limbs, Limbs, LimbsMut) + Sync,
) {
    let wanted = skip..skip + out.len();
    let product = Schoolbook { plan, long, short, wanted: wanted.clone(), multiply };
    // The products of column c lie below limb (c + 2)·p, and there are fewer than 2⁶⁴ of them. So
    // the columns that are left out here add less than one unit to limb `skip`.
    let first = (skip.saturating_sub(1) / plan.limbs).saturating_sub(1);
    let end = wanted.end.div_ceil(plan.limbs);
    if !plan.side_by_side {
        product.write_columns(first..end, out);
        return;
    }
    // Each task takes one column, except that the first also takes those below the window. What the
    // columns carry is added afterwards.
    let ends = skip / plan.limbs + 1..=end;
    let stripes =
        Vec::from_iter([first].into_iter().chain(ends.clone()).zip(ends).map(|(a, b)| a..b));
    let places = stripes.iter().map(|columns| product.place_of(columns));
    let carries =
        threads::map(stripes.iter().zip(out.slice(..).into_runs(places)), |(columns, out)| {
            product.write_columns(columns.clone(), out).limbs().slice(plan.limbs..).load().to_vec()
        });
    for (columns, carry) in stripes.iter().zip(carries) {
        limbs::accumulate(out.slice(product.place_of(columns).end..), Sign::Plus, carry[..].into());
    }
}

struct Schoolbook<'a, F> {
    plan: Pieces,
    long: Limbs<'a>,
    short: Limbs<'a>,
    /// The limbs of the product that are written.
    wanted: Range<usize>,
    multiply: F,
}

impl<F: Fn(Limbs, Limbs, LimbsMut)> Schoolbook<'_, F> {
    /// Where the wanted limbs of these columns lie among all the wanted limbs.
    fn place_of(&self, columns: &Range<usize>) -> Range<usize> {
        let Range { start, end } = self.wanted;
        let place = |column: usize| (column * self.plan.limbs).clamp(start, end) - start;
        place(columns.start)..place(columns.end)
    }

    /// Writes the wanted limbs of some columns, as if nothing were carried into the first. Returns
    /// the last column's sum, whose limbs past the first piece are the carry out of them.
    fn write_columns(&self, columns: Range<usize>, mut out: LimbsMut) -> Stored {
        let (piece, offset) = (self.plan.limbs, self.place_of(&columns).start);
        let mut sum = Stored::new(0);
        for column in columns {
            sum = self.column_sum(column, sum);
            let place = self.place_of(&(column..column + 1));
            let skipped = self.wanted.start.saturating_sub(column * piece);
            let finished = ShiftedLimbs::from(sum.limbs()).above(skipped);
            limbs::copy(out.slice(place.start - offset..place.end - offset), finished);
        }
        sum
    }

    /// The sum of a column's products, and of the carry out of the `previous` column's sum.
    fn column_sum(&self, column: usize, previous: Stored) -> Stored {
        let piece = self.plan.limbs;
        let cut = |limbs, index: usize| Limbs::within(limbs, index * piece..(index + 1) * piece);
        let pairs = (0..self.short.len().div_ceil(piece).min(column + 1))
            .map(|index| (cut(self.long, column - index), cut(self.short, index)));
        let mut products = pairs.filter(|(x, _)| !x.is_empty());
        // One limb more than a product has holds the sum of them all.
        let product_of = |(x, y)| {
            let len = piece + piece.min(self.short.len()) + 1;
            let mut product = match self.plan.held_in_memory {
                true => Stored::Memory(Buffer::new(len)),
                false => Stored::new(len),
            };
            (self.multiply)(x, y, product.limbs_mut());
            product
        };
        let nothing = self.long.slice(..0);
        let mut sum = product_of(products.next().unwrap_or((nothing, nothing)));
        limbs::accumulate(
            sum.limbs_mut(),
            Sign::Plus,
            ShiftedLimbs::from(previous.limbs()).above(piece),
        );
        drop(previous);
        for product in products.map(product_of) {
            limbs::accumulate(sum.limbs_mut(), Sign::Plus, product.limbs().into());
        }
        sum
    }
}
