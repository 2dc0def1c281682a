//! One number, as programs and people write it: its digits, its point, and what may end it.
//!
//! Any character that has no part in that is a stray, and takes the place of a digit.

use std::iter::repeat_n;
use std::ops::Range;

use super::census::Census;
use super::shape::{Notation, Shape};
use crate::digits::Base;
use crate::files::read::contents::STRAY;

/// The type suffixes of C, Java and their like. Each could also be a damaged last digit.
pub const SUFFIXES: &str = "LFQMDfdmn";

/// What has been seen of a number so far.
#[derive(Clone, Copy, Default)]
pub struct Seen {
    /// The digits before the written point.
    pub point: Option<u64>,
    pub has_exponent: bool,
    /// The digits in the longest word that began with `0x`.
    word_width: usize,
    /// Whether it is a value in a program, and so may have a type suffix.
    pub is_code: bool,
    /// The mark that opened it and may close it, as in `$…$`.
    pub closer: Option<char>,
}

pub struct Number {
    pub shape: Shape,
    pub seen: Seen,
    /// What the last call of `read` found.
    pub out: Symbols,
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

    /// Reads `text[range]` as if it were all digits: every other character is a separator or a
    /// stray.
    pub fn of(text: &str, range: Range<usize>, base: Base) -> Self {
        let mut all = Self::default();
        for (at, character) in text[range.clone()].char_indices().filter(|it| !is_separator(it.1)) {
            let digit =
                character.is_digit(base.get()).then(|| character.to_ascii_lowercase() as u8);
            all.push(digit.unwrap_or(STRAY), range.start + at);
        }
        all
    }
}

impl Number {
    /// Reads `text[range]`, which follows `before` digits, into `out`. Returns the offset of its
    /// ending: an exponent, a precision, a suffix, or text beyond a closing mark.
    pub fn read(&mut self, text: &str, range: Range<usize>, before: u64) -> usize {
        self.out.symbols.clear();
        self.out.offsets.clear();
        let (Shape { base, notation, whole, .. }, text) = (self.shape, &text[..range.end]);
        let mut rest = without_opening(&text[range.start..]);
        if notation == Notation::Scaled && before == 0 {
            rest = rest.strip_prefix('0').filter(|it| it.starts_with('.')).unwrap_or(rest);
        }
        // Where the last digit ended, and whether an ending is still possible.
        let (mut last, mut is_clean) = (text.len() - rest.len(), true);
        while let Some(character) = rest.chars().next() {
            let (offset, count) = (text.len() - rest.len(), before + self.out.symbols.len() as u64);
            let is_apart = || character == '\\' || !text[..offset].ends_with(char::is_alphanumeric);
            let is_prefix = matches!(rest.as_bytes(), [b'0' | b'\\', b'x' | b'X', ..]);
            let may_be_point = count == whole || notation == Notation::Scaled && count <= 2;
            let length = if is_prefix && base == Base::HEX && is_apart() {
                self.read_word(rest, offset)
            } else if notation == Notation::Terms && character.is_ascii_digit() {
                let length = rest.bytes().take_while(u8::is_ascii_digit).count();
                let term = char::from_digit(rest[..length].parse().unwrap_or(u32::MAX), base.get());
                self.out.push(term.map_or(STRAY, |digit| digit as u8), offset);
                length
            } else if character.is_digit(base.get()) {
                self.out.push(character.to_ascii_lowercase() as u8, offset);
                1
            } else if let Some(length) = self.filler(rest, offset == last) {
                length
            } else if matches!(character, '.' | '·') && self.seen.point.is_none() && may_be_point {
                self.seen.point = Some(count);
                character.len_utf8()
            } else if self.is_gap(character) && character != '`' {
                rest = &rest[character.len_utf8()..];
                continue;
            } else if is_clean && self.is_closing(&text[last..]) {
                return text.len();
            } else if is_clean && count > 0 && self.is_ending(&text[last..], count) {
                return last;
            } else if character == '`' {
                rest = &rest[1..];
                continue;
            } else {
                self.out.push(STRAY, offset);
                is_clean = false;
                character.len_utf8()
            };
            is_clean |= length == 1 && character.is_ascii_alphanumeric() && rest.len() < 64;
            (last, rest) = (offset + length, &rest[length..]);
        }
        text.len()
    }

    /// Reads a word like `0x243F6A88UL`, and returns its length. It may have lost leading zeros.
    fn read_word(&mut self, word: &str, offset: usize) -> usize {
        let rest = word[2..].trim_start_matches(|it: char| it.is_ascii_hexdigit() || it == '_');
        let digits = Symbols::of(word, 2..word.len() - rest.len(), Base::HEX);
        let count = digits.symbols.len();
        let is_damaged = rest.starts_with(|it| !is_separator(it) && !")]}".contains(it));
        let short = self.seen.word_width.saturating_sub(count);
        let zeros = if short <= 3 && count > 0 && !is_damaged { short } else { 0 };
        self.out.symbols.extend(repeat_n(b'0', zeros).chain(digits.symbols));
        self.out.offsets.extend(repeat_n(0, zeros).chain(digits.offsets).map(|at| offset + at));
        self.seen.word_width = self.seen.word_width.max(count.min(16));
        let suffix = rest.bytes().take_while(u8::is_ascii_alphanumeric).count();
        let is_typed = rest.starts_with(['u', 'U', 'l', 'L', 'i', 'n']) && suffix <= 5;
        let is_suffix = is_typed && short == 0 && count.is_multiple_of(2);
        word.len() - rest.len() + if is_suffix { suffix } else { 0 }
    }

    /// The length of what `text` starts with, if that only stands between two digits: the rest of
    /// a float, a spelled-out `\n`, or the `], [` of nested lists straight after a digit.
    fn filler(&self, text: &str, follows_digit: bool) -> Option<usize> {
        let is_escape = matches!(text.as_bytes(), [b'\\', b'n' | b'r' | b't', ..]);
        let next_list = || {
            let rest = text.strip_prefix([']', '}', ')'])?.strip_prefix(',')?.trim_start();
            Some(text.len() - rest.strip_prefix(['[', '{', '('])?.len()).filter(|_| follows_digit)
        };
        let escape = (is_escape && self.shape.base.get() <= 16).then_some(2);
        self.zero_fraction(text).or(escape).or_else(next_list)
    }

    /// The length of the `.0`, `.` or `.000e+00` that `text` starts with, if digits are floats.
    fn zero_fraction(&self, text: &str) -> Option<usize> {
        let is_point =
            |it| it == '.' || it == ',' && matches!(self.shape.delimiter(), Some(';' | '\t'));
        let rest =
            text.strip_prefix(is_point).filter(|_| self.shape.notation == Notation::Floats)?;
        let rest = rest.trim_start_matches('0');
        let rest = without_any(rest, &["e+00", "E+00", "e0", "f"]).unwrap_or(rest);
        (!rest.starts_with(char::is_alphanumeric)).then_some(text.len() - rest.len())
    }

    fn is_gap(&self, character: char) -> bool {
        is_separator(character) || Some(character) == self.shape.delimiter()
    }

    /// Whether `text` is only what may close any line.
    fn is_closing(&self, text: &str) -> bool {
        let text = text.strip_suffix(" &").unwrap_or(text);
        let closes = |it| ".…)]}\x1a".contains(it) || Some(it) == self.seen.closer;
        text.chars().all(|it| self.is_gap(it) || closes(it))
    }

    /// Whether `text` can end a number of `count` digits.
    fn is_ending(&mut self, text: &str, count: u64) -> bool {
        let rest = without_precision(text, count);
        let exponent = self.without_exponent(rest, count);
        let rest = self.without_suffix(exponent.unwrap_or(rest));
        let is_ending = self.is_closing(rest) || is_trailer(rest);
        self.seen.has_exponent |= is_ending && exponent.is_some();
        is_ending
    }

    /// Strips an exponent, but only one that moves the point to just after the whole part.
    fn without_exponent<'a>(&self, text: &'a str, count: u64) -> Option<&'a str> {
        let text = text.trim_start();
        let times = without_any(text, &["*^", "×", "*", "·", "x", "\\times", "\\cdot"]);
        let power = times.and_then(|it| without_any(it.trim_start(), &["10^", "10**"]));
        let is_marker =
            |it: char| "eEdDqQbBLpP@".contains(it) && !it.is_digit(self.shape.base.get());
        let rest = power.or(text.strip_prefix("*^")).or(text.strip_prefix(is_marker))?;
        let rest = rest.trim_start_matches(['{', '(']);
        let after =
            rest.trim_start_matches(['+', '-']).trim_start_matches(|it: char| it.is_ascii_digit());
        let exponent: i64 = rest[..rest.len() - after.len()].parse().ok()?;
        let right = self.shape.whole as i64 - self.seen.point.unwrap_or(count) as i64;
        let is_binary = text.starts_with(['p', 'P']) && self.shape.base != Base::BINARY;
        (exponent == right && (right == 0 || !is_binary)
            || exponent == 0 && self.seen.point.is_none())
        .then_some(after)
    }

    fn without_suffix<'a>(&self, text: &'a str) -> &'a str {
        let rest = text.trim_start_matches(|it: char| it.is_ascii_alphanumeric() || it == '_');
        let suffix = &text[..text.len() - rest.len()];
        let is_kind = |it: &str| (2..=8).contains(&it.len()) && it.starts_with(char::is_alphabetic);
        let is_known = suffix.strip_prefix('_').is_some_and(is_kind)
            || suffix.len() == 1 && SUFFIXES.contains(suffix)
            || matches!(suffix, "f32" | "f64" | "f128");
        if is_known && self.seen.is_code { rest } else { text }
    }
}

fn without_any<'a>(text: &'a str, prefixes: &[&str]) -> Option<&'a str> {
    prefixes.iter().find_map(|prefix| text.strip_prefix(prefix))
}

/// Strips brackets, and the marks that start a quoted, listed or continued line.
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

/// Whether `text` is a radius, a remark or more code, which a mark sets apart from the digits.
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

/// Whether `character` may stand between digits. If one has replaced a digit, that still shows,
/// because every later digit is shifted.
pub fn is_separator(character: char) -> bool {
    let is_invisible =
        matches!(character, '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}');
    let is_quote = matches!(character, '\'' | '"' | '`' | '‘' | '’' | '“' | '”');
    character.is_whitespace()
        || matches!(character, ',' | ';' | '_' | '\\')
        || is_quote
        || is_invisible
}

/// Whether `byte` is a digit in lower case. It has no branch, so that loops over it are vectorised.
pub fn is_digit(byte: u8, base: Base) -> bool {
    let (numerals, letters) = (base.get().min(10) as u8, base.get().saturating_sub(10) as u8);
    (byte.wrapping_sub(b'0') < numerals) | (byte.wrapping_sub(b'a') < letters)
}

pub fn are_all_digits(bytes: &[u8], base: Base) -> bool {
    bytes.iter().fold(true, |all, &byte| all & is_digit(byte, base))
}
