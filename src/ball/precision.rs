//! How many bits a computation keeps, and what multiplies them.

use rug::Integer;

use super::magnitude::Magnitude;
use super::midpoint::Midpoint;
use super::{Ball, Outline};
use crate::mul::limbs::{self, Sign};
use crate::mul::tuning::{SHARED_PRODUCT_LIMBS, Tuning};
use crate::mul::{self, Natural};
use crate::store::{Limbs, LimbsMut};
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
    newton_bits: u64,
}

impl Precision {
    pub fn new(bits: u64, backend: Backend) -> Self {
        Self { bits, backend, newton_bits: Tuning::of(backend).newton_bits }
    }

    /// Sends small numbers down the path of large ones.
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

    /// With `bits` fewer, but no fewer than none.
    pub fn less(self, bits: u64) -> Self {
        Self { bits: self.bits.saturating_sub(bits), ..self }
    }

    /// A ball around an integer, exact if it fits.
    pub fn ball(self, value: impl Into<Integer>) -> Ball {
        self.ball_of(&value.into())
    }

    pub fn ball_of(self, value: &Integer) -> Ball {
        let sign = if value.is_negative() { Sign::Minus } else { Sign::Plus };
        self.ball_of_limbs(value.as_limbs().into(), sign)
    }

    pub fn ball_of_natural(self, value: Natural) -> Ball {
        self.ball_of_limbs(value.limbs(), Sign::Plus)
    }

    fn ball_of_limbs(self, value: Limbs, sign: Sign) -> Ball {
        let zeros = value.len().checked_sub(1).map_or(0, |top| value.limb(top).leading_zeros());
        let len = value.len().min(self.limbs());
        let unit = 64 * (value.len() - len) as i64 - i64::from(zeros);
        let source = limbs::Shifted { limbs: value, shift: -unit };
        let mid = Midpoint::build(len, unit, sign, |out| limbs::copy(out, source));
        let radius = if unit > 0 { Magnitude::power_of_two(unit) } else { Magnitude::ZERO };
        Ball { mid, radius, precision: self }
    }

    /// The ball that was taken apart into `outline` and `len` limbs, which `fill` writes.
    pub fn rebuild(self, outline: Outline, len: usize, fill: impl FnOnce(LimbsMut)) -> Ball {
        let mid = Midpoint::build(len, outline.unit, outline.sign, fill);
        Ball { mid, radius: outline.radius, precision: self }
    }

    pub(super) fn limbs(self) -> usize {
        (self.bits + SPARE_BITS).div_ceil(64) as usize
    }

    pub(super) fn min(self, other: Self) -> Self {
        if other.bits < self.bits { other } else { self }
    }

    /// No more than is meaningful in a number below 2^`exponent` that is uncertain by `radius`.
    pub(super) fn justified(self, exponent: i64, radius: Magnitude) -> Self {
        let meaningful = (exponent - radius.exponent() + BITS_BELOW_RADIUS).max(0);
        Self { bits: self.bits.min(meaningful as u64), ..self }
    }

    /// What one Newton step needs to start from.
    pub(super) fn half(self) -> Self {
        Self { bits: self.bits / 2 + NEWTON_GUARD_BITS, ..self }
    }

    /// Whether two threads should each take one of two products.
    pub(super) fn is_worth_sharing(self) -> bool {
        self.limbs() >= SHARED_PRODUCT_LIMBS && mul::can_share(self.backend, 2 * self.limbs())
    }

    /// MPFR knows nothing of the job's room.
    pub(super) fn calls_for_newton(self) -> bool {
        let is_long = self.bits >= 8 * NEWTON_GUARD_BITS;
        self.bits >= self.newton_bits || is_long && !mul::can_share(self.backend, 2 * self.limbs())
    }
}
