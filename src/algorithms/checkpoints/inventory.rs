//! The names of a series' pieces, and which of the pieces in a folder are of use.
//!
//! Everything here works from keys alone, so a dry run can use it without reading a file.

use std::ops::Range;

use crate::algorithms::method::Sum;
use crate::algorithms::series::{Segment, Series};
use crate::ball::Precision;
use crate::work::{Cover, Key, StoredRange};

const RUN: &str = "terms";
pub const TAIL: &str = "tail";

/// One series of a formula, to be summed to some precision.
#[derive(Clone, Copy)]
pub struct SeriesJob {
    /// The place of the series among those of its formula: the S in the keys of its pieces.
    pub index: u64,
    pub series: &'static Series,
    /// The precision of the whole sum.
    pub precision: Precision,
    /// How many terms are summed.
    pub terms: u64,
}

impl Sum {
    /// Returns a job for each series, with an even number of terms that is enough for `precision`.
    pub fn jobs(&self, precision: Precision) -> impl Iterator<Item = SeriesJob> + use<> {
        self.series.iter().zip(0..).map(move |(series, index)| {
            let terms = series.terms_for(precision.bits()).next_multiple_of(2);
            SeriesJob { index, series, precision, terms }
        })
    }

    /// What the pieces with these `keys` hold of each series.
    pub fn inventories(&self, precision: Precision, keys: &[Key]) -> Vec<Inventory> {
        self.jobs(precision).map(|job| Inventory::new(job, keys)).collect()
    }
}

impl SeriesJob {
    pub fn run_key(self, terms: &Range<u64>) -> Key {
        Key::new(RUN, [self.index, terms.start, terms.end])
    }

    pub fn tail_key(self, terms: &Range<u64>) -> Key {
        Key::new(TAIL, [self.index, terms.start, terms.end, self.precision.bits()])
    }

    /// The terms of a piece, if it is a run of this series.
    pub fn run_terms(self, key: &Key) -> Option<Range<u64>> {
        let [index, start, end] = key.numbers(RUN)?;
        (index == self.index && start % 2 == 0 && end % 2 == 0).then_some(start..end)
    }

    /// The terms of a piece, if it is a tail of this series that is long and precise enough.
    fn tail_terms(self, key: &Key) -> Option<Range<u64>> {
        let [index, start, end, bits] = key.numbers(TAIL)?;
        let suffices = start < self.terms && self.terms <= end && bits >= self.precision.bits();
        (index == self.index && start % 2 == 0 && suffices).then_some(start..end)
    }

    /// Estimates the seconds that one thread needs to compute the run of `terms`.
    pub fn run_seconds(self, terms: &Range<u64>) -> f64 {
        self.series.run_seconds(terms, self.precision.backend())
    }
}

/// The pieces of one series that a job would use.
pub struct Inventory {
    pub job: SeriesJob,
    /// The longest usable tail.
    pub tail: Option<StoredRange>,
    /// The terms before the stored tail, or all the terms if no tail is stored.
    pub head: Range<u64>,
    /// The stored runs that cover the most terms of `head` without overlapping.
    pub runs: Cover,
}

impl Inventory {
    pub fn new(job: SeriesJob, keys: &[Key]) -> Self {
        let tails = StoredRange::among(keys, |key| job.tail_terms(key));
        let tail = tails.min_by_key(|tail| tail.range.start);
        let head = 0..tail.as_ref().map_or(job.terms, |tail| tail.range.start);
        Self { job, tail, runs: Cover::best(keys, &head, |key| job.run_terms(key)), head }
    }

    /// The segments of the head, with their ends moved so that none cuts a stored run.
    pub fn segments(&self) -> Vec<Segment> {
        let SeriesJob { series, precision, .. } = self.job;
        let planned = series.segments(self.head.end, precision).into_iter();
        let moved = planned.map(|it| self.runs.snap(it.terms.start)..self.runs.snap(it.terms.end));
        moved.filter(|it| !it.is_empty()).map(|terms| series.segment(terms, precision)).collect()
    }

    /// The stretches of `terms` that neither the tail nor any run holds.
    pub fn gaps(&self, terms: &Range<u64>) -> Vec<Range<u64>> {
        self.runs.gaps(&(terms.start..terms.end.min(self.head.end)))
    }

    /// Roughly how much of one thread's time the tail and the runs save.
    pub fn done_seconds(&self) -> f64 {
        let SeriesJob { series, precision, terms, .. } = self.job;
        let runs = self.runs.touching(&self.head).iter();
        let of_runs: f64 = runs.map(|run| self.job.run_seconds(&run.range)).sum();
        of_runs + series.seconds(terms, precision) - series.seconds(self.head.end, precision)
    }
}
