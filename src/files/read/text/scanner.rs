//! Takes the digits from lines of a known shape.
//!
//! A line is `[counter] [opening marks] digits and separators [closing marks] [counter]`. Every
//! other character is a stray, and takes the place of a digit.

use std::ops::Range;

use super::super::{Base, Place, Run, STRAY, Spot};
use super::counters::{Counters, Reach, Style};
use super::encoding::characters;
use super::lines::Piece;

/// How a file's digits are laid out.
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub base: Base,
    pub first_line: u64,
    /// The bytes of text before the digits on the first line.
    pub label: usize,
    /// The digits before the point, whether or not the point is written.
    pub whole: u64,
    /// The position of the first digit after them.
    pub first: u64,
    pub counters: Style,
}

pub struct Scanner {
    shape: Shape,
    /// What each byte stands for: a digit, [`STRAY`], or 0 for a separator.
    meanings: [u8; 256],
    pub counters: Counters,
    /// The digits so far, the whole part included.
    seen: u64,
    rows: u64,
    has_point: bool,
    buffer: Vec<u8>,
}

/// What a piece held.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Found {
    Nothing,
    Digits,
    Strays,
}

impl Scanner {
    pub fn new(shape: Shape) -> Self {
        let ascii =
            |byte: u8| if byte.is_ascii() { meaning(byte.into(), shape.base) } else { STRAY };
        Self {
            shape,
            meanings: std::array::from_fn(|byte| ascii(byte as u8)),
            counters: Counters::new(shape.counters, shape.whole, shape.first),
            seen: 0,
            rows: 0,
            has_point: false,
            buffer: Vec::new(),
        }
    }

    /// The digits so far after the point.
    pub fn digits(&self) -> u64 {
        self.seen.saturating_sub(self.shape.whole)
    }

    pub fn read(&mut self, piece: Piece, visit: &mut impl FnMut(&Run)) -> Found {
        let is_first = piece.line == self.shape.first_line && piece.column == 0;
        let label = if is_first { self.shape.label } else { 0 };
        let may_be_simple = label == 0 && !self.shape.counters.is_bare();
        let mut body = Body { range: 0..piece.bytes.len(), point: None };
        let mut found = Found::Digits;
        let digits = if may_be_simple && are_all_digits(piece.bytes, self.shape.base) {
            piece.bytes
        } else {
            if !(may_be_simple && self.sift(piece.bytes)) {
                body = self.parse(piece, label);
                found = if self.buffer.contains(&STRAY) { Found::Strays } else { found };
            }
            &self.buffer
        };
        if digits.is_empty() {
            return Found::Nothing;
        }
        let whole = self.shape.whole.saturating_sub(self.seen).min(digits.len() as u64);
        let (whole, fraction) = digits.split_at(whole as usize);
        let base = self.shape.base;
        visit(&Run { whole, fraction, locate: &|index| body.locate(piece, base, index) });
        self.seen += digits.len() as u64;
        self.rows += u64::from(piece.ends_line);
        found
    }

    /// The quick way, without a branch, for ASCII digits and separators. False if there is more.
    fn sift(&mut self, bytes: &[u8]) -> bool {
        self.buffer.resize(bytes.len(), 0);
        let (mut count, mut has_more) = (0, false);
        let buffer = &mut self.buffer[..];
        for &byte in bytes {
            let meaning = self.meanings[usize::from(byte)];
            buffer[count] = meaning;
            count += usize::from(meaning != 0);
            has_more |= meaning == STRAY;
        }
        self.buffer.truncate(count);
        !has_more
    }

    fn parse(&mut self, piece: Piece, label: usize) -> Body {
        let Shape { base, whole, .. } = self.shape;
        let text = characters(piece.bytes);
        let is_point = |before: usize| !self.has_point && self.seen + before as u64 == whole;
        let reach = |body: &str| {
            let count = body.bytes().filter(u8::is_ascii_alphanumeric).count() as u64;
            Reach { line: piece.line, row: self.rows, before: self.seen, after: self.seen + count }
        };
        let mut body = text.get(label..).unwrap_or_default();
        if piece.column == 0 || piece.ends_line {
            body = self.counters.take(body, reach);
        }
        if piece.column == 0 {
            body = body.trim_start_matches(|it| is_separator(it) || "([{".contains(it));
        }
        if piece.ends_line {
            body = body.trim_end_matches(|it| is_separator(it) || ".…)]}\x1a".contains(it));
            if base == Base::DECIMAL {
                body = without_zero_exponent(body);
            }
        }
        let start = body.as_ptr().addr() - text.as_ptr().addr();
        let mut point = None;
        self.buffer.clear();
        for (offset, character) in body.char_indices() {
            let meaning = match u8::try_from(character) {
                Ok(byte) if byte.is_ascii() => self.meanings[usize::from(byte)],
                _ => meaning(character, base),
            };
            if matches!(character, '.' | '·') && point.is_none() && is_point(self.buffer.len()) {
                point = Some(start + offset);
            } else if meaning != 0 {
                self.buffer.push(meaning);
            }
        }
        self.has_point |= point.is_some();
        Body { range: start..start + body.len(), point }
    }
}

/// Where in a piece's text the digits were taken from.
struct Body {
    range: Range<usize>,
    point: Option<usize>,
}

impl Body {
    fn locate(&self, piece: Piece, base: Base, index: usize) -> Spot {
        let text = characters(piece.bytes);
        let is_taken = |&(_, (offset, character)): &(u64, (usize, char))| {
            self.range.contains(&offset)
                && self.point != Some(offset)
                && meaning(character, base) != 0
        };
        let taken = (piece.column + 1..).zip(text.char_indices()).filter(is_taken).nth(index);
        let (column, (_, character)) = taken.unwrap_or_default();
        Spot { place: Place::Text { line: piece.line, column }, character }
    }
}

/// MPFR and `printf` end a number with `e0` or `e+00`.
fn without_zero_exponent(body: &str) -> &str {
    let endings = ["e0", "e+0", "e+00", "E+00"];
    endings.iter().find_map(|ending| body.strip_suffix(ending)).unwrap_or(body)
}

fn meaning(character: char, base: Base) -> u8 {
    match character {
        _ if character.is_digit(base.get()) => character.to_ascii_lowercase() as u8,
        _ if is_separator(character) => 0,
        _ => STRAY,
    }
}

/// One that stands in place of a digit does no harm: it puts every later digit out of place.
pub fn is_separator(character: char) -> bool {
    let is_invisible =
        matches!(character, '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}');
    let is_quote = matches!(character, '\'' | '"' | '`' | '‘' | '’' | '“' | '”');
    character.is_whitespace()
        || matches!(character, ',' | ';' | '_' | '\\')
        || is_quote
        || is_invisible
}

/// Has no early exit, so that it is vectorised.
fn are_all_digits(bytes: &[u8], base: Base) -> bool {
    let (numerals, letters) = (base.get().min(10) as u8, base.get().saturating_sub(10) as u8);
    let is_digit =
        |byte: u8| (byte.wrapping_sub(b'0') < numerals) | (byte.wrapping_sub(b'a') < letters);
    bytes.iter().fold(true, |all, &byte| all & is_digit(byte))
}
