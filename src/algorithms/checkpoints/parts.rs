//! A part of a job: its share of the terms of each series, as exact runs.

use std::ops::Range;

use super::stock::{Stock, Subject};
use super::tree::{self, Tree};
use crate::algorithms::cost;
use crate::algorithms::method::Sum;
use crate::ball::Precision;
use crate::error::Result;
use crate::progress::{Phase, Progress};
use crate::work::{Folder, Part, Shares};

impl Subject {
    fn shares(self) -> Shares {
        Shares::new(self.terms, 2, |k| self.series.term_cost(k, self.precision))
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
        }
        Ok(())
    }

    /// All its runs, and the longest once more while that replaces its halves.
    pub(super) fn part_bits(&self, precision: Precision, part: Part) -> f64 {
        let runs = self.subjects(precision).flat_map(|subject| {
            subject.cut(subject.shares().of(part)).into_iter().map(move |it| subject.run_bits(&it))
        });
        let (all, longest) =
            runs.fold((0.0, 0.0), |(all, longest), bits| (all + bits, bits.max(longest)));
        all + longest
    }
}

pub fn name_the_missing(stocks: &[Stock], folder: &Folder) -> Result<()> {
    let shares: Vec<_> = stocks.iter().map(|stock| (stock, stock.subject.shares())).collect();
    folder.name_missing_parts(|part| {
        shares.iter().any(|(stock, shares)| !stock.gaps(&shares.of(part)).is_empty())
    })
}
