//! The arithmetic of [`super::scalar`], with its ranges and its error, on eight moduli at once.

#![allow(unsafe_code)]

use std::arch::x86_64::*;

use bytemuck::Zeroable;

use super::kernel::Powers;
use super::rounding::{QUOTIENT_BITS, ROUNDER};
use crate::system::simd::{Avx512, intrinsics};

/// −1/m modulo 2⁷, at index (m − 1)/2.
const NEGATED_INVERSES: [u8; 64] = {
    let mut table = [0; 64];
    let mut index = 0;
    while index < table.len() {
        // The order of an odd number modulo 2⁷ divides 32.
        table[index] = (2 * index as u8 + 1).wrapping_pow(31).wrapping_neg();
        index += 1;
    }
    table
};

#[derive(Clone, Copy, Zeroable)]
pub struct Power {
    residue: __m512i,
    modulus: __m512i,
    /// 1/m mod R.
    inverse: __m512i,
}

/// 1/m mod R. If mx = y − 1 and 2⁷ divides y, then mx(1 + y)(1 + y²)(1 + y⁴) = y⁸ − 1 ≡ −1.
#[inline]
#[target_feature(enable = "avx512ifma,avx512vbmi")]
fn inverse(modulus: __m512i) -> __m512i {
    let zero = _mm512_setzero_si512();
    let index = _mm512_srli_epi64::<1>(modulus);
    let mut x = _mm512_permutexvar_epi8(index, bytemuck::cast(NEGATED_INVERSES));
    let mut y = _mm512_madd52lo_epu64(_mm512_set1_epi64(1), modulus, x);
    for _ in 0..3 {
        x = _mm512_madd52lo_epu64(x, x, y);
        y = _mm512_madd52lo_epu64(zero, y, y);
    }
    _mm512_sub_epi64(zero, x)
}

/// 2^exponent · R modulo m, between 0 and 2m, for a quotient of at most 2¹⁰⁰.
///
/// The quotient is taken off in two halves: the multiple of 2⁵⁰ that is nearest, and then the
/// integer, less one. Each remainder is exact and within ⅝m of those units (see `rounding`).
#[inline]
#[target_feature(enable = "avx512dq")]
fn first_residue(exponent: __m512i, modulus: __m512i) -> __m512i {
    let modulus = _mm512_cvtepu64_pd(modulus);
    let reciprocal = _mm512_div_pd(_mm512_set1_pd(1.0), modulus);
    let reduce = |value, rounder: f64, less: f64| {
        let rounded = _mm512_fmadd_pd(value, reciprocal, _mm512_set1_pd(rounder));
        _mm512_fnmadd_pd(_mm512_sub_pd(rounded, _mm512_set1_pd(rounder + less)), modulus, value)
    };
    let radix = _mm512_castpd_si512(_mm512_set1_pd((1u64 << Avx512::WORD_BITS) as f64));
    let power = _mm512_castsi512_pd(_mm512_add_epi64(radix, _mm512_slli_epi64::<52>(exponent)));
    let half_reduced = reduce(power, ROUNDER * (1u64 << QUOTIENT_BITS) as f64, 0.0);
    _mm512_cvttpd_epu64(reduce(half_reduced, ROUNDER, 1.0))
}

impl Powers for Avx512 {
    type Vector = __m512i;
    type Power = Power;

    const WORD_BITS: u64 = 52;
    const LOW_WORD_FIRST: bool = true;

    #[inline(always)]
    fn run<R>(self, kernel: impl FnOnce() -> R) -> R {
        self.enter(kernel)
    }

    #[inline(always)]
    fn splat(self, value: u64) -> __m512i {
        bytemuck::cast([value; 8])
    }

    #[inline(always)]
    fn add(self, a: __m512i, b: __m512i) -> __m512i {
        intrinsics!(self, _mm512_add_epi64(a, b))
    }

    #[inline(always)]
    fn bits(self, a: __m512i, shift: u32, mask: u64) -> __m512i {
        intrinsics!(
            self,
            _mm512_and_si512(
                _mm512_srl_epi64(a, _mm_cvtsi32_si128(shift as i32)),
                self.splat(mask)
            )
        )
    }

    #[inline(always)]
    fn largest_start(modulus: u64) -> u64 {
        2 * QUOTIENT_BITS - Self::WORD_BITS + u64::from(modulus.ilog2())
    }

    #[inline(always)]
    fn power(self, exponent: __m512i, modulus: __m512i) -> Power {
        intrinsics!(
            self,
            Power { residue: first_residue(exponent, modulus), modulus, inverse: inverse(modulus) }
        )
    }

    #[inline(always)]
    fn square(self, power: &mut Power, bit: __m512i) {
        let Power { residue, modulus, inverse } = *power;
        let zero = self.splat(0);
        power.residue = intrinsics!(self, {
            let scaled = _mm512_sllv_epi64(residue, bit);
            let low = _mm512_madd52lo_epu64(zero, residue, scaled);
            let high = _mm512_madd52hi_epu64(modulus, residue, scaled);
            let quotient = _mm512_madd52lo_epu64(zero, low, inverse);
            _mm512_sub_epi64(high, _mm512_madd52hi_epu64(zero, quotient, modulus))
        });
    }

    #[inline(always)]
    fn take_word(self, power: &mut Power) -> __m512i {
        let zero = self.splat(0);
        intrinsics!(self, {
            let negated = _mm512_sub_epi64(zero, power.inverse);
            let quotient = _mm512_madd52lo_epu64(zero, power.residue, negated);
            power.residue = _mm512_madd52hi_epu64(self.splat(1), quotient, power.modulus);
            quotient
        })
    }
}
