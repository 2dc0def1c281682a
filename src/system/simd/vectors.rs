//! The operations that every vector unit provides. Kernels are written once, over these traits.
//!
//! A vector has `WIDTH` lanes of 64 bits, and lane 0 is the first in memory. One type serves for
//! integers and for doubles: each method says how it reads the bits.

use bytemuck::Pod;

/// The bytes in a cache line.
pub const CACHE_LINE: usize = 64;

/// Vectors of 64-bit lanes, which hold integers or doubles.
pub trait Vectors: Copy + Send + Sync {
    /// The number of lanes: four or eight.
    const WIDTH: usize;
    type Vector: Pod + Send + Sync;

    /// Runs `kernel` with these instructions enabled. They reach only code that is inlined, so the
    /// closure and all it calls are marked `#[inline(always)]`, and a task on another thread must
    /// enter again.
    fn enter<R>(self, kernel: impl FnOnce() -> R) -> R;

    /// Starts to bring an item into the second-level cache. The address need not be valid.
    fn prefetch<T>(self, item: *const T);
    /// Starts to bring `count` consecutive items into the second-level cache.
    #[inline(always)]
    fn prefetch_all<T>(self, first: *const T, count: usize) {
        for line in 0..(count * size_of::<T>()).div_ceil(CACHE_LINE) {
            self.prefetch(first.wrapping_byte_add(line * CACHE_LINE));
        }
    }
    /// Copies equal parts of `source` to the `targets`. A unit that has non-temporal stores uses
    /// them, so that the targets are neither read first nor left in the caches.
    fn scatter(self, source: &[Self::Vector], targets: &mut [&mut [Self::Vector]]) {
        let parts = source.chunks(source.len() / targets.len());
        for (target, part) in targets.iter_mut().zip(parts) {
            target.copy_from_slice(part);
        }
    }

    // Lanes as unsigned integers. Sums and differences wrap around, and a shift is by at most 64
    // bits, which gives zero.
    fn splat(self, word: u64) -> Self::Vector;
    fn plus(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn minus(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn or(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn and(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn shift_left(self, x: Self::Vector, bits: usize) -> Self::Vector;
    fn shift_right(self, x: Self::Vector, bits: usize) -> Self::Vector;
    /// Whether `a & b` has a set bit in any lane.
    fn shares_bits(self, a: Self::Vector, b: Self::Vector) -> bool;

    // Lanes as doubles. Each operation rounds once, to the nearest. `real` puts one value in every
    // lane, as `splat` does for an integer.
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
    /// `x` moved up by two lanes, with the last two lanes of `before` in the first two.
    fn slide_two(self, before: Self::Vector, x: Self::Vector) -> Self::Vector;
    /// The first pair of lanes of `first`, and then the pairs of `rest` in reverse order, without
    /// its first pair. With four lanes that is [f₀, f₁, r₂, r₃], and with eight it is [f₀, f₁, r₆,
    /// r₇, r₄, r₅, r₂, r₃].
    fn reflect(self, first: Self::Vector, rest: Self::Vector) -> Self::Vector;
    /// Transposes the square matrix whose rows are the first `WIDTH` vectors.
    fn transpose(self, rows: &mut [Self::Vector]);
    /// Reads a signed bit field v from `bytes` for each lane, and gives ⌈v/2⌉ as a double. That is
    /// how the FFT makes a balanced digit from its bits and the one below them.
    fn halved_fields(self, bytes: &[u8; 32], fields: &BitFields) -> Self::Vector;
}

/// Implements those methods of [`Vectors`] that are one intrinsic each. A row gives the method and
/// then its intrinsic, and `$apply` is the unit's macro that calls an intrinsic.
macro_rules! one_intrinsic_each {
    ($apply:ident: $($method:ident($($operand:ident),+) = $intrinsic:ident $arguments:tt;)+) => {$(
        #[inline(always)]
        fn $method(self, $($operand: Self::Vector),+) -> Self::Vector {
            $apply!(self, $intrinsic $arguments)
        }
    )+};
}
pub(super) use one_intrinsic_each;

/// A unit of four lanes with no wide integer multiplier, so that modular arithmetic is in doubles.
pub trait Doubles: Vectors {
    /// Reads 16 bytes for each lane, from `stride` times the lane's number on, and shuffles them by
    /// `picks`. The low eight go to that lane of the first vector, and the high eight to that of
    /// the second.
    fn gather(self, bytes: &[u8], stride: usize, picks: ByteShuffle) -> [Self::Vector; 2];
    /// The reverse of `gather`: for each lane, the 16 bytes of its two words, shuffled by `picks`.
    fn spread(self, words: [Self::Vector; 2], picks: ByteShuffle) -> [[u8; 16]; 4];
}

/// For each of 16 bytes of a result, the index of its source byte, or [`NO_BYTE`] for a zero.
pub type ByteShuffle = [u8; 16];
pub const NO_BYTE: u8 = 0x80;

/// Where each lane's bit field lies among 32 bytes. Those of the first four lanes must lie in the
/// first 16 bytes.
///
/// A field is read as a 32-bit word, which is shifted left by `above`, and then right by `spare`
/// with its sign.
#[derive(Clone, Copy)]
pub struct BitFields {
    /// The indices of the four bytes that make the word, least significant first.
    pub bytes: [[u8; 4]; 8],
    /// How many bits of the word lie above the field.
    pub above: [u32; 8],
    /// 32 less the width of the field.
    pub spare: [u32; 8],
}
