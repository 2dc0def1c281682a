//! The one driver that sums a series, with or without a work folder.
//!
//! The terms are cut into segments (see `series::segment`), which are taken from the last to the
//! first. The *tail* is the sum of all the terms from some index on. For each segment, binary
//! splitting gives the exact *run* of its terms, and *joining* that run to the tail after it gives
//! the next longer tail. The tail from term 0 on is the sum of the series.
//!
//! A join leaves a numerator and a denominator, which are divided before the next join. Checkpoints
//! are offered within and after each run, after each join, and after each division. Without a
//! folder none is ever due.

use super::checkpoints::{Checkpointer, Inventory, RunTree, SeriesJob, Tail, announce};
use super::cost::{self, Cost};
use super::method::Sum;
use super::series::{Done, Ratio, Run, Segment};
use crate::ball::Precision;
use crate::error::Result;
use crate::mul;
use crate::mul::tuning::LARGE_TEAM;
use crate::progress::Progress;
use crate::system::threads;
use crate::work::{Checked, Folder, confirm};

/// Segments with up to this many bits in all may always be summed side by side, because they take
/// little memory beside the program's own.
const NEGLIGIBLE_BITS: f64 = 1.2e7;

/// For each series of `sum`, a ratio that contains its infinite sum.
pub fn sums(
    sum: &Sum,
    precision: Precision,
    progress: &Progress,
    folder: Option<&Folder>,
) -> Result<Vec<Ratio>> {
    let Cost { steps: seconds, finish } = sum.cost(precision);
    folder.map(|folder| announce(sum, precision, progress, folder)).transpose()?;
    let meter = cost::meter(progress, precision, seconds);
    let tails = sum_each(sum.jobs(precision), Checkpointer::new(folder, &meter, seconds))?;
    if let Some(folder) = folder.filter(|it| it.is_due_during(finish, precision.backend())) {
        tails.iter().try_for_each(|tail| tail.save(folder))?;
    }
    Ok(infinite_sums(tails))
}

/// For each series of `sum`, a ratio that contains the sum of its first `terms` terms.
pub fn partial_sums(sum: &Sum, terms: u64, precision: Precision) -> Vec<Ratio> {
    // Terms past those that the precision needs fall within the radius that every sum is given.
    let jobs = sum.jobs(precision).map(|job| SeriesJob { terms: job.terms.min(terms), ..job });
    let tails = sum_each(jobs, Checkpointer::new(None, &|_| (), 0.0));
    infinite_sums(tails.expect("only a folder can fail"))
}

fn infinite_sums(tails: Vec<Tail>) -> Vec<Ratio> {
    tails.into_iter().map(|tail| tail.sum.with_omitted_terms(tail.job.precision)).collect()
}

fn sum_each(jobs: impl Iterator<Item = SeriesJob>, saver: Checkpointer) -> Result<Vec<Tail>> {
    let mut finished = Vec::new();
    for job in jobs {
        let (inventory, stored) = Tail::restore(job, saver.folder)?;
        let driver = Driver {
            job,
            saver,
            finished: &finished,
            end: stored.as_ref().map_or(job.terms, |tail| tail.terms.end),
            checked: stored.as_ref().map_or(Checked::Yes, |tail| tail.checked),
        };
        finished.extend(driver.sum(&inventory, stored)?.map(|tail| *tail));
    }
    Ok(finished)
}

/// The tail after a segment, or `None` after the last. The box keeps the frames small in
/// [`Driver::side_by_side`], which recurses once for each of some hundreds of segments.
type Rest = Option<Box<Tail>>;

/// Sums one series.
struct Driver<'a> {
    job: SeriesJob,
    saver: Checkpointer<'a>,
    /// The sums of the formula's earlier series, which every checkpoint must hold too.
    finished: &'a [Tail],
    /// Where the series is cut off. A stored tail may reach further than this job needs.
    end: u64,
    /// `No` if the work resumes from a tail that was saved without `--verify`.
    checked: Checked,
}

impl Driver<'_> {
    /// Joins all the segments that come before the `stored` tail to it.
    ///
    /// The last segments are short, and are summed side by side as far as they are together no
    /// larger than the first segment. That keeps the threads busy for little more memory.
    fn sum(&self, inventory: &Inventory, stored: Rest) -> Result<Rest> {
        let segments = inventory.segments();
        let most_bits =
            segments.first().map_or(0.0, |first| first.size.q_bits).max(NEGLIGIBLE_BITS);
        let are_short = |from: &usize| {
            self.may_overlap()
                && segments[*from..].iter().map(|it| it.size.q_bits).sum::<f64>() <= most_bits
        };
        let (long, short) =
            segments.split_at((0..segments.len()).find(are_short).unwrap_or(segments.len()));
        let rest = self.side_by_side(short, stored)?;
        long.iter().rev().try_fold(rest, |rest, segment| self.extend(segment, || Ok(rest)))
    }

    fn side_by_side(&self, segments: &[Segment], stored: Rest) -> Result<Rest> {
        let Some((first, later)) = segments.split_first() else { return Ok(stored) };
        self.extend(first, || self.side_by_side(later, stored))
    }

    /// Whether the later terms may be summed and divided while the next run is being computed. With
    /// a folder they may not, since a checkpoint within the run must hold their tail too.
    fn may_overlap(&self) -> bool {
        self.saver.folder.is_none()
    }

    /// The tail from `segment` on. `rest` gives the tail after the segment.
    fn extend(
        &self,
        segment: &Segment,
        rest: impl FnOnce() -> Result<Rest> + Send,
    ) -> Result<Rest> {
        let Self { job, saver, finished, .. } = *self;
        let make_run = |rest: Option<&Tail>| {
            let tails = finished.iter().chain(rest).collect();
            RunTree::new(job, saver, tails).segment_run(segment.terms.clone())
        };
        let divide = |rest: Rest| rest.map(|tail| self.divide(tail)).transpose();
        let limbs = 4 * segment.precision.bits() as usize / 64;
        let (rest, run) = if self.may_overlap() && mul::can_share(job.precision.backend(), limbs) {
            // The tail's division may overlap the next tree at little cost in memory if it ends
            // early, since a tree's memory peaks only at its end. But a thread that waits within
            // the division may take up a large part of the tree meanwhile. The plan of a large team
            // allows for that, and in a small team a long division is left to one thread.
            let is_alone =
                threads::team_size() < LARGE_TEAM && segment.size.q_bits > NEGLIGIBLE_BITS;
            let divided_rest = || {
                let rest = rest()?;
                if is_alone { threads::alone(|| divide(rest)) } else { divide(rest) }
            };
            let (rest, run) = threads::join(true, divided_rest, || make_run(None));
            (rest?, run?)
        } else {
            let rest = divide(rest()?)?;
            let run = make_run(rest.as_deref())?;
            (rest, run)
        };
        let digest = self.rehearse_join(segment, &run, rest.as_deref())?;
        let sum = segment.join(run, rest.map(|tail| tail.sum.numerator));
        (saver.observer)(Done::Join(segment));
        let (terms, checked) =
            (segment.terms.start..self.end, digest.map_or(Checked::No, |_| self.checked));
        let key = job.tail_key(&terms);
        self.offer(Tail { job, key, terms, sum, digest, checked, is_saved: false.into() }).map(Some)
    }

    /// The same tail with the denominator 1. Under `--verify` the division is done twice.
    fn divide(&self, tail: Box<Tail>) -> Result<Box<Tail>> {
        if tail.sum.denominator.is_one() {
            return Ok(tail);
        }
        // A bit that flips before the first division fails the check after it, and a bit that flips
        // later makes the second division differ from the first.
        let digest = self.verifies().then(|| tail.sum.divided().digest());
        confirm(!self.verifies() || tail.digest == Some(tail.sum.digest()))?;
        let sum = tail.sum.divided();
        let segment = self.job.series.segment(tail.terms.clone(), self.job.precision);
        (self.saver.observer)(Done::Division(&segment));
        // A tail that was loaded may be more precise than this job, but its quotient is not.
        let (key, checked) =
            (self.job.tail_key(&tail.terms), digest.map_or(Checked::No, |_| tail.checked));
        self.offer(Tail { key, sum, digest, checked, is_saved: false.into(), ..*tail })
    }

    /// Saves `tail` if a checkpoint is due, and hands it back.
    fn offer(&self, tail: Tail) -> Result<Box<Tail>> {
        if let Some(folder) = self.saver.due_folder() {
            self.finished.iter().chain([&tail]).try_for_each(|tail| tail.save(folder))?;
        }
        Ok(Box::new(tail))
    }

    fn verifies(&self) -> bool {
        self.saver.folder.is_some_and(Folder::verifies)
    }

    /// Under `--verify`, checks the inputs of a join and returns the digest that its result must
    /// have. A join rounds, so it has no fingerprint, and is done twice instead.
    fn rehearse_join(
        &self,
        segment: &Segment,
        run: &Run,
        rest: Option<&Tail>,
    ) -> Result<Option<u64>> {
        if !self.verifies() {
            return Ok(None);
        }
        // A bit that flips before this first join fails one of the two checks after it, and a bit
        // that flips later makes the second join differ from the first.
        let expected = segment.join(run.clone(), rest.map(|tail| &tail.sum.numerator)).digest();
        confirm(self.job.series.has_run(segment.terms.clone(), run))?;
        confirm(rest.is_none_or(|tail| tail.digest == Some(tail.sum.digest())))?;
        Ok(Some(expected))
    }
}
