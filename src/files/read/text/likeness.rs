//! How much a trial reading is like π, and which of two is more so.

use super::head::{TRIAL_DIGITS, Trial};
use super::shape::Frame;
use crate::digits::{Base, Digits};
use crate::files::read::contents::{STRAY, digits_worth};

/// Fewer digits than this after a label are a number in a sentence, as in "version 3.14".
const LABELLED_DIGITS: usize = 4;

/// A reading that is something like π.
pub struct Likeness {
    pub trial: Trial,
    /// How far it follows π: the best running total of 1 for a right digit and −3 for a wrong one.
    pub reach: i64,
    /// Of its first digits and its counters, those that are right less those that are wrong.
    score: i64,
    pub is_beyond_chance: bool,
    /// Whether its whole part and counters are right.
    pub is_well_formed: bool,
    pub is_flawless: bool,
}

pub fn wrong_among(count: usize, fraction: &[u8], pi: &Digits) -> usize {
    fraction.iter().zip(&pi.fraction).take(count).filter(|(found, right)| found != right).count()
}

/// How many digits it takes to tell π from chance, and that one in how many of them may be wrong.
pub fn telling(base: Base) -> (usize, usize) {
    (digits_worth(48, base), if base.get() < 5 { 8 } else { 4 })
}

impl Likeness {
    pub fn of(trial: Trial, pi: &Digits) -> Option<Self> {
        let Trial { shape, whole, fraction, scanner, .. } = &trial;
        let ((telling, one_in), counters) = (telling(pi.base), scanner.counters.judge());
        let tolerated = fraction.len().min(telling) / one_in;
        // Even a short file may end in a rounded digit.
        let tolerated = tolerated.max(usize::from(whole.len() + fraction.len() >= 4));
        let is_whole_right = shape.whole == 0 || whole == pi.whole.as_bytes();
        let has_whole = shape.whole > 0 && is_whole_right;
        let is_enough = match shape.frame {
            // One number at the end of one line is a digit, not a column.
            Frame::Table(columns) if scanner.table_rows < 2 => {
                columns.left > 0 && has_whole && fraction.len() >= telling
            }
            // A title has cells too, and one of them must not pass for a damaged whole part.
            Frame::Table(_) => {
                (has_whole || trial.starts_with_row && !whole.contains(&STRAY))
                    && fraction.len() >= 3
            }
            _ if shape.label > 0 => fraction.len() >= LABELLED_DIGITS,
            _ => !fraction.is_empty() || has_whole,
        };
        if wrong_among(telling, fraction, pi) > tolerated || !is_enough {
            return None;
        }
        let steps = fraction.iter().zip(&pi.fraction).map(|(a, b)| if a == b { 1 } else { -3 });
        let sums = steps.scan(0, |sum, step| Some(std::mem::replace(sum, *sum + step) + step));
        let wrong =
            wrong_among(TRIAL_DIGITS, fraction, pi) + if is_whole_right { 0 } else { whole.len() };
        let digits = (whole.len() + fraction.len().min(TRIAL_DIGITS)) as i64 - 2 * wrong as i64;
        Some(Self {
            reach: sums.max().unwrap_or_default(),
            score: digits + counters.fits.min(8) as i64 - counters.misfits.min(8) as i64,
            is_beyond_chance: fraction.len() >= telling,
            is_well_formed: is_whole_right && counters.misfits == 0,
            is_flawless: wrong == 0,
            trial,
        })
    }

    /// Whether it has read π from all of its lines, but for a wrong digit or two.
    pub fn is_sound(&self) -> bool {
        self.is_well_formed && self.reach + 8 >= self.trial.fraction.len() as i64
    }

    /// Whether no other shape could read its lines better.
    pub fn is_perfect(&self) -> bool {
        let is_all_right = self.reach == self.trial.fraction.len() as i64 && self.is_well_formed;
        is_all_right && self.is_beyond_chance && !self.trial.scanner.tape.held.is_unknown
    }

    pub fn is_long(&self) -> bool {
        self.trial.fraction.len() >= TRIAL_DIGITS
    }

    /// A shape that leaves more out must get further in π, or it might only be hiding damage.
    pub fn rank_among_shapes(&self) -> (i64, bool, i64) {
        let Trial { shape, fraction, .. } = &self.trial;
        let is_lone_whole = self.is_well_formed && shape.whole > 0 && fraction.is_empty();
        (self.reach + i64::from(is_lone_whole), shape.delimiter().is_none(), self.score)
    }
}

/// The better of two readings. If they rank alike, it is the first.
pub fn better(first: Option<Likeness>, second: Option<Likeness>) -> Option<Likeness> {
    let rank = |it: &Option<Likeness>| it.as_ref().map(|it| (it.is_beyond_chance, it.score));
    if rank(&second) > rank(&first) { second } else { first }
}

/// Whether `earlier` reads the same digits as `later` and their whole part too, which the number at
/// the end of a title, as in "Part 2", is not.
pub fn owns_the_whole_part(earlier: &Likeness, later: &Likeness) -> bool {
    let (one, other) = (&earlier.trial, &later.trial);
    let has_more = one.whole.len() > other.whole.len() && earlier.is_flawless;
    one.fraction.iter().take(TRIAL_DIGITS).eq(other.fraction.iter().take(TRIAL_DIGITS))
        && (one.shape.label == 0 || earlier.score > later.score || has_more)
}
