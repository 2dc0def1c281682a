//! The shape of an NTT, as a pure function of the size of the product.
//!
//! A number is cut into coefficients of a whole number of bytes, and the coefficients of two
//! numbers are convolved modulo each of several primes. The Chinese remainder theorem gives the
//! true convolution only if each of its coefficients is below the product of the primes. So more
//! primes allow wider coefficients, and with them a shorter transform.

use super::primes::{PRIMES, TWO_ADICITY};
use crate::mul::lanes::PRIME_BITS;

/// The last pass works on eight vectors at once, and a vector has up to eight residues.
const LEAST_POINTS: usize = 64;
const LEAST_PRIMES: usize = 3;
/// The bytes of the widest coefficients that are exact in a transform of billions of points.
const MOST_LONG_BYTES: usize = 3 * PRIMES.len() - 2;

/// Calls `$function::<_, PRIMES, BYTES>` with a geometry's numbers of primes and of bytes as
/// constants.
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
    /// For each number of primes, the shortest exact geometry that multiplies modulo 2⁶⁴ⁿ − 1 for
    /// an n of at least `limbs`, if there is one.
    pub fn all_holding(limbs: usize) -> impl Iterator<Item = Self> {
        (LEAST_PRIMES..=PRIMES.len()).filter_map(move |primes| {
            // A prime's 49 bits hold the product of three bytes of each factor. One byte in all is
            // given up for the sum of many such products, or two in a long transform. Three primes
            // would then hold only seven bytes, which is too little to be worth while.
            let widths = (3 * primes - 2).max(8)..3 * primes;
            let mut shortest = widths.rev().map(|bytes| Self::shortest(primes, bytes, limbs));
            shortest.find(|geometry| geometry.is_exact())
        })
    }

    /// The least length, 2ᵏ or 3·2ᵏ, at which coefficients of so many `bytes` hold `limbs` limbs.
    fn shortest(primes: usize, bytes: usize, limbs: usize) -> Self {
        let needed = (8 * limbs).div_ceil(bytes);
        let doubling = needed.next_power_of_two().max(LEAST_POINTS);
        let tripling = 3 * needed.div_ceil(3).next_power_of_two().max(LEAST_POINTS);
        Self { primes, bytes, points: doubling.min(tripling) }
    }

    /// Whether this geometry gives the right product for any factors.
    pub fn is_exact(self) -> bool {
        self.holds_coefficients() && self.has_roots()
    }

    /// A coefficient of the result is a sum of at most `points` products, each below
    /// 2^(16·`bytes`). With k primes, that must stay within ¾·2⁴⁹ᵏ. The primes multiply to more
    /// than 0.989·2⁴⁹ᵏ, so a coefficient is then below 0.76 of their product, which the CRT relies
    /// on.
    fn holds_coefficients(self) -> bool {
        let spare_bits = PRIME_BITS * self.primes - 16 * self.bytes;
        4 * self.points <= 3 << spare_bits
    }

    /// Whether the primes have the roots of unity for this length. The transform is in y = x², and
    /// so needs roots whose order is half the length's power of two.
    fn has_roots(self) -> bool {
        self.points / self.odd_factor() <= 2 << TWO_ADICITY
    }

    /// The n for which products are taken modulo 2⁶⁴ⁿ − 1.
    pub fn limbs(self) -> usize {
        self.points / 8 * self.bytes
    }

    /// The time of one product, in arbitrary units. For each prime and point it counts the
    /// transforms' levels, and then reading the limbs and the CRT, which take longer the more
    /// primes there are. Each prime also has a fixed cost.
    pub fn cost(self) -> usize {
        let levels = 2 * self.points.ilog2() as usize + if self.odd_factor() == 3 { 5 } else { 0 };
        self.primes * (self.points * (levels + 3 * self.primes + 14) + 3000)
    }

    /// The largest n up to `limbs` that exactly fills a transform of the kind that is quickest for
    /// its size: a power of two long, with few primes. Then n/2, n/4 and so on fill such transforms
    /// too. Numbers of tens of gigabytes are multiplied on disk, where the quickest kind is the one
    /// with the fewest residues for its limbs, which has the most primes.
    pub fn best_fit_below(limbs: usize) -> usize {
        const LEAST_ON_DISK: usize = 1 << 30;
        if limbs >= LEAST_ON_DISK {
            let of_length = |odd: usize| {
                ((odd * MOST_LONG_BYTES) << (8 * limbs / (odd * MOST_LONG_BYTES)).ilog2()) / 8
            };
            return of_length(1).max(of_length(3));
        }
        let of_width = |bytes: usize| (bytes << (8 * limbs / bytes).max(1).ilog2()) / 8;
        let wide = of_width(8).max(of_width(11));
        let is_wide_exact = Self::shortest(4, 11, wide).is_exact();
        if is_wide_exact { wide } else { of_width(10).max(of_width(13)) }
    }

    /// The geometry of half the length, if a transform for this one contains a transform for that.
    /// It does if the length N is a power of two, because the first half of each prime's residues
    /// is then the transform modulo x^(N/2) − 1.
    pub fn half(self) -> Option<Self> {
        let has_half = self.odd_factor() == 1 && self.points > LEAST_POINTS;
        has_half.then_some(Self { points: self.points / 2, ..self })
    }

    /// The odd factor of the length: one or three.
    pub fn odd_factor(self) -> usize {
        self.points >> self.points.trailing_zeros()
    }

    /// The radix of the first pass: 2, 3, 4 or 6. It is chosen so that each block that the pass
    /// makes has 8·4ᵏ points, and all later passes can have radix 4.
    pub fn blocks(self) -> usize {
        match (self.points.trailing_zeros() % 2, self.odd_factor()) {
            (0, odd) => 2 * odd,
            (_, 1) => 4,
            _ => 3,
        }
    }
}
