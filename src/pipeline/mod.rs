//! From a request to proved digits.

use rug::ops::Pow;
use rug::{Float, Integer};

use crate::algorithms::Algorithm;
use crate::digits::{Base, DigitHash, Digits};
use crate::error::{Result, Stage};
use crate::progress::{Phase, Progress};
use crate::system::backend::Backend;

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

impl Job {
    /// Refuses a job past the limits of the arithmetic.
    pub fn plan(&self) -> Result<Plan> {
        crate::error::within("the number of digits", self.digits, 0..=Self::max_digits(self.base))?;
        Ok(Plan {
            threads: 1,
            steps: (self.digits + 2).ilog2().into(),
            peak_memory_bytes: (8 << 20) + 7 * self.digits,
            seconds: self.digits as f64 * 1e-6,
        })
    }

    pub fn max_digits(_base: Base) -> u64 {
        100_000_000
    }

    /// The most digits for which a job like this one fits in `bytes`, if any does.
    pub fn most_digits_within(&self, bytes: u64) -> Option<u64> {
        Some(bytes.checked_sub(8 << 20)? / 7)
    }
}

/// A finished job.
pub struct Outcome {
    pub digits: Digits,
    pub steps: u64,
    /// Present if the job was verified.
    pub seal: Option<Seal>,
}

/// The evidence that digits passed their checks.
#[derive(Clone, Copy, Debug)]
pub struct Seal {
    pub stages: &'static [Stage],
    /// What all the digits so far, the whole part included, must hash to.
    pub hash: DigitHash,
}

pub fn compute(job: &Job, progress: &Progress) -> Result<Outcome> {
    let steps = job.plan()?.steps + 3;
    progress.expect(1.0);
    progress.begin(Phase::Iteration, 1.0);
    let bits = job.base.bits_in(job.digits) as u32 + 256;
    let mut a = Float::with_val(bits, 1);
    let mut b = Float::with_val(bits, 0.5).sqrt();
    let mut t = Float::with_val(bits, 0.25);
    for n in 0..steps as u32 {
        let mean = (a.clone() + &b) / 2u32;
        b = (b * &a).sqrt();
        t -= (a - &mean).square() << n;
        a = mean;
        progress.advance(1.0 / steps as f64);
    }
    let scaled =
        (a + b).square() / (t * 4u32) * Integer::from(job.base.get()).pow(job.digits as u32);
    let mut whole =
        scaled.floor().to_integer().unwrap_or_default().to_string_radix(job.base.get() as i32);
    let fraction = whole.split_off(whole.len() - job.digits as usize).into_bytes();
    Ok(Outcome { digits: Digits { base: job.base, whole, fraction }, steps, seal: None })
}
