//! Cuts text into lines, and long lines into pieces of bounded size.

use std::io::{self, Read};

use super::encoding::characters;
use crate::files::read::contents::{Place, Spot};
use crate::files::read::source::Bytes;

const PIECE_BYTES: usize = 1 << 16;
/// A line is cut only if this much of it follows, so that its counter and closing marks stay whole.
const TAIL_BYTES: usize = 256;
/// How much foreign text a refusal quotes.
const QUOTED_CHARACTERS: usize = 24;

/// A line without its end, or a part of one.
#[derive(Clone, Copy)]
pub struct Piece<'a> {
    pub bytes: &'a [u8],
    /// Counts from 1.
    pub line: u64,
    /// The characters of the line that came before.
    pub column: u64,
    pub ends_line: bool,
}

impl Piece<'_> {
    /// The character at `offset`, and the text from its word up to `foreign`, if that is given.
    pub fn spot(self, offset: usize, foreign: Option<usize>) -> Spot {
        let text = characters(self.bytes);
        let (before, rest) = text.split_at(offset);
        let column = self.column + before.chars().count() as u64 + 1;
        let word = before.trim_end_matches(char::is_alphanumeric).len();
        let quote = |end| text.get(word.max(offset.saturating_sub(8))..end).unwrap_or(rest);
        Spot {
            place: Place::Text { line: self.line, column },
            character: rest.chars().next().unwrap_or_default(),
            foreign: foreign
                .map(|it| quote(it).trim_end().chars().take(QUOTED_CHARACTERS).collect()),
        }
    }
}

/// Lines end in LF, CRLF or CR.
pub struct Lines {
    pub source: Bytes,
    buffer: Vec<u8>,
    /// The bytes of the buffer that have been handed out.
    used: usize,
    drained: bool,
    pub line: u64,
    pub column: u64,
}

impl Lines {
    pub fn new(source: Bytes) -> Self {
        Self { source, buffer: Vec::new(), used: 0, drained: false, line: 1, column: 0 }
    }

    pub fn next(&mut self) -> io::Result<Option<Piece<'_>>> {
        const WINDOW: usize = PIECE_BYTES + TAIL_BYTES;
        // One byte beyond the window shows whether a CR at its edge is followed by LF.
        if self.buffer.len() - self.used <= WINDOW && !self.drained {
            self.refill()?;
        }
        let rest = &self.buffer[self.used..];
        if rest.is_empty() {
            return Ok(None);
        }
        let Self { line, column, .. } = *self;
        let end = memchr::memchr2(b'\n', b'\r', &rest[..rest.len().min(WINDOW)]);
        if let Some(end) = end.or((rest.len() <= WINDOW).then_some(rest.len())) {
            let ending = if rest[end..].starts_with(b"\r\n") { 2 } else { 1 };
            self.used += rest.len().min(end + ending);
            (self.line, self.column) = (line + 1, 0);
            return Ok(Some(Piece { bytes: &rest[..end], line, column, ends_line: true }));
        }
        let inside_character = (0..3).take_while(|back| rest[PIECE_BYTES - back] & 0xc0 == 0x80);
        // A cut after a comma, or else a space, leaves the words, strings and groups of a list
        // whole.
        let tail = &rest[PIECE_BYTES - TAIL_BYTES..PIECE_BYTES];
        let gap = memchr::memrchr(b',', tail).or_else(|| memchr::memrchr2(b' ', b'\t', tail));
        let spare = gap.map_or(inside_character.count(), |at| TAIL_BYTES - at - 1);
        let bytes = &rest[..PIECE_BYTES - spare];
        self.used += bytes.len();
        let width = if bytes.is_ascii() { bytes.len() } else { characters(bytes).chars().count() };
        self.column += width as u64;
        Ok(Some(Piece { bytes, line, column, ends_line: false }))
    }

    fn refill(&mut self) -> io::Result<()> {
        const BATCH: usize = 4 * PIECE_BYTES;
        self.buffer.drain(..self.used);
        self.used = 0;
        self.buffer.reserve(BATCH);
        self.drained =
            self.source.by_ref().take(BATCH as u64).read_to_end(&mut self.buffer)? < BATCH;
        Ok(())
    }
}
