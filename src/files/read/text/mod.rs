//! Digits as text: a header, the lines of digits, a footer.
//!
//! The digits run from their start to the last line that looks like digits. Everything between is
//! checked, so prose among them is a failure and never the start of a footer.

mod census;
mod counters;
mod encoding;
mod head;
mod lines;
mod scanner;
mod start;

use std::fs::File;
use std::io::{self, Read};
use std::ops::RangeInclusive;

pub use counters::WrongCounter;
pub use encoding::Encoding;

use super::{Base, Contents, Hints, LOOKAHEAD, Oracle, ReadError, Run, at, digits_worth};
use census::{Census, MARGIN_DIGITS, QUOTED_DIGITS};
use encoding::characters;
use lines::{Lines, Piece};
use scanner::{Found, Scanner, Shape, is_separator};

pub struct Text {
    encoding: Encoding,
    shape: Shape,
    end: End,
    footer: Option<Footer>,
}

/// A line, and the digits after the point up to its end.
#[derive(Clone, Copy)]
struct End {
    line: u64,
    digits: u64,
}

struct Footer {
    /// What the digits' end would be if they included its first line.
    first: End,
    /// The digits on that line.
    first_digits: Vec<u8>,
    second_line: Option<u64>,
    last_line: u64,
    weight: u64,
}

impl Text {
    pub fn survey(
        file: &File,
        encoding: Encoding,
        hints: Hints,
        pi: Oracle,
    ) -> Result<(Self, Contents), ReadError> {
        let head = head::read(lines(file, encoding)?)?;
        let likeness = start::by_likeness(&head, hints, pi)?;
        let shape =
            likeness.or_else(|| start::by_layout(&head, hints)).ok_or(ReadError::NoDigits)?;
        let end = End { line: shape.first_line, digits: 0 };
        let mut text = Self { encoding, shape, end, footer: None };
        text.find_end(file)?;
        let labelled = head.iter().find(|line| line.number == shape.first_line && shape.label > 0);
        let contents = Contents {
            base: shape.base,
            first: shape.first,
            digits: text.end.digits,
            has_whole: shape.whole > 0,
            recognised: likeness.is_some(),
            header: head::header(&head, shape.first_line),
            label: labelled.map(|line| line.text[..shape.label].trim().to_owned()),
            footer: text.footer.as_ref().map(|footer| footer.first.line..=footer.last_line),
        };
        if is_only_a_quotation(&contents) {
            return Err(ReadError::Quotation { line: shape.first_line });
        }
        Ok((text, contents))
    }

    fn find_end(&mut self, file: &File) -> io::Result<()> {
        let mut lines = lines(file, self.encoding)?;
        let mut scanner = Scanner::new(self.shape);
        while let Some(piece) = lines.next()? {
            if piece.line < self.shape.first_line {
                continue;
            }
            let found = scanner.read(piece, &mut |_| ());
            let end = End { line: piece.line, digits: scanner.digits() };
            if found == Found::Digits
                || piece.line == self.end.line
                || !self.add_to_footer(piece, end)
            {
                (self.end, self.footer) = (end, None);
            }
        }
        Ok(())
    }

    /// False if the piece has to be checked as digits after all.
    fn add_to_footer(&mut self, piece: Piece, end: End) -> bool {
        let text = characters(piece.bytes);
        if text.chars().all(is_separator) {
            return true;
        }
        let base = self.shape.base;
        let census = Census::of(&text, base);
        let footer = self.footer.get_or_insert_with(|| {
            let digits = text.bytes().filter(|&byte| char::from(byte).is_digit(base.get()));
            let first_digits = digits.map(|digit| digit.to_ascii_lowercase()).collect();
            Footer { first: end, first_digits, second_line: None, last_line: end.line, weight: 0 }
        });
        if end.line == footer.first.line {
            footer.first = end;
        } else {
            footer.second_line.get_or_insert(end.line);
        }
        footer.last_line = end.line;
        footer.weight += census.weight();
        !census.is_data() && footer.weight <= MARGIN_DIGITS
    }

    /// Takes the footer's first line back if it goes on with `sequel`, π's digits after the file's:
    /// it is then a line of digits so damaged that it looked like prose.
    pub fn claim_damaged_last_line(&mut self, sequel: &[u8], contents: &mut Contents) {
        let base = self.shape.base;
        let Some(footer) = self.footer.take_if(|it| goes_on_with(&it.first_digits, sequel, base))
        else {
            return;
        };
        self.end = footer.first;
        contents.digits = self.end.digits;
        contents.footer = footer.second_line.map(|line| line..=footer.last_line);
    }

    pub fn scan(
        &self,
        file: &File,
        visit: &mut impl FnMut(&Run),
    ) -> io::Result<Option<WrongCounter>> {
        let mut lines = lines(file, self.encoding)?;
        let mut scanner = Scanner::new(self.shape);
        while let Some(piece) = lines.next()?.filter(|piece| piece.line <= self.end.line) {
            if piece.line >= self.shape.first_line {
                scanner.read(piece, visit);
            }
        }
        Ok(scanner.counters.first_wrong)
    }
}

fn lines(file: &File, encoding: Encoding) -> io::Result<Lines<impl Read>> {
    Ok(Lines::new(encoding.decoder(at(file, encoding.mark_len as u64)?)))
}

/// Whether `digits` open as `sequel` does, or share a longer stretch with its start.
fn goes_on_with(digits: &[u8], sequel: &[u8], base: Base) -> bool {
    let (opening, stretch) = (digits_worth(16, base), digits_worth(32, base));
    let nearby = &sequel[..sequel.len().min(LOOKAHEAD as usize / 4)];
    digits.get(..opening).is_some_and(|opening| nearby.starts_with(opening))
        || digits.windows(stretch).any(|it| memchr::memmem::find(nearby, it).is_some())
}

/// Whether the file is a text in which some digits happen to stand: at the end of a sentence, or
/// fewer of them than it has lines.
fn is_only_a_quotation(contents: &Contents) -> bool {
    let span =
        |lines: &Option<RangeInclusive<u64>>| lines.clone().map_or(0, Iterator::count) as u64;
    let prose = span(&contents.header) + span(&contents.footer);
    let words = contents.label.as_ref().map_or(0, |label| Census::of(label, Base::DECIMAL).words);
    let is_sentence = words >= 2 && prose > 0;
    contents.digits <= QUOTED_DIGITS && (is_sentence || prose > contents.digits)
}
