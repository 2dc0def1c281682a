//! The first lines of a file, and the places among them where digits could start.

use std::io;

use super::census::{Census, MARGIN_DIGITS};
use super::comments::Comments;
use super::encoding::characters;
use super::lines::{Lines, Piece};
use super::number::is_separator;
use super::rhythm::Rhythm;
use super::scanner::Scanner;
use super::shape::{Frame, Shape};
use crate::digits::Base;
use crate::files::read::contents::QUOTED_DIGITS;

/// The digits must start within this many lines that are not blank, and this much of their text.
const HEAD_LINES: usize = 4096;
const HEAD_BYTES: usize = 1 << 18;
const LINE_BYTES: usize = 4096;

/// A trial reads enough digits to recognise π, and enough lines to recognise counters and columns.
pub const TRIAL_DIGITS: usize = 64;
const TRIAL_LINES: usize = 8;
/// The most digits that a trial keeps, and the most lines in a row without digits that it reads.
pub const LONGEST_TRIAL: usize = 2560;
const IDLE_LINES: usize = 24;

/// A line that is not blank.
pub struct Line {
    pub number: u64,
    pub text: String,
    pub is_complete: bool,
}

pub fn read(mut lines: Lines) -> io::Result<Vec<Line>> {
    let (mut head, mut bytes) = (Vec::<Line>::new(), 0);
    while head.len() < HEAD_LINES
        && bytes < HEAD_BYTES
        && let Some(piece) = lines.next()?
    {
        let text = characters(piece.bytes);
        if !text.chars().all(is_separator) {
            bytes += text.len();
            if piece.column == 0 {
                let is_complete = piece.ends_line && text.len() <= LINE_BYTES;
                let text = text.chars().take(LINE_BYTES).collect();
                head.push(Line { number: piece.line, text, is_complete });
            }
        }
    }
    Ok(head)
}

/// The first digits, as one shape reads them.
pub struct Trial {
    pub shape: Shape,
    pub whole: Vec<u8>,
    pub fraction: Vec<u8>,
    /// The scanner that read the digits, as it stood when the trial ended.
    pub scanner: Scanner,
    /// Whether the first line is a row of the table, with a number beside any whole part.
    pub starts_with_row: bool,
}

/// The head, as it looks in one base.
pub struct Head<'a> {
    pub lines: &'a [Line],
    pub base: Base,
    pub censuses: Vec<Census>,
    /// For each line, the digits in all later ones that look like digits.
    later_digits: Vec<u64>,
}

impl<'a> Head<'a> {
    pub fn new(lines: &'a [Line], base: Base) -> Self {
        let censuses: Vec<_> = lines.iter().map(|line| Census::of(&line.text, base)).collect();
        let mut later_digits = vec![0; lines.len()];
        for index in (1..lines.len()).rev() {
            // Hex digits under a decimal quotation must not pass for prose.
            let readings = [censuses[index], Census::of(&lines[index].text, Base::HEX)];
            let digits = readings.iter().filter(|it| it.is_data()).map(|it| it.digits).max();
            later_digits[index - 1] = later_digits[index] + digits.unwrap_or_default();
        }
        Self { lines, base, censuses, later_digits }
    }

    /// The lines on which the digits could start. The header above such a line would hold few
    /// digits, fewer than follow it, and would not end in a line just like this one.
    pub fn possible_starts(&self) -> impl Iterator<Item = usize> {
        let total: u64 = self.censuses.iter().map(|census| census.weight()).sum();
        let mut skipped = 0;
        let is_light = move |&index: &usize| {
            let is_light = skipped == 0 || skipped <= MARGIN_DIGITS && 2 * skipped < total;
            skipped += self.censuses[index].weight();
            is_light
        };
        (0..self.lines.len()).take_while(is_light).filter(|&index| !self.continues_a_block(index))
    }

    /// Whether the line only quotes a few digits: they end in an ellipsis and stand amid prose, or
    /// they do either and more digits follow on later lines.
    pub fn is_quotation(&self, index: usize) -> bool {
        let (text, census) = (&self.lines[index].text, self.censuses[index]);
        let trails_off = text.contains("...") || text.contains('…');
        let is_amid_prose = !census.is_data()
            && !text.contains(['"', '\'', '|', '{', '['])
            && self.censuses.get(index + 1).is_some_and(|next| !next.is_data());
        let is_followed = self.later_digits[index] > census.digits;
        census.digits <= QUOTED_DIGITS
            && (trails_off && is_amid_prose
                || (trails_off || is_amid_prose || self.is_comment(index)) && is_followed)
    }

    pub fn is_comment(&self, index: usize) -> bool {
        let text = &self.lines[index].text;
        Comments::default().find(text, 0).first().is_some_and(|it| it.len() >= text.trim().len())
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
        self.censuses[previous].is_data()
            && line.number - above.number <= spacing
            && above.text.len() == line.text.len()
            && self.censuses[previous].digits == self.censuses[index].digits
    }

    /// The lengths that a label such as `π = `, `~` or `Decimal('` could have on this line.
    pub fn labels(&self, index: usize) -> impl Iterator<Item = usize> {
        let text = &self.lines[index].text;
        let ends_a_label = move |&length: &usize| {
            let (label, rest) = text.split_at(length);
            let is_padding = label.ends_with('0') && label.trim_matches([' ', '0']).is_empty();
            let is_binary = label.ends_with("0b") && rest.starts_with("11.");
            if label.ends_with("^^") || is_binary || is_padding && rest.starts_with('3') {
                return true;
            }
            let is_number = matches!(rest.as_bytes(), [b'0'..=b'9' | b'.', ..] | [b'\\', b'x', ..]);
            if !is_number || label.ends_with(|it: char| it.is_alphanumeric() || ".-−".contains(it))
            {
                return false;
            }
            let census = Census::of(label, Base::DECIMAL);
            let introduces = label.trim_end().ends_with(['"', '\'', '[', '{', '=', ':']);
            let is_named = census.words > 0 || label.contains(['π', 'Π', '=', '≈']);
            // Marks alone could be a damaged digit, unless the whole part follows them.
            let is_marked = label.contains(|it: char| !it.is_alphanumeric() && !it.is_whitespace())
                && census.digits <= 2
                && (["3", "0.", "0x", "11", "10."].iter().any(|it| rest.starts_with(it))
                    && !label.contains(|it: char| it.is_ascii_digit())
                    || introduces
                    || label.ends_with(") "));
            is_marked || is_named && census.digits <= if introduces { QUOTED_DIGITS } else { 16 }
        };
        text.char_indices().map(|(offset, _)| offset).filter(ends_a_label).take(12)
    }

    /// Reads the first digits from line `index` on, up to any text that is not understood, or for
    /// as long as they are `promising`.
    pub fn try_out(&self, index: usize, shape: Shape, promising: impl Fn(&[u8]) -> bool) -> Trial {
        let mut scanner = Scanner::new(shape, &Rhythm::default());
        scanner.is_trial = true;
        let (whole, mut idle, mut starts_with_row) = (shape.whole as usize, 0, false);
        for (count, Line { number, text, is_complete }) in self.lines[index..].iter().enumerate() {
            let bytes = text.as_bytes();
            scanner.read(Piece { bytes, line: *number, column: 0, ends_line: *is_complete });
            let is_counted = whole == 0 || !scanner.counters.tallies.is_empty();
            starts_with_row |= count == 0 && scanner.table_rows > 0 && is_counted;
            idle = if scanner.tape.line == *number { 0 } else { idle + 1 };
            let fraction = scanner.tape.ready.get(whole..).unwrap_or_default();
            let is_enough = fraction.len() >= TRIAL_DIGITS && count >= TRIAL_LINES;
            let is_over = !is_complete || scanner.tape.held.is_unknown || idle > IDLE_LINES;
            if is_enough || is_over || !promising(fraction) {
                break;
            }
        }
        let mut digits = std::mem::take(&mut scanner.tape.ready);
        // What a shape first took for code, and then had to take for digits, does not count for it.
        let understood =
            scanner.tape.understood.filter(|_| matches!(shape.frame, Frame::Literals(_)));
        digits.truncate(understood.map_or(usize::MAX, |it| it as usize).min(whole + LONGEST_TRIAL));
        let fraction = digits.split_off(whole.min(digits.len()));
        scanner.rhythm.slips = Default::default();
        Trial { shape, whole: digits, fraction, scanner, starts_with_row }
    }
}
