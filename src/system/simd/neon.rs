//! NEON, which every 64-bit ARM has. Two of its registers make a vector: there are 32 of them, and
//! the pairs keep all its pipes busy.

#![allow(clippy::needless_range_loop, reason = "plain ranges unroll inside the kernels")]

use std::arch::aarch64::*;

use bytemuck::{must_cast, pod_read_unaligned};

use super::vectors::{BitFields, ByteShuffle, Doubles, Vectors, one_intrinsic_each};

type V = [uint64x2_t; 2];

/// A proof that the CPU has these instructions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Neon(());

impl Neon {
    pub fn detect() -> Option<Self> {
        std::arch::is_aarch64_feature_detected!("neon").then_some(Self(()))
    }

    /// A function of its own keeps a kernel's registers apart from its caller's.
    #[target_feature(enable = "neon")]
    #[inline(never)]
    fn kernel<R>(body: impl FnOnce() -> R) -> R {
        body()
    }
}

/// Evaluates intrinsics that touch no memory, given the proof of their instruction set.
macro_rules! intrinsics {
    ($proof:expr, $call:expr) => {{
        let _: Neon = $proof;
        // SAFETY: the proof exists only if the CPU has these instructions.
        unsafe { $call }
    }};
}

/// Applies an intrinsic to both registers of its operands.
macro_rules! both {
    ($proof:expr, $intrinsic:ident($($operand:expr),+)) => {
        intrinsics!($proof, [
            must_cast($intrinsic($(must_cast($operand[0])),+)),
            must_cast($intrinsic($(must_cast($operand[1])),+)),
        ])
    };
}

impl Doubles for Neon {
    #[inline(always)]
    fn gather(self, bytes: &[u8], stride: usize, picks: ByteShuffle) -> [V; 2] {
        let mut rows = [self.splat(0)[0]; 4];
        for lane in 0..4 {
            let own = pod_read_unaligned(&bytes[lane * stride..][..16]);
            rows[lane] = must_cast(intrinsics!(self, vqtbl1q_u8(own, must_cast(picks))));
        }
        let [a, b, c, d] = rows;
        intrinsics!(
            self,
            [[vzip1q_u64(a, b), vzip1q_u64(c, d)], [vzip2q_u64(a, b), vzip2q_u64(c, d)]]
        )
    }

    #[inline(always)]
    fn spread(self, [a, b]: [V; 2], picks: ByteShuffle) -> [[u8; 16]; 4] {
        let mut rows = [[0; 16]; 4];
        for half in 0..2 {
            intrinsics!(self, {
                rows[2 * half] = must_cast(vqtbl1q_u8(
                    must_cast(vzip1q_u64(a[half], b[half])),
                    must_cast(picks),
                ));
                rows[2 * half + 1] = must_cast(vqtbl1q_u8(
                    must_cast(vzip2q_u64(a[half], b[half])),
                    must_cast(picks),
                ));
            })
        }
        rows
    }
}

impl Vectors for Neon {
    const WIDTH: usize = 4;
    type Vector = V;

    #[inline(always)]
    fn enter<R>(self, kernel: impl FnOnce() -> R) -> R {
        intrinsics!(self, Self::kernel(kernel))
    }

    #[inline(always)]
    fn prefetch<T>(self, item: *const T) {
        // SAFETY: a prefetch cannot fault, and changes nothing.
        unsafe {
            std::arch::asm!(
                "prfm pldl2keep, [{}]",
                in(reg) item,
                options(nostack, readonly, preserves_flags),
            );
        }
    }

    #[inline(always)]
    fn splat(self, word: u64) -> V {
        [intrinsics!(self, vdupq_n_u64(word)); 2]
    }

    one_intrinsic_each! { both:
        plus(a, b) = vaddq_u64(a, b);
        minus(a, b) = vsubq_u64(a, b);
        or(a, b) = vorrq_u64(a, b);
        and(a, b) = vandq_u64(a, b);
        fadd(a, b) = vaddq_f64(a, b);
        fsub(a, b) = vsubq_f64(a, b);
        fmul(a, b) = vmulq_f64(a, b);
        fdiv(a, b) = vdivq_f64(a, b);
        fmadd(sum, a, b) = vfmaq_f64(sum, a, b);
        fmsub(sum, a, b) = vfmsq_f64(sum, a, b);
    }

    #[inline(always)]
    fn shift_left(self, x: V, bits: usize) -> V {
        let counts = self.splat(bits as u64);
        both!(self, vshlq_u64(x, counts))
    }

    #[inline(always)]
    fn shift_right(self, x: V, bits: usize) -> V {
        let counts = self.splat((bits as u64).wrapping_neg());
        both!(self, vshlq_u64(x, counts))
    }

    #[inline(always)]
    fn shares_bits(self, a: V, b: V) -> bool {
        let [low, high] = self.and(a, b);
        intrinsics!(self, vmaxvq_u32(must_cast(vorrq_u64(low, high))) != 0)
    }

    #[inline(always)]
    fn slide_one(self, before: V, x: V) -> V {
        intrinsics!(self, [vextq_u64::<1>(before[1], x[0]), vextq_u64::<1>(x[0], x[1])])
    }

    #[inline(always)]
    fn slide_two(self, before: V, x: V) -> V {
        [before[1], x[0]]
    }

    #[inline(always)]
    fn reflect(self, first: V, rest: V) -> V {
        [first[0], rest[1]]
    }

    #[inline(always)]
    fn transpose(self, rows: &mut [V]) {
        let [a, b, c, d] = [rows[0], rows[1], rows[2], rows[3]];
        for half in 0..2 {
            intrinsics!(self, {
                rows[2 * half] = [vzip1q_u64(a[half], b[half]), vzip1q_u64(c[half], d[half])];
                rows[2 * half + 1] = [vzip2q_u64(a[half], b[half]), vzip2q_u64(c[half], d[half])];
            })
        }
    }

    #[inline(always)]
    fn halved_fields(self, bytes: &[u8; 32], fields: &BitFields) -> V {
        let [[sources, _], [above, _], [spare, _]]: [[int32x4_t; 2]; 3] =
            [must_cast(fields.bytes), must_cast(fields.above), must_cast(fields.spare)];
        intrinsics!(self, {
            let words = vqtbl1q_u8(pod_read_unaligned(&bytes[..16]), must_cast(sources));
            let signed = vshlq_s32(vshlq_s32(must_cast(words), above), vnegq_s32(spare));
            let halved = vrshrq_n_s32::<1>(signed);
            let [low, high] = [vmovl_s32(vget_low_s32(halved)), vmovl_high_s32(halved)];
            must_cast([vcvtq_f64_s64(low), vcvtq_f64_s64(high)])
        })
    }
}
