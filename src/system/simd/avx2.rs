//! AVX2 with fused multiply-add: Haswell, Zen and later.

#![allow(clippy::needless_range_loop, reason = "plain ranges unroll inside the kernels")]

use std::arch::x86_64::*;

use bytemuck::{must_cast, pod_read_unaligned};

use super::vectors::{BitFields, ByteShuffle, Doubles, Vectors, one_intrinsic_each};
use super::x86::{detect_and_enable, recast, scatter_with};

type V = __m256d;

/// A proof that the CPU has these instructions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Avx2(());

impl Avx2 {
    detect_and_enable!("avx2", "fma", "bmi2");
}

/// Evaluates intrinsics that touch no memory, given the proof of their instruction set.
macro_rules! intrinsics {
    ($proof:expr, $call:expr) => {{
        let _: Avx2 = $proof;
        // SAFETY: the proof exists only if the CPU has these instructions.
        unsafe { $call }
    }};
}

impl Doubles for Avx2 {
    #[inline(always)]
    fn gather(self, bytes: &[u8], stride: usize, picks: ByteShuffle) -> [V; 2] {
        let mut rows = [self.splat(0); 2];
        for lane in 0..2 {
            let low = pod_read_unaligned(&bytes[lane * stride..][..16]);
            let high = pod_read_unaligned(&bytes[(lane + 2) * stride..][..16]);
            let both = intrinsics!(self, _mm256_set_m128i(high, low));
            rows[lane] =
                must_cast(intrinsics!(self, _mm256_shuffle_epi8(both, must_cast([picks; 2]))));
        }
        let [even, odd] = rows;
        intrinsics!(self, [_mm256_unpacklo_pd(even, odd), _mm256_unpackhi_pd(even, odd)])
    }

    #[inline(always)]
    fn spread(self, [a, b]: [V; 2], picks: ByteShuffle) -> [[u8; 16]; 4] {
        let [[first, third], [second, fourth]]: [[[u8; 16]; 2]; 2] = intrinsics!(self, {
            let (even, odd) = (_mm256_unpacklo_pd(a, b), _mm256_unpackhi_pd(a, b));
            let picks = must_cast([picks; 2]);
            must_cast([
                _mm256_shuffle_epi8(must_cast(even), picks),
                _mm256_shuffle_epi8(must_cast(odd), picks),
            ])
        });
        [first, second, third, fourth]
    }
}

impl Vectors for Avx2 {
    const WIDTH: usize = 4;
    type Vector = V;

    #[inline(always)]
    fn enter<R>(self, kernel: impl FnOnce() -> R) -> R {
        intrinsics!(self, Self::kernel(kernel))
    }

    #[inline(always)]
    fn prefetch<T>(self, item: *const T) {
        intrinsics!(self, _mm_prefetch::<_MM_HINT_T1>(item.cast()));
    }

    fn scatter(self, source: &[V], targets: &mut [&mut [V]]) {
        // SAFETY: `self` proves the instruction, a `V` is aligned, and `scatter_with` fences.
        let store = |to: &mut V, x| unsafe { _mm256_stream_pd(std::ptr::from_mut(to).cast(), x) };
        self.enter(
            #[inline(always)]
            || scatter_with(source, targets, store),
        );
    }

    #[inline(always)]
    fn splat(self, word: u64) -> V {
        must_cast(intrinsics!(self, _mm256_set1_epi64x(word as i64)))
    }

    one_intrinsic_each! { recast:
        plus(a, b) = _mm256_add_epi64(a, b);
        minus(a, b) = _mm256_sub_epi64(a, b);
    }

    one_intrinsic_each! { intrinsics:
        or(a, b) = _mm256_or_pd(a, b);
        and(a, b) = _mm256_and_pd(a, b);
        fadd(a, b) = _mm256_add_pd(a, b);
        fsub(a, b) = _mm256_sub_pd(a, b);
        fmul(a, b) = _mm256_mul_pd(a, b);
        fdiv(a, b) = _mm256_div_pd(a, b);
        fmadd(sum, a, b) = _mm256_fmadd_pd(a, b, sum);
        fmsub(sum, a, b) = _mm256_fnmadd_pd(a, b, sum);
    }

    #[inline(always)]
    fn shift_left(self, x: V, bits: usize) -> V {
        recast!(self, _mm256_sllv_epi64(x, self.splat(bits as u64)))
    }

    #[inline(always)]
    fn shift_right(self, x: V, bits: usize) -> V {
        recast!(self, _mm256_srlv_epi64(x, self.splat(bits as u64)))
    }

    #[inline(always)]
    fn shares_bits(self, a: V, b: V) -> bool {
        intrinsics!(self, _mm256_testz_si256(must_cast(a), must_cast(b)) == 0)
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
    fn transpose(self, rows: &mut [V]) {
        let [a, b, c, d] = [rows[0], rows[1], rows[2], rows[3]];
        intrinsics!(self, {
            let (ab_even, ab_odd) = (_mm256_unpacklo_pd(a, b), _mm256_unpackhi_pd(a, b));
            let (cd_even, cd_odd) = (_mm256_unpacklo_pd(c, d), _mm256_unpackhi_pd(c, d));
            rows[0] = _mm256_permute2f128_pd::<0x20>(ab_even, cd_even);
            rows[1] = _mm256_permute2f128_pd::<0x20>(ab_odd, cd_odd);
            rows[2] = _mm256_permute2f128_pd::<0x31>(ab_even, cd_even);
            rows[3] = _mm256_permute2f128_pd::<0x31>(ab_odd, cd_odd);
        })
    }

    #[inline(always)]
    fn halved_fields(self, bytes: &[u8; 32], fields: &BitFields) -> V {
        let [[sources, _], [above, _], [spare, _]]: [[__m128i; 2]; 3] =
            [must_cast(fields.bytes), must_cast(fields.above), must_cast(fields.spare)];
        intrinsics!(self, {
            let words = _mm_shuffle_epi8(pod_read_unaligned(&bytes[..16]), sources);
            let signed = _mm_srav_epi32(_mm_sllv_epi32(words, above), spare);
            _mm256_cvtepi32_pd(_mm_sub_epi32(signed, _mm_srai_epi32::<1>(signed)))
        })
    }
}
