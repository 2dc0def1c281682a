//! A request for digits, its limits, and the time that its parts take.

use super::check;
use crate::algorithms::{Algorithm, Cost, Formula, spigot};
use crate::ball::Precision;
use crate::digits::Base;
use crate::mul::tuning::Tuning;
use crate::radix;
use crate::system::backend::Backend;
use crate::work::JobName;

/// Ten billion decimals. The longest products then have about half the limbs of the longest
/// transform, and of the 2³¹ at which GMP's integers end.
const MAX_DECIMALS: u64 = 10_000_000_000;
/// With a disk for the integers that would be longer.
const MAX_DECIMALS_ON_DISK: u64 = 1_000_000_000_000;
/// The spigot's integers are over 20 times as long as its output.
const MAX_STREAMED_DECIMALS: u64 = 400_000_000;
/// An iteration's radius grows by up to three bits a step, and a run of nines takes three a digit.
pub(super) const GUARD_BITS: u64 = 192;
/// Doubt that outlasts this many guard bits is no property of π: it would take a run of a
/// thousand equal digits.
pub(super) const MOST_GUARD_BITS: u64 = 4096;
/// The top of a series' tree by GMP, or the spigot's powers and copies, as a part of their steps.
const UNSHARED_STEPS: f64 = 0.25;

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

/// Roughly how long one thread takes over each part of a job.
pub(super) struct Budget {
    pub algorithm: Cost,
    pub check: f64,
    pub conversion: f64,
    /// What of all that goes to single operations of GMP, which no team can share.
    unshared: f64,
}

impl Budget {
    pub fn total(&self) -> f64 {
        self.enclosing() + self.check + self.conversion
    }

    /// On the clock.
    pub fn on_threads(&self, threads: usize) -> f64 {
        self.unshared + (self.total() - self.unshared) / (threads as f64).powf(0.9)
    }

    /// Up to the ball around π.
    pub fn enclosing(&self) -> f64 {
        self.algorithm.steps + self.algorithm.finish
    }
}

impl Job {
    /// The most digits that this job's algorithm can compute in memory.
    pub fn most_digits(&self) -> u64 {
        let decimals = if self.algorithm.streams() { MAX_STREAMED_DECIMALS } else { MAX_DECIMALS };
        equivalent(decimals, self.base)
    }

    /// The same, with a work folder.
    pub fn most_digits_on_disk(&self) -> u64 {
        match self.algorithm.streams() {
            true => self.most_digits(),
            false => equivalent(MAX_DECIMALS_ON_DISK, self.base),
        }
    }

    /// What a work folder knows it by.
    pub fn name(&self) -> JobName {
        JobName::digits(self.algorithm.name(), self.digits, self.base.get().into())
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
        let unshared = match (self.algorithm.formula(), self.backend) {
            (Formula::Iteration(_), Backend::Gmp) => algorithm.steps + algorithm.finish,
            (_, Backend::Gmp) => UNSHARED_STEPS * algorithm.steps + algorithm.finish,
            (Formula::Spigot, _) => UNSHARED_STEPS * algorithm.steps,
            _ => 0.0,
        };
        Budget {
            algorithm,
            unshared,
            check: if self.verify { check::seconds(precision) } else { 0.0 },
            conversion: radix::conversion_seconds(self.base, self.digits, self.backend),
        }
    }
}

/// The digits in `base` that hold as much as `decimals` decimals.
fn equivalent(decimals: u64, base: Base) -> u64 {
    (decimals as f64 / f64::from(base.get()).log10()) as u64
}
