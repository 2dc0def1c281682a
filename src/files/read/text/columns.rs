//! Tables: the digits are in some columns, and the others hold counters or anything else.

use std::ops::Range;

use super::counters::number;

const DELIMITERS: [char; 5] = ['|', '\t', ';', ',', ' '];
/// How spreadsheets and data frames write a cell that has no value, in lower case.
const BLANKS: [&str; 9] = ["", "-", "nan", "na", "n/a", "null", "none", "inf", "infinity"];
/// What a spreadsheet shows for a formula that failed. A line that starts so is no comment.
pub const ERRORS: [&str; 6] = ["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!"];
const MOST_AT_LEFT: usize = 8;
const MOST_AT_RIGHT: usize = 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Columns {
    /// A space stands for any stretch of white space.
    pub delimiter: char,
    /// How many are left out on either side. `None` keeps one column, however many follow.
    pub left: usize,
    pub right: Option<usize>,
    /// A bit for each column left out that holds numbers. A line with words in them all is no row.
    pub numeric: u16,
}

/// A line of a table, split into its digits and the columns that are left out.
pub struct Row {
    pub body: Range<usize>,
    /// What each column that is left out says, if it is a number.
    pub numbers: Vec<Option<u64>>,
}

impl Columns {
    /// The ways to part a table that has the row `sample`, those that keep most first.
    pub fn candidates(sample: &str) -> Vec<Self> {
        let mut found = Vec::new();
        for delimiter in DELIMITERS {
            let count = cells(sample, delimiter).len();
            let is_parted = count > 1 || delimiter == '|' && sample.contains('|');
            for left in (0..count.min(MOST_AT_LEFT + 1)).filter(|_| is_parted) {
                let rights = (0..(count - left).min(MOST_AT_RIGHT + 1)).map(Some).chain([None]);
                for right in rights.filter(|&it| (left, it) != (0, Some(0)) || delimiter == '|') {
                    let columns = Self { delimiter, left, right, numeric: 0 };
                    let numbers = columns.part(sample, true, true).map(|row| row.numbers);
                    let bits = numbers.iter().flatten().rev().map(|it| u16::from(it.is_some()));
                    let numeric = bits.fold(0, |all, bit| all << 1 | bit);
                    found.push(Self { numeric, ..columns });
                }
            }
        }
        found.sort_by_key(|it| it.right.map_or(usize::MAX, |right| it.left + right));
        found
    }

    /// Splits a line, or gives `None` if it is no row. A piece of a line may lack its start or end.
    pub fn part(self, text: &str, has_start: bool, has_end: bool) -> Option<Row> {
        let cells = cells(text, self.delimiter);
        let left = if has_start { self.left } else { 0 };
        let right = self.right.unwrap_or(cells.len().saturating_sub(left + 1));
        let right = if has_end { right } else { 0 };
        let kept = cells.get(left..cells.len().checked_sub(right)?)?;
        let body = kept.first()?.start..kept.last()?.end;
        if text[body.clone()].trim().is_empty() && (left == 0 || cells[0].is_empty()) {
            return None;
        }
        if !has_start || !has_end {
            return Some(Row { body, numbers: Vec::new() });
        }
        let after = cells[left + kept.len()..].iter().take(MOST_AT_RIGHT);
        let outer = cells[..left].iter().chain(after).map(|cell| &text[cell.clone()]);
        let numbers: Vec<_> = outer.clone().map(number).collect();
        let mut numeric = outer.enumerate().filter(|(index, _)| self.numeric >> index & 1 == 1);
        let is_row = numeric.any(|(index, cell)| numbers[index].is_some() || is_blank(cell));
        (self.numeric == 0 || is_row).then_some(Row { body, numbers })
    }
}

fn is_blank(cell: &str) -> bool {
    let cell = cell.trim_matches([' ', '"']);
    BLANKS.iter().chain(&ERRORS).any(|blank| blank.eq_ignore_ascii_case(cell))
}

/// The cells of a line. As in CSV, a comma or semicolon within quotes does not end a cell.
fn cells(text: &str, delimiter: char) -> Vec<Range<usize>> {
    let (mut cells, mut start, mut is_quoted) = (Vec::new(), 0, false);
    for (offset, character) in text.char_indices() {
        is_quoted ^= character == '"' && matches!(delimiter, ',' | ';');
        if !is_quoted && (character == delimiter || delimiter == ' ' && character.is_whitespace()) {
            cells.push(start..offset);
            start = offset + character.len_utf8();
        }
    }
    cells.push(start..text.len());
    // The bars at the ends of a Markdown row have no cell outside them.
    let is_outside = |cell: &Range<usize>| {
        (cell.start == 0 || cell.end == text.len()) && text[cell.clone()].trim().is_empty()
    };
    cells.retain(|cell| {
        !(delimiter == ' ' && cell.is_empty() || delimiter == '|' && is_outside(cell))
    });
    cells
}
