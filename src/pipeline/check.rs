//! The checks against hardware faults.
//!
//! One run of the BBP formula gives 2ˢ·π modulo a prime M, to 80 bits after the point.
//! Those bits are the ball's last, which every error that spreads has changed. The part before
//! the point is the residue of all the other bits, which an error that stays local has changed:
//! always if it is one bit, and otherwise but for a chance of 1/M < 2⁻⁵⁰. The digits are then held to
//! the residue of ⌊π·baseⁿ⌋, which is found by a product of its own.

use rug::Integer;
use rug::ops::RemRounding;

use crate::ball::{Ball, Magnitude, Precision};
use crate::bbp::{self, Fraction};
use crate::digits::{Base, DigitHash};
use crate::error::{Error, Result, Stage};
use crate::mul::Natural;
use crate::mul::limbs::{self, Shifted, Sign};
use crate::progress::Progress;
use crate::work::{self, Folder};

/// How many of the ball's last certain bits are compared one by one.
const COMPARED_BITS: i64 = 80;

/// With no more bits after the point than this, the ball's radius is a word's worth of units.
const MOST_BITS: u32 = COMPARED_BITS as u32 + 60;

/// The evidence that digits passed their checks.
#[derive(Clone, Copy, Debug)]
pub struct Seal {
    pub stages: &'static [Stage],
    /// What all the digits so far, the whole part included, must hash to.
    pub hash: DigitHash,
}

/// The hash of the digits that a checked ball must convert to.
#[derive(Clone, Copy, Debug)]
pub struct Witness(pub u64);

impl Witness {
    pub fn confirm(self, hash: DigitHash) -> Result<Seal> {
        if self.0 != hash.value() {
            return Err(Error::FailedCheck { stage: Stage::Conversion });
        }
        Ok(Seal { stages: &[Stage::Algorithm, Stage::FinalArithmetic, Stage::Conversion], hash })
    }
}

/// Roughly how long one thread takes over `witness`.
pub fn seconds(precision: Precision) -> f64 {
    6.0 * precision.product_seconds()
}

/// Checks a ball around π, and widens it to what the check can vouch for. `None` if the ball is
/// too wide for `count` digits.
pub fn witness(
    pi: &mut Ball,
    base: Base,
    count: u64,
    progress: &Progress,
    folder: Option<&Folder>,
) -> Result<Option<Witness>> {
    let precision = pi.precision();
    let accuracy = (-pi.radius().exponent()).min(precision.bits() as i64);
    if accuracy < base.bits_in(count) as i64 + COMPARED_BITS {
        return Ok(None);
    }
    // The hash is taken first: a bit that flips before fails the next check, and one that flips
    // after makes the digits differ from the hash.
    let power = precision.ball(base.get()).pow(count);
    let hash = remainder(&(&*pi * power), 0, DigitHash::MODULUS);
    compare_with_bbp(pi, accuracy, progress, folder)?;
    Ok(Some(Witness(hash)))
}

/// A check that a ball's midpoint is still what it is now. Made before `witness`, it vouches for
/// the ball at any time after.
pub fn guard(ball: &Ball) -> impl Fn(&Ball) -> Result<()> + use<> {
    let digest = |ball: &Ball| work::digest(|writer| writer.limbs(ball.limbs()));
    let before = digest(ball);
    move |ball| {
        (digest(ball) == before)
            .then_some(())
            .ok_or(Error::FailedCheck { stage: Stage::FinalArithmetic })
    }
}

/// The radius of `pi` must be below 2^−`accuracy`.
fn compare_with_bbp(
    pi: &mut Ball,
    accuracy: i64,
    progress: &Progress,
    folder: Option<&Folder>,
) -> Result<()> {
    let (shift, backend) = (accuracy - COMPARED_BITS, pi.precision().backend());
    let expected = bbp::residue(shift as u64, COMPARED_BITS as u64, backend, progress, folder)?;
    let expected = expected.cut(MOST_BITS);
    let Fraction { bits, period: prime, .. } = expected;

    // In units of 2^−(shift + bits), both sides are π modulo prime·2^bits.
    let last_bits = Natural::build(bits.div_ceil(64) as usize, |out| {
        limbs::copy(out, pi.scaled_limbs(shift + i64::from(bits)));
    });
    let whole = Integer::from(remainder(pi, shift, prime));
    let value = (whole << bits) + last_bits.into_integer().keep_bits(bits);
    let error = (1 << (bits - COMPARED_BITS as u32)) + 1;
    let found = Fraction::new(value, bits, error, prime);

    let modulo_one = |it: &Fraction| Fraction::new(it.value.clone(), bits, it.error, 1);
    if !modulo_one(&found).agrees_with(&modulo_one(&expected)) {
        return Err(Error::FailedCheck { stage: Stage::Algorithm });
    }
    if !found.agrees_with(&expected) || pi.outline().sign == Sign::Minus {
        return Err(Error::FailedCheck { stage: Stage::FinalArithmetic });
    }
    // The midpoint is now known to be within twice both errors of π.
    let reach = i64::from((found.error + expected.error).ilog2()) + 2;
    pi.widen(Magnitude::power_of_two(reach - shift - i64::from(bits)));
    Ok(())
}

/// ⌊|midpoint|·2^`shift`⌋ modulo an odd number, in one pass over the limbs where they lie.
fn remainder(ball: &Ball, shift: i64, modulus: u64) -> u64 {
    let Shifted { limbs, shift } = ball.scaled_limbs(shift);
    let dropped = (-shift).max(0) as usize;
    let kept = limbs.within(dropped / 64..limbs.len().max(dropped / 64));
    let below_the_point = kept.limb(0) & ((1 << (dropped % 64)) - 1);
    let exponent = shift + (dropped / 64 * 64) as i64;
    let scale = Integer::from(2).pow_mod(&exponent.into(), &modulus.into()).expect("it is odd");
    let multiple = Integer::from(limbs::remainder(kept, modulus)) - below_the_point;
    (multiple * scale).rem_euc(modulus).to_u64_wrapping()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::algorithms::Algorithm;
    use crate::system::backend::Backend;

    fn pi(bits: u64) -> Ball {
        Algorithm::default()
            .enclose_pi(Precision::new(bits, Backend::fastest()), &Progress::default())
    }

    #[test]
    fn a_remainder_is_that_of_the_scaled_midpoint() {
        let pi = pi(300);
        for shift in -80..500 {
            let modulus = DigitHash::MODULUS;
            assert_eq!(remainder(&pi, shift, modulus), pi.scaled(shift) % modulus, "{shift}");
        }
    }

    #[test]
    fn an_error_of_one_word_is_found_wherever_it_lies() {
        let mut random = fastrand::Rng::with_seed(50);
        for _ in 0..300 {
            let bits = random.u64(400..4000);
            let (mut pi, place) = (pi(bits), random.u64(64..bits - 16));
            let check = |pi: &mut Ball| witness(pi, Base::DECIMAL, 10, &Progress::default(), None);
            let error = pi.precision().ball(random.u64(1..) >> random.u32(..64) | 1) >> place;
            assert!(check(&mut (&pi - error)).is_err(), "{place} of {bits}");
            assert!(matches!(check(&mut pi), Ok(Some(_))));
            assert!(pi.radius().exponent() < 8 - bits as i64);
        }
    }
}
