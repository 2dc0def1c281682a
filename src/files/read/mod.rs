//! Reads digits from files as people have them.
//!
//! Opening a file looks only at its start: which base, which position, which layout. A scan then
//! reads it a bounded run at a time, so no file is ever held in memory.

mod check;
mod error;
mod open;
mod set;
mod sniff;
mod source;
mod text;

use std::ops::RangeInclusive;

pub use check::{Check, LOOKAHEAD, Mismatch, Verdict};
pub use error::ReadError;
use serde::Serialize;
pub use text::WrongCounter;

use crate::digits::{Base, Digits};

/// Stands among the digits for a character that is no digit of the base.
pub const STRAY: u8 = crate::files::ycd::DAMAGED;

/// Computes so many digits of π. The reader needs a few to see where a file's digits start.
pub type Oracle<'a> = &'a dyn Fn(Base, u64) -> crate::error::Result<Digits>;

/// What the user says of a file.
#[derive(Clone, Copy, Debug, Default)]
pub struct Hints {
    pub base: Option<Base>,
    /// The position of the first digit.
    pub from: Option<u64>,
    /// Whether only a range is wanted, so that a folder may lack its first blocks.
    pub is_range: bool,
}

/// What the start of a file shows.
#[derive(Clone, Debug)]
pub struct Contents {
    pub base: Base,
    /// The position of the first digit after the point.
    pub first: u64,
    /// The digits before the point, if the file has them.
    pub whole: String,
    /// Whether the digits were found by their likeness to π's first, or by a `.ycd` header.
    pub recognised: bool,
    /// The start of the number, as a `.ycd` header gives it.
    pub first_digits: Option<String>,
}

/// What a scan has met.
#[derive(Clone, Debug, Default)]
pub struct Summary {
    /// The position of the last digit read.
    pub last: u64,
    pub header: Option<RangeInclusive<u64>>,
    /// The text before the digits on their first line.
    pub label: Option<String>,
    pub asides: Vec<Aside>,
    /// The text after the digits on their last line.
    pub ending: Option<String>,
    pub footer: Option<RangeInclusive<u64>>,
    /// The other files of a zip archive.
    pub ignored: Vec<String>,
    pub wrong_counter: Option<WrongCounter>,
    /// A line, and why it keeps the digits from passing even if they are right.
    pub doubt: Option<(u64, &'static str)>,
    /// What follows the last digit, read as if it were digits.
    sequel: Vec<u8>,
}

impl Summary {
    pub fn beyond_doubt(&self) -> Result<(), ReadError> {
        self.doubt.map_or(Ok(()), |(line, why)| Err(ReadError::Doubt { line, why: why.into() }))
    }
}

/// Text of one kind that was left out from among the digits.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Aside {
    pub kind: AsideKind,
    /// From the first line that has such text to the last.
    pub lines: RangeInclusive<u64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AsideKind {
    Comment,
    /// A line across a table, or one that is only a counter.
    Divider,
    Code,
    /// So many at the left, and at the right, where `None` is all but the first.
    Columns {
        left: usize,
        right: Option<usize>,
    },
}

/// Where something stands in a file.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(untagged)]
pub enum Place {
    /// Both count from 1, and columns count characters.
    Text { line: u64, column: u64 },
    /// The offset of a word in a `.ycd` file, and that file if there are several.
    Packed {
        byte: u64,
        #[serde(skip_serializing_if = "Option::is_none")]
        block: Option<String>,
    },
}

/// One character among the digits.
#[derive(Clone, Debug)]
pub struct Spot {
    pub place: Place,
    pub character: char,
    /// The text from there on, if it looks more like an unknown layout than like damage.
    pub foreign: Option<String>,
}

impl Spot {
    /// The refusal of a file that has foreign text here.
    pub fn doubt(&self) -> Option<ReadError> {
        let (Place::Text { line, .. }, Some(text)) = (&self.place, &self.foreign) else {
            return None;
        };
        let why = format!("{text:?} is not understood; take it out, or make it a # comment");
        Some(ReadError::Doubt { line: *line, why })
    }
}

enum Format {
    Text(Box<text::Text>),
    Ycd(set::Set),
}

/// A text of digits, or a set of `.ycd` blocks.
pub struct DigitFile {
    format: Format,
    contents: Contents,
    ignored: Vec<String>,
}

impl DigitFile {
    pub fn contents(&self) -> &Contents {
        &self.contents
    }

    /// The last position, if it is known without reading the digits.
    pub fn sure_last(&self) -> Option<u64> {
        match &self.format {
            Format::Text(_) => None,
            Format::Ycd(set) => set.sure_last(),
        }
    }

    /// A guess at the last position, for a progress bar.
    pub fn rough_last(&self) -> Option<u64> {
        match &self.format {
            Format::Text(text) => text.rough_last(),
            Format::Ycd(set) => Some(set.last()),
        }
    }

    /// The summary of all the digits.
    pub fn survey(&self) -> Result<Summary, ReadError> {
        let mut scan = self.scan(self.sure_last().unwrap_or(0).max(self.contents.first))?;
        while scan.next()?.is_some() {}
        scan.finish()
    }

    /// Starts at position `from`, which is not before the first, by seeking if that is possible.
    pub fn scan(&self, from: u64) -> Result<Scan<'_>, ReadError> {
        let reader = match &self.format {
            Format::Text(text) => Reader::Text(Box::new(text.reader(from)?)),
            Format::Ycd(set) => Reader::Ycd(set.reader(from), set.last()),
        };
        Ok(Scan { file: self, reader, digits: Vec::new() })
    }

    /// Finds the digit at `position`, or at 0 the whole part, by reading up to it again.
    pub fn locate(&self, position: u64) -> Result<Spot, ReadError> {
        let spot = match &self.format {
            Format::Text(text) => text.locate(position)?,
            Format::Ycd(set) => set.locate(position),
        };
        spot.ok_or(ReadError::Changed)
    }
}

enum Reader<'a> {
    Text(Box<text::Reader<'a>>),
    Ycd(set::Reader<'a>, u64),
}

/// One pass over the digits after the point.
pub struct Scan<'a> {
    file: &'a DigitFile,
    reader: Reader<'a>,
    digits: Vec<u8>,
}

impl Scan<'_> {
    /// The next digits, as lower-case ASCII. A [`STRAY`] takes a digit's place.
    pub fn next(&mut self) -> Result<Option<&mut [u8]>, ReadError> {
        self.digits.clear();
        match &mut self.reader {
            Reader::Text(reader) => reader.fill(&mut self.digits)?,
            Reader::Ycd(reader, _) => reader.fill(&mut self.digits)?,
        }
        Ok(Some(&mut self.digits[..]).filter(|digits| !digits.is_empty()))
    }

    /// May be called before the end. An archive is still read through, for its checksum.
    pub fn finish(self) -> Result<Summary, ReadError> {
        let summary = match self.reader {
            Reader::Text(reader) => reader.finish()?,
            Reader::Ycd(mut reader, last) => {
                reader.close().map(|()| Summary { last, ..Summary::default() })?
            }
        };
        Ok(Summary { ignored: self.file.ignored.clone(), ..summary })
    }
}

/// How many digits it takes for a chance match to be as unlikely as one of `bits` bits.
fn digits_worth(bits: u32, base: Base) -> usize {
    (f64::from(bits) / f64::from(base.get()).log2()).ceil() as usize
}

#[cfg(test)]
mod tests;
