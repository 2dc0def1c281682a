//! A part of a job: its share of the terms of each series, as exact runs.

use std::ops::Range;

use super::stock::{Stock, Subject};
use super::tree::{self, Tree};
use crate::algorithms::cost;
use crate::algorithms::method::Sum;
use crate::ball::Precision;
use crate::error::Result;
use crate::progress::{Phase, Progress};
use crate::work::{Folder, Part, Partition};

/// More parts than this take no more disk than this many, but for the heads of their files.
const MOST_PLANNED_PARTS: u64 = 64;

impl Subject {
    fn shares(self) -> Partition {
        Partition::new(self.terms, 2, |k| self.series.term_cost(k, self.precision))
    }

    /// `terms`, cut where the segments end, so that the join can use every run as it is.
    fn cut(self, terms: Range<u64>) -> Vec<Range<u64>> {
        let segments = self.series.segments(self.terms, self.precision).into_iter();
        let shared =
            segments.map(|it| it.terms.start.max(terms.start)..it.terms.end.min(terms.end));
        shared.filter(|terms| !terms.is_empty()).collect()
    }

    fn seconds(self, terms: Range<u64>) -> f64 {
        self.cut(terms).iter().map(|it| self.series.run_seconds(it, self.precision.backend())).sum()
    }
}

impl Sum {
    pub(super) fn contribute(
        &self,
        precision: Precision,
        progress: &Progress,
        folder: &Folder,
        part: Part,
    ) -> Result<()> {
        let shares: Vec<_> =
            self.subjects(precision).map(|it| (it, it.shares().of(part))).collect();
        let (mut seconds, mut left) = (0.0, 0.0);
        for (subject, share) in &shares {
            let stock = subject.stock(folder);
            for (terms, key) in stock.runs.touching(share) {
                // What reaches beyond the share may not fit in this part's memory.
                if share.start <= terms.start && terms.end <= share.end {
                    tree::load(folder, *subject, terms, key)?;
                }
            }
            seconds += subject.seconds(share.clone());
            left += subject
                .stock(folder)
                .gaps(share)
                .into_iter()
                .map(|gap| subject.seconds(gap))
                .sum::<f64>();
        }
        progress.expect(seconds);
        progress.begin(Phase::Series, seconds);
        if left < seconds {
            let done = 1.0 - left / seconds;
            folder.resume_from(format!("{:.0}% of part {part}", 100.0 * done));
            progress.inherit(done);
        }

        let meter = cost::meter(progress, precision, seconds);
        let mut tree = Tree::new(folder, &meter, seconds);
        for (subject, share) in shares {
            while let Some(gap) = subject.stock(folder).gaps(&share).into_iter().next() {
                tree.store(subject, subject.cut(gap).swap_remove(0))?;
                folder.refresh()?;
            }
            // This part has loaded only runs within its share, all of which stands again.
            folder.remove_unreadable(|key| subject.run_terms(key).is_some())?;
        }
        Ok(())
    }

    /// The most that the pieces of a job in `count` parts take at once: while the parts run side by
    /// side, or during the join.
    pub(super) fn split_bits(&self, precision: Precision, count: u64) -> f64 {
        let (mut keys, mut side_by_side) = (Vec::new(), 0.0);
        for subject in self.subjects(precision) {
            let shares = subject.shares();
            for part in Part::all(count.min(MOST_PLANNED_PARTS)) {
                let runs = subject.cut(shares.of(part));
                let bits = runs.iter().map(|terms| subject.run_bits(terms));
                // A run stands beside its halves for a moment, and parts keep about the same pace.
                side_by_side += bits.clone().sum::<f64>() + bits.fold(0.0, f64::max);
                keys.extend(runs.iter().map(|terms| subject.run_key(terms)));
            }
        }
        self.checkpoint_bits(precision, &keys).max(side_by_side)
    }
}

pub fn name_the_missing(stocks: &[Stock], folder: &Folder) -> Result<()> {
    let shares: Vec<_> = stocks.iter().map(|stock| (stock, stock.subject.shares())).collect();
    folder.name_missing_parts(|part| {
        shares.iter().any(|(stock, shares)| !stock.gaps(&shares.of(part)).is_empty())
    })
}
