//! What is known of a text's layout once its first lines have been tried.

use super::columns::Columns;
use super::counters::Side;
use super::number::Notation;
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

/// Where on its line the digits stand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Frame {
    /// Everywhere, but for counters. `10: 50` has its counter on this side.
    Lines(Side),
    Table(Columns),
    /// In strings between these quotes, or else in the values of one name.
    Literals(Option<char>),
}
