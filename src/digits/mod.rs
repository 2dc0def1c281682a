//! Digits: their base, their packing in words, their layout as text, and their hashes.

mod base;
mod fingerprint;
mod hash;
pub mod layout;
mod numeral;
mod packing;

pub use base::Base;
pub use fingerprint::Fingerprint;
pub use hash::DigitHash;
pub use numeral::Digits;
pub use packing::{Packing, write_19_decimals};
