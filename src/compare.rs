//! Running several algorithms on one job, and comparing each result with the first.

use std::time::Instant;

use crate::algorithms::Algorithm;
use crate::digits::Digits;
use crate::error::Result;
use crate::pipeline::{self, Job};
use crate::progress::Progress;

/// The digits of the warm-up job: enough to page in the arithmetic's code and build its tables.
const WARM_UP_DIGITS: u64 = 100_000;

/// How one algorithm did.
pub struct AlgorithmResult {
    pub algorithm: Algorithm,
    pub steps: u64,
    pub seconds: f64,
    pub last_digits: String,
    /// The SHA-256 hash of the text that the main command prints for the job.
    pub sha256: String,
    /// The first position at which these digits differ from the first algorithm's, if they do.
    /// Position 0 is the integer part.
    pub first_difference: Option<u64>,
}

/// The results so far. Only the first algorithm's digits are kept, so at most two sets of digits
/// are in memory at once.
#[derive(Default)]
pub struct Comparison {
    reference: Option<Digits>,
    pub entries: Vec<AlgorithmResult>,
}

impl Comparison {
    /// Runs a short version of `job`, so that the first algorithm to be timed does not pay for
    /// set-up that all of them share.
    pub fn warm_up(job: &Job) -> Result<()> {
        let digits = job.digits.min(WARM_UP_DIGITS);
        let job = Job { algorithm: Algorithm::default(), digits, ..*job };
        pipeline::compute(&job, &Progress::default()).map(drop)
    }

    /// Runs and times `job`, and records how its digits compare with those of the first job. All
    /// jobs must ask for the same digits.
    pub fn run(&mut self, job: &Job, progress: &Progress) -> Result<()> {
        let start = Instant::now();
        let pipeline::Outcome { digits, steps, .. } = pipeline::compute(job, progress)?;
        let seconds = start.elapsed().as_secs_f64();
        self.entries.push(AlgorithmResult {
            algorithm: job.algorithm,
            steps,
            seconds,
            last_digits: digits.last_digits(),
            sha256: digits.sha256(),
            first_difference: self.reference.as_ref().and_then(|it| first_difference(it, &digits)),
        });
        self.reference.get_or_insert(digits);
        Ok(())
    }

    pub fn all_agree(&self) -> bool {
        self.entries.iter().all(|entry| entry.first_difference.is_none())
    }

    /// The one result that differs from two or more others that are all alike, if there is one.
    pub fn odd_one_out(&self) -> Option<Algorithm> {
        let alike = |entry: &AlgorithmResult| {
            self.entries.iter().filter(|it| it.sha256 == entry.sha256).count()
        };
        let others = self.entries.len().checked_sub(1).filter(|&others| others >= 2)?;
        let common = self.entries.iter().find(|entry| alike(entry) == others)?;
        self.entries.iter().find(|entry| entry.sha256 != common.sha256).map(|it| it.algorithm)
    }
}

fn first_difference(a: &Digits, b: &Digits) -> Option<u64> {
    if a == b {
        return None;
    }
    let shared = a.fraction.iter().zip(&b.fraction).take_while(|(a, b)| a == b).count();
    Some(if a.whole == b.whole { shared as u64 + 1 } else { 0 })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::digits::Base;

    #[test]
    fn a_difference_is_found_wherever_it_lies() {
        let digits = |text: &str| {
            let (whole, fraction) = text.split_once('.').unwrap();
            Digits { base: Base::DECIMAL, whole: whole.into(), fraction: fraction.into() }
        };
        let found = ["3.141", "2.141", "3.041", "3.140", "3.14"]
            .map(|other| first_difference(&digits("3.141"), &digits(other)));
        assert_eq!(found, [None, Some(0), Some(1), Some(3), Some(3)]);
    }
}
