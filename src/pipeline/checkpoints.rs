//! The pieces that follow an algorithm's own: the ball around π, and the digits so far.
//!
//! A conversion goes on from those two alone. It splits the ball again on the way to the first
//! missing digit, which costs about two of its levels, and so its nodes need never be stored.

use std::ops::Range;
use std::time::Duration;

use super::Job;
use super::check::Witness;
use super::job::MOST_GUARD_BITS;
use crate::ball::{Ball, Precision};
use crate::digits::Packing;
use crate::error::Result;
use crate::store::{Limbs, LimbsMut};
use crate::work::{Checked, Folder, Key, Writer};

/// `pi-BITS`: a ball that was computed at that precision.
const PI: &str = "pi";
/// `checked-BITS`: one that has passed the check, and then its witness.
const CHECKED: &str = "checked";
/// `digits-START-END`: the packed digits after position START, up to END.
const DIGITS: &str = "digits";

/// A ball around π, with a witness if it has passed the check.
pub struct Enclosure {
    pub pi: Ball,
    pub witness: Option<Witness>,
}

#[derive(Clone, Copy)]
pub struct Checkpoints<'a> {
    pub folder: &'a Folder,
    pub job: &'a Job,
}

impl Checkpoints<'_> {
    pub fn is_due(&self) -> bool {
        self.folder.is_due()
    }

    pub fn has_ball(&self) -> bool {
        self.has_checked_ball() || self.folder.keys().iter().any(|key| key.is(PI))
    }

    pub fn has_checked_ball(&self) -> bool {
        self.folder.keys().iter().any(|key| key.is(CHECKED))
    }

    /// Saves a ball if a checkpoint will fall due in the `seconds` that the next phase takes: that
    /// phase's own checkpoints are worthless without it.
    /// Once the ball is written, `confirm` may still keep it from being stored.
    pub fn save_ball(
        &self,
        Enclosure { pi, witness }: &Enclosure,
        seconds: f64,
        confirm: impl Fn(&Ball) -> Result<()>,
    ) -> Result<()> {
        if !self.folder.is_due_within(Duration::from_secs_f64(seconds)) {
            return Ok(());
        }
        let key = Key::new(if witness.is_some() { CHECKED } else { PI }, [pi.precision().bits()]);
        // What has been checked stays until this ball has been too.
        let awaits_check = self.job.verify && witness.is_none();
        let replaces = |key: &Key| key.is(PI) || !awaits_check && !key.is(DIGITS);
        self.folder.save(&key, witness.is_some().into(), replaces, |writer| {
            writer.ball(pi);
            witness.inspect(|witness| writer.word(witness.0));
            confirm(pi)
        })
    }

    /// A ball of at least `precision`, and a checked one if there is any.
    pub fn load_ball(&self, precision: Precision) -> Result<Option<Enclosure>> {
        let useful = precision.bits()..=self.job.precision(MOST_GUARD_BITS).bits();
        for kind in [CHECKED, PI] {
            for key in self.folder.keys() {
                let Some([bits]) = key.numbers(kind).filter(|[bits]| useful.contains(bits)) else {
                    continue;
                };
                let loaded = self.folder.load(&key, |reader| {
                    let pi = reader.ball(Precision::new(bits, precision.backend()))?;
                    let witness = key.is(CHECKED).then(|| Witness(reader.word()));
                    // Only the seal checks a witness, so after a failure it is found again.
                    Some(Enclosure { pi, witness: witness.filter(|_| !self.folder.is_redoing()) })
                })?;
                if let Some((enclosure, _)) = loaded {
                    self.folder.resume_from(match self.stored_digits() {
                        0 if enclosure.witness.is_some() => "π in binary, checked".to_owned(),
                        0 => "π in binary".to_owned(),
                        digits => format!("digit {digits} of the conversion"),
                    });
                    return Ok(Some(enclosure));
                }
            }
        }
        Ok(None)
    }

    pub fn has_digits(&self) -> bool {
        self.folder.keys().iter().any(|key| key.is(DIGITS))
    }

    /// How many digits from the first on are there, if no piece is damaged.
    pub fn stored_digits(&self) -> usize {
        self.chain().last().map_or(0, |digits| digits.end)
    }

    /// `words` are those of the whole job. Only the seal can check them.
    pub fn save_digits(&self, digits: Range<usize>, words: Limbs) -> Result<()> {
        let write = |writer: &mut Writer| {
            words.slice(self.words_of(&digits)).for_each_run(|_, run| writer.words(run));
            Ok(())
        };
        // Such pieces are left from an attempt that got past one that could not be read.
        let ends_within = |old: &Key| {
            let ends = digits.start as u64 + 1..=digits.end as u64;
            old.numbers(DIGITS).is_some_and(|[_, end]| ends.contains(&end))
        };
        self.folder.save(&digits_key(&digits), Checked::No, ends_within, write)
    }

    /// Reads the digits up to the first that is missing into the `words` of the whole job, and
    /// returns how many they are. Those beyond will be converted again.
    pub fn load_digits(&self, mut words: LimbsMut) -> Result<usize> {
        let mut count = 0;
        for digits in self.chain() {
            let piece = self.folder.load(&digits_key(&digits), |reader| {
                words.slice(self.words_of(&digits)).fill_runs(|_, run| reader.words(run));
                Some(())
            })?;
            if piece.is_none() {
                break;
            }
            count = digits.end;
        }
        Ok(count)
    }

    /// The pieces of digits that follow each other from the first on, each ending at a word's end.
    fn chain(&self) -> Vec<Range<usize>> {
        let word_digits = Packing::new(self.job.base).word_digits() as u64;
        let ends_well = |end: u64| end == self.job.digits || end.is_multiple_of(word_digits);
        let (mut chain, mut next) = (Vec::new(), 0);
        for [start, end] in self.folder.keys().iter().filter_map(|key| key.numbers(DIGITS)) {
            if start == next && start < end && end <= self.job.digits && ends_well(end) {
                chain.push(start as usize..end as usize);
                next = end;
            }
        }
        chain
    }

    fn words_of(&self, digits: &Range<usize>) -> Range<usize> {
        let packing = Packing::new(self.job.base);
        packing.words_in(digits.start)..packing.words_in(digits.end)
    }
}

fn digits_key(digits: &Range<usize>) -> Key {
    Key::new(DIGITS, [digits.start as u64, digits.end as u64])
}
