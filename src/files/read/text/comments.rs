//! Comments, as programming languages and data files write them, and lines that only divide.

use std::ops::Range;

use super::census::Census;
use super::columns::ERRORS;
use super::number::is_separator;
use crate::digits::Base;

const BLOCKS: [(&str, &str); 3] = [("/*", "*/"), ("(*", "*)"), ("<!--", "-->")];

/// The comments of one file, a piece at a time.
#[derive(Default)]
pub struct Comments {
    /// What will close the comment that is open.
    closer: Option<&'static str>,
}

impl Comments {
    pub fn is_open(&self) -> bool {
        self.closer.is_some()
    }

    /// The comments in `text` from `start` on. A marker must be set apart, and outside a string.
    pub fn find(&mut self, text: &str, mut start: usize) -> Vec<Range<usize>> {
        let mut found = Vec::new();
        let (mut quotes, mut counted) = (0, 0);
        loop {
            if let Some(closer) = self.closer {
                let end = text[start..].find(closer).map(|at| start + at + closer.len());
                found.push(start..end.unwrap_or(text.len()));
                let Some(end) = end else { return found };
                (self.closer, start, counted) = (None, end, end);
            }
            let Some(at) = text[start..].find(|it| "#/(<%!;-".contains(it)) else { return found };
            let (before, rest) = text.split_at(start + at);
            quotes += before[counted..].matches('"').count();
            (start, counted) = (before.len(), before.len());
            let is_apart = before.chars().next_back().is_none_or(|it| !it.is_alphanumeric());
            match BLOCKS.iter().find(|(opener, _)| rest.starts_with(opener)) {
                _ if quotes % 2 == 1 || !is_apart => start += 1,
                Some((_, closer)) => self.closer = Some(closer),
                None if is_line_comment(before, rest) => {
                    found.push(start..text.len());
                    return found;
                }
                None => start += 1,
            }
        }
    }
}

/// A marker of one character may be a damaged digit, so what follows must not read as digits.
fn is_line_comment(before: &str, rest: &str) -> bool {
    let (marker, remark) = rest.split_at(1);
    let is_spaced = before.chars().next_back().is_none_or(char::is_whitespace);
    let has_words = || Census::of(remark, Base::DECIMAL).words > 0;
    match marker {
        "/" => remark.starts_with('/'),
        _ if ERRORS.iter().any(|error| rest.starts_with(error)) => false,
        _ if remark.starts_with(|it: char| it.is_ascii_digit()) => false,
        ";" => (before.trim().is_empty() || before.ends_with("  ")) && has_words(),
        "-" => is_spaced && remark.starts_with("- ") && has_words(),
        "#" | "%" | "!" => {
            let lengths = |text: &str| {
                Vec::from_iter(text.split(is_separator).map(str::len).filter(|&it| it > 0))
            };
            let is_among_digits = match (&lengths(before)[..], &lengths(remark)[..]) {
                ([], [1, 1, ..]) => !remark.starts_with('#') && !remark.contains(['-', '.']),
                ([], _) => false,
                ([.., last], after) => (*last == 1 || after.is_empty()) && !before.ends_with("  "),
            };
            has_words() || !is_among_digits && (remark.is_empty() || remark.starts_with([' ', '#']))
        }
        _ => false,
    }
}

/// Whether a line is a rule, a Markdown fence, or brackets alone.
pub fn is_divider(text: &str) -> bool {
    let marks = || text.chars().filter(|&it| !is_separator(it));
    let is_drawn = |it: char| "-=*~+|:#–—".contains(it) || ('─'..='╿').contains(&it);
    marks().all(|it| "()[]{}".contains(it)) || marks().count() >= 3 && marks().all(is_drawn)
}
