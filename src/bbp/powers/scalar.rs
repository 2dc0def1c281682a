//! Montgomery's arithmetic, one modulus at a time, for any CPU.
//!
//! A power 2ᵉ is held as x ≡ 2ᵉR (mod m), with 0 < x ≤ 2m. The radix R is a power of two above 8m.
//!
//! **Products.** The other factor f is x, 2x or at most 2m. For t = xf and q = t/m mod R, the low
//! words of t and qm are equal, so x′ = m + ⌊t/R⌋ − ⌊qm/R⌋ ≡ t/R. It is positive as q < R, and at
//! most m + 8m²/R ≤ 2m.
//!
//! **Words.** They are to the base W = 2⁵². For q = −x/m mod W, x′ = (x + qm)/W = ⌊qm/W⌋ + ⌈x/W⌉ is
//! an integer from 1 to 2m, and x′/m = (q + x/m)/W. So successive q are the words of the last x′/m,
//! the lowest first, and all that they leave out is the first x/m: at most 2 units of the lowest.

use bytemuck::Zeroable;

use super::ModularPowers;

/// With R = W, so that the words of a power follow directly.
pub type Scalar = Montgomery<52>;
/// For moduli below 2⁶¹. A power must be scaled before its words are taken.
pub type WideScalar = Montgomery<64>;

#[derive(Clone, Copy, Default)]
pub struct Montgomery<const RADIX_BITS: u64>;

#[derive(Clone, Copy, Zeroable)]
pub struct ScalarPower {
    residue: u64,
    modulus: u64,
    /// 1/m mod R, at the top of the word, where products with it wrap around by themselves.
    inverse: u64,
}

impl ScalarPower {
    /// ⌊qm/R⌋ or ⌊qm/W⌋, for q at the top of its word.
    #[inline(always)]
    fn high_product(&self, quotient: u64) -> u64 {
        ((u128::from(quotient) * u128::from(self.modulus)) >> 64) as u64
    }
}

impl<const RADIX_BITS: u64> ModularPowers for Montgomery<RADIX_BITS> {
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
        127 - RADIX_BITS
    }

    #[inline(always)]
    fn power(self, exponent: u64, modulus: u64) -> ScalarPower {
        let remainder = (1 << (exponent + RADIX_BITS)) % u128::from(modulus);
        let inverse = word_inverse(modulus) << (64 - RADIX_BITS);
        ScalarPower { residue: modulus + remainder as u64, modulus, inverse }
    }

    #[inline(always)]
    fn square(self, power: &mut ScalarPower, bit: u64) {
        self.scale(power, power.residue << bit);
    }

    #[inline(always)]
    fn scale(self, power: &mut ScalarPower, factor: u64) {
        let product = u128::from(power.residue) * u128::from(factor);
        let excess = power.high_product((product as u64).wrapping_mul(power.inverse));
        power.residue = power.modulus + (product >> RADIX_BITS) as u64 - excess;
    }

    #[inline(always)]
    fn take_word(self, power: &mut ScalarPower) -> u64 {
        debug_assert!((1..=2 * power.modulus).contains(&power.residue));
        let inverse = power.inverse << (RADIX_BITS - Self::WORD_BITS);
        let quotient = power.residue.wrapping_mul(inverse).wrapping_neg();
        power.residue = power.high_product(quotient) + ((power.residue - 1) >> Self::WORD_BITS) + 1;
        quotient >> (64 - Self::WORD_BITS)
    }
}

/// The inverse of an odd number modulo 2⁶⁴.
#[inline(always)]
pub fn word_inverse(odd: u64) -> u64 {
    // 3m xor 2 is the inverse of m modulo 2⁵, and each Newton step doubles the correct bits.
    let newton_step =
        |inverse: u64, _| inverse.wrapping_mul(2u64.wrapping_sub(odd.wrapping_mul(inverse)));
    (0..4).fold((3 * odd) ^ 2, newton_step)
}
