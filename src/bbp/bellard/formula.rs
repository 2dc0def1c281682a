//! Bellard's formula (1997), which gains ten bits a round of seven terms:
//!
//! π = 2⁻⁶ Σₖ (−1)ᵏ 2⁻¹⁰ᵏ (−32/(4k+1) − 1/(4k+3) + 256/(10k+1) − 64/(10k+3) − 4/(10k+5)
//! − 4/(10k+7) + 1/(10k+9)).

/// One of the seven fractions in round k of Bellard's formula: weight / (slope·k + offset).
#[derive(Clone, Copy)]
pub struct BellardTerm {
    weight: i64,
    slope: u64,
    offset: u64,
}

/// The terms of a round. The first has the smallest denominator, and the last the largest.
pub const TERMS: [BellardTerm; 7] = [
    BellardTerm { weight: -32, slope: 4, offset: 1 },
    BellardTerm { weight: -1, slope: 4, offset: 3 },
    BellardTerm { weight: 256, slope: 10, offset: 1 },
    BellardTerm { weight: -64, slope: 10, offset: 3 },
    BellardTerm { weight: -4, slope: 10, offset: 5 },
    BellardTerm { weight: -4, slope: 10, offset: 7 },
    BellardTerm { weight: 1, slope: 10, offset: 9 },
];

/// The vectors of rounds that the kernel takes together. Two make 14 independent chains, enough to
/// hide a multiplier's latency.
pub const GROUPS: usize = 2;

/// One value for each term of each group of rounds.
pub type Chains<T> = [[T; TERMS.len()]; GROUPS];

const BITS_PER_ROUND: u64 = 10;
const LEADING_BITS: u64 = 6;

impl BellardTerm {
    /// The numerator in round `k`, with its sign.
    pub fn weight(self, k: u64) -> i64 {
        if k.is_multiple_of(2) { self.weight } else { -self.weight }
    }
}

/// The sum of the numerators' magnitudes.
pub fn round_weight() -> u64 {
    TERMS.iter().map(|term| term.weight.unsigned_abs()).sum()
}

/// The series for 2^shift · π / divisor, modulo the period: the sum of weight · 2^exponent /
/// modulus.
#[derive(Clone, Copy, Debug)]
pub struct ScaledPi {
    pub shift: u64,
    pub divisor: u64,
    /// The number modulo which the sum is taken: 1 if only the fractional part is wanted, or
    /// `wholes::PRIME` if the integer part is wanted too.
    pub period: u64,
}

impl ScaledPi {
    /// An upper bound on the moduli of all rounds whose exponent is not negative. Those have
    /// 10k + 6 ≤ shift, so their largest denominator, 10k + 9, is at most shift + 3.
    pub fn largest_modulus(self) -> u64 {
        self.divisor * (self.shift + 3)
    }

    /// How many rounds have an exponent that is not negative.
    pub fn rounds(self) -> u64 {
        (self.shift + BITS_PER_ROUND - LEADING_BITS) / BITS_PER_ROUND
    }

    #[inline(always)]
    pub fn exponent(self, k: u64) -> u64 {
        self.shift - LEADING_BITS - BITS_PER_ROUND * k
    }

    #[inline(always)]
    pub fn modulus(self, term: BellardTerm, k: u64) -> u64 {
        self.divisor * (term.slope * k + term.offset)
    }

    /// What `rounds` further rounds add to the term's modulus.
    #[inline(always)]
    pub fn modulus_growth(self, term: BellardTerm, rounds: u64) -> u64 {
        self.divisor * term.slope * rounds
    }

    /// What `rounds` further rounds add to the exponent, in two's complement.
    #[inline(always)]
    pub fn exponent_growth(rounds: u64) -> u64 {
        (BITS_PER_ROUND * rounds).wrapping_neg()
    }
}
