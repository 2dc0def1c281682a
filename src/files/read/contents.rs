//! What the readers of all formats are told about a file, and what they report.

use std::ops::RangeInclusive;

use serde::Serialize;

use super::error::{ReadError, Result};
use super::slips::Slips;
use crate::digits::{Base, Digits};

/// Stands among the digits for a character that is no digit of the base.
pub const STRAY: u8 = crate::files::ycd::DAMAGED;

/// A text that has no more digits than this amid its prose only quotes them.
pub const QUOTED_DIGITS: u64 = 128;

/// Computes so many digits of π. The reader needs a few to see where a file's digits start.
pub type Oracle<'a> = &'a dyn Fn(Base, u64) -> crate::error::Result<Digits>;

/// What the user says of a file.
#[derive(Clone, Copy, Debug, Default)]
pub struct Hints {
    pub base: Option<Base>,
    /// The position of the first digit.
    pub from: Option<u64>,
    /// Whether even a leading 3 stands at `from`, as with `--starts-at`, and is no whole part.
    pub has_no_whole: bool,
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
    /// The line of that digit, in a text.
    pub last_line: u64,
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
    /// What keeps the digits from passing even if they are right.
    pub doubt: Option<Doubt>,
    /// The places where digits may have been lost or added.
    pub(super) slips: Slips,
    /// Whether the file is an HTML page, so that lines are those of its visible text.
    pub is_page: bool,
    /// Whether the scan jumped over text, taking each byte of it for a digit.
    pub has_jumped: bool,
    /// What follows the last digit, read as if it were digits.
    pub(super) sequel: Vec<u8>,
}

impl Summary {
    pub fn beyond_doubt(&self) -> Result<()> {
        self.doubt.map_or(Ok(()), |doubt| Err(doubt.into()))
    }
}

/// A line at which the layout is in doubt.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Doubt {
    pub line: u64,
    pub why: &'static str,
}

impl From<Doubt> for ReadError {
    fn from(Doubt { line, why }: Doubt) -> Self {
        Self::Doubt { line, why: why.to_owned() }
    }
}

/// The first counter that does not fit the digits before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct WrongCounter {
    pub line: u64,
    pub says: u64,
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
    /// The number of a table's columns on either side of the digits. With no `right`, the digits
    /// are in one column, and all that follow it are left out.
    Columns {
        left: usize,
        right: Option<usize>,
    },
}

/// Where something stands in a file.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(untagged)]
pub enum Place {
    /// A line and a column, both counted from 1. Columns count characters, not bytes.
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

/// How many digits it takes for a chance match to be as unlikely as one of `bits` bits.
pub fn digits_worth(bits: u32, base: Base) -> usize {
    (f64::from(bits) / f64::from(base.get()).log2()).ceil() as usize
}
