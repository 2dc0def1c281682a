//! Splitting a sum among several processes with `--part`.
//!
//! Each part stores its share of the terms of every series as exact runs. The *join* is then an
//! ordinary job that finds those runs in the folder.

use std::ops::Range;

use super::inventory::{Inventory, SeriesJob};
use super::tree::{Checkpointer, RunTree};
use crate::algorithms::algorithm::Algorithm;
use crate::algorithms::cost;
use crate::algorithms::method::{Formula, Sum};
use crate::ball::Precision;
use crate::error::{FolderError, Result};
use crate::progress::{Phase, Progress};
use crate::work::{self, Folder, Part, Partition, RangeSum};

impl Algorithm {
    /// Refuses an algorithm that cannot be done in parts.
    pub(crate) fn check_divisible(self) -> Result<()> {
        self.divisible().map(drop)
    }

    /// Computes whatever the folder lacks of one part's terms, and saves it there.
    pub(crate) fn contribute(
        self,
        precision: Precision,
        progress: &Progress,
        folder: &Folder,
        part: Part,
    ) -> Result<()> {
        let sum = self.divisible()?;
        folder.retrying(|| store_shares(sum, precision, progress, folder, part))
    }

    /// The algorithm's formula, if that is a sum: only the terms of a series can be shared out.
    pub(in crate::algorithms) fn divisible(self) -> Result<&'static Sum> {
        match self.formula() {
            Formula::Sum(sum) => Ok(sum),
            _ => Err(FolderError::Indivisible { algorithm: self.name() }.into()),
        }
    }
}

impl SeriesJob {
    /// The division of the terms into shares of equal cost, each of which starts at an even index.
    pub(super) fn partition(self) -> Partition {
        Partition::new(self.terms, 2, |k| self.series.term_cost(k, self.precision))
    }

    /// Cuts `terms` where the segments end, so that the join can use the run of each cut as it is.
    pub(super) fn cut(self, terms: &Range<u64>) -> Vec<Range<u64>> {
        let segments = self.series.segments(self.terms, self.precision).into_iter();
        let cuts = segments.map(|it| it.terms.start.max(terms.start)..it.terms.end.min(terms.end));
        cuts.filter(|terms| !terms.is_empty()).collect()
    }

    /// Estimates the seconds that one thread needs for the runs into which `cut` divides `terms`.
    fn share_seconds(self, terms: &Range<u64>) -> f64 {
        self.cut(terms).iter().map(|run| self.run_seconds(run)).sum()
    }
}

fn store_shares(
    sum: &Sum,
    precision: Precision,
    progress: &Progress,
    folder: &Folder,
    part: Part,
) -> Result<()> {
    let (mut seconds, mut seconds_left) = (0.0, 0.0);
    for job in sum.jobs(precision) {
        let (share, inventory) = (job.partition().of(part), || Inventory::new(job, &folder.keys()));
        // Load each stored run of this share, so that a damaged one is found and computed again. A
        // run that reaches beyond the share is left to the join, because it may not fit in this
        // part's memory.
        for run in inventory().runs.touching(&share) {
            if work::lies_in(&run.range, &share) {
                job.load_run(folder, run)?;
            }
        }
        seconds += job.share_seconds(&share);
        seconds_left +=
            inventory().gaps(&share).iter().map(|it| job.share_seconds(it)).sum::<f64>();
    }
    progress.expect(seconds);
    progress.begin(Phase::Series, seconds);
    report_resumption(1.0 - seconds_left / seconds, &format!("part {part}"), progress, folder);

    let meter = cost::meter(progress, precision, seconds);
    let saver = Checkpointer::new(Some(folder), &meter, seconds);
    for Inventory { job, head, .. } in sum.inventories(precision, &folder.keys()) {
        let share = job.partition().of(part);
        RunTree::new(job, saver, Vec::new()).fill_share(&head, &share, |tree, gap| {
            let terms = job.cut(&gap).swap_remove(0);
            job.save_run(folder, &terms, &tree.compute(terms.clone())?)
        })?;
    }
    Ok(())
}

/// Tells the user how much of the series the folder holds, and which parts have left work undone.
pub fn announce(
    sum: &Sum,
    precision: Precision,
    progress: &Progress,
    folder: &Folder,
) -> Result<()> {
    let inventories = sum.inventories(precision, &folder.keys());
    let done: f64 = inventories.iter().map(Inventory::done_seconds).sum();
    progress.rewind();
    report_resumption((done / sum.cost(precision).steps).min(1.0), "the series", progress, folder);
    let partitions = Vec::from_iter(inventories.iter().map(|it| (it, it.job.partition())));
    folder.name_missing_parts(|part| {
        partitions.iter().any(|(held, partition)| !held.gaps(&partition.of(part)).is_empty())
    })
}

/// Reports that the fraction `done` of some `work` was found in the folder, if any of it was.
fn report_resumption(done: f64, work: &str, progress: &Progress, folder: &Folder) {
    if done > 0.0 {
        folder.resume_from(format!("{:.0}% of {work}", 100.0 * done));
        progress.inherit(done);
    }
}
