//! The two transforms by which products are made in memory, as plain data.
//!
//! Each finds a product modulo βⁿ ± 1, where β = 2⁶⁴ and n is the transform's *period* in limbs.
//! That is the product itself if it has fewer limbs than n. Otherwise its top wraps around.

use super::fft::Size;
use super::limbs::Sign;
use super::ntt::Geometry;

/// The [`load`] of two factors that each fill half a transform.
pub const HALF_LOAD: f64 = 0.5;
/// The [`load`] of two factors that each fill the whole transform, so that their product wraps.
pub const FULL_LOAD: f64 = 1.0;

/// The geometric mean of two factors' lengths, as a part of a transform's `capacity` in limbs.
///
/// An FFT's rounding error is proportional to it, so a lighter load allows wider digits and fewer
/// points. For a sum of products, the loads add up.
pub fn load(a: usize, b: usize, capacity: usize) -> f64 {
    (a as f64 * b as f64).sqrt() / capacity as f64
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transform {
    /// A complex FFT in doubles, modulo βⁿ + 1.
    Fft(Size),
    /// A number-theoretic transform over several primes, modulo βⁿ − 1.
    Ntt(Geometry),
}

impl Transform {
    /// The transform of half the length, if its values are the first half of this one's. A number
    /// that was transformed by this one can then also take part in products of that length.
    pub fn half(self) -> Option<Self> {
        match self {
            Self::Fft(_) => None,
            Self::Ntt(geometry) => geometry.half().map(Self::Ntt),
        }
    }

    /// The most limbs in a factor, or in a product that is not to wrap around.
    pub fn capacity(self) -> usize {
        match self {
            Self::Fft(size) => size.capacity(),
            Self::Ntt(geometry) => geometry.limbs(),
        }
    }

    /// The n of its modulus βⁿ ± 1.
    pub fn period(self) -> usize {
        match self {
            Self::Fft(size) => size.limbs(),
            Self::Ntt(geometry) => geometry.limbs(),
        }
    }

    /// Whether βⁿ is congruent to +1 or to −1, and so with which sign a product's top wraps around.
    pub fn wrap(self) -> Sign {
        match self {
            Self::Fft(_) => Sign::Minus,
            Self::Ntt(_) => Sign::Plus,
        }
    }

    /// Roughly the time of one transform, in arbitrary units: n·log₂ n for the butterflies, and as
    /// much as eight more levels for reading and writing the limbs.
    pub fn cost(self) -> usize {
        self.period() * (self.period().ilog2() as usize + 8)
    }

    /// The memory that one transformed number takes.
    pub fn bytes(self) -> usize {
        match self {
            Self::Fft(size) => size.points * size_of::<[f64; 2]>(),
            Self::Ntt(geometry) => geometry.primes * geometry.points * size_of::<u64>(),
        }
    }
}
