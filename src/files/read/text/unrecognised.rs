//! The start and shape of digits that do not open as π does, for which only the layout can decide.

use std::cmp::Reverse;

use super::candidates::shapes;
use super::census::Census;
use super::columns::Columns;
use super::counters::Judgement;
use super::head::{Head, Line, TRIAL_DIGITS, Trial};
use super::shape::{Frame, Notation, Shape};
use crate::digits::Base;
use crate::files::read::contents::{Doubt, Hints, Oracle, STRAY};
use crate::files::read::error::{ReadError, Result};
use crate::files::read::slips::{SlipKind, majority};

/// The reading of a fragment, or of digits that are not π's: they start with the last block of
/// digit lines that could follow a header.
pub fn by_layout(lines: &[Line], hints: Hints, pi: Oracle) -> Result<Trial> {
    let head = Head::new(lines, hints.base.unwrap_or(Base::HEX));
    let labelled = |index: usize| {
        let text = &lines[index].text;
        let is_string = |at: usize| hints.from.is_some() && text[..at].ends_with(['"', '\'']);
        let leaves_digits = |&at: &usize| Census::of(&text[at..], head.base).is_data();
        head.labels(index)
            .filter(leaves_digits)
            .find(|&at| text[at..].starts_with("3.") || is_string(at))
    };
    let bare = |index: usize| head.censuses[index].is_data().then_some(0);
    let label = |index| labelled(index).or(bare(index)).filter(|_| !head.is_comment(index));
    let is_digits = |index: usize| label(index).is_some() && !head.is_quotation(index);
    let above = |index: usize| (0..index).rfind(|&it| !head.is_comment(it));
    let starts =
        head.possible_starts().filter(|&it| is_digits(it) && !above(it).is_some_and(is_digits));
    let start = starts.max_by_key(|&index| head.is_lone_whole(index));
    if hints.from.is_none_or(|from| from == 1) {
        refuse_hidden_pi(&head, start, pi)?;
    }
    let (index, label) = start.zip(start.and_then(label)).ok_or(ReadError::NoDigits)?;

    let text = lines[index].text[label..].trim_start();
    // Without a point, a leading 3 is the whole part only if some of π's digits follow.
    let is_pi = ["31415", "3243f", "3243F"].iter().any(|it| text.starts_with(it));
    let commas = lines[index..].iter().take(2).flat_map(|line| line.text.matches(','));
    let has_whole = is_pi || text.find(',') == Some(1) && commas.count() == 1;
    let point = text.find('.').filter(|&at| at <= 2 && !text[at..].starts_with(".."));
    let whole = point.unwrap_or(usize::from(has_whole && hints.from.is_none())) as u64;
    let first = hints.from.unwrap_or(1);
    let strays = |it: &Trial| {
        it.whole.iter().chain(&it.fraction).take(TRIAL_DIGITS).filter(|&&it| it == STRAY).count()
    };
    // With no digits to go by, only counters can show that a column of numbers is not digits.
    let rank = |trial: &Trial| {
        let Judgement { columns, fits, misfits, .. } = trial.scanner.counters.judge();
        let is_counted = trial.scanner.table_rows > 3 && fits > 3 * misfits.max(1);
        let is_credible = match trial.shape.frame {
            Frame::Table(table) => is_counted && columns == table.numeric.count_ones(),
            _ => true,
        };
        (!is_credible, Reverse(fits.min(4)), strays(trial).saturating_sub(1), Reverse(columns))
    };
    let shapes = [false, true].into_iter().flat_map(|are_tables| shapes(&head, index, are_tables));
    let plain = shapes.filter(|shape| shape.label == label && shape.notation == Notation::Fixed);
    let trials = plain.map(|shape| head.try_out(index, Shape { whole, first, ..shape }, |_| true));
    let is_legible =
        |it: &Trial| 4 * strays(it) < (it.whole.len() + it.fraction.len()).min(TRIAL_DIGITS);
    let mut trial = trials.min_by_key(rank).filter(is_legible).ok_or(ReadError::NoDigits)?;
    if trial.scanner.counters.tallies.is_empty() && has_counting_column(&lines[index..]) {
        let why = "a column counts up, but not from the first position; give that of a fragment";
        return Err(Doubt { line: lines[index].number, why }.into());
    }
    // A first line that is far shorter than the second may be a title.
    let digits_on = |index: usize| head.censuses.get(index).map_or(0, |it| it.digits);
    let is_title = whole == 0 && 4 * digits_on(index) < digits_on(index + 1);
    let heading = digits_in_header(&head, index, trial.shape.frame, hints);
    if let Some(line) = heading.or(is_title.then_some(lines[index].number)) {
        trial.scanner.rhythm.slips.mark(SlipKind::Heading, line, first - 1);
    }
    let opening = &trial.fraction[..trial.fraction.len().min(TRIAL_DIGITS)];
    trial.shape.base = hints.base.unwrap_or_else(|| base_by_alphabet(opening));
    Ok(trial)
}

/// Whether one of the first few numbers on the lines, or the last, rises in equal steps.
fn has_counting_column(lines: &[Line]) -> bool {
    let cell = |line: &Line, column: usize| {
        let cells = line.text.split(|it: char| !it.is_alphanumeric()).filter(|it| !it.is_empty());
        cells.take(column).last()?.parse::<u64>().ok().filter(|&value| value >= 10)
    };
    [1, 2, 3, 4, usize::MAX].into_iter().any(|column| {
        let values: Vec<_> = lines.iter().take(24).filter_map(|line| cell(line, column)).collect();
        let steps: Vec<_> = values.windows(2).map(|it| it[1].saturating_sub(it[0])).collect();
        majority(&steps).is_some_and(|step| step > 0)
    })
}

/// A line of the header before line `start` that may hold the file's first digits: it is like a row
/// of the table, or ten digits have come by then. A declared fragment may quote π's start there.
fn digits_in_header(head: &Head, start: usize, frame: Frame, hints: Hints) -> Option<u64> {
    let quotes_pi = |index: usize| hints.from.is_some() && head.lines[index].text.contains("3.");
    let is_row = |text: &str| {
        let Frame::Table(columns) = frame else { return false };
        let row = Columns { numeric: 0, ..columns }.part(text, true, true);
        row.is_some_and(|row| text[row.body].trim().parse::<f64>().is_ok())
    };
    let mut digits = 0;
    let index = (0..start).filter(|&it| !head.is_comment(it) && !quotes_pi(it)).find(|&index| {
        digits += head.censuses[index].weight();
        digits >= 10 || index + 1 == start && is_row(&head.lines[index].text)
    });
    index.map(|index| head.lines[index].number)
}

/// Refuses π's first digits where no shape could read them, and hex floats, lest they be called
/// wrong.
fn refuse_hidden_pi(head: &Head, start: Option<usize>, pi: Oracle) -> Result<()> {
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
        return Err(Doubt { line: line.number, why }.into());
    }
    Ok(())
}

/// Guesses base 2, 10 or 16 from the digits that occur, with room for a damaged one or two.
fn base_by_alphabet(digits: &[u8]) -> Base {
    let above = |least: u8| digits.iter().filter(|&&digit| digit > least).count();
    if 16 * above(b'Z') > digits.len() {
        Base::HEX
    } else if digits.len() >= 8 && 16 * above(b'1') < digits.len() {
        Base::BINARY
    } else {
        Base::DECIMAL
    }
}
