//! Montgomery's arithmetic with R = 2⁵², one modulus at a time, for any CPU.
//!
//! A power 2ᵉ is held as x ≡ 2ᵉR (mod m), with 0 < x ≤ 2m.
//!
//! **Squaring.** For t = x²·2^bit and q = t/m mod R, the low words of t and qm are equal, so
//! x′ = m + ⌊t/R⌋ − ⌊qm/R⌋ ≡ t/R. It is positive as q < R, and at most m + 8m²/R ≤ 2m as m < 2⁴⁹.
//!
//! **Words.** For q = −x/m mod R, x′ = (x + qm)/R = ⌊qm/R⌋ + 1 is an integer in 1..=m, and
//! x′/m = (q + x/m)/R. So successive q are the words of the last x′/m, the lowest first, and all
//! that they leave out is the first x/m: at most 2 units of the lowest word.

use bytemuck::Zeroable;

use super::powers::ModularPowers;

const SPARE_BITS: u64 = 64 - Scalar::WORD_BITS;

#[derive(Clone, Copy)]
pub struct Scalar;

#[derive(Clone, Copy, Zeroable)]
pub struct ScalarPower {
    residue: u64,
    modulus: u64,
    /// 1/m mod R, at the top of the word, where products with it wrap around by themselves.
    inverse: u64,
}

impl ScalarPower {
    /// ⌊qm/R⌋, for q at the top of its word.
    #[inline(always)]
    fn high_product(&self, quotient: u64) -> u64 {
        ((u128::from(quotient) * u128::from(self.modulus)) >> 64) as u64
    }
}

impl ModularPowers for Scalar {
    type Vector = u64;
    type Power = ScalarPower;

    const WORD_BITS: u64 = 52;
    const LOW_WORD_FIRST: bool = true;
    const FUSES: bool = cfg!(any(target_arch = "aarch64", target_feature = "fma"));

    fn run<R>(self, kernel: impl FnOnce() -> R) -> R {
        kernel()
    }

    #[inline(always)]
    fn splat(self, value: u64) -> u64 {
        value
    }

    #[inline(always)]
    fn add(self, a: u64, b: u64) -> u64 {
        a.wrapping_add(b)
    }

    #[inline(always)]
    fn bits(self, a: u64, shift: u32, mask: u64) -> u64 {
        (a >> shift) & mask
    }

    #[inline(always)]
    fn largest_start(_modulus: u64) -> u64 {
        127 - Self::WORD_BITS
    }

    #[inline(always)]
    fn power(self, exponent: u64, modulus: u64) -> ScalarPower {
        // 3m xor 2 is the inverse of m modulo 2⁵, and each Newton step doubles the correct bits.
        let mut inverse = (3 * modulus) ^ 2;
        for _ in 0..4 {
            inverse = inverse.wrapping_mul(2u64.wrapping_sub(modulus.wrapping_mul(inverse)));
        }
        let remainder = (1 << (exponent + Self::WORD_BITS)) % u128::from(modulus);
        ScalarPower { residue: modulus + remainder as u64, modulus, inverse: inverse << SPARE_BITS }
    }

    #[inline(always)]
    fn square(self, power: &mut ScalarPower, bit: u64) {
        let product = u128::from(power.residue) * u128::from(power.residue << bit);
        let excess = power.high_product((product as u64).wrapping_mul(power.inverse));
        power.residue = power.modulus + (product >> Self::WORD_BITS) as u64 - excess;
    }

    #[inline(always)]
    fn take_word(self, power: &mut ScalarPower) -> u64 {
        debug_assert!((1..=2 * power.modulus).contains(&power.residue));
        let quotient = power.residue.wrapping_mul(power.inverse).wrapping_neg();
        power.residue = power.high_product(quotient) + 1;
        quotient >> SPARE_BITS
    }
}
