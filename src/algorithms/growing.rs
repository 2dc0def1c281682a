//! Ever narrower balls around π, each of which sums only the terms that the last one lacked.

use super::algorithm::Algorithm;
use super::cost;
use super::method::{Formula, Sum};
use super::series::{Run, Series, Splitter};
use crate::ball::{Ball, Precision};
use crate::progress::{Phase, Progress};

/// The exact P, Q and T of the terms summed so far, kept so that more terms can be appended. They
/// are about twice as long as the precision, which is why an ordinary job does not form them.
pub struct GrowingSum {
    sum: &'static Sum,
    /// The terms summed so far, for each series of the formula.
    prefixes: Vec<Prefix>,
}

#[derive(Default)]
struct Prefix {
    /// The number of terms. It is even, so that P has a plus sign and `Run::then` can append more.
    terms: u64,
    run: Run,
}

impl GrowingSum {
    /// `None` unless the algorithm is a sum of series.
    pub fn new(algorithm: Algorithm) -> Option<Self> {
        let Formula::Sum(sum) = algorithm.formula() else { return None };
        Some(Self { sum, prefixes: sum.series.iter().map(|_| Prefix::default()).collect() })
    }

    /// Estimates the seconds that one thread needs for the further terms that `precision` requires.
    pub fn series_seconds(&self, precision: Precision) -> f64 {
        let seconds = |(series, prefix): (&Series, &Prefix)| {
            series.run_seconds(
                &(prefix.terms..prefix.end_for(series, precision)),
                precision.backend(),
            )
        };
        self.sum.series.iter().zip(&self.prefixes).map(seconds).sum()
    }

    pub fn enclose_pi(&mut self, precision: Precision, progress: &Progress) -> Ball {
        let (backend, seconds) = (precision.backend(), self.series_seconds(precision));
        progress.begin(Phase::Series, seconds);
        let meter = cost::meter(progress, precision, seconds);
        let sums = self.sum.series.iter().zip(&mut self.prefixes).map(|(series, prefix)| {
            let new = prefix.terms..prefix.end_for(series, precision);
            if !new.is_empty() {
                let run = Splitter::new(series, &new, backend, &meter).run(new.clone(), true);
                let earlier = std::mem::take(&mut prefix.run);
                prefix.run = if new.start == 0 { run } else { earlier.then(run, backend) };
                prefix.terms = new.end;
            }
            let run = Run { t: prefix.run.t.clone(), q: prefix.run.q.clone(), ..Run::default() };
            series
                .segment(0..prefix.terms, precision)
                .join(run, None::<Ball>)
                .with_omitted_terms(precision)
        });
        let sums = sums.collect();
        progress.begin(Phase::Finish, self.sum.cost(precision).finish);
        (self.sum.pi)(sums)
    }
}

impl Prefix {
    fn end_for(&self, series: &Series, precision: Precision) -> u64 {
        series.terms_for(precision.bits()).next_multiple_of(2).max(self.terms)
    }
}
