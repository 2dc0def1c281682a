//! The lowest levels of binary splitting, vectorised: each lane of the vector unit sums its own
//! subtree, and all lanes advance together, one level at a time.

use std::ops::Range;

use super::Run;
use super::block::TermBlock;
use crate::mul::Batch;
use crate::mul::limbs::Sign;
use crate::system::backend::Backend;

/// The most terms in a *twig*: one of the shortest runs, which are summed term by term rather than
/// by splitting.
const TWIG_TERMS: usize = 10;

/// The integers P, Q and T of consecutive runs, with equally many runs in each lane.
struct BatchedRuns {
    p: Batch,
    q: Batch,
    t: Batch,
}

impl BatchedRuns {
    /// The T of each pair of neighbouring runs once they are merged: T = T₁·Q₂ + P₁·T₂.
    fn merged_t(&self) -> Batch {
        let Self { p, q, t } = self;
        Batch::sum_of_products([t.left(), q.right()], Sign::Plus, [p.left(), t.right()])
    }

    /// Merges neighbouring runs in pairs, level by level, until each lane has `count` runs.
    fn merged(mut self, count: usize) -> Self {
        while self.t.numbers_per_lane() > count {
            self = Self { t: self.merged_t(), p: paired(&self.p), q: paired(&self.q) };
        }
        self
    }
}

fn paired(batch: &Batch) -> Batch {
    Batch::product(batch.left(), batch.right())
}

/// The twigs of a block, which all take one term at each step. A twig that runs out of terms early
/// is padded with terms of weight 0 and ratio 1, which do not change its sum.
struct ShortRuns<'a> {
    block: &'a TermBlock<'a>,
    places: Vec<Range<usize>>,
    steps: usize,
    backend: Backend,
}

impl<'a> ShortRuns<'a> {
    fn new(block: &'a TermBlock, backend: Backend) -> Self {
        let count = ((block.terms.end - block.terms.start) as usize).div_ceil(TWIG_TERMS);
        let places = block.parts(count.max(block.scale_factors.len()).next_power_of_two());
        let steps = places.iter().map(Range::len).fold(1, usize::max);
        Self { block, places, steps, backend }
    }

    /// For each twig, the product of the entries of `columns` at its term number `step`.
    fn factor(&self, columns: &[Vec<u64>], step: usize) -> Batch {
        let batch = |column: &Vec<u64>| {
            let word = |places: &Range<usize>| match places.start + step {
                place if place < places.end => [column[place]],
                _ => [1],
            };
            Batch::of_words(self.backend, self.places.iter().map(word))
        };
        let product = columns.iter().map(batch).reduce(|a, b| Batch::product(a.all(), b.all()));
        product.expect("there is a column")
    }

    fn weight(&self, step: usize) -> Batch {
        let weight = |places: &Range<usize>| {
            let weight = places.clone().nth(step).map_or(0, |place| self.block.weight(place));
            [weight as u64, (weight >> 64) as u64]
        };
        Batch::of_words(self.backend, self.places.iter().map(weight))
    }

    /// Multiplies the entries of `columns` over each twig, and then multiplies neighbours in pairs
    /// until each lane has `count` products.
    fn product(&self, columns: &[Vec<u64>], count: usize) -> Batch {
        let mut product = self.factor(columns, 0);
        for step in 1..self.steps {
            product = Batch::product(product.all(), self.factor(columns, step).all());
        }
        while product.numbers_per_lane() > count {
            product = paired(&product);
        }
        product
    }

    /// Computes P, Q and T of each twig by Horner's rule, from its last term to its first. It uses
    /// the ratios as they are before the sieve cancels any primes.
    fn plain_runs(&self) -> BatchedRuns {
        let TermBlock { series, plain, .. } = self.block;
        let last = self.steps - 1;
        let (p, q) = (self.factor(&plain.above, last), self.factor(&plain.below, last));
        let t = Batch::product(self.weight(last).all(), q.all());
        (0..last).rev().fold(BatchedRuns { p, q, t }, |later, step| {
            let (above, weight) = (self.factor(&plain.above, step), self.weight(step));
            let q = Batch::product(self.factor(&plain.below, step).all(), later.q.all());
            let carried = [above.all(), later.t.all()];
            let t = Batch::sum_of_products([weight.all(), q.all()], series.sign, carried);
            BatchedRuns { p: Batch::product(above.all(), later.p.all()), q, t }
        })
    }
}

/// Sums a block into consecutive runs, one for each lane of the vector unit. The block must have at
/// least as many leaves as there are lanes.
pub fn runs(block: &TermBlock, backend: Backend) -> Vec<Run> {
    let (short_runs, leaves) =
        (ShortRuns::new(block, backend), block.scale_factors.len() / backend.lanes());
    let plain = short_runs.plain_runs().merged(2 * leaves);
    let t = if plain.t.numbers_per_lane() > leaves { plain.merged_t() } else { plain.t };
    let sifted = BatchedRuns {
        t: Batch::product(t.all(), Batch::of(backend, &block.scale_factors).all()),
        p: short_runs.product(&block.sifted.above, leaves),
        q: short_runs.product(&block.sifted.below, leaves),
    };
    let BatchedRuns { p, q, t } = sifted.merged(1);
    let [p, q, t] = [p, q, t].map(|batch| batch.first_of_each_lane());
    p.into_iter().zip(q).zip(t).map(|((p, q), t)| Run { p, q, t }).collect()
}
