//! The exact tree of binary splitting.

use std::ops::Range;

use super::block::TermBlock;
use super::sieve::Sieve;
use super::{Run, RunSize, Segment, Series, batched, leaf};
use crate::mul::tuning::{
    KEPT_P_LIMBS, KEPT_P_SHARE, SERIES_BATCH_TERMS, SERIES_LEAF_BITS, SHARED_RUN_BITS, Tuning,
    task_size,
};
use crate::mul::{self, Natural};
use crate::system::backend::Backend;
use crate::system::threads;

/// Work that has just been done.
#[derive(Clone, Copy)]
pub enum Done<'a> {
    /// The run of a subtree was made.
    Run(RunSize),
    /// A segment's run was joined to the sum of all later terms.
    Join(&'a Segment),
    /// The sum from a segment on was divided by its denominator.
    Division(&'a Segment),
}

/// Is told of the work on a series as it is done, by any of the threads.
pub type SeriesObserver<'a> = &'a (dyn Fn(Done) + Sync);

impl Series {
    /// The exact map of a range of terms.
    pub fn run(&self, terms: Range<u64>, backend: Backend) -> Run {
        Splitter::new(self, &terms, backend, &|_| ()).run(terms, true)
    }
}

/// Where a run of more than two terms is halved. An even number of terms on the left keeps every
/// integer positive.
pub fn middle(terms: &Range<u64>) -> u64 {
    terms.start + (terms.end - terms.start + 2) / 4 * 2
}

/// Sums a range of terms by binary splitting, with one sieve for the whole tree.
pub struct Splitter<'a> {
    series: &'a Series,
    /// What a term adds to a run after the sieve, taken at the end of the range, where terms are
    /// longest.
    term: RunSize,
    kept_p_limbs: usize,
    sieve: Sieve,
    backend: Backend,
    observer: SeriesObserver<'a>,
}

/// The root of the tree being summed: its terms, and whether the caller needs its P.
struct WantedRun {
    terms: Range<u64>,
    needs_p: bool,
}

impl<'a> Splitter<'a> {
    pub fn new(
        series: &'a Series,
        terms: &Range<u64>,
        backend: Backend,
        observer: SeriesObserver<'a>,
    ) -> Self {
        let (count, plain_bits) = (terms.end - terms.start, series.term_bits(terms.end));
        let leaves =
            ((plain_bits * count as f64 / SERIES_LEAF_BITS).ceil() as u64).next_power_of_two();
        let sieve = Sieve::new(series, count, 2 * count.div_ceil(2 * leaves).max(1));
        let size = series.run_size(terms);
        let kept_p_limbs = KEPT_P_LIMBS.min((KEPT_P_SHARE * size.q_bits) as usize / 64);
        let term = size.times(1.0 / count.max(1) as f64);
        Self { series, term, kept_p_limbs, sieve, backend, observer }
    }

    /// Computes the run of `terms`, which may be any subrange of the tree's terms. Unless
    /// `needs_p`, P is left zero, which saves its products along the right edge of the tree.
    pub fn run(&self, terms: Range<u64>, needs_p: bool) -> Run {
        self.subtree(terms.clone(), &WantedRun { terms, needs_p })
    }

    /// Computes the run of `terms` within the tree of `root`. The run relates the scaled sums ΓₖSₖ
    /// of the sieve, except at an end that it shares with `root`. There the scale factor is undone,
    /// so that the root's run relates the true sums.
    fn subtree(&self, terms: Range<u64>, root: &WantedRun) -> Run {
        let count = terms.end - terms.start;
        let size @ RunSize { q_bits: bits, .. } = self.term.times(count as f64);
        let batch_bits = self.backend.lanes() as f64 * Tuning::of(self.backend).batch_bits;
        let most_terms = task_size(*SERIES_BATCH_TERMS.end() as usize) as u64;
        let run = if bits <= batch_bits.max(SHARED_RUN_BITS) && count <= most_terms {
            self.foot(terms, root)
        } else {
            let middle = middle(&terms);
            let (left, right) = threads::join(
                mul::can_share(self.backend, bits as usize / 64),
                || self.subtree(terms.start..middle, root),
                || self.subtree(middle..terms.end, root),
            );
            left.then_sharing_p(right, self.backend, self.kept_p_limbs)
        };
        (self.observer)(Done::Run(size));
        run
    }

    /// Sums a subtree that is small enough to be one `TermBlock`. At the root's start it undoes the
    /// sieve's scaling by multiplying Q by Γ, and at the root's end by multiplying P by Γ.
    fn foot(&self, terms: Range<u64>, root: &WantedRun) -> Run {
        let Self { series, ref sieve, backend, .. } = *self;
        let mut runs = match backend.lanes() {
            lanes @ 1.. if SERIES_BATCH_TERMS.contains(&(terms.end - terms.start)) => {
                batched::runs(&TermBlock::new(series, sieve, terms.clone(), lanes), backend)
            }
            _ => leaf::runs(&TermBlock::new(series, sieve, terms.clone(), 1), backend),
        };
        let unscale = |part: &Natural, k| mul::product(backend, part, &sieve.scale_factor(k)[..]);
        if terms.start == root.terms.start {
            runs[0].q = unscale(&runs[0].q, terms.start);
        }
        if let Some(last) = runs.last_mut().filter(|_| terms.end == root.terms.end) {
            last.p = if root.needs_p { unscale(&last.p, terms.end) } else { Natural::default() };
        }
        self.merge_all(runs)
    }

    fn merge_all(&self, mut runs: Vec<Run>) -> Run {
        if runs.len() == 1 {
            return runs.remove(0);
        }
        let right = self.merge_all(runs.split_off(runs.len() / 2));
        self.merge_all(runs).then_sharing_p(right, self.backend, self.kept_p_limbs)
    }
}
