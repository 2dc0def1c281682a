//! The shape of an FFT, as a pure function of the size of the product.

use std::ops::RangeInclusive;

use super::bound;

/// DigitReader that are carried in one lane. They fill a whole number of limbs.
pub const RUN_DIGITS: usize = 64;
pub const DIGIT_WIDTHS: RangeInclusive<usize> = 13..=19;
/// The roots of unity serve no longer transform.
pub const MOST_POINTS: usize = 1 << 22;
/// A leaf is at most this long, so that all its operands and twiddles share the first-level cache.
const LEAF_POINTS: usize = 512;

/// A convolution of `points` complex points, each of which holds two digits of `bits` bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Size {
    pub points: usize,
    pub bits: usize,
}

impl Size {
    /// The shortest for `limbs` limbs whose bound is likely to hold in vectors of `width`.
    ///
    /// `load` is the sum of the geometric means of each pair of factors' lengths, as a part of the
    /// whole: ½ for two halves, and 1 for two factors that wrap around.
    pub fn holding(limbs: usize, load: f64, width: usize) -> Option<Self> {
        let bits = 64 * (limbs + 1);
        // Four lengths to the octave: 4, 5, 6 and 7 times a power of two.
        let round_up =
            |points: usize| points.next_multiple_of(RUN_DIGITS.max(points.next_power_of_two() / 8));
        let shortest = round_up(bits.div_ceil(2 * DIGIT_WIDTHS.end()).max(2 * RUN_DIGITS));
        std::iter::successors(Some(shortest), |&points| Some(round_up(points + 1)))
            .take_while(|&points| points <= MOST_POINTS)
            .map(|points| Self {
                points,
                bits: bits.div_ceil(2 * points).max(*DIGIT_WIDTHS.start()),
            })
            .find(|size| bound::error(*size, width, size.likely_norms(load)) < 0.5)
    }

    /// Random digits have a mean square of 4ᵇ/12, and their sum strays from that by 0.9/√count.
    fn likely_norms(self, load: f64) -> f64 {
        let digits = 2.0 * self.points as f64 * load;
        (digits + 4.0 * digits.sqrt()) * (1_u64 << (2 * self.bits)) as f64 / 12.0
    }

    /// The n for which products are taken modulo βⁿ + 1.
    pub fn limbs(self) -> usize {
        2 * self.points / RUN_DIGITS * self.bits
    }

    /// The most limbs in a factor, or in a product that is not to wrap. Balancing may add a digit.
    pub fn capacity(self) -> usize {
        self.limbs() - 1
    }
}

/// The passes of a transform in vectors of `width`, which is also the radix of most of them.
#[derive(Clone, Copy)]
pub struct Passes {
    width: usize,
    leaves: usize,
    /// The passes within a leaf: at least two, for the last needs a square tile.
    pub in_leaf: usize,
}

impl Passes {
    pub fn new(points: usize, width: usize) -> Self {
        // At least one pass stays above the leaves, to read the limbs.
        let most_bits = points.trailing_zeros().min((points / 2).min(LEAF_POINTS).ilog2());
        let in_leaf = most_bits / width.ilog2();
        Self { width, leaves: points >> (in_leaf * width.ilog2()), in_leaf: in_leaf as usize }
    }

    /// The radix of each pass above the leaves.
    pub fn upper(self) -> impl Iterator<Item = usize> {
        let (twos, step) = (self.leaves.trailing_zeros(), self.width.ilog2());
        let uneven = [self.leaves >> twos, 1 << (twos % step)];
        let even = std::iter::repeat_n(self.width, (twos / step) as usize);
        uneven.into_iter().filter(|&radix| radix > 1).chain(even)
    }
}
