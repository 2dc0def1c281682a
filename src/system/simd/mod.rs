//! Vector units behind one trait.
//!
//! Each unit's only constructor is `detect`, so a value of it proves that the CPU has its
//! instructions, and code that holds one may use its intrinsics.

#![allow(unsafe_code)]

use bytemuck::Pod;

pub const CACHE_LINE: usize = 64;

/// Defines the proof of an instruction set.
#[cfg(target_arch = "x86_64")]
macro_rules! x86_proof {
    ($($feature:tt),+) => {
        pub fn detect() -> Option<Self> {
            ($(is_x86_feature_detected!($feature))&&+).then_some(Self(()))
        }

        /// The features reach only code that is inlined into this.
        $(#[target_feature(enable = $feature)])+
        #[inline(never)]
        fn kernel<R>(body: impl FnOnce() -> R) -> R {
            body()
        }
    };
}

/// [`Vectors::scatter`], with a `store` that goes past the caches.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn scatter_with<V: Copy>(source: &[V], targets: &mut [&mut [V]], store: impl Fn(&mut V, V)) {
    let len = source.len() / targets.len();
    for (index, target) in targets.iter_mut().enumerate() {
        let (target, part) = (&mut target[..len], &source[index * len..][..len]);
        for place in 0..len {
            store(&mut target[place], part[place]);
        }
    }
    // SAFETY: every x86-64 has this. Such stores are unordered until it.
    unsafe { std::arch::x86_64::_mm_sfence() };
}

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
#[cfg(all(test, target_arch = "x86_64"))]
pub mod emulation;
#[cfg(target_arch = "aarch64")]
mod neon;

#[cfg(target_arch = "x86_64")]
pub use self::avx2::Avx2;
#[cfg(target_arch = "x86_64")]
pub use self::avx512::Avx512;
#[cfg(target_arch = "x86_64")]
pub(crate) use self::avx512::intrinsics as avx512_intrinsics;
#[cfg(target_arch = "aarch64")]
pub use self::neon::Neon;

/// Vectors of 64-bit lanes, which hold integers or doubles.
pub trait Vectors: Copy + Send + Sync {
    /// Four or eight.
    const WIDTH: usize;
    type Vector: Pod + Send + Sync;

    /// Runs `kernel` with these instructions enabled. They reach only code that is inlined, so the
    /// closure and all it calls are marked `#[inline(always)]`, and a task on another thread must
    /// enter again.
    fn enter<R>(self, kernel: impl FnOnce() -> R) -> R;

    /// Starts to bring an item into the second-level cache. Any address will do.
    fn prefetch<T>(self, item: *const T);
    /// The same, for `count` neighbours.
    #[inline(always)]
    fn prefetch_all<T>(self, first: *const T, count: usize) {
        for line in 0..(count * size_of::<T>()).div_ceil(CACHE_LINE) {
            self.prefetch(first.wrapping_byte_add(line * CACHE_LINE));
        }
    }
    /// Cuts `source` into `targets`, if it can without reading those or keeping them in the caches.
    fn scatter(self, source: &[Self::Vector], targets: &mut [&mut [Self::Vector]]) {
        let parts = source.chunks(source.len() / targets.len());
        for (target, part) in targets.iter_mut().zip(parts) {
            target.copy_from_slice(part);
        }
    }

    // Integers, which wrap around.
    fn splat(self, word: u64) -> Self::Vector;
    fn plus(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn minus(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn or(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn and(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// By at most 64 bits, as is `shift_right`.
    fn shift_left(self, x: Self::Vector, bits: usize) -> Self::Vector;
    fn shift_right(self, x: Self::Vector, bits: usize) -> Self::Vector;
    fn shares_bits(self, a: Self::Vector, b: Self::Vector) -> bool;

    // Doubles. Each operation rounds once, to the nearest.
    #[inline(always)]
    fn real(self, value: f64) -> Self::Vector {
        self.splat(value.to_bits())
    }
    fn fadd(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn fsub(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn fmul(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn fdiv(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// sum + a·b
    fn fmadd(self, sum: Self::Vector, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// sum − a·b
    fn fmsub(self, sum: Self::Vector, a: Self::Vector, b: Self::Vector) -> Self::Vector;

    // Rearranging.
    /// `x` moved up by one lane, with the last lane of `before` in the first.
    fn slide_one(self, before: Self::Vector, x: Self::Vector) -> Self::Vector;
    fn slide_two(self, before: Self::Vector, x: Self::Vector) -> Self::Vector;
    /// The first pair of lanes of `first`, then the other pairs of `rest` from the last down.
    fn reflect(self, first: Self::Vector, rest: Self::Vector) -> Self::Vector;
    /// Of the first `WIDTH` rows.
    fn transpose(self, rows: &mut [Self::Vector]);
    /// A signed field of `bytes` for each lane, halved and rounded up, as a double.
    fn halved_fields(self, bytes: &[u8; 32], fields: &BitFields) -> Self::Vector;
}

/// A unit of four lanes with no wide integer multiplier, so that modular arithmetic is in doubles.
pub trait Doubles: Vectors {
    /// Takes 16 bytes for each lane, `stride` after the last one's, and gives the two words that
    /// `picks` makes of them.
    fn gather(self, bytes: &[u8], stride: usize, picks: ByteShuffle) -> [Self::Vector; 2];
    /// The reverse: 16 bytes for each lane, picked from its two words.
    fn spread(self, words: [Self::Vector; 2], picks: ByteShuffle) -> [[u8; 16]; 4];
}

/// Which of 16 bytes goes to each of 16 places. [`NO_BYTE`] makes a zero.
pub type ByteShuffle = [u8; 16];
pub const NO_BYTE: u8 = 0x80;

/// Where each lane's field lies. The first four lanes must keep to the first 16 bytes.
#[derive(Clone, Copy)]
pub struct BitFields {
    /// The four bytes that hold it.
    pub bytes: [[u8; 4]; 8],
    /// The bits of those above it.
    pub above: [u32; 8],
    /// 32 less its width.
    pub spare: [u32; 8],
}
