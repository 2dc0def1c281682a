//! Digits in ever longer stretches, for a search that does not know how far it must go.
//!
//! Tries that grow by a factor r and start afresh cost up to r²/(r − 1) times the one that was
//! needed, and so four times at best. Here only the finish and the top of the conversion are
//! repeated, which are about a third of a job.

use std::iter;

use super::attempt::until_certain;
use super::courier::{Courier, DigitSink};
use super::job::GUARD_BITS;
use super::{Job, Plan};
use crate::algorithms::{Algorithm, GrowingSum};
use crate::digits::Packing;
use crate::error::Result;
use crate::progress::{Phase, Progress};
use crate::radix::{Conversion, Packed, Powers};

/// The exact sum and its last merge take at most this many times the memory of a quick plan.
const MEMORY_FACTOR: u64 = 4;
/// Its integers are over twice as long as those of a job, which have their limit too.
const LIMIT_DIVISOR: u64 = 4;

pub struct Growing {
    sum: GrowingSum,
    /// The digits handed over so far.
    count: usize,
}

impl Growing {
    /// `None` unless the algorithm is a sum of series.
    pub fn new(algorithm: Algorithm) -> Option<Self> {
        GrowingSum::new(algorithm).map(|sum| Self { sum, count: 0 })
    }

    /// The plan for going on to the end of `job`, unless that is too long to be done this way.
    pub fn plan(job: &Job) -> Option<Plan> {
        let plan = job.plan().ok().filter(|_| job.digits <= job.most_digits() / LIMIT_DIVISOR)?;
        Some(Plan { peak_memory_bytes: MEMORY_FACTOR * plan.peak_memory_bytes, ..plan })
    }

    /// Hands over the digits of `job` that earlier calls have not, and a few before them.
    pub fn extend(
        &mut self,
        job: &Job,
        plan: &Plan,
        progress: &Progress,
        sink: &mut DigitSink,
    ) -> Result<()> {
        let mut courier = Courier::new(job.base, sink);
        let attempt = |guard_bits| Ok(self.attempt(job, guard_bits, progress, &mut courier));
        plan.team(None)?.run(|| until_certain(GUARD_BITS, attempt))
    }

    /// `None` if a digit is in doubt.
    fn attempt(
        &mut self,
        job: &Job,
        guard_bits: u64,
        progress: &Progress,
        courier: &mut Courier,
    ) -> Option<()> {
        let precision = job.precision(guard_bits);
        let budget = job.budget(precision);
        progress.expect(
            self.sum.series_seconds(precision) + budget.algorithm.finish + budget.conversion,
        );
        let pi = self.sum.enclose_pi(precision, progress);

        progress.begin(Phase::Conversion, budget.conversion);
        let skipped = self.count - self.count % Packing::new(job.base).word_digits();
        let powers = Powers::new(job.base, job.digits, job.backend);
        let mut conversion = Conversion::new(pi, powers, skipped, progress)?;
        while !conversion.is_finished() && !courier.is_dismissed() {
            let Packed { digits, words } = conversion.next_block()?;
            self.count = digits.end;
            courier.deliver(conversion.whole(), words[..].into(), digits, iter::empty());
        }
        Some(())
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
