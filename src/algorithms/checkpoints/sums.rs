//! Summing series in a work folder: segment by segment from the last, each joined to the tail.
//!
//! Under `--verify` a run is held to its fingerprint. A join rounds, so it is done twice instead.

use super::confirm;
use super::stock::{Stock, Subject};
use super::tree::{Tail, Tree, write_ratio};
use crate::algorithms::cost;
use crate::algorithms::method::Sum;
use crate::algorithms::series::{Done, Ratio, Run, Segment, with_the_rest};
use crate::ball::Precision;
use crate::error::Result;
use crate::mul::{Natural, limbs};
use crate::progress::Progress;
use crate::work::{self, Checked, Folder, Key, Reader};

impl Sum {
    /// The sum of each series.
    pub fn resume(
        &self,
        precision: Precision,
        progress: &Progress,
        folder: &Folder,
    ) -> Result<Vec<Ratio>> {
        let (seconds, stocks) = (self.cost(precision).steps, self.stocks(precision, folder));
        let done = (stocks.iter().map(Stock::seconds).sum::<f64>() / seconds).min(1.0);
        progress.rewind();
        if done > 0.0 {
            folder.resume_from(format!("{:.0}% of the series", 100.0 * done));
            progress.inherit(done);
        }
        super::parts::name_the_missing(&stocks, folder)?;

        let meter = cost::meter(progress, precision, seconds);
        let mut tree = Tree::new(folder, &meter, seconds);
        for subject in self.subjects(precision) {
            let stock = tree.take_stock(subject)?;
            for segment in stock.segments().iter().rev() {
                let run = tree.run(subject, segment.terms.clone(), &stock.runs)?;
                tree.join(subject, segment, run)?;
                tree.save_if_due()?;
            }
        }
        Ok(tree.tails.into_iter().map(|tail| with_the_rest(tail.sum, precision)).collect())
    }

    /// The most that the pieces take at once, from the time when the folder holds `keys`.
    ///
    /// The peak comes as a segment's halves are merged, or as its tail replaces the last. Beside
    /// them stand the tails of finished series, and the stored runs whose turn has not come.
    pub(super) fn checkpoint_bits(&self, precision: Precision, keys: &[Key]) -> f64 {
        let stocks = Vec::from_iter(self.subjects(precision).map(|it| it.stock_among(keys.into())));
        let (mut finished, mut peak) = (0.0, 0.0_f64);
        let mut waiting: f64 = stocks.iter().map(|stock| stock.stored_bits(&stock.head)).sum();
        for stock @ Stock { subject, .. } in &stocks {
            for Segment { terms, .. } in stock.segments().iter().rev() {
                waiting -= stock.stored_bits(terms);
                let run = subject.run_bits(terms);
                let replacement = subject.tail_bits(terms.start).max(run / 2.0);
                peak =
                    peak.max(finished + waiting + subject.tail_bits(terms.end) + run + replacement);
            }
            finished += subject.tail_bits(0);
        }
        // At last the ball around π replaces the tails.
        peak.max(finished + precision.bits() as f64)
    }

    pub(super) fn largest_piece_bits(&self, precision: Precision) -> f64 {
        let pieces = self.subjects(precision).flat_map(|subject| {
            let segments = subject.series.segments(subject.terms, precision).into_iter();
            segments.map(move |it| subject.run_bits(&it.terms)).chain([subject.tail_bits(0)])
        });
        pieces.fold(0.0, f64::max)
    }
}

impl Tree<'_> {
    /// Takes up the longest tail that can be read, and returns what goes with it.
    fn take_stock(&mut self, subject: Subject) -> Result<Stock> {
        loop {
            let stock = subject.stock(self.folder);
            let Some((terms, key)) = stock.tail.clone() else { return Ok(stock) };
            let precision = subject.series.precision_from(terms.start, subject.precision);
            let read = |it: &mut Reader| {
                Some(Ratio { numerator: it.ball(precision)?, denominator: it.ball(precision)? })
            };
            if let Some((sum, origin)) = self.folder.load(&key, read)? {
                let digest = self.folder.verifies().then(|| digest(&sum));
                self.tails.push(Tail {
                    subject,
                    terms,
                    sum,
                    digest,
                    checked: origin.checked,
                    is_saved: true,
                });
                return Ok(stock);
            }
        }
    }

    fn join(&mut self, subject: Subject, segment: &Segment, run: Run) -> Result<()> {
        let rest = self.tails.pop_if(|tail| tail.subject.index == subject.index);
        let terms = segment.terms.start..rest.as_ref().map_or(segment.terms.end, |it| it.terms.end);
        let (mut checked, mut expected) = (Checked::No, None);
        if self.folder.verifies() {
            // A bit that flips before the copies are made fails these checks, and one that flips
            // after makes the two sums differ.
            let copy = Run { p: copy(&run.p), q: copy(&run.q), t: copy(&run.t) };
            expected = Some(digest(&segment.join(copy, rest.as_ref().map(|it| it.sum.value()))));
            confirm(subject.series.has_run(segment.terms.clone(), &run))?;
            confirm(rest.as_ref().is_none_or(|rest| rest.digest == Some(digest(&rest.sum))))?;
            checked = rest.as_ref().map_or(Checked::Yes, |rest| rest.checked);
        }
        let sum = segment.join(run, rest.map(|rest| rest.sum.value()));
        (self.observer)(Done::Join(segment.bits));
        self.tails.push(Tail { subject, terms, sum, digest: expected, checked, is_saved: false });
        Ok(())
    }
}

fn digest(sum: &Ratio) -> u64 {
    work::digest(|writer| write_ratio(sum, writer))
}

fn copy(number: &Natural) -> Natural {
    Natural::build(number.len(), |out| limbs::copy(out, number.limbs().into()))
}
