//! A request for digits, and what it will take.

use super::{check, footprint};
use crate::algorithms::{Algorithm, Cost, Formula, spigot};
use crate::ball::Precision;
use crate::digits::Base;
use crate::error::{Result, within};
use crate::mul::tuning::Tuning;
use crate::radix;
use crate::system::backend::Backend;
use crate::system::threads::MAX_THREADS;

/// Ten billion decimals. The longest products then have about half the limbs of the longest
/// transform, and of the 2³¹ at which GMP's integers end.
const MAX_DECIMALS: u64 = 10_000_000_000;
/// The spigot's integers are over 20 times as long as its output.
const MAX_STREAMED_DECIMALS: u64 = 400_000_000;
/// An iteration's radius grows by up to three bits a step, and a run of nines takes three a digit.
pub(super) const GUARD_BITS: u64 = 192;
/// A thread must have this much to do to repay starting it.
const SECONDS_PER_THREAD: f64 = 0.0005;

/// A request for digits.
#[derive(Clone, Copy, Debug)]
pub struct Job {
    pub algorithm: Algorithm,
    /// After the point.
    pub digits: u64,
    pub base: Base,
    pub backend: Backend,
    pub threads: usize,
    /// Whether to check the result against hardware faults.
    pub verify: bool,
}

/// What a job will take.
#[derive(Clone, Copy, Debug)]
pub struct Plan {
    /// Fewer than asked for when the job is too small to share.
    pub threads: usize,
    pub steps: u64,
    /// Of the whole process; never an underestimate.
    pub peak_memory_bytes: u64,
    /// A rough guess.
    pub seconds: f64,
}

/// Roughly how long one thread takes over each part of a job.
pub(super) struct Budget {
    pub algorithm: Cost,
    pub check: f64,
    pub conversion: f64,
}

impl Budget {
    pub fn total(&self) -> f64 {
        self.algorithm.steps + self.algorithm.finish + self.check + self.conversion
    }
}

impl Job {
    /// Refuses a job past the limits of the arithmetic.
    pub fn plan(&self) -> Result<Plan> {
        within("the number of digits", self.digits, 0..=self.most_digits())?;
        within("the number of threads", self.threads as u64, 1..=MAX_THREADS as u64)?;
        let precision = self.precision(GUARD_BITS);
        let seconds = self.budget(precision).total();
        let steps = self.steps(precision);
        // Each step of an iteration waits for the last, so only its own work can be shared.
        let sharable = match self.algorithm.formula() {
            Formula::Iteration(_) => seconds / steps.max(1) as f64,
            Formula::Sum(_) | Formula::Spigot => seconds,
        };
        let threads = self.threads.min((sharable / SECONDS_PER_THREAD) as usize).max(1);
        Ok(Plan {
            threads,
            steps,
            peak_memory_bytes: footprint::peak_bytes(self, threads),
            seconds: seconds / (threads as f64).powf(0.9),
        })
    }

    /// The most digits that this job's algorithm can compute.
    pub fn most_digits(&self) -> u64 {
        let decimals = if self.algorithm.streams() { MAX_STREAMED_DECIMALS } else { MAX_DECIMALS };
        equivalent(decimals, self.base)
    }

    /// The most digits for which a job like this one fits in `bytes`, if any does.
    pub fn most_digits_within(&self, bytes: u64) -> Option<u64> {
        let fits = |digits| {
            Self { digits, ..*self }.plan().is_ok_and(|plan| plan.peak_memory_bytes <= bytes)
        };
        let (mut fitting, mut too_many) = (fits(0).then_some(0)?, self.most_digits() + 1);
        while too_many - fitting > 1 {
            let middle = fitting.midpoint(too_many);
            if fits(middle) { fitting = middle } else { too_many = middle }
        }
        Some(fitting)
    }

    pub(super) fn precision(&self, guard_bits: u64) -> Precision {
        Precision::new(self.base.bits_in(self.digits) + guard_bits, self.backend)
    }

    pub(super) fn steps(&self, precision: Precision) -> u64 {
        match self.algorithm.formula() {
            Formula::Iteration(iteration) => iteration.steps_for(precision.bits()),
            Formula::Sum(sum) => sum.steps_for(precision.bits()),
            Formula::Spigot => spigot::steps_for(precision.bits()),
        }
    }

    pub(super) fn budget(&self, precision: Precision) -> Budget {
        let algorithm = match self.algorithm.formula() {
            Formula::Iteration(iteration) => iteration.cost(precision),
            Formula::Sum(sum) => sum.cost(precision),
            Formula::Spigot => {
                let bits = spigot::state_bits(precision.bits());
                let product = Tuning::of(self.backend).product_seconds(bits);
                Cost { steps: bits.log2() * product, finish: 0.0 }
            }
        };
        Budget {
            algorithm,
            check: if self.verify { check::seconds(precision) } else { 0.0 },
            conversion: radix::conversion_seconds(self.base, self.digits, self.backend),
        }
    }
}

/// The digits in `base` that hold as much as `decimals` decimals.
fn equivalent(decimals: u64, base: Base) -> u64 {
    (decimals as f64 / f64::from(base.get()).log10()) as u64
}
