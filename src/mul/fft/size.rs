//! The length of an FFT and the width of its digits, as a pure function of the size of the product.
//!
//! Wider digits make the transform shorter, but its rounding errors larger. The choice is the
//! shortest transform whose error bound holds for typical digits. Every product is checked against
//! the bound again, with its real digits.

use std::ops::RangeInclusive;

use super::bound;

/// The digits in a *run*, which is carried in one lane. With b bits each, they fill exactly b
/// limbs.
pub const RUN_DIGITS: usize = 64;
/// The bits that a digit may have.
pub const DIGIT_WIDTHS: RangeInclusive<usize> = 13..=19;
/// The longest transform that the tables of roots of unity can serve.
pub const MOST_POINTS: usize = 1 << 21;
/// A length is one of these times a power of two, which makes five lengths to the octave.
pub const ODD_FACTORS: [usize; 5] = [1, 3, 5, 7, 9];

/// A convolution of `points` complex points, each of which holds two digits of `bits` bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Size {
    pub points: usize,
    pub bits: usize,
}

impl Size {
    /// The shortest size with a capacity of `limbs` whose error bound is likely to hold, in vectors
    /// of `width` lanes. `None` if even the longest will not do.
    ///
    /// `load` says how full the factors are: it is √(len a·len b)/`limbs`, summed over the
    /// products. That is ½ for two factors that each fill half, and 1 for two that each fill all
    /// and so wrap around.
    pub fn holding(limbs: usize, load: f64, width: usize) -> Option<Self> {
        let bits = 64 * (limbs + 1);
        let round_up = |points: usize| {
            let step = RUN_DIGITS.max(points.next_power_of_two() / 16);
            let mut multiples = (points.div_ceil(step)..).map(|count| count * step);
            multiples
                .find(|it| ODD_FACTORS.contains(&(it >> it.trailing_zeros())))
                .expect("a power of two comes soon")
        };
        let shortest = round_up(bits.div_ceil(2 * DIGIT_WIDTHS.end()).max(2 * RUN_DIGITS));
        std::iter::successors(Some(shortest), |&points| Some(round_up(points + 1)))
            .take_while(|&points| points <= MOST_POINTS)
            .map(|points| Self {
                points,
                bits: bits.div_ceil(2 * points).max(*DIGIT_WIDTHS.start()),
            })
            .find(|size| bound::holds(size.points, width, size.likely_norms(load)))
    }

    /// A value that the product of the factors' norms will hardly ever exceed. Random digits of b
    /// bits have a mean square of 4ᵇ/12, and the sum of k squares has a relative standard deviation
    /// of 0.9/√k. This allows 4/√k.
    fn likely_norms(self, load: f64) -> f64 {
        let digits = 2.0 * self.points as f64 * load;
        (digits + 4.0 * digits.sqrt()) * (1_u64 << (2 * self.bits)) as f64 / 12.0
    }

    /// The n for which products are taken modulo 2⁶⁴ⁿ + 1.
    pub fn limbs(self) -> usize {
        2 * self.points / RUN_DIGITS * self.bits
    }

    /// The most limbs in a factor, or in a product that is not to wrap. One limb is left free,
    /// because balancing the digits may carry into one digit more.
    pub fn capacity(self) -> usize {
        self.limbs() - 1
    }
}
