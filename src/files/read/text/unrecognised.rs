//! The start and shape of digits that do not open as π does, for which only the layout can decide.

use std::cmp::Reverse;

use super::super::{Base, Hints, Oracle, ReadError, STRAY};
use super::candidates::shapes;
use super::census::Census;
use super::head::{Head, Line, TRIAL_DIGITS, Trial};
use super::number::Notation;
use super::shape::{Frame, Shape};

/// The reading of a fragment, or of digits that are not π's: they start with the last block of
/// digit lines that could follow a header.
pub fn by_layout(lines: &[Line], hints: Hints, pi: Oracle) -> Result<Trial, ReadError> {
    let head = Head::new(lines, hints.base.unwrap_or(Base::HEX));
    let labelled = |index: usize| {
        let text = &lines[index].text;
        let is_string = |at: usize| hints.from.is_some() && text[..at].ends_with(['"', '\'']);
        let leaves_digits = |&at: &usize| Census::of(&text[at..], head.base).is_data();
        head.labels(index)
            .filter(leaves_digits)
            .find(|&at| text[at..].starts_with("3.") || is_string(at))
    };
    let label = |index| {
        labelled(index).or(head.is_data(index).then_some(0)).filter(|_| !head.is_comment(index))
    };
    let follows_digits =
        |index: usize| index > 0 && label(index - 1).is_some() && !head.is_quotation(index - 1);
    let starts =
        head.possible_starts().filter(|&index| !follows_digits(index) && !head.is_quotation(index));
    let start = starts
        .filter_map(|index| Some((index, label(index)?)))
        .max_by_key(|&(index, _)| head.is_lone_whole(index));
    if hints.from.is_none_or(|from| from == 1) {
        refuse_hidden_pi(&head, start.map(|it| it.0), pi)?;
    }
    let (index, label) = start.ok_or(ReadError::NoDigits)?;

    let text = lines[index].text[label..].trim_start();
    let whole = match text.find('.') {
        Some(point @ 0..=2) if !text[point..].starts_with("..") => point as u64,
        _ => u64::from(hints.from.is_none() && text.starts_with('3')),
    };
    let first = hints.from.unwrap_or(1);
    let strays = |it: &Trial| {
        it.whole.iter().chain(&it.fraction).take(TRIAL_DIGITS).filter(|&&it| it == STRAY).count()
    };
    // With no digits to go by, only counters can show that a column of numbers is not digits.
    let is_credible = |trial: &Trial| match trial.shape.frame {
        Frame::Table(columns) => {
            trial.counters.columns == columns.numeric_count()
                && trial.table_rows > 3
                && trial.counters.fits > 3 * trial.counters.misfits.max(1)
        }
        _ => true,
    };
    let mut trial =
        ([false, true].into_iter().flat_map(|are_tables| shapes(&head, index, are_tables)))
            .filter(|shape| shape.label == label && shape.notation == Notation::Fixed)
            .map(|shape| head.try_out(index, Shape { whole, first, ..shape }, |_| true))
            .filter(is_credible)
            .min_by_key(|trial| {
                (
                    Reverse(trial.counters.fits.min(4)),
                    strays(trial).saturating_sub(1),
                    Reverse(trial.counters.columns),
                )
            })
            .ok_or(ReadError::NoDigits)?;
    let symbols = trial.whole.len() + trial.fraction.len();
    if 4 * strays(&trial) >= symbols.min(TRIAL_DIGITS) {
        return Err(ReadError::NoDigits);
    }
    let opening = &trial.fraction[..trial.fraction.len().min(TRIAL_DIGITS)];
    trial.shape.base = hints.base.unwrap_or_else(|| base_by_alphabet(opening));
    Ok(trial)
}

/// π's first digits that no shape could read, or a hex float's shifted bits, are not wrong digits.
fn refuse_hidden_pi(head: &Head, start: Option<usize>, pi: Oracle) -> Result<(), ReadError> {
    let openings = [pi(Base::DECIMAL, 10)?.fraction, pi(Base::HEX, 10)?.fraction];
    for (index, line) in head.lines.iter().enumerate().skip(start.unwrap_or(0)) {
        let text = line.text.to_ascii_lowercase();
        let digits: Vec<_> = text.replace("0x", "").bytes().filter(u8::is_ascii_hexdigit).collect();
        let why = match text.split_once("0x").map(|it| it.1.as_bytes()) {
            Some([first, b'.', ..]) if *first != b'3' => "a hex float's digits are shifted by bits",
            _ if head.is_quotation(index) => continue,
            _ if openings.iter().any(|it| memchr::memmem::find(&digits, it).is_some()) => {
                "π starts there, but what stands before it is not understood"
            }
            _ => continue,
        };
        return Err(ReadError::Doubt { line: line.number, why: why.to_owned() });
    }
    Ok(())
}

/// Leaves room for a damaged digit or two.
pub fn base_by_alphabet(digits: &[u8]) -> Base {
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
