//! The base of an expansion.

use crate::error::{Result, within};

/// A base from 2 to 36.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
pub struct Base(u8);

impl Base {
    pub const BINARY: Self = Self(2);
    pub const DECIMAL: Self = Self(10);
    pub const HEX: Self = Self(16);

    pub fn new(base: u64) -> Result<Self> {
        within("the base", base, 2..=36).map(|base| Self(base as u8))
    }

    pub fn get(self) -> u32 {
        self.0.into()
    }

    /// The part of the length of a power of the base that is not zeros at its low end.
    pub fn odd_share(self) -> f64 {
        1.0 - f64::from(self.get().trailing_zeros()) / f64::from(self.get()).log2()
    }

    /// An upper bound on log₂(base^`digits`), the bits that so many digits hold. It is at most two
    /// too high.
    pub fn bits_in(self, digits: u64) -> u64 {
        // The added bit covers the rounding of the doubles, which is far less up to 2⁴⁵ digits.
        (digits as f64 * f64::from(self.0).log2()).ceil() as u64 + 1
    }
}
