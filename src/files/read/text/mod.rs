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
mod rhythm;
mod scanner;
mod seek;
mod shape;
mod start;
mod tape;
mod unrecognised;

use std::io;
use std::ops::RangeInclusive;

pub use encoding::Encoding;

use super::contents::{Contents, Hints, Oracle, QUOTED_DIGITS, Spot, Summary};
use super::error::{ReadError, Result};
use super::source::Source;
use crate::digits::Base;
use census::Census;
use head::Trial;
use lines::Lines;
use scanner::Scanner;
use shape::Shape;

/// The digits read at a time: enough to make a call cheap, and few enough to stay in the cache.
const RUN_DIGITS: usize = 1 << 16;

pub struct Text {
    source: Source,
    encoding: Encoding,
    /// The reading of the first lines that was chosen.
    trial: Trial,
    header: Option<RangeInclusive<u64>>,
    label: Option<String>,
}

impl Text {
    pub fn survey(
        source: Source,
        encoding: Encoding,
        hints: Hints,
        pi: Oracle,
    ) -> Result<(Self, Contents)> {
        let head = head::read(lines(&source, encoding, encoding.mark_len as u64)?)?;
        let likeness = start::by_likeness(&head, hints, pi)?;
        let mut recognised = likeness.is_some();
        let mut trial = likeness.map_or_else(|| unrecognised::by_layout(&head, hints, pi), Ok)?;
        let has_point = trial.scanner.number.seen.point.is_some();
        if hints.has_no_whole && trial.shape.whole > 0 && !has_point {
            trial.fraction.splice(..0, trial.whole.drain(..));
            (trial.shape.whole, recognised) = (0, false);
        }
        let Shape { base, first, first_line, label, .. } = trial.shape;
        let (above, rest) = head.split_at(head.partition_point(|line| line.number < first_line));
        let label = (label > 0).then(|| rest[0].text[..label].trim().to_owned());
        let header = above.first().zip(above.last()).map(|(top, end)| top.number..=end.number);
        let whole = String::from_utf8_lossy(&trial.whole).into_owned();
        let text = Self { source, encoding, trial, header, label };
        Ok((text, Contents { base, first, whole, recognised, first_digits: None }))
    }

    pub fn rough_last(&self) -> Option<u64> {
        self.source.length().map(|bytes| bytes.saturating_add(self.trial.shape.first))
    }

    /// Starts at the first digit, unless it can jump to a place near position `from`.
    pub fn reader(&self, from: u64) -> io::Result<TextReader<'_>> {
        let Self { source, encoding, trial: trial @ Trial { shape, scanner, .. }, .. } = self;
        let mut reader = TextReader {
            text: self,
            lines: lines(source, *encoding, encoding.mark_len as u64)?,
            scanner: Scanner::new(*shape, &scanner.rhythm),
            start: shape.first,
            is_over: false,
        };
        if let Some(landing) = seek::landing(source, trial, from - shape.first)? {
            reader.lines = lines(source, *encoding, landing.offset)?;
            (reader.lines.line, reader.lines.column) = (shape.first_line, 1);
            reader.scanner.tape.length = shape.whole + landing.digits;
            reader.start += landing.digits;
        }
        Ok(reader)
    }

    pub fn locate(&self, position: u64) -> Result<Option<Spot>> {
        let Shape { whole, first, .. } = self.trial.shape;
        let index = position.checked_sub(first).map_or(0, |index| whole + index);
        let (mut reader, mut digits) = (self.reader(first)?, Vec::new());
        reader.scanner.sought = Some(index);
        while !reader.is_over && reader.scanner.tape.length <= index {
            reader.fill(&mut digits)?;
        }
        Ok(reader.scanner.spot)
    }

    /// Whether the file is a text in which some digits happen to stand: at the end of a sentence,
    /// or fewer of them than it has lines.
    fn is_only_a_quotation(&self, summary: &Summary) -> bool {
        let span = |lines: &Option<RangeInclusive<u64>>| lines.clone().map_or(0, Iterator::count);
        let prose = (span(&summary.header) + span(&summary.footer)) as u64;
        let label = self.label.as_deref().unwrap_or_default();
        let is_code = label.contains(['=', '"', '\'']) || label.starts_with("#define");
        let is_sentence = Census::of(label, Base::DECIMAL).words >= 2 && prose > 0 && !is_code;
        let digits = summary.last - (self.trial.shape.first - 1);
        digits <= QUOTED_DIGITS && (is_sentence || prose > digits)
    }
}

fn lines(source: &Source, encoding: Encoding, offset: u64) -> io::Result<Lines> {
    Ok(Lines::new(encoding.decoder(source.read_from(offset)?)))
}

pub struct TextReader<'a> {
    text: &'a Text,
    lines: Lines,
    scanner: Scanner,
    /// The position of the first digit that it gives.
    pub start: u64,
    is_over: bool,
}

impl TextReader<'_> {
    /// Replaces `digits` with the next ones after the point, or with none at the end.
    pub fn fill(&mut self, digits: &mut Vec<u8>) -> Result<()> {
        let Shape { whole, first_line, .. } = self.text.trial.shape;
        let unread_whole = whole.saturating_sub(self.scanner.tape.length) as usize;
        while !self.is_over && self.scanner.tape.ready.len() < RUN_DIGITS {
            match self.lines.next()? {
                Some(piece) if piece.line < first_line => {}
                Some(piece) => self.scanner.read(piece),
                None => self.is_over = true,
            }
        }
        digits.clear();
        std::mem::swap(digits, &mut self.scanner.tape.ready);
        digits.drain(..unread_whole.min(digits.len()));
        Ok(())
    }

    pub fn finish(mut self) -> Result<Summary> {
        // A row or a group is known to be odd only once a usual one has followed it. The counters
        // that come meanwhile say nothing of the digits that were given.
        let counters = self.scanner.counters.judge();
        self.fill(&mut Vec::new())?;
        let Self { text, mut lines, scanner, start, is_over } = self;
        if text.source.length().is_none() {
            io::copy(&mut lines.source, &mut io::sink())?;
        }
        let Shape { first, first_line, .. } = text.trial.shape;
        let (header, label, has_jumped) = (text.header.clone(), text.label.clone(), start > first);
        let summary = Summary { header, label, has_jumped, ..scanner.summary(counters, is_over) };
        if is_over && text.is_only_a_quotation(&summary) {
            return Err(ReadError::Quotation { line: first_line });
        }
        Ok(summary)
    }
}
