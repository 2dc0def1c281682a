//! The shape of a transform, as a pure function of the size of the product.

use super::primes::{PRIMES, TWO_ADICITY};
use crate::mul::lanes::PRIME_BITS;

/// Eight vectors of eight residues.
const LEAST_POINTS: usize = 64;
const LEAST_PRIMES: usize = 3;

/// Calls `$function::<_, PRIMES, BYTES>` with a geometry's shape as constants.
macro_rules! with_shape {
    ($geometry:expr, $function:ident($($argument:expr),*)) => {
        match ($geometry.primes, $geometry.bytes) {
            (3, 8) => $function::<_, 3, 8>($($argument),*),
            (4, 10) => $function::<_, 4, 10>($($argument),*),
            (4, 11) => $function::<_, 4, 11>($($argument),*),
            (5, 13) => $function::<_, 5, 13>($($argument),*),
            (5, 14) => $function::<_, 5, 14>($($argument),*),
            (6, 16) => $function::<_, 6, 16>($($argument),*),
            (6, 17) => $function::<_, 6, 17>($($argument),*),
            (7, 19) => $function::<_, 7, 19>($($argument),*),
            (7, 20) => $function::<_, 7, 20>($($argument),*),
            _ => unreachable!("no geometry has this shape"),
        }
    };
}
pub(super) use with_shape;

/// A cyclic convolution of `points` coefficients of `bytes` bytes, modulo each of `primes` primes.
///
/// Lengths of 2ᵏ and 3·2ᵏ with three to seven primes give eight sizes to the octave.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Geometry {
    pub primes: usize,
    pub bytes: usize,
    pub points: usize,
}

impl Geometry {
    /// For each number of primes, the shortest that multiplies modulo βⁿ − 1 for an n of at least
    /// `limbs`, if any does.
    pub fn all_holding(limbs: usize) -> impl Iterator<Item = Self> {
        (LEAST_PRIMES..=PRIMES.len()).filter_map(move |primes| {
            // Each prime holds three more bytes of a factor. Long transforms need a byte's room
            // more, and then three primes would hold too little.
            let widths = (3 * primes - 2).max(8)..3 * primes;
            let mut shortest = widths.rev().map(|bytes| Self::shortest(primes, bytes, limbs));
            shortest.find(|geometry| geometry.is_exact())
        })
    }

    fn shortest(primes: usize, bytes: usize, limbs: usize) -> Self {
        let needed = (8 * limbs).div_ceil(bytes);
        let doubling = needed.next_power_of_two().max(LEAST_POINTS);
        let tripling = 3 * needed.div_ceil(3).next_power_of_two().max(LEAST_POINTS);
        Self { primes, bytes, points: doubling.min(tripling) }
    }

    pub fn is_exact(self) -> bool {
        self.holds_coefficients() && self.has_roots()
    }

    /// A coefficient of the result is a sum of at most `points` products of two coefficients, each
    /// below 2^(16·`bytes`). That must stay within ¾·2⁴⁹ⁿ for n primes, which multiply to more than
    /// 0.99·2⁴⁹ⁿ.
    fn holds_coefficients(self) -> bool {
        let spare_bits = PRIME_BITS * self.primes - 16 * self.bytes;
        4 * self.points <= 3 << spare_bits
    }

    /// The tables of roots serve a power of two up to a quarter of the primes' order.
    fn has_roots(self) -> bool {
        self.points / self.odd_factor() <= 1 << (TWO_ADICITY - 2)
    }

    /// The n for which products are taken modulo βⁿ − 1.
    pub fn limbs(self) -> usize {
        self.points / 8 * self.bytes
    }

    /// The time of one product, in arbitrary units: the transforms' levels, and then packing and
    /// remaindering, which take longer for each prime the more primes there are.
    pub fn cost(self) -> usize {
        let levels = 2 * self.points.ilog2() as usize + if self.odd_factor() == 3 { 5 } else { 0 };
        self.primes * (self.points * (levels + 3 * self.primes + 14) + 3000)
    }

    /// The largest n up to `limbs` whose transform is of the kind that is quickest for its size:
    /// a power of two long, with few primes. So are those for n/2, n/4 and so on.
    pub fn best_fit_below(limbs: usize) -> usize {
        let of_width = |bytes: usize| (bytes << (8 * limbs / bytes).max(1).ilog2()) / 8;
        let wide = of_width(8).max(of_width(11));
        let is_wide_exact = Self::shortest(4, 11, wide).is_exact();
        if is_wide_exact { wide } else { of_width(10).max(of_width(13)) }
    }

    /// The transform that this one begins with, for each prime, if there is one.
    pub fn half(self) -> Option<Self> {
        let has_half = self.odd_factor() == 1 && self.points > LEAST_POINTS;
        has_half.then_some(Self { points: self.points / 2, ..self })
    }

    /// One or three.
    pub fn odd_factor(self) -> usize {
        self.points >> self.points.trailing_zeros()
    }

    /// The blocks that the first pass cuts the points into, so that each has 8·4ᵏ.
    pub fn blocks(self) -> usize {
        match (self.points.trailing_zeros() % 2, self.odd_factor()) {
            (0, odd) => 2 * odd,
            (_, 1) => 4,
            _ => 3,
        }
    }
}
