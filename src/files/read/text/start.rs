//! Finds where the digits start, and their shape.
//!
//! Every shape is tried at every possible start, and kept if it reads something like π. The last
//! such start wins, since those before it were quotations. Where there is none, the layout decides.

use std::cmp::Reverse;

use super::super::{Base, Digits, Hints, Oracle, ReadError, STRAY, digits_worth};
use super::counters::Style;
use super::head::{Head, Line, TRIAL_DIGITS, Trial};
use super::scanner::Shape;

const USUAL_BASES: [Base; 3] = [Base::DECIMAL, Base::HEX, Base::BINARY];
/// Fewer digits than this after a label are a number in a sentence, as in "version 3.14".
const LABELLED_DIGITS: usize = 4;
/// Fewer digits than this in an unusual base are more likely wrong ones in a usual base.
const UNUSUAL_DIGITS: usize = 6;

/// The shape under which the file starts as π does.
pub fn by_likeness(lines: &[Line], hints: Hints, pi: Oracle) -> Result<Option<Shape>, ReadError> {
    if hints.from.is_some_and(|from| from > 1) {
        return Ok(None);
    }
    let bases: Vec<Base> = match hints.base {
        Some(base) => vec![base],
        None => {
            let others = (2..=36).flat_map(Base::new).filter(|base| !USUAL_BASES.contains(base));
            USUAL_BASES.into_iter().chain(others).collect()
        }
    };
    let mut best: Option<Likeness> = None;
    for base in bases {
        let is_usual = hints.base.is_some() || USUAL_BASES.contains(&base);
        let is_settled = |best: &Likeness| best.is_beyond_chance && (best.is_flawless || !is_usual);
        if best.as_ref().is_some_and(is_settled) {
            break;
        }
        let found = likeliest_start(&Head::new(lines, base), &pi(base, TRIAL_DIGITS as u64)?)
            .filter(|found| is_usual || found.fraction.len() >= UNUSUAL_DIGITS);
        best = better(best, found);
    }
    Ok(best.map(|best| best.shape))
}

/// A shape that reads something like π.
struct Likeness {
    shape: Shape,
    fraction: Vec<u8>,
    /// Digits and counters that are right, less those that are wrong.
    score: i64,
    is_beyond_chance: bool,
    /// Whether its whole part and counters are right.
    is_well_formed: bool,
    is_flawless: bool,
}

impl Likeness {
    fn of(trial: Trial, shape: Shape, pi: &Digits) -> Option<Self> {
        let Trial { whole, fraction, fitting_counters, misfitting_counters } = trial;
        let wrong_among = |count| {
            fraction
                .iter()
                .zip(&pi.fraction)
                .take(count)
                .filter(|(found, right)| found != right)
                .count()
        };
        let telling = digits_worth(48, pi.base);
        let tolerated = fraction.len().min(telling) / if pi.base.get() < 5 { 8 } else { 4 };
        // Even a short file may end in a rounded digit.
        let tolerated = tolerated.max(usize::from(whole.len() + fraction.len() >= 4));
        let is_whole_right = shape.whole == 0 || whole == pi.whole.as_bytes();
        let is_enough = match shape.label {
            0 => !fraction.is_empty() || shape.whole > 0 && is_whole_right,
            _ => fraction.len() >= LABELLED_DIGITS,
        };
        // One number at the end of one line is a digit, not a column of counters.
        let has_its_counters = !shape.counters.is_bare() || fitting_counters >= 2;
        if wrong_among(telling) > tolerated || !is_enough || !has_its_counters {
            return None;
        }
        let wrong = wrong_among(TRIAL_DIGITS) + if is_whole_right { 0 } else { whole.len() };
        let digits = (whole.len() + fraction.len()) as i64 - 2 * wrong as i64;
        Some(Self {
            shape,
            score: digits + fitting_counters as i64 - misfitting_counters as i64,
            is_beyond_chance: fraction.len() >= telling,
            is_well_formed: is_whole_right && misfitting_counters == 0,
            is_flawless: wrong == 0,
            fraction,
        })
    }
}

/// The first, unless the second scores higher.
fn better(first: Option<Likeness>, second: Option<Likeness>) -> Option<Likeness> {
    let rank = |it: &Option<Likeness>| it.as_ref().map(|it| (it.is_beyond_chance, it.score));
    if rank(&second) > rank(&first) { second } else { first }
}

fn likeliest_start(head: &Head, pi: &Digits) -> Option<Likeness> {
    let mut best: Option<Likeness> = None;
    let mut wholes = vec![pi.whole.len() as u64, 0];
    for index in head.possible_starts() {
        let found = shapes(head, index, &wholes)
            .map(|shape| Likeness::of(head.try_out(index, shape), shape, pi))
            .fold(None, better);
        best = match (best, found) {
            // The line above holds the whole part, which must not be skipped for being wrong.
            (Some(best), Some(found)) if owns_the_whole_part(&best, &found) => Some(best),
            (_, Some(found)) if found.is_beyond_chance && found.is_well_formed => Some(found),
            (best, found) => better(best, found),
        };
        // After a `3.` on its own line, only a fresh `3` can start the digits again.
        if head.is_lone_whole(index) {
            wholes.truncate(1);
        }
    }
    best
}

/// A title that ends in a number, such as "Part 2", has no claim to be the whole part.
fn owns_the_whole_part(earlier: &Likeness, later: &Likeness) -> bool {
    earlier.fraction == later.fraction && (earlier.shape.label == 0 || earlier.score > later.score)
}

fn shapes(head: &Head, index: usize, wholes: &[u64]) -> impl Iterator<Item = Shape> {
    let labels = head.is_data(index).then_some(0).into_iter().chain(head.labels(index));
    let (base, first_line) = (head.base, head.lines[index].number);
    labels.flat_map(move |label| {
        wholes.iter().flat_map(move |&whole| {
            Style::ALL.map(|counters| Shape { base, first_line, label, whole, first: 1, counters })
        })
    })
}

/// The shape of a fragment, or of digits that are not π's: they start with the last block of
/// digit lines that could follow a header.
pub fn by_layout(lines: &[Line], hints: Hints) -> Option<Shape> {
    let head = Head::new(lines, hints.base.unwrap_or(Base::HEX));
    let labelled =
        |index: usize| head.labels(index).find(|&it| lines[index].text[it..].starts_with("3."));
    let label = |index| labelled(index).or(head.is_data(index).then_some(0));
    let follows_digits =
        |index: usize| index > 0 && label(index - 1).is_some() && !head.is_quotation(index - 1);
    let starts = head.possible_starts().filter(|&index| !follows_digits(index));
    let (index, label) = starts
        .filter_map(|index| Some((index, label(index)?)))
        .max_by_key(|&(index, _)| head.is_lone_whole(index))?;

    let text = lines[index].text[label..].trim_start();
    let whole = match text.find('.') {
        Some(point @ 0..=2) if !text[point..].starts_with("..") => point as u64,
        _ => u64::from(hints.from.is_none() && text.starts_with('3')),
    };
    let (base, first_line, first) = (head.base, lines[index].number, hints.from.unwrap_or(1));
    let shapes =
        Style::ALL.map(|counters| Shape { base, first_line, label, whole, first, counters });
    // With no digits to go by, it takes more counters to believe in bare ones.
    let is_credible = |(shape, trial): &(Shape, Trial)| {
        !shape.counters.is_bare() || trial.fitting_counters > 3 * trial.misfitting_counters.max(1)
    };
    let (shape, Trial { whole, fraction, .. }) = (shapes.into_iter())
        .map(|shape| (shape, head.try_out(index, shape)))
        .filter(is_credible)
        .min_by_key(|(_, trial)| Reverse(trial.fitting_counters))?;

    let strays = whole.iter().chain(&fraction).filter(|&&digit| digit == STRAY).count();
    let base = hints.base.unwrap_or_else(|| base_by_alphabet(&fraction));
    (4 * strays < whole.len() + fraction.len()).then_some(Shape { base, ..shape })
}

/// Leaves room for a damaged digit or two.
fn base_by_alphabet(digits: &[u8]) -> Base {
    let count =
        |is_counted: fn(&u8) -> bool| digits.iter().filter(|digit| is_counted(digit)).count();
    if 16 * count(u8::is_ascii_lowercase) > digits.len() {
        Base::HEX
    } else if digits.len() >= 8 && 16 * count(|&digit| digit > b'1') < digits.len() {
        Base::BINARY
    } else {
        Base::DECIMAL
    }
}
