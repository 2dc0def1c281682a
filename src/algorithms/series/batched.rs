//! The foot of the tree, with a subtree in each lane of the vector unit, a level at a time.

use std::ops::Range;

use super::{Run, Series, Term};
use crate::mul::Batch;
use crate::mul::limbs::Sign;
use crate::system::backend::Backend;

/// Leaves any sum as it is. Two in a row also leave the sign.
const IDENTITY: Term = Term { weight: 0, numerator: [1; 3], denominator: [1; 4] };

/// The terms, with pairs of identities spread evenly among them to make up a power of two.
fn padded(series: &Series, terms: Range<u64>) -> Vec<Term> {
    let pairs = (terms.end - terms.start).div_ceil(2);
    let slots = pairs.next_power_of_two();
    let mut padded = vec![IDENTITY; 2 * slots as usize];
    let mut next = terms.start;
    for (pair, slot) in padded.chunks_mut(2).zip(1..) {
        let end = terms.end.min(terms.start + 2 * ((slot * pairs) >> slots.ilog2()));
        for (term, k) in pair.iter_mut().zip(next..end) {
            *term = (series.term)(k);
        }
        next = end;
    }
    padded
}

/// The product of each term's factors.
fn product_of<const N: usize>(
    backend: Backend,
    terms: &[Term],
    factors: impl Fn(&Term) -> &[u64; N],
) -> Batch {
    let batch = |place: usize| Batch::of(backend, terms, |term| factors(term)[place]);
    let in_use = (1..N).filter(|&place| terms.iter().any(|term| factors(term)[place] > 1));
    in_use.fold(batch(0), |product, place| Batch::product(product.all(), batch(place).all()))
}

/// A batch is made of words, so a longer weight is put together from two.
fn weights(backend: Backend, terms: &[Term]) -> Batch {
    let batch = |word: fn(u128) -> u64| Batch::of(backend, terms, |term| word(term.weight));
    if terms.iter().all(|term| term.weight >> 64 == 0) {
        return batch(|weight| weight as u64);
    }
    let high = batch(|weight| u64::try_from(weight >> 32).expect("a weight is below 2⁹⁶"));
    let [low, scale, one] = [|weight| (weight as u32).into(), |_| 1 << 32, |_| 1].map(batch);
    Batch::sum_of_products([high.all(), scale.all()], Sign::Plus, [low.all(), one.all()])
}

/// Cuts `terms` into a run for each lane. There must be at least two terms for each.
pub fn runs(series: &Series, terms: Range<u64>, backend: Backend) -> Vec<Run> {
    let terms = padded(series, terms);
    let mut p = product_of(backend, &terms, |term| &term.numerator);
    let mut q = product_of(backend, &terms, |term| &term.denominator);
    let mut t = Batch::product(weights(backend, &terms).all(), q.all());

    let mut sign = series.sign;
    while q.numbers_per_lane() > 1 {
        t = Batch::sum_of_products([t.left(), q.right()], sign, [p.left(), t.right()]);
        q = Batch::product(q.left(), q.right());
        p = Batch::product(p.left(), p.right());
        sign = Sign::Plus;
    }
    let [p, q, t] = [p, q, t].map(|batch| batch.first_of_each_lane());
    p.into_iter().zip(q).zip(t).map(|((p, q), t)| Run { p, q, t }).collect()
}
