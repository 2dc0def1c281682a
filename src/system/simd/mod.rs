//! The CPU's vector units behind one trait, [`Vectors`]: AVX-512 and AVX2 on x86-64, and NEON on
//! ARM.
//!
//! Each unit is a type of no size whose only constructor is `detect`. So a value of it is a *proof*
//! that the CPU has the unit's instructions, and code that holds one may use its intrinsics.

#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
#[cfg(all(test, target_arch = "x86_64"))]
pub mod emulation;
#[cfg(target_arch = "aarch64")]
mod neon;
mod vectors;
#[cfg(target_arch = "x86_64")]
mod x86;

#[cfg(target_arch = "x86_64")]
pub(crate) use self::avx512::intrinsics as avx512_intrinsics;
#[cfg(target_arch = "aarch64")]
pub use self::neon::Neon;
pub use self::vectors::{BitFields, ByteShuffle, CACHE_LINE, Doubles, NO_BYTE, Vectors};
#[cfg(target_arch = "x86_64")]
pub use self::{avx2::Avx2, avx512::Avx512};
