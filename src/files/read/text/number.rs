//! One number, as programs and people write it: its digits, its point, and what may end it.
//!
//! Any character that has no part in that is a stray, and takes the place of a digit.

use std::ops::Range;

use super::super::{Base, STRAY};
use super::census::Census;

/// The type suffixes of C, Java and their like. Each could also be a damaged last digit.
pub const SUFFIXES: &str = "LFQMDfdmn";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notation {
    /// The point, if there is one, follows the whole part.
    Fixed,
    /// The point stands elsewhere, and an exponent makes up for it: `0.31415e1`.
    Scaled,
    /// Each digit is a float of its own: `3.0 1.0 4.0`.
    Floats,
}

/// How a number is written, and how far it has been read.
#[derive(Clone, Copy)]
pub struct Number {
    pub base: Base,
    pub notation: Notation,
    /// The digits of the whole part, whether or not the point is written.
    pub whole: u64,
    /// The digits before the written point.
    pub point: Option<u64>,
    pub has_exponent: bool,
    /// The digits in the longest word that began with `0x`.
    pub word_width: usize,
    /// Whether it is a value in a program, and so may have a type suffix.
    pub is_code: bool,
    /// One more separator.
    pub delimiter: Option<char>,
    /// The mark that opened it and may close it, as in `$…$`.
    pub closer: Option<char>,
}

/// Digits and strays, with the offset of each in its text.
#[derive(Default)]
pub struct Symbols {
    pub symbols: Vec<u8>,
    pub offsets: Vec<usize>,
}

impl Symbols {
    fn push(&mut self, symbol: u8, offset: usize) {
        self.symbols.push(symbol);
        self.offsets.push(offset);
    }

    /// With no regard for what the text is.
    pub fn of(text: &str, range: Range<usize>, base: Base) -> Self {
        let mut all = Self::default();
        for (at, character) in text[range.clone()].char_indices() {
            meaning(character, base).inspect(|&symbol| all.push(symbol, range.start + at));
        }
        all
    }
}

impl Number {
    /// Reads `text[range]`, which follows `before` digits. Returns the offset of its ending: an
    /// exponent, a precision, a suffix, or text beyond a closing mark.
    pub fn read(
        &mut self,
        text: &str,
        range: Range<usize>,
        before: u64,
        out: &mut Symbols,
    ) -> usize {
        out.symbols.clear();
        out.offsets.clear();
        let text = &text[..range.end];
        let mut rest = without_opening(&text[range.start..]);
        if self.notation == Notation::Scaled && before == 0 {
            rest = rest.strip_prefix('0').filter(|it| it.starts_with('.')).unwrap_or(rest);
        }
        // Where the last digit ended, and whether an ending is still possible.
        let (mut last, mut is_clean) = (text.len() - rest.len(), true);
        while let Some(character) = rest.chars().next() {
            let (offset, count) = (text.len() - rest.len(), before + out.symbols.len() as u64);
            let is_apart = || !text[..offset].ends_with(char::is_alphanumeric);
            let is_movable = self.notation == Notation::Scaled && count <= 2;
            let mut length = character.len_utf8();
            if matches!(character, '0' | '\\')
                && rest[1..].starts_with(['x', 'X'])
                && self.base == Base::HEX
                && (character == '\\' || is_apart())
            {
                length = self.read_word(rest, offset, out);
                last = offset + length;
            } else if character.is_digit(self.base.get()) {
                out.push(character.to_ascii_lowercase() as u8, offset);
                last = offset + 1;
            } else if let Some(zeros) = self.zero_fraction(rest) {
                (length, last) = (zeros, offset + zeros);
            } else if let Some(seam) = between_lists(rest).filter(|_| offset == last) {
                (length, last) = (seam, offset + seam);
            } else if matches!(character, '.' | '·')
                && self.point.is_none()
                && (count == self.whole || is_movable)
            {
                (self.point, last) = (Some(count), offset + length);
            } else if self.base.get() <= 16
                && ["\\n", "\\r", "\\t"].iter().any(|it| rest.starts_with(it))
            {
                (length, last) = (2, offset + 2);
            } else if !is_separator(character) && Some(character) != self.delimiter
                || character == '`'
            {
                if is_clean && self.is_closing(&text[last..]) {
                    return text.len();
                }
                if is_clean && count > 0 && self.is_ending(&text[last..], count) {
                    return last;
                }
                if character != '`' {
                    out.push(STRAY, offset);
                    (is_clean, last) = (false, offset + length);
                }
            }
            is_clean |= last == offset + 1 && character.is_ascii_alphanumeric() && rest.len() < 64;
            rest = &rest[length..];
        }
        text.len()
    }

    /// Reads a word like `0x243F6A88UL`, and returns its length. It may have lost leading zeros.
    fn read_word(&mut self, word: &str, offset: usize, out: &mut Symbols) -> usize {
        let rest = word[2..].trim_start_matches(|it: char| it.is_ascii_hexdigit() || it == '_');
        let digits = Symbols::of(word, 2..word.len() - rest.len(), Base::HEX);
        let (count, is_whole) = (
            digits.symbols.len(),
            !rest.starts_with(|it| meaning(it, Base::HEX) == Some(STRAY) && !")]}".contains(it)),
        );
        let short = self.word_width.saturating_sub(count);
        (0..short)
            .filter(|_| short <= 3 && count > 0 && is_whole)
            .for_each(|_| out.push(b'0', offset));
        digits.symbols.iter().zip(&digits.offsets).for_each(|(&it, at)| out.push(it, offset + at));
        let suffix =
            rest.len() - rest.trim_start_matches(|it: char| it.is_ascii_alphanumeric()).len();
        let is_suffix = short == 0
            && count.is_multiple_of(2)
            && rest.starts_with(['u', 'U', 'l', 'L', 'i', 'n']);
        self.word_width = self.word_width.max(count.min(16));
        word.len() - rest.len() + if is_suffix && suffix <= 5 { suffix } else { 0 }
    }

    /// The length of the `.0`, `.` or `.000e+00` that `text` starts with, if digits are floats.
    fn zero_fraction(&self, text: &str) -> Option<usize> {
        let is_point = |it| it == '.' || it == ',' && matches!(self.delimiter, Some(';' | '\t'));
        let rest = text.strip_prefix(is_point).filter(|_| self.notation == Notation::Floats)?;
        let rest = rest.trim_start_matches('0');
        let rest =
            ["e+00", "E+00", "e0", "f"].iter().find_map(|it| rest.strip_prefix(it)).unwrap_or(rest);
        (!rest.starts_with(char::is_alphanumeric)).then_some(text.len() - rest.len())
    }

    /// Whether `text` is only what may close any line.
    fn is_closing(&self, text: &str) -> bool {
        let text = text.strip_suffix(" &").unwrap_or(text);
        let closes =
            |it| ".…)]}\x1a".contains(it) || [self.closer, self.delimiter].contains(&Some(it));
        text.chars().all(|it| is_separator(it) || closes(it))
    }

    /// Whether `text` can end a number of `count` digits.
    fn is_ending(&mut self, text: &str, count: u64) -> bool {
        let rest = without_precision(text, count);
        let exponent = self.without_exponent(rest, count);
        let rest = self.without_suffix(exponent.unwrap_or(rest));
        let is_ending = self.is_closing(rest) || is_trailer(rest);
        self.has_exponent |= is_ending && exponent.is_some();
        is_ending
    }

    /// Only the exponent that puts the point after the whole part is one.
    fn without_exponent<'a>(&self, text: &'a str, count: u64) -> Option<&'a str> {
        let text = text.trim_start();
        let times = ["*^", "×", "*", "·", "x", "\\times", "\\cdot"]
            .iter()
            .find_map(|it| text.strip_prefix(it));
        let power = times.and_then(|it| {
            ["10^", "10**"].iter().find_map(|ten| it.trim_start().strip_prefix(ten))
        });
        let is_marker = |it: char| "eEdDqQbBLpP@".contains(it) && !it.is_digit(self.base.get());
        let rest = power.or(text.strip_prefix("*^")).or(text.strip_prefix(is_marker))?;
        let rest = rest.trim_start_matches(['{', '(']);
        let after =
            rest.trim_start_matches(['+', '-']).trim_start_matches(|it: char| it.is_ascii_digit());
        let exponent: i64 = rest[..rest.len() - after.len()].parse().ok()?;
        let right = self.whole as i64 - self.point.unwrap_or(count) as i64;
        let is_binary = text.starts_with(['p', 'P']) && self.base != Base::BINARY;
        (exponent == right && (right == 0 || !is_binary) || exponent == 0 && self.point.is_none())
            .then_some(after)
    }

    fn without_suffix<'a>(&self, text: &'a str) -> &'a str {
        let rest = text.trim_start_matches(|it: char| it.is_ascii_alphanumeric() || it == '_');
        let suffix = &text[..text.len() - rest.len()];
        let is_known = match suffix.strip_prefix('_') {
            Some(kind) => {
                kind.len() >= 2
                    && kind.starts_with(char::is_alphabetic)
                    && kind.len() <= 8
                    && self.is_code
            }
            None if suffix.len() == 1 => SUFFIXES.contains(suffix) && self.is_code,
            None => matches!(suffix, "f32" | "f64" | "f128") && self.is_code,
        };
        if is_known { rest } else { text }
    }
}

/// Brackets, and the marks that start a quoted, listed or continued line.
fn without_opening(text: &str) -> &str {
    let text = text.trim_start();
    let marked =
        text.strip_prefix(['>', '-', '*', '+', '&']).filter(|it| it.starts_with([' ', '\t']));
    let opens = |it| is_separator(it) && it != '\\' || "([{".contains(it);
    marked.unwrap_or(text).trim_start_matches(opens)
}

/// Mathematica's `` `200. `` must be about the count of digits, or the mark is a damaged digit.
fn without_precision(text: &str, count: u64) -> &str {
    let Some(mark) = text.strip_prefix('`').map(|it| it.trim_start_matches('`')) else {
        return text;
    };
    let rest = mark.trim_start_matches(|it: char| it.is_ascii_digit() || it == '.');
    let precision = mark[..mark.len() - rest.len()].parse::<f64>();
    let is_near = |it: f64| (count as f64 - 40.0..count as f64 + 3.0).contains(&it) && it >= 5.0;
    if precision.is_ok_and(is_near) { rest } else { text }
}

/// The length of the `], [` that `text` starts with.
fn between_lists(text: &str) -> Option<usize> {
    let rest = text.strip_prefix([']', '}', ')'])?.strip_prefix(',')?.trim_start();
    Some(text.len() - rest.strip_prefix(['[', '{', '('])?.len())
}

/// Whether `text` is other matter, which a mark sets apart from the digits before it.
fn is_trailer(text: &str) -> bool {
    let spaced = text.trim_start();
    let after = spaced.trim_start_matches(|it: char| !it.is_alphanumeric());
    let marks = &spaced[..spaced.len() - after.len()];
    let is_radius = ["±", "+/-", "+-"].iter().any(|it| marks.starts_with(it));
    let closes_a_list =
        marks.starts_with([')', ']', '}', '"', '\'']) && marks.contains(',') && after.len() < 8;
    let opens_with_word = after.chars().take(2).filter(|it| it.is_alphabetic()).count() == 2;
    let is_key = marks.ends_with('"') && after.starts_with(char::is_alphabetic);
    let is_closed = marks.len() > 1 && marks.starts_with([')', ']', '}', '"', '\'', ';']);
    let is_bracketed = marks == "(" && text.starts_with(' ') && after.contains(')');
    let is_glued = marks.len() + after.len() == text.len()
        && !marks.starts_with(['(', '[', '\\', '<', '…'])
        && !marks.contains(' ');
    let has_words = Census::of(text, Base::DECIMAL).words > 0;
    let is_prose = opens_with_word && !marks.is_empty() && !is_glued || is_closed || is_bracketed;
    is_radius || closes_a_list || is_key || is_prose && has_words
}

/// A digit, [`STRAY`], or `None` for a separator.
pub fn meaning(character: char, base: Base) -> Option<u8> {
    match character {
        _ if character.is_digit(base.get()) => Some(character.to_ascii_lowercase() as u8),
        _ if is_separator(character) => None,
        _ => Some(STRAY),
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

/// In lower case. Has no early exit, so that it is vectorised.
pub fn are_all_digits(bytes: &[u8], base: Base) -> bool {
    let (numerals, letters) = (base.get().min(10) as u8, base.get().saturating_sub(10) as u8);
    let is_digit =
        |byte: u8| (byte.wrapping_sub(b'0') < numerals) | (byte.wrapping_sub(b'a') < letters);
    bytes.iter().fold(true, |all, &byte| all & is_digit(byte))
}
