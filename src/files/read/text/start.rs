//! Finds where the digits start, and their shape.
//!
//! Every shape is tried at every possible start, and kept if it reads something like π. The last
//! such start wins, since those before it were quotations. Where there is none, the layout decides.

use std::cmp::Reverse;

use super::super::{Base, Digits, Hints, Oracle, ReadError, STRAY, digits_worth};
use super::census::Census;
use super::columns::Columns;
use super::counters::Side;
use super::head::{Head, LONGEST_TRIAL, Line, TRIAL_DIGITS, Trial};
use super::number::Notation;
use super::scanner::{Frame, Shape};

const USUAL_BASES: [Base; 3] = [Base::DECIMAL, Base::HEX, Base::BINARY];
/// Fewer digits than this after a label are a number in a sentence, as in "version 3.14".
const LABELLED_DIGITS: usize = 4;
/// Fewer digits than this in an unusual base are more likely wrong ones in a usual base.
const UNUSUAL_DIGITS: usize = 6;
/// A table must start within so many lines that hold a number, since it has many shapes to try.
const TABLE_STARTS: usize = 96;
/// In an unusual base, only so many tables are tried, and code only on so many lines.
const UNUSUAL_SHAPES: usize = 8;

/// The reading under which the file starts as π does.
pub fn by_likeness(lines: &[Line], hints: Hints, pi: Oracle) -> Result<Option<Trial>, ReadError> {
    if hints.from.is_some_and(|from| from > 1) {
        return Ok(None);
    }
    let others = (2..=36).flat_map(Base::new).filter(|base| !USUAL_BASES.contains(base));
    // Which is tried first matters only for the time that it takes.
    let middle = lines.get(lines.len() / 2).map(|line| line.text.to_ascii_lowercase().into_bytes());
    let middle: Vec<_> = middle.into_iter().flatten().filter(u8::is_ascii_alphanumeric).collect();
    let mut usual = USUAL_BASES;
    usual.sort_by_key(|&base| middle.len() < 24 || base != base_by_alphabet(&middle));
    let bases = usual.into_iter().chain(others);
    let mut best: Option<Likeness> = None;
    for base in bases.filter(|&base| hints.base.is_none_or(|hint| hint == base)) {
        let is_usual = hints.base.is_some() || USUAL_BASES.contains(&base);
        let is_settled = |best: &Likeness| {
            best.is_beyond_chance && (best.is_flawless || best.is_long() || !is_usual)
        };
        if best.as_ref().is_some_and(is_settled) {
            break;
        }
        let digits = if is_usual { LONGEST_TRIAL } else { 4 * TRIAL_DIGITS };
        let found = likeliest_start(&Head::new(lines, base), &pi(base, digits as u64)?, is_usual)
            .filter(|found| is_usual || found.trial.fraction.len() >= UNUSUAL_DIGITS);
        best = better(best, found);
    }
    Ok(best.map(|best| best.trial))
}

/// A reading that is something like π.
struct Likeness {
    trial: Trial,
    /// How far it keeps to π, bearing with a wrong digit here and there.
    reach: i64,
    /// Of its first digits and its counters, those that are right less those that are wrong.
    score: i64,
    is_beyond_chance: bool,
    /// Whether its whole part and counters are right.
    is_well_formed: bool,
    is_flawless: bool,
}

fn wrong_among(count: usize, fraction: &[u8], pi: &Digits) -> usize {
    fraction.iter().zip(&pi.fraction).take(count).filter(|(found, right)| found != right).count()
}

/// The digits that tell π from chance, and how many of them may be wrong.
fn telling(base: Base) -> (usize, usize) {
    (digits_worth(48, base), if base.get() < 5 { 8 } else { 4 })
}

impl Likeness {
    fn of(trial: Trial, pi: &Digits) -> Option<Self> {
        let Trial { shape, whole, fraction, counters, .. } = &trial;
        let (telling, one_in) = telling(pi.base);
        let tolerated = fraction.len().min(telling) / one_in;
        // Even a short file may end in a rounded digit.
        let tolerated = tolerated.max(usize::from(whole.len() + fraction.len() >= 4));
        let is_whole_right = shape.whole == 0 || whole == pi.whole.as_bytes();
        let has_whole = shape.whole > 0 && is_whole_right;
        let is_enough = match shape.frame {
            // One number at the end of one line is a digit, not a column.
            Frame::Table(columns) if trial.table_rows < 2 => {
                columns.left > 0 && has_whole && fraction.len() >= telling
            }
            Frame::Table(_) => (trial.starts_with_row || has_whole) && fraction.len() >= 3,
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
    fn is_sound(&self) -> bool {
        self.is_well_formed && self.reach + 8 >= self.trial.fraction.len() as i64
    }

    /// Whether no other shape could read its lines better.
    fn is_perfect(&self) -> bool {
        let is_all_right = self.reach == self.trial.fraction.len() as i64 && self.is_well_formed;
        is_all_right && self.is_beyond_chance && !self.trial.is_cut_short
    }

    fn is_long(&self) -> bool {
        self.trial.fraction.len() >= TRIAL_DIGITS
    }

    /// A shape that leaves more out must get further in π, or it might only be hiding damage.
    fn rank_among_shapes(&self) -> (i64, bool, i64) {
        let has_whole =
            self.is_well_formed && self.trial.shape.whole > 0 && self.trial.fraction.is_empty();
        (
            self.reach + i64::from(has_whole),
            !matches!(self.trial.shape.frame, Frame::Table(_)),
            self.score,
        )
    }
}

/// The first, unless the second scores higher.
fn better(first: Option<Likeness>, second: Option<Likeness>) -> Option<Likeness> {
    let rank = |it: &Option<Likeness>| it.as_ref().map(|it| (it.is_beyond_chance, it.score));
    if rank(&second) > rank(&first) { second } else { first }
}

fn likeliest_start(head: &Head, pi: &Digits, is_usual: bool) -> Option<Likeness> {
    let mut best: Option<Likeness> = None;
    let (mut needs_whole, mut table_starts) = (false, if is_usual { TABLE_STARTS } else { 2 });
    for index in head.possible_starts() {
        let line = &head.lines[index];
        // A start among digits that are already read as π's must do better than they.
        let rival =
            best.as_ref().filter(|it| it.is_beyond_chance && line.number <= it.trial.last_line);
        if rival.is_some_and(Likeness::is_sound) {
            continue;
        }
        let likeliest = |shapes: &[Shape]| {
            let found = likeliest_shape(head, index, shapes, needs_whole, pi);
            found.filter(|found| rival.is_none_or(|rival| found.reach >= rival.reach))
        };
        // What looks like a quotation may yet be the first of several rows.
        let is_quotation = head.is_quotation(index);
        let mut plain = if is_quotation { Vec::new() } else { shapes(head, index, false) };
        plain.retain(|shape| {
            is_usual
                || index < UNUSUAL_SHAPES
                || shape.label == 0
                || line.text[shape.label..].len() > 2 * UNUSUAL_DIGITS
                    && matches!(shape.frame, Frame::Lines(_))
        });
        let mut found = likeliest(&plain);
        if table_starts > 0
            && !found.as_ref().is_some_and(Likeness::is_perfect)
            && line.text.contains(char::is_numeric)
            && !head.is_comment(index)
            && may_start_table(&line.text, pi)
        {
            table_starts -= 1;
            let mut tables = shapes(head, index, true);
            tables.truncate(if is_usual { usize::MAX } else { UNUSUAL_SHAPES });
            let table = likeliest(&tables)
                .filter(|it| !is_quotation || it.trial.table_rows > 2 && it.is_sound());
            found = found.into_iter().chain(table).min_by_key(|it| Reverse(it.rank_among_shapes()));
        }
        if found.as_ref().is_some_and(Likeness::is_long) {
            table_starts = table_starts.min(2);
        }
        best = match (best, found) {
            // The line above holds the whole part, which must not be skipped for being wrong.
            (Some(best), Some(found)) if owns_the_whole_part(&best, &found) => Some(best),
            (_, Some(found)) if found.is_beyond_chance && found.is_well_formed => Some(found),
            (best, found) => better(best, found),
        };
        needs_whole |= head.is_lone_whole(index);
    }
    best
}

/// Tries each shape with a whole part and without. After a `3.` on its own line, which is when
/// it `needs_whole`, only a fresh `3` or a table can start the digits again.
fn likeliest_shape(
    head: &Head,
    index: usize,
    shapes: &[Shape],
    needs_whole: bool,
    pi: &Digits,
) -> Option<Likeness> {
    let (telling, one_in) = telling(pi.base);
    let promising = |fraction: &[u8]| wrong_among(telling, fraction, pi) <= telling / one_in;
    let wholes = |&shape: &Shape| {
        let may_lack = !needs_whole || matches!(shape.frame, Frame::Table(_));
        let may_lack = may_lack && shape.notation != Notation::Scaled;
        let wholes = [Some(pi.whole.len() as u64), may_lack.then_some(0)];
        wholes.into_iter().flatten().map(move |whole| Shape { whole, ..shape })
    };
    let is_fresh = |Trial { shape, whole, .. }: &Trial| {
        !needs_whole || shape.whole == 0 || shape.label == 0 || whole == pi.whole.as_bytes()
    };
    let trials = shapes.iter().flat_map(wholes).map(|shape| head.try_out(index, shape, promising));
    (trials.filter(is_fresh).filter_map(|trial| Likeness::of(trial, pi)))
        .min_by_key(|found| Reverse(found.rank_among_shapes()))
}

/// A quick test, which spares most lines the many trials of a table: some cell must open nearly as π does.
fn may_start_table(line: &str, pi: &Digits) -> bool {
    let mut cells = line.split(|it: char| !it.is_alphanumeric());
    let opening = [pi.whole.as_bytes(), &pi.fraction[..8]].concat();
    let opens = |cell: &str| {
        let cell = cell.trim_start_matches("0x").to_ascii_lowercase();
        let wrong =
            |pi: &[u8]| cell.bytes().zip(pi).filter(|(found, right)| found != *right).count();
        !cell.is_empty()
            && wrong(&opening).min(wrong(&opening[pi.whole.len()..])) <= 1 + cell.len().min(8) / 6
    };
    cells.any(opens)
}

/// A title that ends in a number, such as "Part 2", has no claim to be the whole part.
fn owns_the_whole_part(earlier: &Likeness, later: &Likeness) -> bool {
    let opening =
        |it: &Likeness| it.trial.fraction[..it.trial.fraction.len().min(TRIAL_DIGITS)].to_vec();
    let has_more = earlier.trial.whole.len() > later.trial.whole.len();
    opening(earlier) == opening(later)
        && (earlier.trial.shape.label == 0
            || earlier.score > later.score
            || has_more && earlier.is_flawless)
}

/// The shapes worth trying on line `index`, the plainest first: the tables, or the others.
fn shapes(head: &Head, index: usize, are_tables: bool) -> Vec<Shape> {
    let Line { number: first_line, text, is_complete } = &head.lines[index];
    let opens_with_digit =
        text.chars().find(|it| it.is_alphanumeric()).is_some_and(char::is_numeric);
    let rows = head.lines[index..].iter().take(4).map(|line| &line.text);
    let sample = rows
        .clone()
        .skip(1)
        .find(|row| row.contains(char::is_numeric) && !row.trim_start().starts_with(['#', '/']));
    let tables = if are_tables { Columns::candidates(sample.unwrap_or(text)) } else { Vec::new() };
    let mut shapes = Vec::new();
    for (rank, label) in [0].into_iter().chain(head.labels(index)).enumerate() {
        let (before, rest) = text.split_at(label);
        let mut frames = Vec::new();
        if label > 0 || opens_with_digit || head.is_data(index) {
            frames.push(Frame::Lines(Side::Right));
            frames.extend(
                rows.clone()
                    .any(|row| row.contains([':', '|']))
                    .then_some(Frame::Lines(Side::Left)),
            );
        }
        let quote = before
            .chars()
            .next_back()
            .filter(|&it| "\"'".contains(it) && (rest.contains(it) || !is_complete));
        if quote.is_some() {
            // A string alone is no code, and what follows it is more digits.
            let is_code = index > 0 || before.contains(char::is_alphabetic);
            frames.insert(if is_code { 0 } else { frames.len() }, Frame::Literals(quote));
        } else if before.trim_end().ends_with([':', '='])
            && before.contains(|it: char| it.is_alphabetic() || it == '"')
        {
            frames.push(Frame::Literals(None));
        }
        frames.retain(|_| !are_tables);
        frames.extend(
            tables
                .iter()
                .filter(|it| rank == 0 || rank == 1 && it.left == 0)
                .map(|&it| Frame::Table(it)),
        );
        let notations = [
            (Notation::Fixed, true),
            (Notation::Scaled, ["0.", ".3", "1.", "31."].iter().any(|it| rest.contains(it))),
            (Notation::Floats, [".0", ",0", ". ", ".,"].iter().any(|it| rest.contains(it))),
        ];
        for (notation, _) in notations.into_iter().filter(|it| it.1) {
            let (base, first_line) = (head.base, *first_line);
            let shape =
                |&frame| Shape { base, first_line, label, whole: 0, first: 1, notation, frame };
            shapes.extend(frames.iter().map(shape));
        }
    }
    shapes
}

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
