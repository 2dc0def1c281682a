//! From a request for digits of π to proved digits.
//!
//! A [`Job`] says what is wanted, and its [`Plan`] says how that fits in memory and on disk.
//! [`run`] then connects a source of digits to sinks that wrap each other:
//!
//! ```text
//! DigitSource ─▶ Saver ─▶ Speller ─▶ the caller's DigitSink                   a plain job
//! DigitSource ─▶ DigitStore, then its check ─▶ Speller ─▶ the caller's sink   a verified job
//! ```
//!
//! The source computes π in binary and converts it to blocks of digits, packed in words. The saver
//! keeps checkpoints of those, the store holds them back until all are checked, and the speller
//! turns them into ASCII. The spigot makes its digits in another way, and feeds the caller's sink
//! directly.

mod check;
mod checkpoints;
mod footprint;
mod forecast;
mod growing;
mod job;
mod limits;
mod plan;
mod sink;
mod source;
mod speller;
mod spigot;
mod store;
mod strategy;
#[cfg(test)]
mod tests;

use std::ops::ControlFlow;

use self::checkpoints::Checkpoints;
pub use self::footprint::process_bytes;
pub use self::forecast::Forecast;
pub use self::growing::Growing;
use self::job::GUARD_BITS;
pub use self::job::Job;
pub use self::limits::{Delivery, DiskLimit, Limits, Remaining, ScratchSpace};
pub use self::plan::{Excess, Plan};
use self::sink::PackedSink;
pub use self::sink::{DigitBlock, DigitSink};
use self::source::DigitSource;
use self::speller::Speller;
pub use self::spigot::{SpigotStream, next_block_memory_bytes};
use self::store::{DigitStore, Saver};
use crate::digits::{DigitHash, Digits};
use crate::error::{Error, Result, Stage};
use crate::progress::Progress;
use crate::work::{Folder, Part};

/// Hands the digits of `job` to `sink` as they become certain or, if the job is verified, once all
/// of them are checked. Returns the number of steps that the algorithm took.
///
/// With a `folder`, it saves checkpoints there, and goes on from those that it finds. A plan that
/// uses the disk needs one.
pub fn run(
    job: &Job,
    plan: &Plan,
    folder: Option<&Folder>,
    progress: &Progress,
    sink: &mut DigitSink,
) -> Result<u64> {
    if job.algorithm.streams() {
        return SpigotStream::new(job)?.drain(progress, sink);
    }
    let checkpoints = folder.map(|folder| Checkpoints { folder, job });
    let source = DigitSource { job, checkpoints, progress };
    let mut speller = Speller::new(job, progress, sink);
    plan.in_team(folder, || {
        plan.touch_memory(job);
        if !job.verify {
            let mut saver = Saver { store: DigitStore::new(job, checkpoints), next: speller };
            return Ok(source.drain(&mut saver)?.steps);
        }
        let compute_and_check = || {
            let mut store = DigitStore::new(job, checkpoints);
            let drained = source.drain(&mut store)?;
            store.check(drained.expected_hash.expect("the job is verified"))?;
            Ok((drained.steps, store))
        };
        let (steps, store) = match folder {
            Some(folder) => folder.redoing(compute_and_check)?,
            None => compute_and_check()?,
        };
        // The speller halts only when the caller's sink wants no more, which is no failure.
        _ = speller.write(&mut store.as_block());
        Ok(steps)
    })
}

/// The result of [`compute`].
pub struct Outcome {
    pub digits: Digits,
    /// The number of steps that the algorithm took.
    pub steps: u64,
}

/// Gathers all the digits of `job` in memory, by the quick plan. If the job is verified, the copy
/// that is returned has been checked too.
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
        if let Some(checked_hash) = block.checked_hash {
            hash.extend(&digits.fraction[block.start as usize..]);
            is_intact &= hash == checked_hash;
        }
        ControlFlow::Continue(())
    })?;
    let outcome = is_intact.then_some(Outcome { digits, steps });
    outcome.ok_or(Error::FailedCheck { stage: Stage::Conversion })
}

/// Computes one part of the series of `job` into `folder`, for a later [`run`] to join.
pub fn contribute(
    job: &Job,
    plan: &Plan,
    folder: &Folder,
    part: Part,
    progress: &Progress,
) -> Result<()> {
    // If the folder holds π in binary, the parts have been joined already.
    if (Checkpoints { folder, job }).has_ball() {
        return Ok(());
    }
    folder.mark_as_taken()?;
    let precision = job.precision(GUARD_BITS);
    plan.in_team(Some(folder), || job.algorithm.contribute(precision, progress, folder, part))
}
