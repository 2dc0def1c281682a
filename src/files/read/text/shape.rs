//! What is known of a text's layout once its first lines have been tried.

use super::columns::Columns;
use super::counters::Side;
use crate::digits::Base;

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
    pub notation: Notation,
    pub frame: Frame,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notation {
    /// The point, if there is one, follows the whole part.
    Fixed,
    /// The point stands elsewhere, and an exponent makes up for it: `0.31415e1`.
    Scaled,
    /// Each digit is a float of its own: `3.0 1.0 4.0`.
    Floats,
    /// Each digit is a decimal number of its own, as in the OEIS: `3, 2, 4, 3, 15` in base 16.
    Terms,
}

/// Where on its line the digits stand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Frame {
    /// All over the line, apart from counters. An ambiguous `10: 50` has its counter on this side.
    Lines(Side),
    Table(Columns),
    /// In strings between these quotes, or else in the values of one name.
    Literals(Option<char>),
}

impl Shape {
    pub fn delimiter(self) -> Option<char> {
        if let Frame::Table(columns) = self.frame { Some(columns.delimiter) } else { None }
    }
}
