//! The digits that are certain so far, which outlast an attempt that ends in doubt.
//!
//! They leave at once unless the job is verified. They are held, packed, only if they must wait
//! for the seal or for a checkpoint.

use std::iter;

use super::check::Witness;
use super::checkpoints::Checkpoints;
use super::courier::{self, Courier, Text};
use super::{Job, Seal};
use crate::digits::{DigitHash, Packing};
use crate::error::Result;
use crate::mul::limbs;
use crate::mul::tuning::LARGE_TEAM;
use crate::radix::Packed;
use crate::store::{Stored, Workspace};
use crate::system::threads;

pub struct Ledger<'a, 'sink> {
    packing: Packing,
    /// The digits of the whole job.
    total: usize,
    checkpoints: Option<Checkpoints<'a>>,
    /// `None` if nothing may leave before the seal.
    courier: Option<&'a mut Courier<'sink>>,
    whole: String,
    /// A place for every word of the job.
    held: Option<Stored>,
    /// How many digits are certain, and how many of those have been delivered, and saved.
    count: usize,
    delivered: usize,
    saved: usize,
}

/// The next digits.
pub struct Entry {
    pub block: Packed,
    pub text: Option<Text>,
}

/// All the digits of a job, which have met their witness.
pub struct Sealed {
    whole: String,
    words: Stored,
    count: usize,
    seal: Seal,
    /// Of all the digits up to the end of each cut.
    hashes: Vec<DigitHash>,
}

impl<'a, 'sink> Ledger<'a, 'sink> {
    pub fn new(
        job: &Job,
        checkpoints: Option<Checkpoints<'a>>,
        courier: Option<&'a mut Courier<'sink>>,
    ) -> Self {
        let (packing, total, whole) = (Packing::new(job.base), job.digits as usize, String::new());
        let (count, delivered, saved) = (0, 0, 0);
        Self { packing, total, checkpoints, courier, whole, held: None, count, delivered, saved }
    }

    /// Takes up the digits that checkpoints hold, and returns how many need no converting.
    pub fn resume(&mut self) -> Result<usize> {
        let untouched = self.checkpoints.filter(|it| self.count == 0 && it.has_digits());
        if let Some(checkpoints) = untouched {
            let held = self.held.insert(Stored::new(self.packing.words_in(self.total)));
            self.count = checkpoints.load_digits(held.limbs_mut())?;
            self.saved = self.count;
        }
        Ok(self.count)
    }

    /// Learns the digits before the point, without which none can leave.
    pub fn begin(&mut self, whole: &str) {
        self.whole = whole.to_owned();
        if let (Some(courier), Some(held)) = (&mut self.courier, &self.held)
            && self.delivered < self.count
        {
            courier.deliver(whole, held.limbs(), 0..self.count, iter::empty());
            self.delivered = self.count;
        }
    }

    pub fn wants_more(&self) -> bool {
        !self.courier.as_ref().is_some_and(|courier| courier.is_dismissed())
    }

    /// Whether blocks should come with their text. In a large team, the one thread that feeds the
    /// sink would get no help with that while the others convert.
    pub fn wants_text(&self) -> bool {
        self.courier.is_some() && threads::team_size() >= LARGE_TEAM && Workspace::is_unlimited()
    }

    pub fn add(&mut self, Entry { block: Packed { digits, words }, text }: Entry) -> Result<()> {
        assert_eq!(digits.start, self.count);
        self.count = digits.end;
        let checkpoints = self.checkpoints.filter(Checkpoints::has_ball);
        if self.held.is_none() && (self.courier.is_none() || checkpoints.is_some()) {
            self.held = Some(Stored::new(self.packing.words_in(self.total)));
            self.saved = digits.start;
        }
        if let Some(held) = &mut self.held {
            let first = self.packing.words_in(digits.start);
            limbs::copy(held.limbs_mut().slice(first..first + words.len()), words[..].into());
            if let Some(checkpoints) = checkpoints.filter(|it| it.is_due() && !digits.is_empty()) {
                checkpoints.save_digits(self.saved..self.count, held.limbs())?;
                self.saved = self.count;
            }
        }
        if let Some(courier) = &mut self.courier {
            match text {
                Some(text) => courier.hand_over(&self.whole, digits, text),
                None => courier.deliver(&self.whole, words[..].into(), digits, iter::empty()),
            }
            self.delivered = self.count;
        }
        Ok(())
    }

    pub fn seal(self, witness: Witness) -> Result<Sealed> {
        let Self { packing, whole, held, count, .. } = self;
        let words = held.expect("a verified job holds its digits");
        let mut hash = DigitHash::new(packing.base());
        hash.extend(whole.as_bytes());
        let hashes = Vec::from_iter(courier::cuts(packing, 0..count).map(|cut| {
            hash.extend_packed(&words.limbs().slice(cut.words).load(), cut.digits.len());
            hash
        }));
        Ok(Sealed { seal: witness.confirm(hash)?, whole, words, count, hashes })
    }
}

impl Sealed {
    /// Each block is sealed by the hash that it had on the way to the witness's.
    pub fn deliver(self, courier: &mut Courier) {
        let seals = self.hashes.iter().map(|&hash| Seal { hash, ..self.seal });
        courier.deliver(&self.whole, self.words.limbs(), 0..self.count, seals);
    }
}
