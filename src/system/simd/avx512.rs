//! AVX-512 with 52-bit multiplies and byte permutes: Ice Lake, Zen 4 and later.

use std::arch::x86_64::*;

use bytemuck::must_cast;

use super::vectors::{BitFields, Vectors, one_intrinsic_each};
use super::x86::{detect_and_enable, recast, scatter_with};

type V = __m512i;

/// A proof that the CPU has these instructions. The tests also use an `EMULATED` form, which runs
/// on any CPU because plain Rust stands in for each intrinsic.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Avx512<const EMULATED: bool = false>(());

impl Avx512 {
    detect_and_enable!(
        "avx512f",
        "avx512dq",
        "avx512bw",
        "avx512vl",
        "avx512ifma",
        "avx512vbmi",
        "bmi2"
    );
}

#[cfg(test)]
impl Avx512<true> {
    pub const ANYWHERE: Self = Self(());
}

/// Evaluates intrinsics that touch no memory, given the proof of their instruction set.
macro_rules! intrinsics {
    ($proof:expr, $call:expr) => {{
        let _: $crate::system::simd::Avx512<EMULATED> = $proof;
        match () {
            #[cfg(test)]
            () if EMULATED => {
                use $crate::system::simd::emulation::*;
                $call
            }
            // SAFETY: the proof exists only if the CPU has these instructions.
            () => unsafe { $call },
        }
    }};
}
pub(crate) use intrinsics;

impl<const EMULATED: bool> Avx512<EMULATED> {
    /// Picks a lane for each index in `lanes`: 0 to 7 are those of `a`, and 8 to 15 those of `b`.
    #[inline(always)]
    fn select(self, a: V, lanes: [u64; 8], b: V) -> V {
        intrinsics!(self, _mm512_permutex2var_epi64(a, must_cast(lanes), b))
    }
}

impl<const EMULATED: bool> Vectors for Avx512<EMULATED> {
    const WIDTH: usize = 8;
    type Vector = V;

    #[inline(always)]
    fn enter<R>(self, kernel: impl FnOnce() -> R) -> R {
        if EMULATED {
            return kernel();
        }
        // SAFETY: `self` exists only if `detect` found every feature.
        unsafe { Avx512::kernel(kernel) }
    }

    #[inline(always)]
    fn prefetch<T>(self, item: *const T) {
        // SAFETY: every x86-64 has this, and it cannot fault.
        unsafe { _mm_prefetch::<_MM_HINT_T1>(item.cast()) };
    }

    fn scatter(self, source: &[V], targets: &mut [&mut [V]]) {
        let store = |to: &mut V, x| match EMULATED {
            true => *to = x,
            // SAFETY: `self` proves the instruction, a `V` is aligned, and `scatter_with` fences.
            false => unsafe { _mm512_stream_si512(to, x) },
        };
        self.enter(
            #[inline(always)]
            || scatter_with(source, targets, store),
        );
    }

    #[inline(always)]
    fn splat(self, word: u64) -> V {
        intrinsics!(self, _mm512_set1_epi64(word as i64))
    }

    one_intrinsic_each! { intrinsics:
        plus(a, b) = _mm512_add_epi64(a, b);
        minus(a, b) = _mm512_sub_epi64(a, b);
        or(a, b) = _mm512_or_si512(a, b);
        and(a, b) = _mm512_and_si512(a, b);
    }

    one_intrinsic_each! { recast:
        fadd(a, b) = _mm512_add_pd(a, b);
        fsub(a, b) = _mm512_sub_pd(a, b);
        fmul(a, b) = _mm512_mul_pd(a, b);
        fdiv(a, b) = _mm512_div_pd(a, b);
        fmadd(sum, a, b) = _mm512_fmadd_pd(a, b, sum);
        fmsub(sum, a, b) = _mm512_fnmadd_pd(a, b, sum);
    }

    #[inline(always)]
    fn shift_left(self, x: V, bits: usize) -> V {
        intrinsics!(self, _mm512_sllv_epi64(x, self.splat(bits as u64)))
    }

    #[inline(always)]
    fn shift_right(self, x: V, bits: usize) -> V {
        intrinsics!(self, _mm512_srlv_epi64(x, self.splat(bits as u64)))
    }

    #[inline(always)]
    fn shares_bits(self, a: V, b: V) -> bool {
        intrinsics!(self, _mm512_test_epi64_mask(a, b) != 0)
    }

    #[inline(always)]
    fn slide_one(self, before: V, x: V) -> V {
        intrinsics!(self, _mm512_alignr_epi64::<7>(x, before))
    }

    #[inline(always)]
    fn slide_two(self, before: V, x: V) -> V {
        intrinsics!(self, _mm512_alignr_epi64::<6>(x, before))
    }

    #[inline(always)]
    fn reflect(self, first: V, rest: V) -> V {
        self.select(first, [0, 1, 14, 15, 12, 13, 10, 11], rest)
    }

    /// In three rounds, each of which swaps one bit of the lane's index with that bit of the row's.
    #[inline(always)]
    fn transpose(self, rows: &mut [V]) {
        for (gap, lower, upper) in [
            (4, [0, 1, 2, 3, 8, 9, 10, 11], [4, 5, 6, 7, 12, 13, 14, 15]),
            (2, [0, 1, 8, 9, 4, 5, 12, 13], [2, 3, 10, 11, 6, 7, 14, 15]),
            (1, [0, 8, 2, 10, 4, 12, 6, 14], [1, 9, 3, 11, 5, 13, 7, 15]),
        ] {
            for pair in 0..4 {
                let index = pair / gap * 2 * gap + pair % gap;
                let (a, b) = (rows[index], rows[index + gap]);
                (rows[index], rows[index + gap]) =
                    (self.select(a, lower, b), self.select(a, upper, b));
            }
        }
    }

    #[inline(always)]
    fn halved_fields(self, bytes: &[u8; 32], fields: &BitFields) -> V {
        must_cast(intrinsics!(self, {
            let words = _mm256_permutexvar_epi8(must_cast(fields.bytes), must_cast(*bytes));
            let raised = _mm256_sllv_epi32(words, must_cast(fields.above));
            let signed = _mm256_srav_epi32(raised, must_cast(fields.spare));
            let half = _mm256_srav_epi32(signed, must_cast([1; 8]));
            _mm512_cvtepi32_pd(_mm256_sub_epi32(signed, half))
        }))
    }
}
