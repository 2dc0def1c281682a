//! The exact tree of binary splitting.

use std::ops::{Range, RangeInclusive};

use super::common::CommonFactor;
use super::{Done, Observer, Series, batched, leaf};
use crate::mul::tuning::Tuning;
use crate::mul::{self, Batch, Factor, Natural};
use crate::system::backend::Backend;
use crate::system::threads;

/// A run with at most this many bits in Q is summed term by term.
const LEAF_BITS: f64 = 2400.0;
/// With fewer terms a batch does not repay setting it up, and with more it leaves the cache.
const BATCH_TERMS: RangeInclusive<u64> = 64..=4096;
/// A run with fewer bits is not worth another thread's waking.
const SHARED_BITS: f64 = 50_000.0;

/// The map x ↦ (t ± p·x)/q.
#[derive(Default)]
pub struct Run {
    /// Zero if nothing follows the run, and it was not asked for.
    pub p: Natural,
    pub q: Natural,
    pub t: Natural,
}

impl Run {
    /// This run, which must not end on a minus sign, and then `next`. `Run::p` of the result
    /// is zero if that of `next` is.
    pub fn then(self, next: Self, backend: Backend) -> Self {
        let longest =
            (self.t.len().max(self.q.len()) + next.q.len()).max(self.p.len() + next.t.len());
        let spectrum = mul::spectrum(backend, next.q.limbs(), longest + 1);
        let shared = Factor { limbs: next.q.limbs(), spectrum: spectrum.as_ref() };
        let terms = [[(&self.t).into(), shared], [(&self.p).into(), (&next.t).into()]];
        let t = mul::sum_of_products(backend, terms);
        drop((self.t, next.t));
        let q = mul::product(backend, &self.q, shared);
        drop((self.q, spectrum));
        Self { p: mul::product(backend, &self.p, &next.p), q, t }
    }
}

/// Where a run of more than two terms is halved. An even number of terms on the left keeps every
/// integer positive.
pub fn middle(terms: &Range<u64>) -> u64 {
    terms.start + (terms.end - terms.start + 2) / 4 * 2
}

/// The tree over some terms.
pub struct Splitter<'a> {
    series: &'a Series,
    /// The most that a term adds to Q.
    term_bits: f64,
    /// What it adds in the end, with common factors gone.
    net_term_bits: f64,
    common: Option<CommonFactor>,
    backend: Backend,
    observer: Observer<'a>,
}

impl<'a> Splitter<'a> {
    pub fn new(
        series: &'a Series,
        terms: &Range<u64>,
        backend: Backend,
        observer: Observer<'a>,
    ) -> Self {
        let (count, term_bits) = (terms.end - terms.start, series.term_bits(terms.end));
        let net_term_bits = term_bits - series.saved_bits(count);
        let common = CommonFactor::new(series.linear_factors, count, term_bits, backend);
        Self { series, term_bits, net_term_bits, common, backend, observer }
    }

    /// The run of the tree's terms, or of any half of a half of them.
    pub fn run(&self, terms: Range<u64>, needs_p: bool) -> Run {
        let count = terms.end - terms.start;
        let bits = self.term_bits * count as f64;
        let batch_bits = Batch::lanes(self.backend) as f64 * Tuning::of(self.backend).batch_bits;
        let run = if bits <= LEAF_BITS {
            leaf::run(self.series, terms, needs_p)
        } else if bits <= batch_bits && BATCH_TERMS.contains(&count) {
            self.merge_all(batched::runs(self.series, terms, self.backend), needs_p)
        } else {
            let middle = middle(&terms);
            let (left, right) = threads::join(
                bits >= SHARED_BITS && mul::has_room_to_share(self.backend, bits as usize / 64),
                || self.run(terms.start..middle, true),
                || self.run(middle..terms.end, needs_p),
            );
            left.then(right, self.backend)
        };
        self.finish(run, count)
    }

    /// What is done to every run of `count` terms. Only this tree may have made its halves, since
    /// another's may lack the common factor already.
    pub fn finish(&self, run: Run, count: u64) -> Run {
        (self.observer)(Done::Run(self.net_term_bits * count as f64));
        match &self.common {
            Some(common) => common.cancel(run, count),
            None => run,
        }
    }

    fn merge_all(&self, mut runs: Vec<Run>, needs_p: bool) -> Run {
        if runs.len() == 1 {
            let run = runs.remove(0);
            return if needs_p { run } else { Run { p: Natural::default(), ..run } };
        }
        let right = self.merge_all(runs.split_off(runs.len() / 2), needs_p);
        self.merge_all(runs, true).then(right, self.backend)
    }
}
