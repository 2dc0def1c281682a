//! The digits of Gibbons's spigot, in blocks that grow.
//!
//! Unlike the other algorithms, the spigot need not know how many digits are wanted. It keeps an
//! exact state that encloses the part of π that it has not given out. For each block it *consumes*
//! more terms, until the state settles the block's digits, and then *produces* those digits, which
//! takes them out of the state.

use super::check;
use super::footprint::Footprint;
use super::job::{GUARD_BITS, Job};
use super::sink::{DigitBlock, DigitSink};
use super::source::until_certain;
use crate::algorithms::Algorithm;
use crate::algorithms::spigot::{self, Spigot};
use crate::digits::{DigitHash, Digits};
use crate::error::{Error, Result, Stage};
use crate::progress::{Phase, Progress};
use crate::system::threads::Team;

const LEAST_BLOCK_DIGITS: u64 = 64;
/// A block has as many digits as came before it, divided by this. Smaller blocks would come more
/// evenly, but every block costs several products as long as the whole state.
const GROWTH_DIVISOR: u64 = 2;

/// The next digits after the point.
pub struct SpigotBlock {
    /// In lower-case ASCII.
    pub digits: Vec<u8>,
    /// In a verified job, the hash of all the digits so far, which has passed its check.
    pub checked_hash: Option<DigitHash>,
}

/// An iterator over the blocks of a job's digits, of which there is at least one. It ends after the
/// job's last digit, or after an error.
pub struct SpigotStream {
    job: Job,
    spigot: Spigot,
    /// The digits before the point.
    whole: String,
    /// How many digits after the point have been given out.
    count: u64,
    /// The digits that were last given out. Taking them out of the state is costly, so it waits
    /// until more digits are wanted.
    unproduced: Option<Digits>,
    /// In a verified job, the hash of all the digits so far.
    hash: DigitHash,
    has_ended: bool,
}

/// The peak memory of the process while the spigot makes the block of `job` that follows the first
/// `count` digits.
pub fn next_block_memory_bytes(job: &Job, count: u64) -> u64 {
    Footprint::new(&up_to_next_block(job, count), job.threads).gathering().quick().process_bytes
}

/// `job`, cut off at the end of the block that follows its first `count` digits. No block crosses
/// the spigot's limit, so all the digits up to that limit are given out before a block is refused.
fn up_to_next_block(job: &Job, count: u64) -> Job {
    let block = (count / GROWTH_DIVISOR).max(LEAST_BLOCK_DIGITS);
    let limit = job.most_digits().max(count + 1);
    Job { digits: (count + block).min(job.digits).min(limit), ..*job }
}

impl SpigotStream {
    /// Finds the digits before the point.
    pub fn new(job: &Job) -> Result<Self> {
        let mut stream = Self {
            job: *job,
            spigot: Spigot::new(job.backend),
            whole: String::new(),
            count: 0,
            unproduced: None,
            hash: DigitHash::new(job.base),
            has_ended: false,
        };
        stream.whole = stream.advance(0)?.whole.clone();
        stream.hash.extend(stream.whole.as_bytes());
        Ok(stream)
    }

    /// The digits before the point.
    pub fn whole(&self) -> &str {
        &self.whole
    }

    /// Hands the blocks to `sink` for as long as it wants them. Returns the number of terms
    /// consumed. `progress` counts the digits that have been found.
    pub(super) fn drain(mut self, progress: &Progress, sink: &mut DigitSink) -> Result<u64> {
        progress.expect(self.job.digits as f64);
        while !self.has_ended {
            let start = self.count;
            let end = up_to_next_block(&self.job, start).digits;
            progress.begin(Phase::Series, (end - start) as f64);
            let SpigotBlock { mut digits, checked_hash } = self.next_block()?;
            progress.begin(Phase::Output, 0.0);
            let block = DigitBlock { whole: &self.whole, start, digits: &mut digits, checked_hash };
            self.has_ended |= sink(block).is_break();
        }
        Ok(self.spigot.consumed())
    }

    /// Makes the next block, with a team of threads that suits its size.
    fn next_block(&mut self) -> Result<SpigotBlock> {
        let job = up_to_next_block(&self.job, self.count);
        self.has_ended = job.digits == self.job.digits;
        Team::new(job.plan()?.threads)?.run(|| {
            let digits = self.advance(job.digits - self.count)?.fraction.clone();
            let checked_hash = job.verify.then(|| self.check(&job, &digits)).transpose()?;
            Ok(SpigotBlock { digits, checked_hash })
        })
    }

    /// Finds the next `count` digits.
    fn advance(&mut self, count: u64) -> Result<&Digits> {
        let base = self.job.base;
        if let Some(digits) = self.unproduced.take() {
            let number =
                digits.to_integer().ok_or(Error::FailedCheck { stage: Stage::Conversion })?;
            self.spigot.produce(base, digits.fraction.len() as u32, &number);
        }
        self.count += count;
        let digits = until_certain(GUARD_BITS, |guard_bits| {
            self.spigot.consume(spigot::steps_for(base.bits_in(self.count) + guard_bits));
            Ok(self.spigot.peek(base, count, guard_bits))
        })?;
        Ok(self.unproduced.insert(digits))
    }

    /// Checks all the digits of `job`, of which `digits` are the last, and returns their hash.
    ///
    /// The check needs π in binary, which the spigot never holds. So the default algorithm computes
    /// that, and the spigot's digits must have the hash that follows from its checked result.
    fn check(&mut self, job: &Job, digits: &[u8]) -> Result<DigitHash> {
        self.hash.extend(digits);
        let unwatched = Progress::default();
        let expected = until_certain(GUARD_BITS, |guard_bits| {
            let mut pi = Algorithm::default().enclose_pi(job.precision(guard_bits), &unwatched);
            check::check_ball(&mut pi, job.base, job.digits, &unwatched, None)
        })?;
        expected.confirm(self.hash).map_err(|_| Error::FailedCheck { stage: Stage::Algorithm })?;
        Ok(self.hash)
    }
}

impl Iterator for SpigotStream {
    type Item = Result<SpigotBlock>;

    fn next(&mut self) -> Option<Self::Item> {
        (!self.has_ended).then(|| self.next_block().inspect_err(|_| self.has_ended = true))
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
        let mut stream = SpigotStream::new(&job).unwrap();
        while up_to_next_block(&job, stream.count).plan().is_ok() {
            stream.count = up_to_next_block(&job, stream.count).digits;
        }
        assert_eq!(stream.count, job.most_digits());
        assert!(matches!(stream.next(), Some(Err(Error::OutOfRange { .. }))));
        assert!(stream.next().is_none());
    }
}
