//! The first lines of a file, and the places among them where digits could start.

use std::io::{self, Read};
use std::ops::RangeInclusive;

use super::census::{Census, MARGIN_DIGITS, QUOTED_DIGITS};
use super::encoding::characters;
use super::lines::{Lines, Piece};
use super::scanner::{Scanner, Shape, is_separator};
use crate::digits::Base;

/// The digits must start within this many lines that are not blank, and this much of their text.
const HEAD_LINES: usize = 4096;
const HEAD_BYTES: usize = 1 << 18;
const LINE_BYTES: usize = 4096;
const LABEL_BYTES: usize = 256;

/// A trial reads at least this many digits, to know π, and lines, to know counters.
pub const TRIAL_DIGITS: usize = 64;
const TRIAL_LINES: usize = 8;

/// A line that is not blank.
pub struct Line {
    pub number: u64,
    pub text: String,
    is_complete: bool,
}

pub fn read(mut lines: Lines<impl Read>) -> io::Result<Vec<Line>> {
    let (mut head, mut bytes) = (Vec::<Line>::new(), 0);
    while head.len() < HEAD_LINES
        && bytes < HEAD_BYTES
        && let Some(piece) = lines.next()?
    {
        let mut text = characters(piece.bytes).into_owned();
        let is_complete = piece.ends_line && text.len() <= LINE_BYTES;
        text = text.chars().take(LINE_BYTES).collect();
        if !text.chars().all(is_separator) {
            bytes += text.len();
            if piece.column == 0 {
                head.push(Line { number: piece.line, text, is_complete });
            }
        }
    }
    Ok(head)
}

/// The lines that come before `first_line`.
pub fn header(head: &[Line], first_line: u64) -> Option<RangeInclusive<u64>> {
    let before = &head[..head.partition_point(|line| line.number < first_line)];
    Some(before.first()?.number..=before.last()?.number)
}

/// The first digits, as one shape reads them.
#[derive(Default)]
pub struct Trial {
    pub whole: Vec<u8>,
    pub fraction: Vec<u8>,
    pub fitting_counters: u64,
    pub misfitting_counters: u64,
}

/// The head, as it looks in one base.
pub struct Head<'a> {
    pub lines: &'a [Line],
    pub base: Base,
    censuses: Vec<Census>,
    /// The index of the last line that looks like digits, or 0.
    last_data: usize,
}

impl<'a> Head<'a> {
    pub fn new(lines: &'a [Line], base: Base) -> Self {
        let censuses: Vec<_> = lines.iter().map(|line| Census::of(&line.text, base)).collect();
        // Hex digits under a decimal quotation must not pass for prose.
        let is_data = |&index: &usize| {
            censuses[index].is_data() || Census::of(&lines[index].text, Base::HEX).is_data()
        };
        let last_data = (0..lines.len()).rfind(is_data).unwrap_or_default();
        Self { lines, base, censuses, last_data }
    }

    pub fn is_data(&self, index: usize) -> bool {
        self.censuses[index].is_data()
    }

    /// The lines before which all could be header: it would hold few digits, fewer than follow it,
    /// and would not end in a line just like the next.
    pub fn possible_starts(&self) -> impl Iterator<Item = usize> {
        let total: u64 = self.censuses.iter().map(|census| census.weight()).sum();
        let mut skipped = 0;
        let is_light = move |&index: &usize| {
            let is_light = skipped == 0 || skipped <= MARGIN_DIGITS && 2 * skipped < total;
            skipped += self.censuses[index].weight();
            is_light
        };
        (0..self.lines.len())
            .take_while(is_light)
            .filter(|&index| !self.continues_a_block(index) && !self.is_quotation(index))
    }

    /// Whether the line has a few digits that trail off or stand amid prose, and are not the point
    /// of the file: they do both, or other digits follow.
    pub fn is_quotation(&self, index: usize) -> bool {
        let text = &self.lines[index].text;
        let trails_off = text.contains("...") || text.contains('…');
        let is_amid_prose = !self.is_data(index)
            && self.censuses.get(index + 1).is_some_and(|next| !next.is_data());
        self.censuses[index].digits <= QUOTED_DIGITS
            && (trails_off && is_amid_prose
                || (trails_off || is_amid_prose) && index < self.last_data)
    }

    /// Whether the line is only a whole part and its point, as `3.` is.
    pub fn is_lone_whole(&self, index: usize) -> bool {
        let whole = self.lines[index].text.trim().strip_suffix('.');
        whole.is_some_and(|whole| matches!(whole, "3" | "10" | "11"))
    }

    fn continues_a_block(&self, index: usize) -> bool {
        let Some(previous) = index.checked_sub(1) else { return false };
        let (above, line) = (&self.lines[previous], &self.lines[index]);
        let spacing = self.lines.get(index + 1).map_or(1, |below| below.number - line.number);
        self.is_data(previous)
            && line.number - above.number <= spacing
            && above.text.len() == line.text.len()
            && self.censuses[previous].digits == self.censuses[index].digits
    }

    /// The lengths that a label such as `π = ` could have on this line.
    pub fn labels(&self, index: usize) -> impl Iterator<Item = usize> {
        let text = &self.lines[index].text;
        let ends_a_label = move |&length: &usize| {
            let (label, rest) = text.split_at(length);
            if !rest.starts_with(|it: char| it.is_ascii_digit() || it == '.') {
                return false;
            }
            if self.base == Base::HEX && label.ends_with("0x") {
                return true;
            }
            let census = Census::of(label, Base::DECIMAL);
            let is_named = census.words > 0 || label.contains(['π', 'Π', '=', '≈']);
            is_named
                && census.digits <= 16
                && !label.ends_with(|it: char| it.is_alphanumeric() || it == '.')
        };
        let offsets =
            text.char_indices().map(|(offset, _)| offset).take_while(|&it| it <= LABEL_BYTES);
        let leaves_digits = move |&length: &usize| Census::of(&text[length..], self.base).is_data();
        offsets.filter(ends_a_label).take(8).filter(leaves_digits)
    }

    /// Reads the first digits from line `index` on.
    pub fn try_out(&self, index: usize, shape: Shape) -> Trial {
        let last = self.last_data.max(index);
        let mut scanner = Scanner::new(shape);
        let mut trial = Trial::default();
        let mut later_lines = 0;
        for (count, line) in self.lines[index..=last].iter().enumerate() {
            let Line { number, text, is_complete } = line;
            later_lines = count as u64;
            let piece =
                Piece { bytes: text.as_bytes(), line: *number, column: 0, ends_line: *is_complete };
            scanner.read(piece, &mut |run| {
                trial.whole.extend(run.whole);
                trial
                    .fraction
                    .extend(run.fraction.iter().take(TRIAL_DIGITS - trial.fraction.len()));
            });
            if !is_complete || trial.fraction.len() == TRIAL_DIGITS && count >= TRIAL_LINES {
                break;
            }
        }
        trial.fitting_counters = scanner.counters.fitting;
        // Bare counters are a column, so a line without one speaks against them too.
        let missing = if shape.counters.is_bare() {
            later_lines.saturating_sub(trial.fitting_counters)
        } else {
            0
        };
        trial.misfitting_counters = scanner.counters.misfitting.max(missing);
        trial
    }
}
