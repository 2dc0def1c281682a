//! Digits as text: a header, the lines of digits, a footer.
//!
//! The first lines are read in every likely [`Shape`], and the one that gives π's digits is kept
//! for the whole file. What it does not account for stays among the digits, as strays.

mod candidates;
mod census;
mod columns;
mod comments;
mod counters;
mod encoding;
mod foreign;
mod head;
mod likeness;
mod lines;
mod literals;
mod number;
mod scanner;
mod seek;
mod shape;
mod start;
mod tape;
mod unrecognised;

use std::io;
use std::ops::RangeInclusive;

pub use counters::WrongCounter;
pub use encoding::Encoding;

use super::source::{Bytes, Source};
use super::{Base, Contents, Hints, Oracle, ReadError, Spot, Summary};
use census::{Census, QUOTED_DIGITS};
use lines::Lines;
use scanner::Scanner;
use shape::Shape;

/// Enough to make the cost of a call small, and few enough to stay in the cache.
const RUN_DIGITS: usize = 1 << 16;

pub struct Text {
    source: Source,
    encoding: Encoding,
    shape: Shape,
    header: Option<RangeInclusive<u64>>,
    label: Option<String>,
    /// The first digits after the point.
    opening: Vec<u8>,
}

impl Text {
    pub fn survey(
        source: Source,
        encoding: Encoding,
        hints: Hints,
        pi: Oracle,
    ) -> Result<(Self, Contents), ReadError> {
        let head = head::read(lines(&source, encoding, encoding.mark_len as u64)?)?;
        let likeness = start::by_likeness(&head, hints, pi)?;
        let recognised = likeness.is_some();
        let trial = likeness.map_or_else(|| unrecognised::by_layout(&head, hints, pi), Ok)?;
        let shape @ Shape { base, first, first_line, label, .. } = trial.shape;
        let labelled = head.iter().find(|line| line.number == first_line && label > 0);
        let label = labelled.map(|line| line.text[..label].trim().to_owned());
        let header = head::header(&head, first_line);
        let whole = String::from_utf8_lossy(&trial.whole).into_owned();
        let text = Self { source, encoding, shape, header, label, opening: trial.fraction };
        Ok((text, Contents { base, first, whole, recognised, first_digits: None }))
    }

    pub fn rough_last(&self) -> Option<u64> {
        self.source.length().map(|bytes| bytes.saturating_add(self.shape.first))
    }

    pub fn reader(&self, from: u64) -> io::Result<Reader<'_>> {
        let Shape { whole, first, first_line, .. } = self.shape;
        let (mut scanner, skipped) = (Scanner::new(self.shape), from - first);
        let lines = match seek::landing(&self.source, &self.opening, self.shape.base, skipped)? {
            Some(landing) => {
                scanner.tape.length = whole + landing.digits;
                lines(&self.source, self.encoding, landing.offset)?.within_line(first_line)
            }
            None => lines(&self.source, self.encoding, self.encoding.mark_len as u64)?,
        };
        let left_to_skip = whole.saturating_add(skipped) - scanner.tape.length;
        Ok(Reader { text: self, lines, scanner, left_to_skip, is_over: false })
    }

    pub fn locate(&self, position: u64) -> Result<Option<Spot>, ReadError> {
        let Shape { whole, first, .. } = self.shape;
        let index = position.checked_sub(first).map_or(0, |index| whole + index);
        let (mut reader, mut digits) = (self.reader(first)?, Vec::new());
        reader.scanner.tape.sought = Some(index);
        while !reader.is_over && reader.scanner.tape.length <= index {
            digits.clear();
            reader.fill(&mut digits)?;
        }
        Ok(reader.scanner.tape.spot)
    }

    /// Whether the file is a text in which some digits happen to stand: at the end of a sentence,
    /// or fewer of them than it has lines.
    fn is_only_a_quotation(&self, summary: &Summary) -> bool {
        let span = |lines: &Option<RangeInclusive<u64>>| lines.clone().map_or(0, Iterator::count);
        let prose = (span(&summary.header) + span(&summary.footer)) as u64;
        let label = self.label.as_deref().unwrap_or_default();
        let is_code = label.contains(['=', '"', '\'']) || label.starts_with("#define");
        let is_sentence = Census::of(label, Base::DECIMAL).words >= 2 && prose > 0 && !is_code;
        let digits = summary.last - (self.shape.first - 1);
        digits <= QUOTED_DIGITS && (is_sentence || prose > digits)
    }
}

fn lines(source: &Source, encoding: Encoding, offset: u64) -> io::Result<Lines<Bytes>> {
    Ok(Lines::new(encoding.decoder(source.read_from(offset)?)))
}

pub struct Reader<'a> {
    text: &'a Text,
    lines: Lines<Bytes>,
    scanner: Scanner,
    left_to_skip: u64,
    is_over: bool,
}

impl Reader<'_> {
    /// Puts the next digits in the empty `digits`, or none at the end.
    pub fn fill(&mut self, digits: &mut Vec<u8>) -> Result<(), ReadError> {
        while !self.is_over && self.scanner.tape.ready.len() < RUN_DIGITS {
            match self.lines.next()? {
                Some(piece) if piece.line < self.text.shape.first_line => {}
                Some(piece) => self.scanner.read(piece),
                None => self.is_over = true,
            }
            let ready = &mut self.scanner.tape.ready;
            let skipped = self.left_to_skip.min(ready.len() as u64);
            self.left_to_skip -= ready.drain(..skipped as usize).len() as u64;
        }
        std::mem::swap(digits, &mut self.scanner.tape.ready);
        Ok(())
    }

    pub fn finish(self) -> Result<Summary, ReadError> {
        let Self { text, lines, scanner, is_over, .. } = self;
        if text.source.length().is_none() {
            lines.drain()?;
        }
        let (header, label) = (text.header.clone(), text.label.clone());
        let summary = Summary { header, label, ..scanner.summary(is_over) };
        if is_over && text.is_only_a_quotation(&summary) {
            return Err(ReadError::Quotation { line: text.shape.first_line });
        }
        Ok(summary)
    }
}
