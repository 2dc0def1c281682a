//! The shape of a transform, as a pure function of the size of the product.

use super::primes::{PRIMES, TWO_ADICITY};

/// A coefficient is moved in pieces of this size, which a multiplier takes whole.
pub const PIECE_BYTES: usize = 6;
pub const MAX_PIECES: usize = 4;
/// Eight vectors of eight residues.
const LEAST_POINTS: usize = 64;
const LEAST_PRIMES: usize = 3;

/// Each further prime holds 50 more bits of a product, and so 24 more of each factor.
pub const fn coefficient_bytes(primes: usize) -> usize {
    3 * primes - 1
}

pub const fn pieces(primes: usize) -> usize {
    coefficient_bytes(primes).div_ceil(PIECE_BYTES)
}

/// The bytes in piece `index` of a coefficient.
pub const fn piece_bytes(primes: usize, index: usize) -> usize {
    let rest = coefficient_bytes(primes).saturating_sub(PIECE_BYTES * index);
    if rest < PIECE_BYTES { rest } else { PIECE_BYTES }
}

/// Calls `$function::<_, PRIMES>` with the number of primes as a constant.
macro_rules! with_primes {
    ($primes:expr, $function:ident($($argument:expr),*)) => {
        match $primes {
            3 => $function::<_, 3>($($argument),*),
            4 => $function::<_, 4>($($argument),*),
            5 => $function::<_, 5>($($argument),*),
            6 => $function::<_, 6>($($argument),*),
            _ => $function::<_, 7>($($argument),*),
        }
    };
}
pub(super) use with_primes;

/// A cyclic convolution of `points` coefficients, done modulo each of `primes` primes.
///
/// Lengths of 2ᵏ and 3·2ᵏ with three to seven primes give eight sizes to the octave.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Plan {
    pub primes: usize,
    pub points: usize,
}

impl Plan {
    /// The quickest that multiplies modulo βⁿ − 1 for an n of at least `limbs`, if any does.
    pub fn holding(limbs: usize) -> Option<Self> {
        (LEAST_PRIMES..=PRIMES.len())
            .map(|primes| {
                let needed = (8 * limbs).div_ceil(coefficient_bytes(primes));
                let doubling = needed.next_power_of_two().max(LEAST_POINTS);
                let tripling = 3 * needed.div_ceil(3).next_power_of_two().max(LEAST_POINTS);
                Self { primes, points: doubling.min(tripling) }
            })
            .filter(|plan| plan.is_exact())
            .min_by_key(|plan| plan.cost())
    }

    /// A coefficient of the result is a sum of at most `points` products, each below 2^(48n − 16)
    /// for n primes. With at most ¾·2^(2n + 16) points that is below ¾·2⁵⁰ⁿ, while the primes
    /// multiply to more than 0.99·2⁵⁰ⁿ.
    pub fn is_exact(self) -> bool {
        self.points <= 3 << (2 * self.primes + 14).min(TWO_ADICITY as usize - 2)
    }

    /// The n for which products are taken modulo βⁿ − 1.
    pub fn limbs(self) -> usize {
        self.points / 8 * coefficient_bytes(self.primes)
    }

    /// The time of one product, in arbitrary units: the transforms' levels, and then packing and
    /// remaindering, which take longer for each prime the more primes there are.
    pub fn cost(self) -> usize {
        let thirds = if self.rows() == 3 { 2 } else { 0 };
        self.primes * self.points * (2 * self.points.ilog2() as usize + thirds + self.primes)
    }

    /// The odd factor of the length.
    pub fn rows(self) -> usize {
        self.points >> self.points.trailing_zeros()
    }

    /// The blocks that the first pass cuts a row into, so that each has 8·4ᵏ points.
    pub fn blocks_per_row(self) -> usize {
        match (self.points.trailing_zeros() % 2, self.rows()) {
            (0, _) => 2,
            (_, 1) => 4,
            _ => 1,
        }
    }
}
