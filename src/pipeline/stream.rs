//! The spigot's digits, in blocks that grow.

use std::ops::ControlFlow;

use super::attempt::until_certain;
use super::footprint::Footprint;
use super::job::GUARD_BITS;
use super::{DigitBlock, DigitSink, Job, Seal, check};
use crate::algorithms::Algorithm;
use crate::algorithms::spigot::{self, Spigot};
use crate::digits::{DigitHash, Digits};
use crate::error::{Error, Result, Stage};
use crate::progress::{Phase, Progress};
use crate::system::threads::Team;

const FIRST_BLOCK_DIGITS: u64 = 64;
/// Each block adds this part of the digits so far. Smaller blocks would come more evenly, but
/// every block costs several products of the whole state.
const GROWTH_DIVISOR: u64 = 2;

/// The digits of a block, owned.
pub struct Batch {
    pub digits: Vec<u8>,
    /// Present if the job is verified; it covers all the digits so far.
    pub seal: Option<Seal>,
}

/// Ends after `job.digits` digits, or after an error.
pub struct Stream {
    job: Job,
    spigot: Spigot,
    whole: String,
    produced: u64,
    /// The last digits given out. Taking them off the state waits until more are wanted.
    pending: Option<Digits>,
    hash: DigitHash,
    has_failed: bool,
}

pub fn stream(job: &Job) -> Result<Stream> {
    let whole = String::new();
    let (spigot, hash) = (Spigot::new(job.backend), DigitHash::new(job.base));
    let mut stream =
        Stream { job: *job, spigot, whole, produced: 0, pending: None, hash, has_failed: false };
    stream.whole = stream.advance(0)?.whole.clone();
    stream.hash.extend(stream.whole.as_bytes());
    Ok(stream)
}

impl Stream {
    /// The digits before the point.
    pub fn whole(&self) -> &str {
        &self.whole
    }

    /// The maps consumed so far.
    pub fn steps(&self) -> u64 {
        self.spigot.consumed()
    }

    /// The peak memory of the process while the next block is made.
    pub fn next_block_memory_bytes(&self) -> u64 {
        Footprint::of(&self.next_job(), self.job.threads).gathering().quick_bytes()
    }

    /// The job whose last digit is that of the next block. A block stops at the limit, so that
    /// only the one after it is refused.
    fn next_job(&self) -> Job {
        let block = (self.produced / GROWTH_DIVISOR).max(FIRST_BLOCK_DIGITS);
        let limit = self.job.most_digits().max(self.produced + 1);
        Job { digits: (self.produced + block).min(self.job.digits).min(limit), ..self.job }
    }

    /// Finds the next `count` digits.
    fn advance(&mut self, count: u64) -> Result<&Digits> {
        let base = self.job.base;
        if let Some(digits) = self.pending.take() {
            let number =
                digits.to_integer().ok_or(Error::FailedCheck { stage: Stage::Conversion })?;
            self.spigot.produce(base, digits.fraction.len() as u32, &number);
        }
        self.produced += count;
        let digits = until_certain(GUARD_BITS, |guard_bits| {
            self.spigot.consume(spigot::steps_for(base.bits_in(self.produced) + guard_bits));
            Ok(self.spigot.peek(base, count, guard_bits))
        })?;
        Ok(self.pending.insert(digits))
    }

    fn next_block(&mut self) -> Result<Batch> {
        let job = self.next_job();
        Team::new(job.plan()?.threads)?.run(|| {
            let digits = self.advance(job.digits - self.produced)?.fraction.clone();
            let seal = job.verify.then(|| self.seal(&job, &digits)).transpose()?;
            Ok(Batch { digits, seal })
        })
    }

    /// The spigot never holds π in binary, so the check is given the fastest algorithm's ball.
    fn seal(&mut self, job: &Job, digits: &[u8]) -> Result<Seal> {
        self.hash.extend(digits);
        let unwatched = Progress::default();
        let witness = until_certain(GUARD_BITS, |guard_bits| {
            let mut pi = Algorithm::default().enclose_pi(job.precision(guard_bits), &unwatched);
            check::witness(&mut pi, job.base, job.digits, &unwatched, None)
        })?;
        witness.confirm(self.hash).map_err(|_| Error::FailedCheck { stage: Stage::Algorithm })
    }

    /// Hands every block to `sink`, and returns the steps taken.
    pub(super) fn pour(mut self, progress: &Progress, sink: &mut DigitSink) -> Result<u64> {
        let (job, whole, mut start) = (self.job, self.whole.clone(), 0);
        progress.expect(1.0);
        progress.begin(Phase::Series, 1.0);
        if job.digits == 0 {
            let seal = job.verify.then(|| self.seal(&job, &[])).transpose()?;
            _ = sink(DigitBlock { whole: &whole, start, digits: &mut [], seal });
        }
        for batch in self.by_ref() {
            let Batch { mut digits, seal } = batch?;
            progress.advance(digits.len() as f64 / job.digits as f64);
            let block = DigitBlock { whole: &whole, start, digits: &mut digits, seal };
            if sink(block) == ControlFlow::Break(()) {
                break;
            }
            start += digits.len() as u64;
        }
        Ok(self.steps())
    }
}

impl Iterator for Stream {
    type Item = Result<Batch>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.has_failed || self.produced == self.job.digits {
            return None;
        }
        let block = self.next_block();
        self.has_failed = block.is_err();
        Some(block)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::digits::Base;
    use crate::system::backend::Backend;

    #[test]
    fn an_endless_stream_reaches_its_limit_before_it_is_refused() {
        let (algorithm, backend) = (Algorithm::streaming(), Backend::fastest());
        let base = Base::DECIMAL;
        let job = Job { algorithm, digits: u64::MAX, base, backend, threads: 1, verify: false };
        let mut stream = stream(&job).unwrap();
        while stream.next_job().plan().is_ok() {
            stream.produced = stream.next_job().digits;
        }
        assert_eq!(stream.produced, job.most_digits());
        assert!(matches!(stream.next(), Some(Err(Error::OutOfRange { .. }))));
        assert!(stream.next().is_none());
    }
}
