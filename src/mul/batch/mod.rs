//! Many short natural numbers, multiplied with one in each lane of a vector.
//!
//! Lanes never meet, so nothing is shuffled and no multiplier is idle. Up to a few hundred limbs
//! that beats both GMP and a transform. Numbers are in base 2⁵², because the vector multipliers
//! take 52 bits.
//!
//! `columns` has the schoolbook and Karatsuba products. `numbers` builds [`Batch`] on them, for the
//! lowest levels of a series, and `expansion` uses them for the leaves of the radix conversion.

mod columns;
mod expansion;
mod numbers;
#[cfg(test)]
mod tests;

pub use self::expansion::Expansion;
pub use self::numbers::Batch;
