//! Montgomery arithmetic with R = 2⁵² on eight moduli at once, by AVX-512's 52-bit multiply-adds.
//! [`super::scalar`] proves the ranges and the error bound, which hold here too.

#![allow(unsafe_code)]

use std::arch::x86_64::*;

use bytemuck::{Zeroable, must_cast};

use super::ModularPowers;
use super::rounding::{QUOTIENT_BITS, ROUNDER};
use crate::system::simd::{Avx512, Vectors, avx512_intrinsics as intrinsics};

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
pub struct VectorPower {
    residue: __m512i,
    modulus: __m512i,
    /// 1/m mod R.
    inverse: __m512i,
}

impl<const EMULATED: bool> Avx512<EMULATED> {
    /// 1/m mod R. If mx = y − 1 and 2⁷ divides y, then mx(1 + y)(1 + y²)(1 + y⁴) = y⁸ − 1 ≡ −1.
    #[inline(always)]
    fn word_inverse(self, modulus: __m512i) -> __m512i {
        let (zero, index) = (ModularPowers::splat(self, 0), self.shift_right(modulus, 1));
        intrinsics!(self, {
            let mut x = _mm512_permutexvar_epi8(index, must_cast(NEGATED_INVERSES));
            let mut y = _mm512_madd52lo_epu64(ModularPowers::splat(self, 1), modulus, x);
            for _ in 0..3 {
                x = _mm512_madd52lo_epu64(x, x, y);
                y = _mm512_madd52lo_epu64(zero, y, y);
            }
            self.minus(zero, x)
        })
    }

    /// 2^exponent · R modulo m, between 0 and 2m, for a quotient of at most 2¹⁰⁰.
    ///
    /// A double gives an exact remainder only for a quotient up to 2⁵⁰ (see `rounding`), so the
    /// reduction takes two steps. The first subtracts the nearest multiple of 2⁵⁰m. The second
    /// subtracts the nearest multiple of m, which leaves at most ⅝m in magnitude, and adds m to
    /// make the result positive.
    #[inline(always)]
    fn first_residue(self, exponent: __m512i, modulus: __m512i) -> __m512i {
        let modulus = must_cast(intrinsics!(self, _mm512_cvtepu64_pd(modulus)));
        let reciprocal = self.fdiv(self.real(1.0), modulus);
        let radix = self.real((1u64 << Self::WORD_BITS) as f64);
        let mut value = self.plus(radix, self.shift_left(exponent, 52));
        for [rounder, less] in [[ROUNDER * (1u64 << QUOTIENT_BITS) as f64, 0.0], [ROUNDER, 1.0]] {
            let rounded = self.fmadd(self.real(rounder), value, reciprocal);
            value = self.fmsub(value, self.fsub(rounded, self.real(rounder + less)), modulus);
        }
        intrinsics!(self, _mm512_cvttpd_epu64(must_cast(value)))
    }
}

impl<const EMULATED: bool> ModularPowers for Avx512<EMULATED> {
    type Vector = __m512i;
    type Power = VectorPower;

    const WORD_BITS: u64 = 52;
    const LOW_WORD_FIRST: bool = true;
    const FUSES: bool = !EMULATED;

    #[inline(always)]
    fn run<R>(self, kernel: impl FnOnce() -> R) -> R {
        self.enter(kernel)
    }

    #[inline(always)]
    fn splat(self, value: u64) -> __m512i {
        bytemuck::must_cast([value; 8])
    }

    #[inline(always)]
    fn add(self, a: __m512i, b: __m512i) -> __m512i {
        self.plus(a, b)
    }

    #[inline(always)]
    fn bits(self, a: __m512i, shift: u32, mask: u64) -> __m512i {
        self.and(self.shift_right(a, shift as usize), ModularPowers::splat(self, mask))
    }

    #[inline(always)]
    fn largest_start(modulus: u64) -> u64 {
        2 * QUOTIENT_BITS - Self::WORD_BITS + u64::from(modulus.ilog2())
    }

    #[inline(always)]
    fn power(self, exponent: __m512i, modulus: __m512i) -> VectorPower {
        let residue = self.first_residue(exponent, modulus);
        VectorPower { residue, modulus, inverse: self.word_inverse(modulus) }
    }

    #[inline(always)]
    fn square(self, power: &mut VectorPower, bit: __m512i) {
        self.scale(power, intrinsics!(self, _mm512_sllv_epi64(power.residue, bit)));
    }

    #[inline(always)]
    fn scale(self, power: &mut VectorPower, factor: __m512i) {
        let VectorPower { residue, modulus, inverse } = *power;
        let zero = ModularPowers::splat(self, 0);
        power.residue = intrinsics!(self, {
            let low = _mm512_madd52lo_epu64(zero, residue, factor);
            let high = _mm512_madd52hi_epu64(modulus, residue, factor);
            let quotient = _mm512_madd52lo_epu64(zero, low, inverse);
            _mm512_sub_epi64(high, _mm512_madd52hi_epu64(zero, quotient, modulus))
        });
    }

    #[inline(always)]
    fn take_word(self, power: &mut VectorPower) -> __m512i {
        let zero = ModularPowers::splat(self, 0);
        intrinsics!(self, {
            let negated = _mm512_sub_epi64(zero, power.inverse);
            let quotient = _mm512_madd52lo_epu64(zero, power.residue, negated);
            power.residue =
                _mm512_madd52hi_epu64(ModularPowers::splat(self, 1), quotient, power.modulus);
            quotient
        })
    }
}
