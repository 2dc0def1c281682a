//! The checks of `--verify`, which catch a bit that flips in the processor or in memory.
//!
//! The algorithm's result is a ball: a binary midpoint, and a radius that bounds its rounding
//! errors. Let s lie 80 bits before the end of the midpoint's accurate bits. One run of a BBP
//! formula, which shares almost no code with the algorithms, gives 2ˢ·π modulo a prime M > 2⁵⁰,
//! with 80 correct bits after the point. The same is computed from the midpoint, and the two are
//! compared.
//!
//! - The parts after the point are the ball's last accurate bits. A fault early in the algorithm
//!   spreads to all later bits, so it changes those.
//! - The parts before the point are the residues of all the earlier bits. A fault in the last
//!   operations may change only a few bits in the middle. It always changes the residue if it is
//!   one bit, and otherwise does so but for a chance of 1/M.
//!
//! That leaves the radix conversion. The n digits, read as one integer, must be ⌊π·baseⁿ⌋. That
//! integer is found from the ball by a product of its own, and the two are compared by their
//! [`DigitHash`], which is their residue modulo 2⁶¹ − 1.

use rug::Integer;
use rug::ops::RemRounding;

use crate::ball::{Ball, Magnitude, Operations, Precision};
use crate::bbp::{self, Fraction};
use crate::digits::{Base, DigitHash};
use crate::error::{Error, Result, Stage};
use crate::mul::limbs::{self, Shifted, Sign};
use crate::mul::{Effort, Natural};
use crate::progress::Progress;
use crate::work::{self, Checked, Folder, Key};

/// How many of the ball's last accurate bits are compared directly.
const COMPARED_BITS: i64 = 80;

/// The most bits after the point that the comparison works with. The ball's radius is then at most
/// 2⁶⁰ units of the last of them, and so fits in a word.
const MOST_BITS: u32 = COMPARED_BITS as u32 + 60;

/// The value of the [`DigitHash`] that the digits of a checked ball must have.
#[derive(Clone, Copy, Debug)]
pub struct ExpectedHash(pub u64);

impl ExpectedHash {
    /// Fails unless `hash`, which must cover all the digits and the whole part, has this value.
    pub fn confirm(self, hash: DigitHash) -> Result<()> {
        Stage::Conversion.confirm(self.0 == hash.value())
    }
}

/// `hash-DIGEST` holds the [`ExpectedHash`] of the ball whose midpoint has that digest.
const HASH: &str = "hash";

/// The time of the BBP sum, in products.
const BBP_PRODUCTS: f64 = 4.6;

/// What the stages of [`check_ball`] take.
pub struct CheckEffort {
    pub power: Effort,
    pub product: Effort,
    /// The BBP sum, which has checkpoints all through.
    pub bbp: Effort,
}

impl CheckEffort {
    pub fn total(&self) -> Effort {
        self.power + self.product + self.bbp
    }
}

pub fn effort(precision: Precision, base: Base) -> CheckEffort {
    let limbs = precision.limbs();
    CheckEffort {
        power: precision.power_effort((base.odd_share() * limbs as f64) as usize),
        // The ball is read for its digest, and the product for its remainder.
        product: Operations { products: 1, ..Operations::NONE }.effort(precision)
            + Effort::reading(limbs) * 2.0,
        bbp: Effort::arithmetic(BBP_PRODUCTS * precision.product_seconds())
            + Effort::reading(limbs),
    }
}

/// Checks a ball around π, and returns the hash that its first `count` digits must have. Returns
/// `None` if the ball is too wide for the check to cover so many digits.
///
/// The ball is widened to include any error that is too small for the check to see.
pub fn check_ball(
    pi: &mut Ball,
    base: Base,
    count: u64,
    progress: &Progress,
    folder: Option<&Folder>,
) -> Result<Option<ExpectedHash>> {
    let precision = pi.precision();
    let accuracy = (-pi.radius().exponent()).min(precision.bits() as i64);
    if accuracy < base.bits_in(count) as i64 + COMPARED_BITS {
        return Ok(None);
    }
    // The order leaves no gap. A bit of the ball that flips before the hash is taken fails the
    // comparison below, and one that flips afterwards makes the digits differ from the hash.
    let hash = match folder {
        Some(folder) => stored_hash(pi, base, count, folder)?,
        None => hash_of(pi, base, count),
    };
    compare_with_bbp(pi, accuracy, progress, folder)?;
    Ok(Some(hash))
}

fn hash_of(pi: &Ball, base: Base, count: u64) -> ExpectedHash {
    let power = pi.precision().ball(base.get()).pow(count);
    ExpectedHash(remainder(&(pi * power), 0, DigitHash::MODULUS))
}

/// The hash, with checkpoints after the power and after the product. They are unchecked, and if one
/// is wrong, the digits fail their check.
fn stored_hash(pi: &Ball, base: Base, count: u64, folder: &Folder) -> Result<ExpectedHash> {
    let key = Key::new(HASH, [work::digest(|writer| writer.limbs(pi.limbs()))]);
    if folder.holds(&key)
        && let Some((hash, _)) = folder.load(&key, |reader| Some(reader.word()))?
    {
        return Ok(ExpectedHash(hash));
    }
    let hash = folder.with_partial_results(pi.precision(), || hash_of(pi, base, count))?;
    if folder.is_due() {
        folder.save(
            &key,
            Checked::No,
            |old| old.is(HASH) || old.is_partial(),
            |writer| {
                writer.word(hash.0);
                Ok(())
            },
        )?;
    }
    Ok(hash)
}

/// Compares 2^(`accuracy` − 80)·`pi` with the same multiple of π from the BBP formula. The radius
/// of `pi` must be below 2^−`accuracy`.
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

    // Both sides are fixed-point numbers with `bits` bits after the point, taken modulo `prime`.
    let last_bits = Natural::build(bits.div_ceil(64) as usize, |out| {
        limbs::copy(out, pi.scaled_limbs(shift + i64::from(bits)));
    });
    let whole = Integer::from(remainder(pi, shift, prime));
    let value = (whole << bits) + last_bits.into_integer().keep_bits(bits);
    // In units of the last bit: the ball's radius, and one more for cutting off the midpoint.
    let error = (1 << (bits - COMPARED_BITS as u32)) + 1;
    let found = Fraction::new(value, bits, error, prime);

    let modulo_one = |it: &Fraction| Fraction::new(it.value.clone(), bits, it.error, 1);
    if !modulo_one(&found).agrees_with(&modulo_one(&expected)) {
        return Err(Error::FailedCheck { stage: Stage::Algorithm });
    }
    if !found.agrees_with(&expected) || pi.outline().sign == Sign::Minus {
        return Err(Error::FailedCheck { stage: Stage::FinalArithmetic });
    }
    // The sides may differ by the sum of their errors and still agree. So all that is known now is
    // that the midpoint is within twice that sum of π, and 2^reach is more than that.
    let reach = i64::from((found.error + expected.error).ilog2()) + 2;
    pi.widen(Magnitude::power_of_two(reach - shift - i64::from(bits)));
    Ok(())
}

/// ⌊|midpoint|·2^`shift`⌋ modulo an odd number. It takes one pass over the limbs, in memory or on
/// disk, and makes no shifted copy of them.
fn remainder(ball: &Ball, shift: i64, modulus: u64) -> u64 {
    let Shifted { limbs, shift } = ball.scaled_limbs(shift);
    // The number is limbs·2^shift. If the shift is negative, its lowest `dropped` bits fall after
    // the point: whole limbs of those are left out, and the others are subtracted. The division by
    // a power of two is then exact, so it can be done as a product with that power's modular
    // inverse.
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
            let check =
                |pi: &mut Ball| check_ball(pi, Base::DECIMAL, 10, &Progress::default(), None);
            let error = pi.precision().ball(random.u64(1..) >> random.u32(..64) | 1) >> place;
            assert!(check(&mut (&pi - error)).is_err(), "{place} of {bits}");
            assert!(matches!(check(&mut pi), Ok(Some(_))));
            assert!(pi.radius().exponent() < 8 - bits as i64);
        }
    }
}
