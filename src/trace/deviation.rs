//! The error of an approximation, in decimal, however small it is.

use rug::float::Round;
use rug::{Float, Integer};

use crate::ball::{Ball, Bounds};

const SIGNIFICANT_DIGITS: usize = 9;

/// Enough bits to hold `SIGNIFICANT_DIGITS` decimal digits.
const SIGNIFICANT_BITS: u64 = 32;

#[derive(Debug, serde::Serialize)]
pub struct Deviation {
    /// The value less π, rounded, as in `1.90043721e-1396`.
    pub error: String,
    /// ⌊−log₁₀ |error|⌋, of the error before it is rounded.
    pub correct_digits: i64,
    /// −log₁₀ |error| in floating point, not rounded down to an integer. The plot uses it.
    #[serde(skip)]
    pub accuracy: f64,
}

impl Deviation {
    /// Describes the error that a ball encloses. Returns `None` unless both ends of the ball, and
    /// so all its points, give the same rounded text and the same count of correct digits.
    pub fn of(error: &Ball, guard_bits: u64) -> Option<Self> {
        if error.lower().is_zero() {
            return None;
        }
        let shift = (SIGNIFICANT_BITS + guard_bits) as i64 - error.upper().exponent();
        let Bounds { low, high } = error.bounds(shift)?;
        let (low, high) = (Self::exactly(&low, shift)?, Self::exactly(&high, shift)?);
        (low.error == high.error && low.correct_digits == high.correct_digits).then_some(low)
    }

    /// Describes an error of exactly `units`/2^`shift`. Returns `None` if that is zero.
    fn exactly(units: &Integer, shift: i64) -> Option<Self> {
        let error = Float::with_val(units.significant_bits().max(1), units) >> shift as isize;
        let decimal = |round| error.to_sign_string_exp_round(10, Some(SIGNIFICANT_DIGITS), round);
        // Each conversion gives the value as 0.digits·10^exponent, with no exponent for zero. The
        // one that rounds towards zero cannot carry into the next power of ten, so it gives the
        // true decade.
        let (is_negative, digits, exponent) = decimal(Round::Nearest);
        let (_, _, decade) = decimal(Round::Zero);
        let (sign, (first, rest)) = (if is_negative { "-" } else { "" }, digits.split_at(1));
        let (fraction, binade) = error.to_f64_exp();
        Some(Self {
            error: format!("{sign}{first}.{rest}e{}", exponent? - 1),
            correct_digits: -i64::from(decade?),
            accuracy: -(fraction.abs().log2() + f64::from(binade)) * std::f64::consts::LOG10_2,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ball::{Magnitude, Precision};
    use crate::system::backend::Backend;

    /// `numerator`/10¹⁵, give or take 2^`radius`.
    fn describe(numerator: i64, radius: i64) -> Option<String> {
        let mut ball = Precision::new(256, Backend::Gmp).ball(numerator) / 10u64.pow(15);
        ball.widen(Magnitude::power_of_two(radius));
        Deviation::of(&ball, 64).map(|it| format!("{} {}", it.error, it.correct_digits))
    }

    #[test]
    fn an_error_is_rounded_but_its_correct_digits_are_counted_before_that() {
        assert_eq!(describe(-1_234_567_896_000_000, -99).unwrap(), "-1.23456790e0 -1");
        assert_eq!(describe(999_999_999_900, -99).unwrap(), "1.00000000e-3 3");
        assert_eq!(describe(1_000_000_000_100, -99).unwrap(), "1.00000000e-3 2");
    }

    #[test]
    fn an_error_as_small_as_the_limits_allow_is_described() {
        let error = Precision::new(256, Backend::Gmp).ball(1) >> 400_000_000;
        let Deviation { error, correct_digits, .. } = Deviation::of(&error, 64).unwrap();
        assert_eq!((error.as_str(), correct_digits), ("5.42509718e-120411999", 120_411_998));
    }

    #[test]
    fn a_ball_that_leaves_any_doubt_is_not_described() {
        assert_eq!(describe(1_234_567_895, -99), None, "between two roundings");
        assert_eq!(describe(1_000_000_000, -99), None, "between two decades");
        assert_eq!(describe(1_234_567_891, -40), None, "too wide");
        assert_eq!(describe(1, -40), None, "of either sign");
    }
}
