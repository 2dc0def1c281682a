//! Binary splitting over a range of terms that reuses stored runs and pauses for checkpoints.
//!
//! A `Splitter` sums a whole subtree in parallel, and cannot stop half way. So if a checkpoint may
//! fall due meanwhile, the top of the tree is walked here instead, one node at a time. Between two
//! nodes, all the work so far is a stack of runs and some tails, and that is what gets saved.

use std::ops::Range;
use std::time::Duration;

use super::inventory::SeriesJob;
use super::pieces::Tail;
use crate::algorithms::series::{Done, Run, SeriesObserver, Splitter, middle};
use crate::error::Result;
use crate::system::threads;
use crate::work::{Cover, Folder, Key, RangeSum, StoredRange};

/// A subtree is never interrupted for a checkpoint if it is at most `GRAIN_SHARE` of all the work,
/// and takes the team of threads no more than `GRAIN_SECONDS`.
const GRAIN_SHARE: f64 = 1.0 / 32.0;
const GRAIN_SECONDS: f64 = 20.0;
/// In deciding whether a checkpoint could fall due during a subtree, its estimated time is
/// multiplied by this factor, since the estimate is rough.
const ESTIMATE_MARGIN: f64 = 4.0;

/// In work that takes one thread so many `seconds` in all, a subtree that takes no longer than this
/// is not interrupted for a checkpoint.
pub fn grain_seconds(seconds: f64) -> f64 {
    (GRAIN_SHARE * seconds).min(GRAIN_SECONDS * threads::team_size() as f64)
}

/// Where the work on a series is saved, if anywhere, and who is told of its progress.
#[derive(Clone, Copy)]
pub struct Checkpointer<'a> {
    pub folder: Option<&'a Folder>,
    pub observer: SeriesObserver<'a>,
    grain_seconds: f64,
}

impl<'a> Checkpointer<'a> {
    /// Makes a checkpointer for work that takes one thread about `seconds` in all.
    pub fn new(folder: Option<&'a Folder>, observer: SeriesObserver<'a>, seconds: f64) -> Self {
        Self { folder, observer, grain_seconds: grain_seconds(seconds) }
    }

    /// The folder, if it is time for a checkpoint.
    pub fn due_folder(self) -> Option<&'a Folder> {
        self.folder.filter(|folder| folder.is_due())
    }

    /// Whether the run of `terms` should be made in halves, with a chance to save each.
    fn interrupts(self, job: SeriesJob, terms: &Range<u64>) -> bool {
        self.folder.is_some_and(|folder| {
            let seconds = job.run_seconds(terms);
            let is_long = terms.end - terms.start > 2 && seconds > self.grain_seconds;
            is_long && folder.is_due_within(Duration::from_secs_f64(ESTIMATE_MARGIN * seconds))
        })
    }
}

/// The top of the tree over some terms of one series.
pub struct RunTree<'a> {
    job: SeriesJob,
    saver: Checkpointer<'a>,
    /// The tails that are finished, and that a checkpoint must hold too.
    tails: Vec<&'a Tail>,
    /// The runs that are finished and wait to be merged.
    stack: Vec<(Range<u64>, Run)>,
}

impl<'a> RunTree<'a> {
    pub fn new(job: SeriesJob, saver: Checkpointer<'a>, tails: Vec<&'a Tail>) -> Self {
        Self { job, saver, tails, stack: Vec::new() }
    }

    /// The run of a whole segment, with a chance to save it before it is joined.
    pub fn segment_run(mut self, terms: Range<u64>) -> Result<Run> {
        let run = self.gather(terms.clone())?;
        self.stack.push((terms, run));
        self.save_if_due()?;
        Ok(self.stack.pop().expect("it was just pushed").1)
    }

    fn save_if_due(&self) -> Result<()> {
        let Some(folder) = self.saver.due_folder() else { return Ok(()) };
        self.tails.iter().try_for_each(|tail| tail.save(folder))?;
        self.stack.iter().try_for_each(|(terms, run)| self.job.save_run(folder, terms, run))
    }

    fn split(&mut self, terms: Range<u64>, splitter: &Splitter) -> Result<Run> {
        if self.saver.interrupts(self.job, &terms) {
            return self.merge(terms.clone(), middle(&terms), |tree, it| tree.split(it, splitter));
        }
        // P only multiplies the sum of later terms, so the last run of a series can omit it. With a
        // folder it is always needed, because a stored run and its check both include P.
        let needs_p = terms.end < self.job.terms || self.saver.folder.is_some();
        Ok(splitter.run(terms, needs_p))
    }
}

impl RangeSum for RunTree<'_> {
    type Sum = Run;

    fn folder(&self) -> Option<&Folder> {
        self.saver.folder
    }

    fn range_of(&self, key: &Key) -> Option<Range<u64>> {
        self.job.run_terms(key)
    }

    fn load(&self, folder: &Folder, piece: &StoredRange) -> Result<Option<Run>> {
        self.job.load_run(folder, piece)
    }

    fn compute(&mut self, terms: Range<u64>) -> Result<Run> {
        let SeriesJob { series, precision, .. } = self.job;
        let splitter = Splitter::new(series, &terms, precision.backend(), self.saver.observer);
        self.split(terms, &splitter)
    }

    /// Splits as near to the middle as the stored runs allow, which keeps the products balanced.
    fn split_point(terms: &Range<u64>, stored: &Cover) -> u64 {
        stored.snap_inside(terms, middle(terms))
    }

    fn merge(
        &mut self,
        terms: Range<u64>,
        middle: u64,
        run_of: impl Fn(&mut Self, Range<u64>) -> Result<Run>,
    ) -> Result<Run> {
        for half in [terms.start..middle, middle..terms.end] {
            let run = run_of(self, half.clone())?;
            self.stack.push((half, run));
            self.save_if_due()?;
        }
        let [right, left] = [(); 2].map(|()| self.stack.pop().expect("both halves were pushed").1);
        let run = left.then(right, self.job.precision.backend());
        (self.saver.observer)(Done::Run(self.job.series.run_size(&terms)));
        Ok(run)
    }
}
