//! Which digits are to be written.

use crate::digits::Base;

/// A range of positions, where 1 is the first after the point.
#[derive(Clone, Copy, Debug)]
pub struct DigitRange {
    pub base: Base,
    /// The first position. Without it, the digits start with the whole part.
    pub from: Option<u64>,
    pub last: u64,
}

impl DigitRange {
    /// How many digits after the point come before the range.
    pub fn skipped(self) -> u64 {
        self.from.map_or(0, |from| from - 1)
    }

    /// How many digits after the point the range has.
    pub fn digits(self) -> u64 {
        self.last - self.skipped()
    }
}
