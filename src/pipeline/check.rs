//! The checks against hardware faults.
//!
//! One run of the BBP formula gives 2ˢ·π modulo a prime m, to some 150 bits after the point.
//! Those bits are the ball's last, which every error that spreads has changed. The part before
//! the point is the residue of all the other bits, which an error that stays local has changed:
//! always if it is one bit, and otherwise but for a chance of 1/m. The digits are then held to
//! the residue of ⌊π·baseⁿ⌋, which is found by a product of its own.

use rug::Integer;
use rug::ops::RemRounding;

use crate::ball::{Ball, Magnitude, Precision};
use crate::bbp;
use crate::digits::{Base, DigitHash};
use crate::error::{Error, Result, Stage};
use crate::progress::Progress;

/// How many of the ball's last certain bits are compared one by one.
const COMPARED_BITS: i64 = 80;

/// The evidence that digits passed their checks.
#[derive(Clone, Copy, Debug)]
pub struct Seal {
    pub stages: &'static [Stage],
    /// What all the digits so far, the whole part included, must hash to.
    pub hash: DigitHash,
}

/// The hash of the digits that a checked ball must convert to.
pub struct Witness(Integer);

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
) -> Result<Option<Witness>> {
    let precision = pi.precision();
    let accuracy = (-pi.radius().exponent()).min(precision.bits() as i64);
    if accuracy < base.bits_in(count) as i64 + COMPARED_BITS {
        return Ok(None);
    }
    // The hash is taken first: a bit that flips before fails the next check, and one that flips
    // after makes the digits differ from the hash.
    let power = precision.ball(base.get()).pow(count);
    let hash = (&*pi * power).scaled(0) % DigitHash::MODULUS;
    compare_with_bbp(pi, accuracy, progress)?;
    Ok(Some(Witness(hash)))
}

/// The radius of `pi` must be below 2^−`accuracy`.
fn compare_with_bbp(pi: &mut Ball, accuracy: i64, progress: &Progress) -> Result<()> {
    let shift = accuracy - COMPARED_BITS;
    let backend = pi.precision().backend();
    let fraction = bbp::residue(shift as u64, COMPARED_BITS as u64, backend, progress, None)?;
    let prime = fraction.period;

    // In units of 2^−(shift + bits), both sides are π modulo prime·2^bits.
    let bits = i64::from(fraction.bits);
    let one = Integer::from(1) << fraction.bits;
    let tolerance =
        Integer::from(fraction.error) + Integer::from(&one >> COMPARED_BITS as u32) + 1_u32;
    let difference = pi.scaled(shift + bits) - fraction.value + &tolerance;
    let difference = difference.rem_euc(Integer::from(&one * prime));
    let window = tolerance << 1_u32;
    if difference > window {
        let stage =
            if difference % one > window { Stage::Algorithm } else { Stage::FinalArithmetic };
        return Err(Error::FailedCheck { stage });
    }
    pi.widen(Magnitude::power_of_two(i64::from(window.significant_bits()) - shift - bits));
    Ok(())
}
