//! Digits: their base, their packing, their layout and their hashes.

mod base;
mod fingerprint;
mod hash;
pub mod layout;
mod packing;

pub use base::Base;
pub use fingerprint::Fingerprint;
pub use hash::DigitHash;
pub use packing::Packing;
use rug::Integer;

/// A truncated expansion, as lower-case ASCII.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Digits {
    pub base: Base,
    /// Before the point.
    pub whole: String,
    /// After the point: position 1 is `fraction[0]`.
    pub fraction: Vec<u8>,
}

impl Digits {
    /// All the digits, read as one number.
    pub fn to_integer(&self) -> Option<Integer> {
        let text = [self.whole.as_bytes(), &self.fraction].concat();
        Integer::parse_radix(text, self.base.get() as i32).ok().map(Integer::from)
    }
}
