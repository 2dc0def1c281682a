//! Modular arithmetic in doubles, on four moduli at once.
//!
//! A power 2ᵉ is held as an integer x ≡ 2ᵉ (mod m), with |x| ≤ m < 2⁴⁹. No quotient passes 2⁵⁰,
//! so each remainder is exact and at most ⅝m in magnitude (see `rounding`).
//!
//! **Products.** The other factor is x, 2x or at most 2m. So a product is at most 2m², and splits
//! exactly into a rounded product and a rest of at most 2m²/2⁵³ ≤ m/8. The product's remainder
//! plus the rest is at most ¾m.
//!
//! **Words.** x·2⁵⁰ = qm + x′, so successive q are the words of the first x/m, the highest first,
//! and all that they leave out is the last x′/m: less than one unit of the lowest word.

use bytemuck::{Pod, Zeroable};

use super::ModularPowers;
use super::rounding::{QUOTIENT_BITS, ROUNDER};
use crate::system::simd::{Doubles, Vectors};

#[derive(Clone, Copy, Zeroable)]
pub struct DoublePower<V> {
    residue: V,
    modulus: V,
    reciprocal: V,
}

impl<V: Copy> DoublePower<V> {
    /// Makes the remainder of `value` the residue, and returns the quotient.
    #[inline(always)]
    fn reduce(&mut self, lanes: impl Vectors<Vector = V>, value: V) -> V {
        let rounder = lanes.real(ROUNDER);
        let rounded = lanes.fmadd(rounder, value, self.reciprocal);
        self.residue = lanes.fmsub(value, lanes.fsub(rounded, rounder), self.modulus);
        lanes.minus(rounded, rounder)
    }

    #[inline(always)]
    fn multiply(&mut self, lanes: impl Vectors<Vector = V>, factor: V) {
        let product = lanes.fmul(self.residue, factor);
        let excess = lanes.fmsub(product, self.residue, factor);
        self.reduce(lanes, product);
        self.residue = lanes.fsub(self.residue, excess);
    }
}

/// Integers below 2⁵¹, as doubles.
#[inline(always)]
fn to_doubles<L: Vectors>(lanes: L, integers: L::Vector) -> L::Vector {
    lanes.fsub(lanes.plus(integers, lanes.real(ROUNDER)), lanes.real(ROUNDER))
}

impl<L: Doubles<Vector = V>, V: Pod> ModularPowers for L {
    type Vector = V;
    type Power = DoublePower<V>;

    const WORD_BITS: u64 = QUOTIENT_BITS;
    const LOW_WORD_FIRST: bool = false;

    #[inline(always)]
    fn run<R>(self, kernel: impl FnOnce() -> R) -> R {
        self.enter(kernel)
    }

    #[inline(always)]
    fn splat(self, value: u64) -> V {
        Vectors::splat(self, value)
    }

    #[inline(always)]
    fn add(self, a: V, b: V) -> V {
        self.plus(a, b)
    }

    #[inline(always)]
    fn bits(self, a: V, shift: u32, mask: u64) -> V {
        self.and(self.shift_right(a, shift as usize), Vectors::splat(self, mask))
    }

    #[inline(always)]
    fn largest_start(modulus: u64) -> u64 {
        QUOTIENT_BITS + u64::from(modulus.ilog2())
    }

    #[inline(always)]
    fn power(self, exponent: V, modulus: V) -> DoublePower<V> {
        let (one, modulus) = (self.real(1.0), to_doubles(self, modulus));
        let residue = self.plus(one, self.shift_left(exponent, 52));
        let mut power = DoublePower { residue, modulus, reciprocal: self.fdiv(one, modulus) };
        power.reduce(self, residue);
        power
    }

    /// Adding 1 to a double's exponent doubles it. A zero becomes tiny, but its product is zero.
    #[inline(always)]
    fn square(self, power: &mut DoublePower<V>, bit: V) {
        power.multiply(self, self.plus(power.residue, self.shift_left(bit, 52)));
    }

    #[inline(always)]
    fn scale(self, power: &mut DoublePower<V>, factor: V) {
        power.multiply(self, to_doubles(self, factor));
    }

    #[inline(always)]
    fn take_word(self, power: &mut DoublePower<V>) -> V {
        let radix = self.real((1u64 << Self::WORD_BITS) as f64);
        power.reduce(self, self.fmul(power.residue, radix))
    }
}
