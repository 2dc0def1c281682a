//! Residues as whole numbers in doubles, multiplied exactly by fused multiply-adds.
//!
//! Residues are signed, and ranges are absolute values in units of p. Seeds and reduced values
//! are at most ½, give or take what the primes' margin absorbs. A product with such a factor needs
//! the other to be at most 8, and for one of size x it is at most ½ + x/16. Hence:
//!
//! - tight is 4/3: the inverse transform multiplies nothing above 16/3, and two of its products sum to 4/3;
//! - loose is 8/3: the forward transform multiplies nothing above 10/3, and gives less than 2.

#![allow(unsafe_code)]

use std::arch::x86_64::*;

use bytemuck::{cast, cast_ref};

use super::{Lanes, MAX_PIECES, PIECE_BYTES, SPAN, piece_bits, pieces};
use crate::system::simd::{Avx2, intrinsics};

type V = __m256d;

const TWO_52: f64 = (1_u64 << 52) as f64;
/// Adding this rounds anything of size up to 2⁵¹ to a whole number, which the low bits then hold.
const ROUNDER: f64 = 1.5 * TWO_52;

#[derive(Clone, Copy)]
pub struct Modulus {
    p: V,
    inverse: V,
}

impl Avx2 {
    #[inline(always)]
    fn real(self, value: f64) -> V {
        intrinsics!(self, _mm256_set1_pd(value))
    }

    /// a·b + c, rounded once.
    #[inline(always)]
    fn fused(self, a: V, b: V, c: V) -> V {
        intrinsics!(self, _mm256_fmadd_pd(a, b, c))
    }

    #[inline(always)]
    fn is_within(self, m: Modulus, x: V, multiple: f64) -> bool {
        let p = cast::<V, [f64; 4]>(m.p)[0];
        cast::<V, [f64; 4]>(x).iter().all(|x| x.abs() <= multiple * p)
    }

    #[inline(always)]
    fn transpose(self, [a, b, c, d]: [V; 4]) -> [V; 4] {
        intrinsics!(self, {
            let (ab_even, ab_odd) = (_mm256_unpacklo_pd(a, b), _mm256_unpackhi_pd(a, b));
            let (cd_even, cd_odd) = (_mm256_unpacklo_pd(c, d), _mm256_unpackhi_pd(c, d));
            [
                _mm256_permute2f128_pd::<0x20>(ab_even, cd_even),
                _mm256_permute2f128_pd::<0x20>(ab_odd, cd_odd),
                _mm256_permute2f128_pd::<0x31>(ab_even, cd_even),
                _mm256_permute2f128_pd::<0x31>(ab_odd, cd_odd),
            ]
        })
    }
}

impl Lanes for Avx2 {
    const WIDTH: usize = 4;
    const DOT_SHIFT: u64 = 0;
    type Vector = V;
    type Twiddle = V;
    type Modulus = Modulus;

    #[inline(always)]
    fn enter<R>(self, kernel: impl FnOnce() -> R) -> R {
        Avx2::enter(self, kernel)
    }

    #[inline(always)]
    fn prefetch(self, vector: &V) {
        intrinsics!(self, _mm_prefetch::<_MM_HINT_T1>(std::ptr::from_ref(vector).cast()));
    }

    #[inline(always)]
    fn modulus(self, p: u64) -> Modulus {
        Modulus { p: self.real(p as f64), inverse: self.real(1.0 / p as f64) }
    }

    fn seed(p: u64, value: u64) -> u64 {
        (value as f64 - if value > p / 2 { p as f64 } else { 0.0 }).to_bits()
    }

    #[inline(always)]
    fn mul_seed(self, m: Modulus, seed: V, by: V) -> V {
        self.reduce(m, self.mul(m, seed, by, 0), 0)
    }

    #[inline(always)]
    fn twiddle(self, _: Modulus, seed: V) -> V {
        seed
    }

    #[inline(always)]
    fn negate(self, _: Modulus, w: V) -> V {
        intrinsics!(self, _mm256_xor_pd(w, self.real(-0.0)))
    }

    #[inline(always)]
    fn broadcast(self, twiddles: &V, lane: usize) -> V {
        self.real(cast_ref::<V, [f64; 4]>(twiddles)[lane])
    }

    #[inline(always)]
    fn sum(self, a: V, b: V) -> V {
        intrinsics!(self, _mm256_add_pd(a, b))
    }

    #[inline(always)]
    fn difference(self, a: V, b: V) -> V {
        intrinsics!(self, _mm256_sub_pd(a, b))
    }

    #[inline(always)]
    fn offset(self, _: Modulus, x: V, _: i64) -> V {
        x
    }

    #[inline(always)]
    fn reduce(self, m: Modulus, x: V, _: i64) -> V {
        let quotient =
            self.difference(self.fused(x, m.inverse, self.real(ROUNDER)), self.real(ROUNDER));
        intrinsics!(self, _mm256_fnmadd_pd(quotient, m.p, x))
    }

    #[inline(always)]
    fn tighten(self, _: Modulus, x: V) -> V {
        x
    }

    /// The rounded product and its rounding error add up to the exact one. The quotient suffers
    /// two roundings of 2⁻⁵³ each, so it is off by at most ½ + |x·w|/(p·2⁵²).
    #[inline(always)]
    fn mul(self, m: Modulus, x: V, w: V, _: i64) -> V {
        let rounded = intrinsics!(self, _mm256_mul_pd(x, w));
        self.sum(self.reduce(m, rounded, 0), intrinsics!(self, _mm256_fmsub_pd(x, w, rounded)))
    }

    #[inline(always)]
    fn butterfly(self, m: Modulus, [a, b]: [V; 2], w: V) -> [V; 2] {
        let product = self.mul(m, b, w, 0);
        [self.sum(a, product), self.difference(a, product)]
    }

    /// Each b is at most 0.54, so each product is at most 0.68.
    #[inline(always)]
    fn dot<const N: usize>(self, m: Modulus, a: [V; N], b: [V; N]) -> V {
        let mut sum = self.mul(m, a[0], b[0], 0);
        for i in 1..N {
            sum = self.sum(sum, self.mul(m, a[i], b[i], 0));
        }
        self.reduce(m, sum, 0)
    }

    #[inline(always)]
    fn is_loose(self, m: Modulus, x: V) -> bool {
        self.is_within(m, x, 8.0 / 3.0)
    }

    #[inline(always)]
    fn is_tight(self, m: Modulus, x: V) -> bool {
        self.is_within(m, x, 4.0 / 3.0)
    }

    #[inline(always)]
    fn embed(self, integer: V) -> V {
        self.difference(self.or(integer, self.real(TWO_52)), self.real(TWO_52))
    }

    #[inline(always)]
    fn extract(self, factor: V) -> V {
        self.minus(self.sum(factor, self.real(TWO_52)), self.real(TWO_52))
    }

    #[inline(always)]
    fn lift(self, m: Modulus, x: V) -> V {
        self.sum(x, m.p)
    }

    /// Adding 2¹⁰⁴ rounds the product to a multiple of 2⁵², which the low bits then count.
    #[inline(always)]
    fn add_product(self, [low_sum, high_sum]: [V; 2], a: V, b: V) -> [V; 2] {
        const OFFSET: f64 = TWO_52 * TWO_52;
        let high = self.fused(a, b, self.real(OFFSET));
        let low = self
            .sum(self.fused(a, b, self.difference(self.real(OFFSET), high)), self.real(ROUNDER));
        [
            self.plus(self.plus(low_sum, low), self.splat(ROUNDER.to_bits().wrapping_neg())),
            self.plus(self.plus(high_sum, high), self.splat(OFFSET.to_bits().wrapping_neg())),
        ]
    }

    #[inline(always)]
    fn splat(self, word: u64) -> V {
        cast(intrinsics!(self, _mm256_set1_epi64x(word as i64)))
    }

    #[inline(always)]
    fn plus(self, a: V, b: V) -> V {
        cast(intrinsics!(self, _mm256_add_epi64(cast(a), cast(b))))
    }

    #[inline(always)]
    fn minus(self, a: V, b: V) -> V {
        cast(intrinsics!(self, _mm256_sub_epi64(cast(a), cast(b))))
    }

    #[inline(always)]
    fn or(self, a: V, b: V) -> V {
        intrinsics!(self, _mm256_or_pd(a, b))
    }

    #[inline(always)]
    fn and(self, a: V, b: V) -> V {
        intrinsics!(self, _mm256_and_pd(a, b))
    }

    #[inline(always)]
    fn shift_left(self, x: V, bits: usize) -> V {
        cast(intrinsics!(self, _mm256_sllv_epi64(cast(x), cast(self.splat(bits as u64)))))
    }

    #[inline(always)]
    fn shift_right(self, x: V, bits: usize) -> V {
        cast(intrinsics!(self, _mm256_srlv_epi64(cast(x), cast(self.splat(bits as u64)))))
    }

    #[inline(always)]
    fn shares_bits(self, a: V, b: V) -> bool {
        intrinsics!(self, _mm256_testz_si256(cast(a), cast(b)) == 0)
    }

    #[inline(always)]
    fn slide_one(self, before: V, x: V) -> V {
        intrinsics!(self, _mm256_shuffle_pd::<0b0101>(self.slide_two(before, x), x))
    }

    #[inline(always)]
    fn slide_two(self, before: V, x: V) -> V {
        intrinsics!(self, _mm256_permute2f128_pd::<0x21>(before, x))
    }

    #[inline(always)]
    fn reflect(self, first: V, rest: V) -> V {
        intrinsics!(self, _mm256_blend_pd::<0b1100>(first, rest))
    }

    #[inline(always)]
    fn runs_to_lanes(self, x: [V; 8]) -> [V; 8] {
        cast([self.transpose([x[0], x[2], x[4], x[6]]), self.transpose([x[1], x[3], x[5], x[7]])])
    }

    #[inline(always)]
    fn lanes_to_runs(self, tile: [V; 8]) -> [V; 8] {
        let [front, back]: [[V; 4]; 2] = cast(tile);
        let (a, b) = (self.transpose(front), self.transpose(back));
        [a[0], b[0], a[1], b[1], a[2], b[2], a[3], b[3]]
    }

    #[inline(always)]
    fn read_pieces<const BYTES: usize>(self, bytes: &[u8; SPAN]) -> [V; MAX_PIECES] {
        let mut spread = [self.splat(0); MAX_PIECES];
        for index in 0..pieces(BYTES) {
            let mut words = [0_u64; 4];
            for lane in 0..4 {
                let start = lane * BYTES + index * PIECE_BYTES;
                words[lane] = bytemuck::pod_read_unaligned(&bytes[start..start + 8]);
            }
            spread[index] =
                self.and(cast(words), self.splat((1 << (piece_bits(BYTES, index))) - 1));
        }
        spread
    }

    /// Each word that is written covers the zeros above the piece before it.
    #[inline(always)]
    fn write_pieces<const BYTES: usize>(self, spread: [V; MAX_PIECES], bytes: &mut [u8; SPAN]) {
        let words: [[u64; 4]; MAX_PIECES] = cast(spread);
        for lane in 0..4 {
            for index in 0..pieces(BYTES) {
                let start = lane * BYTES + index * PIECE_BYTES;
                bytes[start..start + 8].copy_from_slice(&words[index][lane].to_le_bytes());
            }
        }
    }
}
