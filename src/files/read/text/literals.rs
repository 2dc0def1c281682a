//! Digits in source code or JSON: a literal, and those that continue it.
//!
//! A literal continues the digits if no name stands before it, or the same name as before, or a
//! call or operator that appends. Any other is some other value, and so is one with its own point.

use std::ops::Range;

use super::census::Census;
use crate::digits::Base;

const APPENDING: [&str; 9] = ["+", ".=", "&", "<<", "append", "push", "cat", "write", "add"];
/// Fewer digits than this after a new name are a setting, even if they are appended.
const APPENDED_DIGITS: u64 = 5;

pub struct Literals {
    /// The quote around a literal. With `None`, literals are bare numbers, each after the same
    /// name.
    quote: Option<char>,
    base: Base,
    /// The last word before the last literal that was taken.
    name: String,
    /// What has come since the last literal of any kind, and what came before the last one taken.
    lead: Lead,
    last_lead: Lead,
    /// Whether the last literal was taken.
    is_ours: bool,
    is_open: bool,
    /// The digits in the literals taken so far.
    digits: u64,
}

#[derive(Default, PartialEq)]
struct Lead {
    /// The last word of the code before a literal, and the number of its words.
    name: String,
    words: usize,
    appends: bool,
}

impl Literals {
    /// For digits that start just after `label`.
    pub fn new(quote: Option<char>, base: Base, label: &str) -> Self {
        let (name, (lead, last_lead)) =
            (words(label).last().unwrap_or_default().to_owned(), Default::default());
        Self { quote, base, name, lead, last_lead, is_ours: true, is_open: true, digits: 0 }
    }

    /// Whether the next text is inside a literal that was taken.
    pub fn is_open(&self) -> bool {
        self.is_open && self.digits > 0
    }

    /// The contents of the next literal in `text[start..]` that continues the digits.
    pub fn next(&mut self, text: &str, mut start: usize) -> Option<Range<usize>> {
        loop {
            let begin = if self.is_open { Some(start) } else { self.begin(text, start) };
            self.pass(&text[start..begin.unwrap_or(text.len())]);
            let range = begin?..self.end(text, begin?);
            start = self.past(text, range.end);
            let (contents, rest) = (&text[range.clone()], text[start..].trim_start());
            let census = Census::of(&contents.replace("\\n", " "), self.base);
            let is_key = rest.trim_start_matches('"').starts_with(':') || rest.starts_with("=>");
            if !self.is_open && (is_key || !census.is_data()) {
                self.pass(contents);
            } else if self.is_open || self.continues(contents, census.digits) {
                self.digits += census.digits;
                self.is_open = range.end == text.len() && self.quote.is_some();
                return Some(range);
            }
        }
    }

    /// Where the text goes on after a literal that ends at `end`.
    pub fn past(&self, text: &str, end: usize) -> usize {
        text.len().min(end + self.quote.map_or(0, char::len_utf8))
    }

    fn continues(&mut self, contents: &str, digits: u64) -> bool {
        let lead = std::mem::take(&mut self.lead);
        let (name, is_long) = (&lead.name, digits >= APPENDED_DIGITS);
        let is_whole_alone = self.digits <= 2 && digits > 2;
        let has_point = contents.trim().split_once('.').is_some_and(|(whole, fraction)| {
            whole.len() <= 2 && fraction.contains(|it: char| it.is_alphanumeric() && it != '0')
        });
        self.is_ours = match self.quote {
            _ if has_point && !is_whole_alone => false,
            None => *name == self.name,
            Some(_) if name.is_empty() => self.is_ours,
            Some(_) if *name == self.name => {
                is_long || self.digits < APPENDED_DIGITS || lead == self.last_lead
            }
            Some(_) => is_whole_alone || lead.appends && is_long,
        };
        if self.is_ours && !name.is_empty() {
            (self.name, self.last_lead) = (name.clone(), lead);
        }
        self.is_ours
    }

    fn pass(&mut self, code: &str) {
        self.lead.words += words(code).count();
        words(code).last().inspect(|&word| word.clone_into(&mut self.lead.name));
        let statement = code.rsplit(';').next().unwrap_or_default();
        self.lead.appends &= statement.len() == code.len();
        self.lead.appends |=
            APPENDING.iter().any(|sign| statement.to_ascii_lowercase().contains(sign));
    }

    fn begin(&self, text: &str, start: usize) -> Option<usize> {
        let Some(quote) = self.quote else {
            let is_apart = |&at: &usize| !text[..at].ends_with(|it: char| it.is_alphanumeric());
            let digits = text[start..].match_indices(|it: char| it.is_ascii_digit());
            return digits.map(|(at, _)| start + at).find(is_apart);
        };
        text[start..].find(quote).map(|at| start + at + quote.len_utf8())
    }

    /// A quote that is escaped ends nothing, and one before a digit is itself a damaged digit.
    fn end(&self, text: &str, begin: usize) -> usize {
        let ends = |&(at, character): &(usize, char)| match self.quote {
            None => character.is_whitespace() || ",;)]}\"<".contains(character),
            Some(quote) => {
                character == quote
                    && !text[..begin + at].ends_with('\\')
                    && !text[begin + at + 1..].starts_with(|it: char| it.is_ascii_digit())
            }
        };
        text[begin..].char_indices().find(ends).map_or(text.len(), |(at, _)| begin + at)
    }
}

/// The words in `code`, without any number in them, so that `part1` and `part2` are one name.
fn words(code: &str) -> impl Iterator<Item = &str> {
    code.split(|it: char| !it.is_alphabetic()).filter(|word| !word.is_empty())
}
