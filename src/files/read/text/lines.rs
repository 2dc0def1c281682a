//! Cuts text into lines, and long lines into pieces of bounded size.

use std::io::{self, Read};

use super::encoding::characters;

const PIECE_BYTES: usize = 1 << 16;
/// A line is cut only if this much of it follows, so that its counter and closing marks stay whole.
const TAIL_BYTES: usize = 256;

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

/// Lines end in LF, CRLF or CR.
pub struct Lines<R> {
    source: R,
    buffer: Vec<u8>,
    /// The bytes of the buffer that have been handed out.
    used: usize,
    drained: bool,
    line: u64,
    column: u64,
}

impl<R: Read> Lines<R> {
    pub fn new(source: R) -> Self {
        Self { source, buffer: Vec::new(), used: 0, drained: false, line: 1, column: 0 }
    }

    /// For a source that starts in the middle of `line`.
    pub fn within_line(self, line: u64) -> Self {
        Self { line, column: 1, ..self }
    }

    /// Reads to the end, for any error on the way.
    pub fn drain(mut self) -> io::Result<()> {
        io::copy(&mut self.source, &mut io::sink()).map(drop)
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
        // After a comma, no word, string or name of a list is cut in two.
        let comma = memchr::memrchr(b',', &rest[PIECE_BYTES - TAIL_BYTES..PIECE_BYTES]);
        let spare = comma.map_or(inside_character.count(), |at| TAIL_BYTES - at - 1);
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
