//! The exact tree of binary splitting.

use std::ops::{Range, RangeInclusive};

use super::common::CommonFactor;
use super::{Series, batched, leaf};
use crate::mul::tuning::Tuning;
use crate::mul::{self, Batch, Factor, Natural};
use crate::progress::Progress;
use crate::system::backend::Backend;
use crate::system::threads;

/// A run with at most this many bits in Q is summed term by term.
const LEAF_BITS: f64 = 2400.0;
/// With fewer terms a batch does not repay setting it up, and with more it leaves the cache.
const BATCH_TERMS: RangeInclusive<u64> = 64..=4096;
/// A run with fewer bits is not worth another thread's waking.
const SHARED_BITS: f64 = 50_000.0;
/// Progress is reported in steps no finer than this.
const FINEST_SHARE: f64 = 1e-3;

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

/// Roughly how long one thread takes to merge two halves into a run of `bits` bits.
fn merge_seconds(backend: Backend, bits: f64) -> f64 {
    2.9 * Tuning::of(backend).product_seconds(bits / 2.0)
}

/// Roughly how long one thread takes over a run of `bits` bits.
pub fn seconds(backend: Backend, bits: f64) -> f64 {
    let halves = if bits > LEAF_BITS { 2.0 * seconds(backend, bits / 2.0) } else { 0.0 };
    halves + merge_seconds(backend, bits)
}

/// The tree over some terms.
pub struct Splitter<'a> {
    series: &'a Series,
    terms: Range<u64>,
    common: Option<CommonFactor>,
    backend: Backend,
    progress: &'a Progress,
}

impl<'a> Splitter<'a> {
    pub fn new(
        series: &'a Series,
        terms: Range<u64>,
        backend: Backend,
        progress: &'a Progress,
    ) -> Self {
        let (count, term_bits) = (terms.end - terms.start, series.term_bits(terms.end));
        let common = CommonFactor::new(series.linear_factors, count, term_bits, backend);
        Self { series, terms, common, backend, progress }
    }

    /// `share` is the run's part of the current phase.
    pub fn run(&self, needs_p: bool, share: f64) -> Run {
        let Range { start, end } = self.terms;
        self.split(start..end, self.series.term_bits(end) * (end - start) as f64, needs_p, share)
    }

    fn split(&self, terms: Range<u64>, bits: f64, needs_p: bool, share: f64) -> Run {
        let count = terms.end - terms.start;
        let batch_bits = Batch::lanes(self.backend) as f64 * Tuning::of(self.backend).batch_bits;
        let mut own_share = share;
        let run = if bits <= LEAF_BITS {
            leaf::run(self.series, terms, needs_p)
        } else if bits <= batch_bits && BATCH_TERMS.contains(&count) {
            self.merge_all(batched::runs(self.series, terms, self.backend), needs_p)
        } else {
            if share >= FINEST_SHARE {
                own_share *= merge_seconds(self.backend, bits) / seconds(self.backend, bits);
            }
            // An even number of terms on the left keeps every integer positive.
            let middle = terms.start + (count + 2) / 4 * 2;
            let half =
                |terms, needs_p| self.split(terms, bits / 2.0, needs_p, (share - own_share) / 2.0);
            let (left, right) = threads::join(
                bits >= SHARED_BITS && mul::has_room_to_share(self.backend, bits as usize / 64),
                || half(terms.start..middle, true),
                || half(middle..terms.end, needs_p),
            );
            left.then(right, self.backend)
        };
        if own_share > 0.0 {
            self.progress.advance(own_share);
        }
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
