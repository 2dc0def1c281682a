//! An open file of digits, whatever its format, and one pass over it.

use super::contents::{Contents, Spot, Summary};
use super::error::{ReadError, Result};
use super::{set, text};

pub enum Format {
    Text(Box<text::Text>),
    Ycd(set::Set),
}

/// A text of digits, or a set of `.ycd` blocks.
pub struct DigitFile {
    pub(super) format: Format,
    pub contents: Contents,
    /// The other files of its zip archive.
    pub(super) ignored: Vec<String>,
    /// Whether the text is that of an HTML page.
    pub(super) is_page: bool,
}

impl DigitFile {
    pub(super) fn new(format: Format, contents: Contents) -> Self {
        Self { format, contents, ignored: Vec::new(), is_page: false }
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
    pub fn survey(&self) -> Result<Summary> {
        let mut scan = self.scan(self.sure_last().unwrap_or(0).max(self.contents.first))?;
        while scan.next()?.is_some() {}
        scan.finish()
    }

    /// Starts at position `from`, which is not before the first, or earlier if the digits before it
    /// have to be counted: see [`Scan::start`].
    pub fn scan(&self, from: u64) -> Result<Scan<'_>> {
        let reader = match &self.format {
            Format::Text(text) => FormatReader::Text(Box::new(text.reader(from)?)),
            Format::Ycd(set) => FormatReader::Ycd(set.reader(from)),
        };
        let start = if let FormatReader::Text(reader) = &reader { reader.start } else { from };
        Ok(Scan { file: self, reader, digits: Vec::new(), start })
    }

    /// Finds the digit at `position`, or at 0 the whole part, by reading up to it again.
    pub fn locate(&self, position: u64) -> Result<Spot> {
        let spot = match &self.format {
            Format::Text(text) => text.locate(position)?,
            Format::Ycd(set) => set.locate(position),
        };
        spot.ok_or(ReadError::Changed)
    }
}

enum FormatReader<'a> {
    Text(Box<text::TextReader<'a>>),
    Ycd(set::YcdReader<'a>),
}

/// One pass over the digits after the point.
pub struct Scan<'a> {
    file: &'a DigitFile,
    reader: FormatReader<'a>,
    digits: Vec<u8>,
    /// The position of the first digit that it gives.
    pub start: u64,
}

impl Scan<'_> {
    /// The next digits, as lower-case ASCII. A [`STRAY`](super::STRAY) takes a digit's place.
    pub fn next(&mut self) -> Result<Option<&mut [u8]>> {
        self.digits.clear();
        match &mut self.reader {
            FormatReader::Text(reader) => reader.fill(&mut self.digits)?,
            FormatReader::Ycd(reader) => reader.fill(&mut self.digits)?,
        }
        Ok(Some(&mut self.digits[..]).filter(|digits| !digits.is_empty()))
    }

    /// Ends the pass, even before the last digit, and says what it has met. An archive is still
    /// read to its end, for its checksum.
    pub fn finish(self) -> Result<Summary> {
        let summary = match self.reader {
            FormatReader::Text(reader) => reader.finish()?,
            FormatReader::Ycd(reader) => reader.finish()?,
        };
        Ok(Summary { ignored: self.file.ignored.clone(), is_page: self.file.is_page, ..summary })
    }
}
