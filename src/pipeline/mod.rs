//! From a request to proved digits.

mod attempt;
mod check;
mod checkpoints;
mod courier;
mod footprint;
mod growing;
mod job;
mod ledger;
mod limits;
mod plan;
mod stream;
#[cfg(test)]
mod tests;

use std::ops::ControlFlow;

use self::attempt::{Attempt, until_certain};
pub use self::check::Seal;
use self::checkpoints::Checkpoints;
use self::courier::Courier;
pub use self::courier::{DigitBlock, DigitSink};
pub use self::growing::Growing;
use self::job::GUARD_BITS;
pub use self::job::Job;
use self::ledger::Ledger;
pub use self::limits::{DiskLimit, Limits, Remaining};
pub use self::plan::{Excess, Plan};
pub use self::stream::{Stream, stream};
use crate::digits::{DigitHash, Digits};
use crate::error::{Error, FolderError, Result, Stage};
use crate::progress::{Phase, Progress};
use crate::store;
use crate::work::{Folder, Part};

/// A finished job.
pub struct Outcome {
    pub digits: Digits,
    pub steps: u64,
}

/// Hands the digits of `job` to `sink` as they become certain or, if the job is verified, once
/// all are sealed. Returns the steps that it took. A plan for the disk needs a `folder`.
pub fn run(
    job: &Job,
    plan: &Plan,
    folder: Option<&Folder>,
    progress: &Progress,
    sink: &mut DigitSink,
) -> Result<u64> {
    if job.algorithm.streams() {
        return stream(job)?.pour(progress, sink);
    }
    let checkpoints = folder.map(|folder| Checkpoints { folder, job });
    let find = |ledger: &mut Ledger| {
        until_certain(GUARD_BITS, |guard_bits| {
            Attempt::new(job, plan, job.precision(guard_bits), checkpoints, progress).run(ledger)
        })
    };
    in_team(plan, folder, || {
        plan.claim_memory(job);
        let mut courier = Courier::new(job.base, sink);
        if !job.verify {
            return Ok(find(&mut Ledger::new(job, checkpoints, Some(&mut courier)))?.steps);
        }
        let find_and_seal = || {
            let mut ledger = Ledger::new(job, checkpoints, None);
            let found = find(&mut ledger)?;
            Ok((found.steps, ledger.seal(found.witness.expect("the job is verified"))?))
        };
        let (steps, sealed) = match folder {
            Some(folder) => folder.redoing(find_and_seal)?,
            None => find_and_seal()?,
        };
        progress.begin(Phase::Output, 0.0);
        sealed.deliver(&mut courier);
        Ok(steps)
    })
}

/// All the digits of `job`, by the quick way.
pub fn compute(job: &Job, progress: &Progress) -> Result<Outcome> {
    let mut digits = Digits { base: job.base, whole: String::new(), fraction: Vec::new() };
    let (mut hash, mut is_intact) = (DigitHash::new(job.base), true);
    let steps = run(job, &job.plan()?, None, progress, &mut |block| {
        if block.start == 0 {
            digits.whole = block.whole.to_owned();
            digits.fraction.reserve_exact(job.digits as usize);
            hash.extend(digits.whole.as_bytes());
        }
        digits.fraction.extend_from_slice(block.digits);
        if let Some(seal) = block.seal {
            hash.extend(&digits.fraction[block.start as usize..]);
            is_intact &= hash == seal.hash;
        }
        ControlFlow::Continue(())
    })?;
    let outcome = is_intact.then_some(Outcome { digits, steps });
    outcome.ok_or(Error::FailedCheck { stage: Stage::Conversion })
}

/// Computes one share of `job` into `folder`.
pub fn contribute(
    job: &Job,
    plan: &Plan,
    folder: &Folder,
    part: Part,
    progress: &Progress,
) -> Result<()> {
    // A join has got further already.
    if (Checkpoints { folder, job }).has_ball() {
        return Ok(());
    }
    folder.mark_as_taken()?;
    let precision = job.precision(GUARD_BITS);
    in_team(plan, Some(folder), || job.algorithm.contribute(precision, progress, folder, part))
}

/// The part of the work of `job` that `folder` holds, from 0 to 1, if no piece is damaged.
pub fn done(job: &Job, folder: &Folder) -> f64 {
    let (checkpoints, precision) = (Checkpoints { folder, job }, job.precision(GUARD_BITS));
    let budget = job.budget(precision);
    let mut seconds = job.algorithm.done_seconds(precision, folder);
    if checkpoints.has_ball() {
        let converted = checkpoints.stored_digits() as f64 / job.digits.max(1) as f64;
        let checked = if checkpoints.has_checked_ball() { budget.check } else { 0.0 };
        seconds = budget.enclosing() + checked + converted * budget.conversion;
    }
    (seconds / budget.total()).min(1.0)
}

/// Has the plan's team do `work`, unless a scratch file fails.
fn in_team<T: Send>(
    plan: &Plan,
    folder: Option<&Folder>,
    work: impl FnOnce() -> Result<T> + Send,
) -> Result<T> {
    let team = plan.team(folder)?;
    let location = folder.map(|folder| folder.location().to_owned()).unwrap_or_default();
    let failure = FolderError::disk("keep scratch files in", location);
    store::catch_failure(|| team.run(work)).map_err(failure)?
}
