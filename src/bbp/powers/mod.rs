//! What the kernels ask of a back end: powers of two modulo many small odd numbers at once.

#[cfg(target_arch = "x86_64")]
mod avx512;
mod doubles;
pub mod rounding;
mod scalar;

use bytemuck::{Pod, Zeroable};
use rug::Integer;

pub use self::scalar::{Scalar, WideScalar, word_inverse};

/// Every back end is exact for odd moduli below this. [`WideScalar`] goes further.
pub const MODULUS_LIMIT: u64 = 1 << 49;

/// The largest error, modulo 1, of the words computed for one fraction, in units of the last word.
pub const FRACTION_ERROR: u64 = 2;

/// Words are below 2⁵² in magnitude, so this many add up in an `i64`.
pub const WORDS_PER_SUM: u64 = 1 << 11;

/// Powers of two modulo several odd numbers at once.
pub trait ModularPowers: Copy + Send + Sync {
    /// A vector of 64-bit integers, whose arithmetic wraps around.
    type Vector: Pod;
    /// A power 2ᵉ in each lane, with its modulus m.
    type Power: Copy + Zeroable;

    const WIDTH: u64 = size_of::<Self::Vector>() as u64 / 8;
    const WORD_BITS: u64;
    /// Whether `take_word` moves towards the point, lowering e by a word, or away, raising it.
    const LOW_WORD_FIRST: bool;
    /// Whether `f64::mul_add` is one instruction within `run`. Otherwise it must not be used: it
    /// would call the C library, and that of MinGW rounds twice.
    const FUSES: bool = true;

    /// Runs `kernel` with the instructions that these lanes need.
    fn run<R>(self, kernel: impl FnOnce() -> R) -> R;

    fn splat(self, value: u64) -> Self::Vector;
    fn add(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// ⌊a / 2^shift⌋ & mask.
    fn bits(self, a: Self::Vector, shift: u32, mask: u64) -> Self::Vector;

    /// The largest exponent that `power` takes when no modulus is below `modulus`; at least 1.
    fn largest_start(modulus: u64) -> u64;
    fn power(self, exponent: Self::Vector, modulus: Self::Vector) -> Self::Power;
    /// One step of binary exponentiation: squares the power, and doubles it if `bit` is 1. So its
    /// exponent e becomes 2e + bit.
    fn square(self, power: &mut Self::Power, bit: Self::Vector);
    /// Replaces the power with the residue of `factor`·2ᵉ, for a factor from 0 to 2m. After that
    /// only words may be taken. If the low word comes first, e must be larger by all their bits.
    fn scale(self, power: &mut Self::Power, factor: Self::Vector);
    /// The first word after the point of 2ᵉ/m, as a signed integer. Moves on to the next word.
    fn take_word(self, power: &mut Self::Power) -> Self::Vector;

    /// The number of squarings in a left-to-right binary exponentiation. It starts from as many
    /// high bits of the exponent as `power` accepts, and each lower bit costs one squaring.
    #[inline(always)]
    fn squarings(exponent: u64, least_modulus: u64) -> u32 {
        let start = Self::largest_start(least_modulus);
        let excess = start.leading_zeros().saturating_sub(exponent.leading_zeros());
        excess + u32::from(exponent >> excess > start)
    }

    /// The number that has these sums for its words, in the order in which words are taken.
    fn join_words(sums: impl DoubleEndedIterator<Item = i128>) -> Integer {
        let append = |high: Integer, word: i128| (high << Self::WORD_BITS as u32) + word;
        match Self::LOW_WORD_FIRST {
            true => sums.rev().fold(Integer::new(), append),
            false => sums.fold(Integer::new(), append),
        }
    }
}
