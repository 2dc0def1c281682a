//! From a request to proved digits.

mod check;
mod footprint;
mod job;
mod stream;
#[cfg(test)]
mod tests;

pub use self::check::Seal;
use self::job::GUARD_BITS;
pub use self::job::{Job, Plan};
pub use self::stream::{Stream, stream};
use crate::ball::Precision;
use crate::digits::Digits;
use crate::error::{Error, Result, Stage};
use crate::fault::Site;
use crate::progress::{Phase, Progress};
use crate::radix;
use crate::system::threads::Team;

/// Doubt that outlasts this many guard bits is no property of π: it would take a run of a
/// thousand equal digits.
const MOST_GUARD_BITS: u64 = 4096;

/// A finished job.
pub struct Outcome {
    pub digits: Digits,
    pub steps: u64,
    /// Present if the job was verified.
    pub seal: Option<Seal>,
}

pub fn compute(job: &Job, progress: &Progress) -> Result<Outcome> {
    let plan = job.plan()?;
    if job.algorithm.streams() {
        return stream(job)?.gather(progress);
    }
    let attempt = |guard_bits| attempt(job, job.precision(guard_bits), progress);
    Team::new(plan.threads)?.run(|| until_certain(GUARD_BITS, attempt))
}

/// The one retry loop: adds guard bits until `attempt` is sure of its digits.
fn until_certain<T>(
    mut guard_bits: u64,
    mut attempt: impl FnMut(u64) -> Result<Option<T>>,
) -> Result<T> {
    while guard_bits <= MOST_GUARD_BITS {
        if let Some(certain) = attempt(guard_bits)? {
            return Ok(certain);
        }
        guard_bits *= 2;
    }
    Err(Error::FailedCheck { stage: Stage::Algorithm })
}

/// `None` if the ball is too wide for the last digit to be certain.
fn attempt(job: &Job, precision: Precision, progress: &Progress) -> Result<Option<Outcome>> {
    let budget = job.budget(precision);
    progress.expect(budget.total());
    let mut pi = job.algorithm.enclose_pi(precision, progress);
    pi.expose(Site::Result);

    let mut witness = None;
    if job.verify {
        progress.begin(Phase::Check, budget.check);
        witness = check::witness(&mut pi, job.base, job.digits, progress, None)?;
        if witness.is_none() {
            return Ok(None);
        }
        pi.expose(Site::Result);
    }

    progress.begin(Phase::Conversion, budget.conversion);
    let Some(digits) = radix::certain(pi, job.base, job.digits, progress) else { return Ok(None) };
    let seal = witness.map(|witness| witness.confirm(digits.hash())).transpose()?;
    Ok(Some(Outcome { digits, steps: job.steps(precision), seal }))
}
