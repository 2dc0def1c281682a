//! How many bits a computation keeps, and which back end multiplies its numbers.

use super::magnitude::Magnitude;
use crate::mul;
use crate::mul::tuning::{SHARED_PRODUCT_LIMBS, Tuning};
use crate::store::Workspace;
use crate::system::backend::Backend;

/// Bits kept below a radius, so that cutting off the rest hardly widens it.
const BITS_BELOW_RADIUS: i64 = 16;
/// Bits kept beyond the precision, so that an operation's few units of error stay within it.
const SPARE_BITS: u64 = 8;
/// What a Newton step may lose of the doubled precision.
const NEWTON_GUARD_BITS: u64 = 16;

/// A limit on the significant bits of results.
#[derive(Clone, Copy, Debug)]
pub struct Precision {
    bits: u64,
    backend: Backend,
    /// From this many bits, quotients and roots are by Newton's method and not by MPFR.
    newton_bits: u64,
}

impl Precision {
    pub fn new(bits: u64, backend: Backend) -> Self {
        Self { bits, backend, newton_bits: Tuning::of(backend).newton_bits }
    }

    /// Uses Newton's method from 128 bits on, so that tests can reach it with short numbers.
    #[cfg(test)]
    pub fn with_early_newton(self) -> Self {
        Self { newton_bits: 8 * NEWTON_GUARD_BITS, ..self }
    }

    pub fn bits(self) -> u64 {
        self.bits
    }

    pub fn backend(self) -> Backend {
        self.backend
    }

    /// Roughly how long one thread takes over one product.
    pub fn product_seconds(self) -> f64 {
        Tuning::of(self.backend).product_seconds(self.bits as f64)
    }

    /// This precision with `bits` fewer bits, or with none if it has no more than that.
    pub fn less(self, bits: u64) -> Self {
        Self { bits: self.bits.saturating_sub(bits), ..self }
    }

    /// The most limbs in a midpoint of this precision.
    pub fn limbs(self) -> usize {
        (self.bits + SPARE_BITS).div_ceil(64) as usize
    }

    pub(super) fn min(self, other: Self) -> Self {
        if other.bits < self.bits { other } else { self }
    }

    /// This precision, lowered to the bits that mean something in a number that is below
    /// 2^`exponent` and uncertain by `radius`.
    pub(super) fn meaningful(self, exponent: i64, radius: Magnitude) -> Self {
        let meaningful = (exponent - radius.exponent() + BITS_BELOW_RADIUS).max(0);
        Self { bits: self.bits.min(meaningful as u64), ..self }
    }

    /// The precision that a guess needs, for one Newton step to take it to this precision.
    pub(super) fn half(self) -> Self {
        Self { bits: self.bits / 2 + NEWTON_GUARD_BITS, ..self }
    }

    /// Whether two threads should each take one of two products.
    pub(super) fn is_worth_two_threads(self) -> bool {
        self.limbs() >= SHARED_PRODUCT_LIMBS && mul::can_share(self.backend, 2 * self.limbs())
    }

    /// Whether a quotient or root of this precision is by Newton's method and not by MPFR. That is
    /// so where it is faster, where MPFR's products would be too long for GMP, and also where
    /// memory is too short for the team's threads to call MPFR at once, because MPFR keeps to no
    /// limit. The least length ends the recursion: `half` shortens only a precision that is well
    /// above the guard bits.
    pub(super) fn calls_for_newton(self) -> bool {
        let (is_long, product) = (self.bits >= 8 * NEWTON_GUARD_BITS, 2 * self.limbs());
        self.bits >= self.newton_bits
            || product > Workspace::longest_for_gmp()
            || is_long && !mul::can_share(self.backend, product)
    }
}
