//! What a folder holds of one series, and which of that is of use.
//!
//! A *run* is the exact map of some terms, up to any common factor. A *tail* is a ball around the
//! sum of the terms from some index on. All their indices are even, so that no sign is carried.

use std::ops::Range;

use crate::algorithms::method::Sum;
use crate::algorithms::series::{Segment, Series};
use crate::ball::Precision;
use crate::work::{Cover, Folder, Key};

pub const RUN: &str = "terms";
pub const TAIL: &str = "tail";

/// One series of a job.
#[derive(Clone, Copy)]
pub struct Subject {
    /// Its place among the algorithm's series.
    pub index: u64,
    pub series: &'static Series,
    /// Of the whole sum.
    pub precision: Precision,
    /// How many are enough.
    pub terms: u64,
}

impl Sum {
    pub(super) fn subjects(&self, precision: Precision) -> impl Iterator<Item = Subject> + use<> {
        self.series.iter().zip(0..).map(move |(series, index)| {
            let terms = series.terms_for(precision.bits()).next_multiple_of(2);
            Subject { index, series, precision, terms }
        })
    }

    pub(super) fn stocks(&self, precision: Precision, folder: &Folder) -> Vec<Stock> {
        self.subjects(precision).map(|subject| subject.stock(folder)).collect()
    }
}

impl Subject {
    pub fn run_key(self, terms: &Range<u64>) -> Key {
        Key::new(RUN, [self.index, terms.start, terms.end])
    }

    pub fn tail_key(self, terms: &Range<u64>) -> Key {
        Key::new(TAIL, [self.index, terms.start, terms.end, self.precision.bits()])
    }

    /// The terms of a run of this series.
    pub fn run_terms(self, key: &Key) -> Option<Range<u64>> {
        let [index, start, end] = key.numbers(RUN)?;
        (index == self.index && start % 2 == 0 && end % 2 == 0).then_some(start..end)
    }

    /// The best choice of runs among `keys` that lie within `terms`.
    pub fn runs_within(self, keys: Vec<Key>, terms: Range<u64>) -> Cover {
        Cover::best(keys, terms, |key| self.run_terms(key))
    }

    pub fn stock(self, folder: &Folder) -> Stock {
        self.stock_among(folder.keys())
    }

    pub fn stock_among(self, keys: Vec<Key>) -> Stock {
        let tails = keys.iter().filter_map(|key| {
            let [index, start, end, bits] = key.numbers(TAIL)?;
            let reaches = start < self.terms && self.terms <= end && bits >= self.precision.bits();
            (index == self.index && start % 2 == 0 && reaches).then(|| (start..end, key.clone()))
        });
        let tail = tails.min_by_key(|(terms, _)| terms.start);
        let head = 0..tail.as_ref().map_or(self.terms, |(terms, _)| terms.start);
        let runs = self.runs_within(keys, head.clone());
        Stock { subject: self, tail, head, runs }
    }

    /// The size of the two balls of the tail from term `start` on.
    pub fn tail_bits(self, start: u64) -> f64 {
        2.0 * self.series.precision_from(start, self.precision).bits() as f64
    }

    /// The size of a run's three integers together.
    pub fn run_bits(self, terms: &Range<u64>) -> f64 {
        let factors = (self.series.term)(terms.end).numerator;
        let p_bits: f64 = factors.iter().map(|&factor| (factor as f64).log2()).sum();
        let shorter = self.series.term_bits(terms.end) - p_bits;
        3.0 * self.series.run_bits(terms) - shorter * (terms.end - terms.start) as f64
    }
}

pub struct Stock {
    pub subject: Subject,
    /// The longest.
    pub tail: Option<(Range<u64>, Key)>,
    /// The terms before it.
    pub head: Range<u64>,
    pub runs: Cover,
}

impl Stock {
    /// The segments of the head, moved so that none cuts a run.
    pub fn segments(&self) -> Vec<Segment> {
        let Subject { series, precision, .. } = self.subject;
        let planned = series.segments(self.head.end, precision).into_iter();
        let moved = planned.map(|it| self.runs.snap(it.terms.start)..self.runs.snap(it.terms.end));
        moved
            .filter(|terms| !terms.is_empty())
            .map(|terms| series.segment(terms, precision))
            .collect()
    }

    /// The stretches of `terms` that are still to be summed.
    pub fn gaps(&self, terms: &Range<u64>) -> Vec<Range<u64>> {
        self.runs.gaps(&(terms.start.min(self.head.end)..terms.end.min(self.head.end)))
    }

    /// The size of the stored runs that touch `terms`.
    pub fn stored_bits(&self, terms: &Range<u64>) -> f64 {
        self.runs.touching(terms).iter().map(|(run, _)| self.subject.run_bits(run)).sum()
    }

    /// The time that it saves.
    pub fn seconds(&self) -> f64 {
        let Subject { series, precision, terms, .. } = self.subject;
        let runs = self.runs.touching(&self.head).iter();
        let of_runs: f64 =
            runs.map(|(terms, _)| series.run_seconds(terms, precision.backend())).sum();
        of_runs + series.seconds(terms, precision) - series.seconds(self.head.end, precision)
    }
}
