//! Digits in ever longer stretches, for a search that does not know how far it must go.
//!
//! A search could run jobs that grow by a factor r, each from scratch. In the worst case they cost
//! r²/(r − 1) times as much as the one job that would have sufficed, and no r makes that less than
//! 4. Here the exact sum of the series is kept from one stretch to the next. Only the final
//! arithmetic and the top of the conversion are repeated, and they are about a third of a job.

use super::job::{GUARD_BITS, Job};
use super::plan::Plan;
use super::sink::DigitSink;
use super::source::{convert, until_certain};
use super::speller::Speller;
use crate::algorithms::{Algorithm, GrowingSum};
use crate::digits::Packing;
use crate::error::Result;
use crate::progress::{Phase, Progress};
use crate::radix::Powers;

/// The exact sum and its last merge take at most this many times the memory of an ordinary job.
const MEMORY_FACTOR: u64 = 4;
/// The exact sum's integers are over twice as long as those of an ordinary job. To keep them within
/// the limits of the arithmetic, the most digits of an ordinary job are divided by this.
const LIMIT_DIVISOR: u64 = 4;

/// A computation of π that can be extended to more digits.
pub struct Growing {
    sum: GrowingSum,
    /// How many digits have been handed over.
    count: usize,
}

impl Growing {
    /// Returns `None` unless the algorithm is a sum of series.
    pub fn new(algorithm: Algorithm) -> Option<Self> {
        GrowingSum::new(algorithm).map(|sum| Self { sum, count: 0 })
    }

    /// The plan for extending to the end of `job`, or `None` if that is too far for an exact sum.
    pub fn plan(job: &Job) -> Option<Plan> {
        let plan = job.plan().ok().filter(|_| job.digits <= job.most_digits() / LIMIT_DIVISOR)?;
        Some(Plan { peak_memory_bytes: MEMORY_FACTOR * plan.peak_memory_bytes, ..plan })
    }

    /// Hands to `sink` the digits of `job`, from the last word boundary that earlier calls reached,
    /// because a conversion can only start at a word. So less than a word of digits comes again,
    /// which the sink can tell from the block's `start`.
    pub fn extend(
        &mut self,
        job: &Job,
        plan: &Plan,
        progress: &Progress,
        sink: &mut DigitSink,
    ) -> Result<()> {
        let mut speller = Speller::new(job, progress, sink);
        speller.count = self.count - self.count % Packing::new(job.base).word_digits();
        let attempt = |guard_bits| {
            let precision = job.precision(guard_bits);
            let seconds = job.phase_seconds(precision);
            let series_seconds = self.sum.series_seconds(precision);
            progress.expect(series_seconds + seconds.algorithm.finish + seconds.conversion);
            let pi = self.sum.enclose_pi(precision, progress);
            progress.begin(Phase::Conversion, seconds.conversion);
            convert(job, pi, Powers::new(job.base, job.digits, job.backend), progress, &mut speller)
        };
        plan.in_team(None, || until_certain(GUARD_BITS, attempt))?;
        self.count = speller.count;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::ops::ControlFlow;

    use rug::float::Constant;
    use rug::ops::Pow;
    use rug::{Float, Integer};

    use super::*;
    use crate::digits::Base;
    use crate::system::backend::Backend;

    #[test]
    fn the_stretches_together_are_the_digits_of_mpfr() {
        let mut random = fastrand::Rng::with_seed(9);
        for (name, base) in
            [("chudnovsky", 10), ("chudnovsky", 16), ("chudnovsky", 7), ("machin", 10)]
        {
            let (algorithm, base) = (name.parse().unwrap(), Base::new(base).unwrap());
            let (mut growing, mut digits) = (Growing::new(algorithm).unwrap(), Vec::<u8>::new());
            let backend = Backend::fastest();
            let mut job = Job { algorithm, digits: 0, base, backend, threads: 2, verify: false };
            while job.digits < 60_000 {
                job.digits += random.u64(1..job.digits + 3);
                let plan = Growing::plan(&job).unwrap();
                let done = growing.extend(&job, &plan, &Progress::default(), &mut |block| {
                    digits.extend(&block.digits[digits.len() - block.start as usize..]);
                    ControlFlow::Continue(())
                });
                assert_eq!((done, digits.len() as u64), (Ok(()), job.digits));
            }
            let pi = Float::with_val(base.bits_in(job.digits) as u32 + 256, Constant::Pi);
            let scaled = (pi * Integer::from(base.get()).pow(job.digits as u32)).floor();
            let expected = scaled.to_integer().unwrap().to_string_radix(base.get() as i32);
            assert!(digits == expected.as_bytes()[1..], "{name} in {base:?}");
        }
    }
}
