//! Forecasts for a job with a work folder: the disk that its checkpoints will take, and the time
//! that the existing ones save.

use std::ops::Range;

use super::inventory::{Inventory, SeriesJob};
use crate::algorithms::algorithm::Algorithm;
use crate::algorithms::method::{Formula, Sum};
use crate::algorithms::series::Segment;
use crate::ball::Precision;
use crate::work::{Folder, Key, Part};

/// An allowance for the headers and the last blocks of a checkpoint's files, and for the index.
const OVERHEAD_BYTES: f64 = 256.0 * 1024.0;
/// Size estimates are raised by this factor, because runs that are cut at other terms than planned
/// have fewer common factors cancelled, and so are a little longer.
const SIZE_MARGIN: f64 = 1.05;
/// Disk forecasts model at most this many parts, because further parts add only file headers.
const MOST_PLANNED_PARTS: u64 = 64;

impl Algorithm {
    /// How much of [`Cost::steps`](crate::algorithms::Cost) the folder's pieces save.
    pub(crate) fn done_seconds(self, precision: Precision, folder: &Folder) -> f64 {
        match self.formula() {
            Formula::Iteration(it) => it.done_share(precision, folder) * it.cost(precision).steps,
            Formula::Sum(sum) => {
                sum.inventories(precision, &folder.keys()).iter().map(Inventory::done_seconds).sum()
            }
            Formula::Spigot => 0.0,
        }
    }

    /// The peak disk space of the checkpoints, in a job that starts from the pieces with `keys`.
    /// The peak comes while a new checkpoint stands beside the one that it replaces.
    pub(crate) fn checkpoint_bytes(self, precision: Precision, keys: &[Key]) -> u64 {
        with_overhead(match self.formula() {
            Formula::Iteration(iteration) => 2.0 * iteration.piece_bits(precision),
            Formula::Sum(sum) => peak_bits(sum, precision, keys),
            Formula::Spigot => 0.0,
        })
    }

    /// The peak disk space of the checkpoints of a job in `count` parts, including its join.
    pub(crate) fn split_bytes(self, precision: Precision, count: u64) -> u64 {
        with_overhead(self.divisible().map_or(0.0, |sum| split_peak_bits(sum, precision, count)))
    }

    pub(crate) fn largest_piece_bytes(self, precision: Precision) -> u64 {
        let bits = match self.formula() {
            Formula::Iteration(iteration) => iteration.piece_bits(precision),
            Formula::Sum(sum) => sum.jobs(precision).map(largest_piece_bits).fold(0.0, f64::max),
            Formula::Spigot => 0.0,
        };
        (SIZE_MARGIN * bits / 8.0) as u64
    }
}

fn with_overhead(bits: f64) -> u64 {
    (SIZE_MARGIN * bits / 8.0 + OVERHEAD_BYTES) as u64
}

/// The size of the two balls of the tail from term `start` on.
fn tail_piece_bits(job: SeriesJob, start: u64) -> f64 {
    2.0 * job.series.precision_from(start, job.precision).bits() as f64
}

fn run_piece_bits(job: SeriesJob, terms: &Range<u64>) -> f64 {
    job.series.run_size(terms).bits()
}

fn largest_piece_bits(job: SeriesJob) -> f64 {
    let runs = job.cut(&(0..job.terms)).into_iter().map(|terms| run_piece_bits(job, &terms));
    runs.fold(tail_piece_bits(job, 0), f64::max)
}

/// The peak size in bits of a sum's checkpoints, in a job that starts from the pieces with `keys`.
///
/// For each segment, the peak comes as its run replaces its halves, or as its tail replaces that
/// run and the divided tail after it. Beside those stand the tails of finished series, and the
/// stored runs whose turn has not come.
fn peak_bits(sum: &Sum, precision: Precision, keys: &[Key]) -> f64 {
    let stored_bits = |held: &Inventory, terms: &Range<u64>| -> f64 {
        held.runs.touching(terms).iter().map(|run| run_piece_bits(held.job, &run.range)).sum()
    };
    let inventories = sum.inventories(precision, keys);
    let (mut finished, mut peak) = (0.0, 0.0_f64);
    let mut waiting: f64 = inventories.iter().map(|held| stored_bits(held, &held.head)).sum();
    for held @ &Inventory { job, .. } in &inventories {
        for Segment { terms, .. } in held.segments().iter().rev() {
            waiting -= stored_bits(held, terms);
            let run = run_piece_bits(job, terms);
            let [tail, rest] = [terms.start, terms.end].map(|start| tail_piece_bits(job, start));
            peak = peak
                .max(finished + waiting + (rest / 2.0 + run + tail.max(run)).max(1.5 * rest + run));
        }
        // The denominator of the whole sum is the Q of the first segment.
        let first = job.series.segments(job.terms, job.precision).swap_remove(0);
        finished += precision.bits() as f64 + first.size.q_bits;
    }
    // Beside the tails stand the results of two operations of the formula, and at last the ball
    // around π.
    peak.max(finished + 3.0 * precision.bits() as f64)
}

/// The peak size in bits of the checkpoints of a sum in `count` parts. The peak comes either while
/// the parts run side by side, or during the join.
fn split_peak_bits(sum: &Sum, precision: Precision, count: u64) -> f64 {
    let (mut keys, mut side_by_side) = (Vec::new(), 0.0);
    for job in sum.jobs(precision) {
        let partition = job.partition();
        for part in Part::all(count.min(MOST_PLANNED_PARTS)) {
            let runs = job.cut(&partition.of(part));
            let bits = runs.iter().map(|terms| run_piece_bits(job, terms));
            // While a run is saved, its two halves are still on disk, so the largest run counts
            // twice. Parts keep about the same pace, so all may reach that peak at once.
            side_by_side += bits.clone().sum::<f64>() + bits.fold(0.0, f64::max);
            keys.extend(runs.iter().map(|terms| job.run_key(terms)));
        }
    }
    peak_bits(sum, precision, &keys).max(side_by_side)
}
