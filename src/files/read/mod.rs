//! Reads digits from files as people have them.
//!
//! Opening a file surveys it: which base, which positions, which lines are not digits. A scan then
//! reads it again, a bounded run at a time, so no file is ever held in memory.

mod check;
mod error;
mod sniff;
mod text;
mod ycd;

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::ops::RangeInclusive;
use std::path::Path;

pub use check::{LOOKAHEAD, Mismatch, Verdict, check};
pub use error::ReadError;
pub use text::WrongCounter;

use crate::digits::{Base, Digits};
use sniff::Kind;

/// Stands in a run for a character that is no digit of the base.
const STRAY: u8 = b'?';

/// Computes so many digits of π. The reader needs a few to see where a file's digits start.
pub type Oracle<'a> = &'a dyn Fn(Base, u64) -> crate::error::Result<Digits>;

/// What the user says of a file.
#[derive(Clone, Copy, Debug, Default)]
pub struct Hints {
    pub base: Option<Base>,
    /// The position of the first digit.
    pub from: Option<u64>,
}

/// What a file was found to hold.
#[derive(Clone, Debug)]
pub struct Contents {
    pub base: Base,
    /// The position of the first digit after the point.
    pub first: u64,
    /// After the point.
    pub digits: u64,
    pub has_whole: bool,
    /// Whether the digits were found by their likeness to π's first, or by a `.ycd` header.
    pub recognised: bool,
    pub header: Option<RangeInclusive<u64>>,
    /// The text before the digits on their first line.
    pub label: Option<String>,
    pub footer: Option<RangeInclusive<u64>>,
}

impl Contents {
    /// The position of the last digit.
    pub fn last(&self) -> u64 {
        (self.first - 1).saturating_add(self.digits)
    }
}

/// Where something stands in a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(untagged)]
pub enum Place {
    /// Both count from 1, and columns count characters.
    Text { line: u64, column: u64 },
    /// The offset of a word in a `.ycd` file.
    Packed { byte: u64 },
}

/// One character among the digits.
#[derive(Clone, Copy, Debug)]
pub struct Spot {
    pub place: Place,
    pub character: char,
}

/// Consecutive digits, as lower-case ASCII. A stray character takes a digit's place.
pub struct Run<'a> {
    pub whole: &'a [u8],
    pub fraction: &'a [u8],
    /// Finds a digit in the file, counting from the start of `whole`.
    locate: &'a dyn Fn(usize) -> Spot,
}

impl Run<'_> {
    /// The first character that is no digit.
    pub fn stray(&self) -> Option<Spot> {
        let find = |digits| memchr::memchr(STRAY, digits);
        find(self.whole).or_else(|| Some(self.whole.len() + find(self.fraction)?)).map(self.locate)
    }
}

enum Format {
    Text(text::Text),
    Ycd(ycd::Block),
}

/// A surveyed file.
pub struct DigitFile {
    file: File,
    format: Format,
    contents: Contents,
}

impl DigitFile {
    pub fn open(path: &Path, hints: Hints, pi: Oracle) -> Result<Self, ReadError> {
        let file = File::open(path)?;
        let metadata = file.metadata()?;
        if metadata.is_dir() {
            return Err(ReadError::Directory);
        }
        if !metadata.is_file() {
            return Self::from_stream(file, hints, pi);
        }
        let kind = sniff::kind(&sniff::sample(&file)?)?;
        Self::survey(file, kind, hints, pi)
    }

    /// Copies what can be read only once to a nameless temporary file.
    pub fn from_stream(mut stream: impl Read, hints: Hints, pi: Oracle) -> Result<Self, ReadError> {
        let sample = sniff::sample(&mut stream)?;
        let kind = sniff::kind(&sample)?;
        let mut spool = || {
            let mut file = tempfile::tempfile()?;
            file.write_all(&sample)?;
            io::copy(&mut stream, &mut file).map(|_| file)
        };
        Self::survey(spool().map_err(ReadError::Spool)?, kind, hints, pi)
    }

    fn survey(file: File, kind: Kind, hints: Hints, pi: Oracle) -> Result<Self, ReadError> {
        let (format, contents) = match kind {
            Kind::Text(encoding) => {
                let (text, contents) = text::Text::survey(&file, encoding, hints, pi)?;
                (Format::Text(text), contents)
            }
            Kind::Ycd => {
                let block = ycd::Block::survey(&file, hints)?;
                (Format::Ycd(block), block.contents())
            }
        };
        Ok(Self { file, format, contents })
    }

    pub fn contents(&self) -> &Contents {
        &self.contents
    }

    /// Hands over exactly the digits that were surveyed, in order, and checks the lines' counters.
    pub fn scan(&self, mut visit: impl FnMut(&Run)) -> Result<Option<WrongCounter>, ReadError> {
        let mut digits = 0;
        let mut counted = |run: &Run| {
            digits += run.fraction.len() as u64;
            if digits <= self.contents.digits {
                visit(run);
            }
        };
        let wrong_counter = match &self.format {
            Format::Text(text) => text.scan(&self.file, &mut counted)?,
            Format::Ycd(block) => block.scan(&self.file, &mut counted).map(|()| None)?,
        };
        if digits == self.contents.digits { Ok(wrong_counter) } else { Err(ReadError::Changed) }
    }
}

/// The file, ready to be read from `offset`.
fn at(mut file: &File, offset: u64) -> io::Result<&File> {
    file.seek(io::SeekFrom::Start(offset)).map(|_| file)
}

/// How many digits it takes for a chance match to be as unlikely as one of `bits` bits.
fn digits_worth(bits: u32, base: Base) -> usize {
    (f64::from(bits) / f64::from(base.get()).log2()).ceil() as usize
}

#[cfg(test)]
mod tests;
