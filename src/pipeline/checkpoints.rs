//! The checkpoints that follow the algorithm's own: the ball around π, and the digits so far.
//!
//! Each checkpoint is a file of the work folder, called a piece, whose key gives its kind and some
//! numbers. A conversion can go on from the ball and the digits alone. It splits the ball again on
//! the way to the first missing digit, which costs only about two levels of its tree, so the tree's
//! nodes are never stored.

use std::ops::Range;

use super::check::ExpectedHash;
use super::job::{Job, MOST_GUARD_BITS};
use crate::ball::{Ball, Precision};
use crate::digits::Packing;
use crate::error::{Result, Stage};
use crate::store::{Limbs, LimbsMut};
use crate::work::{self, Checked, Folder, Key, Writer};

/// `pi-BITS` holds a ball around π that was computed at a precision of BITS.
const PI: &str = "pi";
/// `checked-BITS` holds a ball around π that has passed its check, and the hash that its digits
/// must have.
const CHECKED: &str = "checked";
/// `digits-START-END` holds the digits START..END, packed. The first after the point is digit 0.
const DIGITS: &str = "digits";

/// A ball around π.
pub struct Enclosure {
    pub pi: Ball,
    /// Once the ball has passed its check, the hash that its digits must have.
    pub expected_hash: Option<ExpectedHash>,
}

impl Enclosure {
    /// A hash of the ball's midpoint, by which a later change to it can be noticed.
    pub fn digest(&self) -> u64 {
        work::digest(|writer| writer.limbs(self.pi.limbs()))
    }
}

/// A job's view of its work folder.
#[derive(Clone, Copy)]
pub struct Checkpoints<'a> {
    pub folder: &'a Folder,
    pub job: &'a Job,
}

impl Checkpoints<'_> {
    /// Whether it is time for a checkpoint.
    pub fn is_due(&self) -> bool {
        self.folder.is_due()
    }

    /// Whether the folder holds a ball around π, checked or not.
    pub fn has_ball(&self) -> bool {
        self.has_checked_ball() || self.folder.keys().iter().any(|key| key.is(PI))
    }

    pub fn has_checked_ball(&self) -> bool {
        self.folder.keys().iter().any(|key| key.is(CHECKED))
    }

    /// Saves a ball in place of the pieces that led to it. If a `digest` is given and the ball no
    /// longer has it once it is written, a hardware fault has changed the ball. Then this fails,
    /// and the folder stays as it was.
    pub fn save_ball(&self, enclosure: &Enclosure, digest: Option<u64>) -> Result<()> {
        let Enclosure { pi, expected_hash } = enclosure;
        let is_checked = expected_hash.is_some();
        let key = Key::new(if is_checked { CHECKED } else { PI }, [pi.precision().bits()]);
        // Older unchecked balls and partial results always go, and digits always stay. Every other
        // piece goes too, unless this ball is yet to be checked, and so may still fail.
        let awaits_check = self.job.verify && !is_checked;
        let replaces =
            |key: &Key| key.is(PI) || key.is_partial() || !awaits_check && !key.is(DIGITS);
        self.folder.save(&key, is_checked.into(), replaces, |writer| {
            writer.ball(pi);
            expected_hash.inspect(|hash| writer.word(hash.0));
            let is_intact = digest.is_none_or(|digest| digest == enclosure.digest());
            Stage::FinalArithmetic.confirm(is_intact)
        })
    }

    /// Loads a ball of at least `precision`, and a checked one if there is any. No attempt makes a
    /// ball with more than the most guard bits, so a name that claims more is ignored.
    pub fn load_ball(&self, precision: Precision) -> Result<Option<Enclosure>> {
        let useful = precision.bits()..=self.job.precision(MOST_GUARD_BITS).bits();
        for kind in [CHECKED, PI] {
            for key in self.folder.keys() {
                let Some([bits]) = key.numbers(kind).filter(|[bits]| useful.contains(bits)) else {
                    continue;
                };
                let loaded = self.folder.load(&key, |reader| {
                    let pi = reader.ball(Precision::new(bits, precision.backend()))?;
                    let hash = key.is(CHECKED).then(|| ExpectedHash(reader.word()));
                    // When the job is being redone after a failed check, it may be this hash that
                    // is wrong. Without it, the caller checks the ball and computes the hash again.
                    Some(Enclosure {
                        pi,
                        expected_hash: hash.filter(|_| !self.folder.is_redoing()),
                    })
                })?;
                if let Some((enclosure, _)) = loaded {
                    self.folder.resume_from(match self.stored_digits() {
                        0 if enclosure.expected_hash.is_some() => "π in binary, checked".to_owned(),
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

    /// How many digits the folder holds from the first on, if no piece is damaged.
    pub fn stored_digits(&self) -> usize {
        self.chain().last().map_or(0, |digits| digits.end)
    }

    /// Saves some `digits` out of `words`, which has the words of the whole job. The piece is
    /// marked as unchecked, since digits can only be checked all together.
    pub fn save_digits(&self, digits: Range<usize>, words: Limbs) -> Result<()> {
        let write = |writer: &mut Writer| {
            words.slice(self.words_of(&digits)).for_each_run(|_, run| writer.words(run));
            Ok(())
        };
        // The new piece replaces older ones that end within it. Those are left over when an earlier
        // piece could not be read, so that the conversion had to go back.
        let ends_within = |old: &Key| {
            let ends = digits.start as u64 + 1..=digits.end as u64;
            old.numbers(DIGITS).is_some_and(|[_, end]| ends.contains(&end))
        };
        self.folder.save(&digits_key(&digits), Checked::No, ends_within, write)
    }

    /// Reads the digits up to the first missing one into `words`, which has the words of the whole
    /// job, and returns how many they are. Any digits beyond a gap will be converted again.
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

    /// The ranges of the pieces of digits that follow each other without a gap from the first digit
    /// on. Each must end where a word or the job ends, so that the conversion can go on from there.
    /// One pass finds them, because the keys are sorted by their numbers.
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

    /// Where the words of these `digits` lie among the words of the whole job.
    fn words_of(&self, digits: &Range<usize>) -> Range<usize> {
        let packing = Packing::new(self.job.base);
        packing.words_in(digits.start)..packing.words_in(digits.end)
    }
}

fn digits_key(digits: &Range<usize>) -> Key {
    Key::new(DIGITS, [digits.start as u64, digits.end as u64])
}
