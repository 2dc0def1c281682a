//! Proofs that the CPU has an instruction set.
//!
//! Each type's only constructor is `detect`, so code that holds a value may use its intrinsics.

#![allow(unsafe_code)]

/// Evaluates intrinsics that touch no memory, given the proof of their instruction set.
macro_rules! intrinsics {
    ($proof:expr, $call:expr) => {{
        let _: Self = $proof;
        // SAFETY: the proof exists only if the CPU has these instructions.
        unsafe { $call }
    }};
}
pub(crate) use intrinsics;

macro_rules! instruction_set {
    ($(#[$doc:meta])* $name:ident: $($feature:tt),+) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub struct $name(());

        impl $name {
            pub fn detect() -> Option<Self> {
                ($(is_x86_feature_detected!($feature))&&+).then_some(Self(()))
            }

            /// Runs `kernel` with these instructions enabled. They reach only code that is
            /// inlined, so the closure and all it calls are marked `#[inline(always)]`, and a
            /// task on another thread must enter again.
            #[inline(always)]
            pub fn enter<R>(self, kernel: impl FnOnce() -> R) -> R {
                $(#[target_feature(enable = $feature)])+
                #[inline(never)]
                fn enabled<R>(kernel: impl FnOnce() -> R) -> R {
                    kernel()
                }
                // SAFETY: `self` exists only if `detect` found every feature.
                unsafe { enabled(kernel) }
            }
        }
    };
}

instruction_set! {
    /// AVX-512 with 52-bit multiplies and byte permutes: Ice Lake, Zen 4 and later.
    Avx512: "avx512f", "avx512dq", "avx512bw", "avx512vl", "avx512ifma", "avx512vbmi", "bmi2"
}

instruction_set! {
    /// AVX2 with fused multiply-add: Haswell, Zen and later.
    Avx2: "avx2", "fma", "bmi2"
}
