//! How an algorithm states a series: its terms, and a bound on what is left out.

use crate::algorithms::search::first_reaching;
use crate::mul::limbs::Sign;

/// The series S₀, where Sₖ = aₖ ± (pₖ/qₖ)·Sₖ₊₁. So term k is aₖ times the product of all earlier
/// ratios ±pⱼ/qⱼ.
pub struct Series {
    /// The sign of every ratio. If it is `Minus`, the terms must shrink, which keeps T positive.
    pub sign: Sign,
    pub term: fn(k: u64) -> Term,
    /// The terms from k on, up to any later index or without end, sum to at most 2^−tail_bits(k) in
    /// magnitude. Every digit rests on this bound, which must rise with k.
    pub tail_bits: fn(k: u64) -> f64,
}

/// The weight aₖ of term k, and the factors of the ratio pₖ/qₖ that leads on to term k + 1. Each
/// factor must be αk + β, with the same natural α and β for every k. Unused factors are 1.
#[derive(Clone, Copy)]
pub struct Term {
    /// aₖ, which must be below 2⁹⁶.
    pub weight: u128,
    pub numerator: [u64; 3],
    pub denominator: [u64; 4],
}

impl Series {
    /// x·arctan(1/x) = Σ (−1)ᵏ/(x²ᵏ(2k + 1)). The terms alternate and shrink, so a tail is below
    /// its first term.
    pub const fn arctangent<const X_SQUARED: u64>() -> Self {
        Self {
            sign: Sign::Minus,
            term: |k| Term {
                weight: 1,
                numerator: [2 * k + 1, 1, 1],
                denominator: [2 * k + 3, X_SQUARED, 1, 1],
            },
            tail_bits: |k| k as f64 * (X_SQUARED as f64).log2() + (2.0 * k as f64 + 1.0).log2(),
        }
    }

    /// The fewest terms that leave a tail below 2^−`bits`.
    pub fn terms_for(&self, bits: u64) -> u64 {
        first_reaching(bits, self.tail_bits).max(1)
    }

    /// log₂ qₖ: the bits that term k adds to Q and to T, before anything is cancelled.
    pub fn term_bits(&self, k: u64) -> f64 {
        (self.term)(k).denominator.iter().map(|&factor| (factor as f64).log2()).sum()
    }
}
