//! A request for digits, the most that may be requested, and the time that each phase takes.

use super::check;
use crate::algorithms::{Algorithm, Cost, Formula, spigot};
use crate::ball::Precision;
use crate::digits::Base;
use crate::mul::tuning::Tuning;
use crate::radix::ConversionEffort;
use crate::system::backend::Backend;
use crate::system::threads;
use crate::work::JobName;

/// The limit for a job without a work folder, which an interruption would cost all its work.
const MAX_DECIMALS: u64 = 10_000_000_000;
/// The limit for a job with a work folder. Its longest products nearly fill the longest transform.
const MAX_DECIMALS_ON_DISK: u64 = 1_000_000_000_000;
/// The limit for the spigot, whose integers are over 20 times as long as its output. It also keeps
/// a block of its digits short enough for GMP on every system.
const MAX_STREAMED_DECIMALS: u64 = 400_000_000;
/// How many bits the first attempt computes beyond those that the digits need. They absorb the
/// growth of the error, which in an iteration is up to three bits a step, and settle the last
/// digits before a run of nines or zeros, which takes about three bits for each digit of the run.
pub(super) const GUARD_BITS: u64 = 192;
/// The guard bits of the last attempt. A doubt that outlasts them would take a run of a thousand
/// equal digits, so it points to a fault rather than to a property of π.
pub(super) const MOST_GUARD_BITS: u64 = 4096;
/// The fraction of an algorithm's steps that a team cannot share: the top of a series' tree if GMP
/// multiplies, and the spigot's powers and copies.
const UNSHARED_STEPS: f64 = 0.25;

/// A request for digits.
#[derive(Clone, Copy, Debug)]
pub struct Job {
    pub algorithm: Algorithm,
    /// How many digits after the point.
    pub digits: u64,
    pub base: Base,
    pub backend: Backend,
    /// The most threads to use. A plan may take fewer.
    pub threads: usize,
    /// Whether to check the result against hardware faults.
    pub verify: bool,
}

/// Roughly how many seconds one thread of a nominal CPU takes over each phase of a job, with the
/// waiting for the disks of the caller's workspace.
pub(super) struct PhaseSeconds {
    pub algorithm: Cost,
    pub check: f64,
    pub conversion: f64,
    /// How much of the total goes to single operations of GMP, which a team cannot share.
    unshared: f64,
}

impl PhaseSeconds {
    pub fn total(&self) -> f64 {
        self.enclosing() + self.check + self.conversion
    }

    /// The time on the clock for a team of this size.
    pub fn on_threads(&self, threads: usize) -> f64 {
        self.unshared + (self.total() - self.unshared) / threads::speed_up(threads)
    }

    /// The time until the algorithm has enclosed π in a ball.
    pub fn enclosing(&self) -> f64 {
        self.algorithm.steps + self.algorithm.finish
    }
}

impl Job {
    /// The most digits that this job's algorithm can compute without a work folder.
    pub fn most_digits(&self) -> u64 {
        let decimals = if self.algorithm.streams() { MAX_STREAMED_DECIMALS } else { MAX_DECIMALS };
        equivalent(decimals, self.base)
    }

    /// The most digits that this job's algorithm can compute with a work folder.
    pub fn most_digits_on_disk(&self) -> u64 {
        match self.algorithm.streams() {
            true => self.most_digits(),
            false => equivalent(MAX_DECIMALS_ON_DISK, self.base),
        }
    }

    /// The name that the files of this job have in a work folder.
    pub fn name(&self) -> JobName {
        JobName::digits(self.algorithm.name(), self.digits, self.base.get().into())
    }

    /// The precision that the digits need, plus `guard_bits`.
    pub(super) fn precision(&self, guard_bits: u64) -> Precision {
        Precision::new(self.base.bits_in(self.digits) + guard_bits, self.backend)
    }

    /// How many terms or iterations the algorithm takes to reach `precision`.
    pub(super) fn steps(&self, precision: Precision) -> u64 {
        match self.algorithm.formula() {
            Formula::Iteration(iteration) => iteration.steps_for(precision.bits()),
            Formula::Sum(sum) => sum.steps_for(precision.bits()),
            Formula::Spigot => spigot::steps_for(precision.bits()),
        }
    }

    pub(super) fn phase_seconds(&self, precision: Precision) -> PhaseSeconds {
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
        PhaseSeconds {
            algorithm,
            unshared,
            check: if self.verify {
                check::effort(precision, self.base).total().seconds()
            } else {
                0.0
            },
            conversion: ConversionEffort::new(self.base, self.digits, self.backend).whole.seconds(),
        }
    }
}

/// How many digits in `base` hold as much information as `decimals` decimal digits.
fn equivalent(decimals: u64, base: Base) -> u64 {
    (decimals as f64 / f64::from(base.get()).log10()) as u64
}
