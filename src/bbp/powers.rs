//! What the kernel asks of a back end: powers of two modulo many small odd numbers at once.

use bytemuck::{Pod, Zeroable};

use super::formula::TERMS;

/// Two vectors of rounds make 14 independent chains, enough to hide a multiplier's latency.
pub const GROUPS: usize = 2;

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
    /// Whether `f64::mul_add` is one instruction within `run`.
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
    /// The first word after the point of 2ᵉ/m, as a signed integer. Moves on to the next word.
    fn take_word(self, power: &mut Self::Power) -> Self::Vector;
}

/// One value for each term of each group of rounds.
pub type Chains<T> = [[T; TERMS.len()]; GROUPS];
