//! A number that is written out in digits.

use rug::Integer;

use super::base::Base;

/// The digits of a number up to some place, truncated, in lower-case ASCII.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Digits {
    pub base: Base,
    /// The digits before the point.
    pub whole: String,
    /// The digits after the point. Position 1 is `fraction[0]`.
    pub fraction: Vec<u8>,
}

impl Digits {
    /// All the digits, read as one integer without the point. `None` if a byte is no digit.
    pub fn to_integer(&self) -> Option<Integer> {
        let text = [self.whole.as_bytes(), &self.fraction].concat();
        Integer::parse_radix(text, self.base.get() as i32).ok().map(Integer::from)
    }
}
