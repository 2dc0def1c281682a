//! The sinks that keep digits: for checkpoints, or until all of them have been checked.
//!
//! Both purposes are served by one copy of the digits, which stay packed in words. That copy lies
//! in memory or, if the job's plan has no memory for it, in a scratch file.

use super::check::ExpectedHash;
use super::checkpoints::Checkpoints;
use super::job::Job;
use super::sink::{Halt, PackedBlock, PackedSink};
use crate::digits::{DigitHash, Packing};
use crate::error::Result;
use crate::mul::limbs;
use crate::store::{LimbsMut, Stored};

/// A sink that keeps the digits it is given, and saves the new ones whenever a checkpoint is due.
pub struct DigitStore<'a> {
    job: &'a Job,
    checkpoints: Option<Checkpoints<'a>>,
    /// The digits before the point.
    whole: String,
    /// A word for every word of the job's digits. They are allocated only when the first digits
    /// arrive, which is after the longest products of the conversion have freed their memory.
    words: Option<Stored>,
    /// The end of the digits that have arrived.
    count: usize,
    /// The first digit that has arrived but is in no checkpoint.
    first_unsaved: usize,
    /// After [`Self::check`], the hash of all the digits up to the end of each chunk.
    checked_hashes: Vec<DigitHash>,
}

impl<'a> DigitStore<'a> {
    pub fn new(job: &'a Job, checkpoints: Option<Checkpoints<'a>>) -> Self {
        let (whole, checked_hashes) = (String::new(), Vec::new());
        Self { job, checkpoints, whole, words: None, count: 0, first_unsaved: 0, checked_hashes }
    }

    /// All the digits that the store holds. It must have been given them from the first on.
    pub fn as_block(&self) -> PackedBlock<'_> {
        let words = self.words.as_ref().expect("digits have arrived").limbs();
        let words = words.slice(..self.packing().words_in(self.count));
        let block = PackedBlock::new(&self.whole, 0..self.count, words);
        PackedBlock { checked_hashes: &self.checked_hashes, ..block }
    }

    /// Fails unless the digits have the `expected` hash.
    ///
    /// The running hash is noted after each chunk. When the digits leave, a chunk at a time, each
    /// can so be compared with what it was when all of them passed.
    pub fn check(&mut self, expected: ExpectedHash) -> Result<()> {
        let mut hash = DigitHash::new(self.job.base);
        hash.extend(self.whole.as_bytes());
        let hashes = Vec::from_iter(self.as_block().chunks(self.packing()).map(|chunk| {
            hash.extend_packed(&chunk.words.load(), chunk.range.len());
            hash
        }));
        expected.confirm(hash)?;
        self.checked_hashes = hashes;
        Ok(())
    }

    /// The checkpoints, if digits are worth saving there. They are only if the checkpoints hold π
    /// in binary, since a later run could not go on from the digits alone.
    fn useful_checkpoints(&self) -> Option<Checkpoints<'a>> {
        self.checkpoints.filter(Checkpoints::has_ball)
    }

    fn words_mut(&mut self) -> LimbsMut<'_> {
        let len = self.packing().words_in(self.job.digits as usize);
        self.words.get_or_insert_with(|| Stored::new(len)).limbs_mut()
    }

    fn packing(&self) -> Packing {
        Packing::new(self.job.base)
    }
}

impl PackedSink for DigitStore<'_> {
    /// A store that is still empty first loads the digits that the checkpoints hold.
    fn resume(&mut self, whole: &str) -> Result<usize, Halt> {
        whole.clone_into(&mut self.whole);
        if let Some(checkpoints) = self.checkpoints.filter(|it| self.count == 0 && it.has_digits())
        {
            self.count = checkpoints.load_digits(self.words_mut())?;
            self.first_unsaved = self.count;
        }
        Ok(self.count)
    }

    fn write(&mut self, block: &mut PackedBlock) -> Result<(), Halt> {
        // A `Saver` may have passed over some blocks. Their words are unset, and must not be saved.
        if block.range.start != self.count {
            self.first_unsaved = block.range.start;
        }
        self.count = block.range.end;
        let first = self.packing().words_in(block.range.start);
        let checkpoints = self.useful_checkpoints().filter(Checkpoints::is_due);
        let unsaved = self.first_unsaved..self.count;
        let mut words = self.words_mut();
        limbs::copy(words.slice(first..first + block.words.len()), block.words.into());
        if let Some(checkpoints) = checkpoints.filter(|_| !unsaved.is_empty()) {
            checkpoints.save_digits(unsaved, words.view())?;
            self.first_unsaved = self.count;
        }
        Ok(())
    }
}

/// A sink that passes each block on at once, and also keeps checkpoints of the digits if it can.
/// If it cannot, as in a job without a work folder, it keeps no digits at all.
pub struct Saver<'a, S> {
    pub store: DigitStore<'a>,
    pub next: S,
}

impl<S: PackedSink> PackedSink for Saver<'_, S> {
    /// If the next sink has no digits yet, it first gets those that the checkpoints hold.
    fn resume(&mut self, whole: &str) -> Result<usize, Halt> {
        if self.next.resume(whole)? == 0 && self.store.resume(whole)? > 0 {
            self.next.write(&mut self.store.as_block())?;
        }
        self.next.resume(whole)
    }

    fn write(&mut self, block: &mut PackedBlock) -> Result<(), Halt> {
        if self.store.useful_checkpoints().is_some() {
            self.store.write(block)?;
        }
        self.next.write(block)
    }
}
