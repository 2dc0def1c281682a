//! Modular arithmetic in doubles, on four moduli at once.
//!
//! A power 2ᵉ is held as an integer x ≡ 2ᵉ (mod m), with |x| ≤ m < 2⁴⁹. No quotient passes 2⁵⁰,
//! so each remainder is exact and at most ⅝m in magnitude (see `rounding`).
//!
//! **Squaring.** x²·2^bit ≤ 2m² splits exactly into a rounded product and a rest of at most
//! 2m²/2⁵³ ≤ m/8. The product's remainder plus the rest is at most ¾m.
//!
//! **Words.** x·2⁵⁰ = qm + x′, so successive q are the words of the first x/m, the highest first,
//! and all that they leave out is the last x′/m: less than one unit of the lowest word.

#![allow(unsafe_code)]

use std::arch::x86_64::*;

use bytemuck::Zeroable;

use super::kernel::Powers;
use super::rounding::{QUOTIENT_BITS, ROUNDER};
use crate::system::simd::{Avx2, intrinsics};

#[derive(Clone, Copy, Zeroable)]
pub struct Power {
    residue: __m256d,
    modulus: __m256d,
    reciprocal: __m256d,
}

impl Power {
    /// Makes the remainder of `value` the residue, and returns the quotient.
    #[inline]
    #[target_feature(enable = "avx2,fma")]
    fn reduce(&mut self, value: __m256d) -> __m256i {
        let rounder = _mm256_set1_pd(ROUNDER);
        let rounded = _mm256_fmadd_pd(value, self.reciprocal, rounder);
        self.residue = _mm256_fnmadd_pd(_mm256_sub_pd(rounded, rounder), self.modulus, value);
        _mm256_sub_epi64(_mm256_castpd_si256(rounded), _mm256_castpd_si256(rounder))
    }
}

#[inline]
#[target_feature(enable = "avx2")]
fn two_to_the(exponent: __m256i) -> __m256d {
    let one = _mm256_castpd_si256(_mm256_set1_pd(1.0));
    _mm256_castsi256_pd(_mm256_add_epi64(one, _mm256_slli_epi64::<52>(exponent)))
}

impl Powers for Avx2 {
    type Vector = __m256i;
    type Power = Power;

    const WORD_BITS: u64 = QUOTIENT_BITS;
    const LOW_WORD_FIRST: bool = false;

    #[inline(always)]
    fn run<R>(self, kernel: impl FnOnce() -> R) -> R {
        self.enter(kernel)
    }

    #[inline(always)]
    fn splat(self, value: u64) -> __m256i {
        bytemuck::cast([value; 4])
    }

    #[inline(always)]
    fn add(self, a: __m256i, b: __m256i) -> __m256i {
        intrinsics!(self, _mm256_add_epi64(a, b))
    }

    #[inline(always)]
    fn bits(self, a: __m256i, shift: u32, mask: u64) -> __m256i {
        intrinsics!(
            self,
            _mm256_and_si256(
                _mm256_srl_epi64(a, _mm_cvtsi32_si128(shift as i32)),
                self.splat(mask)
            )
        )
    }

    #[inline(always)]
    fn largest_start(modulus: u64) -> u64 {
        QUOTIENT_BITS + u64::from(modulus.ilog2())
    }

    #[inline(always)]
    fn power(self, exponent: __m256i, modulus: __m256i) -> Power {
        let biased = self.add(modulus, self.splat(ROUNDER.to_bits()));
        intrinsics!(self, {
            let modulus = _mm256_sub_pd(_mm256_castsi256_pd(biased), _mm256_set1_pd(ROUNDER));
            let reciprocal = _mm256_div_pd(_mm256_set1_pd(1.0), modulus);
            let mut power = Power { residue: two_to_the(exponent), modulus, reciprocal };
            power.reduce(power.residue);
            power
        })
    }

    #[inline(always)]
    fn square(self, power: &mut Power, bit: __m256i) {
        intrinsics!(self, {
            let doubled = _mm256_castsi256_pd(_mm256_sub_epi64(self.splat(0), bit));
            let scaled = _mm256_add_pd(power.residue, _mm256_and_pd(power.residue, doubled));
            let product = _mm256_mul_pd(power.residue, scaled);
            let rest = _mm256_fmsub_pd(power.residue, scaled, product);
            power.reduce(product);
            power.residue = _mm256_add_pd(power.residue, rest);
        })
    }

    #[inline(always)]
    fn take_word(self, power: &mut Power) -> __m256i {
        let radix = (1u64 << Self::WORD_BITS) as f64;
        intrinsics!(self, power.reduce(_mm256_mul_pd(power.residue, _mm256_set1_pd(radix))))
    }
}
