//! Gibbons's unbounded spigot: π = f₁∘f₂∘f₃∘…, where fₖ(x) = 2 + kx/(2k + 1).
//!
//! Each map takes [3, 4] into itself and more than halves it. The state is one map A in exact
//! integers, and what is not yet written of π lies between A(3) and A(4). Maps are consumed, and
//! digits produced, in blocks, which makes the stream quasi-linear if the blocks keep growing.

use rug::Integer;
use rug::ops::Pow;

use super::method::{Approximation, Approximations, Formula, Method};
use super::series::{Run, Series, Term};
use crate::ball::{Ball, Precision};
use crate::digits::{Base, Digits};
use crate::mul;
use crate::mul::limbs::Sign;
use crate::radix;
use crate::system::backend::Backend;

pub(super) static METHOD: Method = Method {
    name: "spigot",
    aliases: &["gibbons"],
    summary: "Gibbons's exact stream, endless without -d; slowish",
    formula: Formula::Spigot,
};

/// The maps as a series, so that binary splitting can compose them. Term k is the map fₖ₊₁.
static MAPS: Series = Series {
    sign: Sign::Plus,
    term: |k| Term { weight: 2, numerator: [k + 1, 1, 1], denominator: [2 * k + 3, 1, 1, 1] },
    tail_bits: |k| k as f64 - 2.0,
};

/// The maps that must be consumed before `bits` bits of π can be certain.
pub fn steps_for(bits: u64) -> u64 {
    MAPS.terms_for(bits)
}

/// The size of each integer of the state once `bits` bits are certain.
pub fn state_bits(bits: u64) -> f64 {
    let maps = steps_for(bits);
    // What the sieve saves depends on the size of a block, and most maps are consumed in blocks of
    // about a sixth of the total.
    let mean_bits = (2.0 * maps as f64 / std::f64::consts::E).log2() - MAPS.saved_bits(maps / 6);
    maps as f64 * mean_bits
}

pub struct Spigot {
    /// A(x) = (t + p·x)/q
    map: Run,
    consumed: u64,
    backend: Backend,
}

impl Spigot {
    pub fn new(backend: Backend) -> Self {
        let [p, q, t] = [1, 1, 0].map(|value| Integer::from(value).into());
        Self { map: Run { p, q, t }, consumed: 0, backend }
    }

    pub fn consumed(&self) -> u64 {
        self.consumed
    }

    /// A ← A∘fₖ for each k up to `last`.
    pub fn consume(&mut self, last: u64) {
        if last > self.consumed {
            let next = MAPS.run(self.consumed..last, self.backend);
            self.map = std::mem::take(&mut self.map).then(next, self.backend);
            self.consumed = last;
        }
    }

    /// Balls around p, q and t.
    fn balls(&self, precision: Precision) -> [Ball; 3] {
        let Run { p, q, t } = &self.map;
        [p, q, t].map(|number| precision.ball_of_limbs(number.limbs(), Sign::Plus))
    }

    /// Evaluates A(3), the lower bound on what is not yet written of π.
    fn lower_end(&self, precision: Precision) -> Ball {
        let [p, q, t] = self.balls(precision);
        (t + 3 * p) / q
    }

    /// A ball around all of A([0, 4]). The interval [3, 4] would do for π, but digits on which A(0)
    /// also agrees keep t from going negative in `produce`, and t must be a natural number.
    pub fn enclose(&self, precision: Precision) -> Ball {
        let [p, q, _] = self.balls(Precision::new(64, self.backend));
        let mut ball = self.lower_end(precision);
        ball.widen((3 * p / q).upper());
        ball
    }

    /// The next `count` digits, if all of A([0, 4]) agrees on them.
    pub fn peek(&self, base: Base, count: u64, guard_bits: u64) -> Option<Digits> {
        let precision = Precision::new(base.bits_in(count) + guard_bits, self.backend);
        radix::certain(self.enclose(precision), base, count, &Default::default())
    }

    /// A ← baseᶜᵒᵘⁿᵗ·A − n, where n is the number whose digits `peek` gave.
    pub fn produce(&mut self, base: Base, count: u32, n: &Integer) {
        let scale = Integer::from(base.get()).pow(count);
        let Run { p, q, t } = &mut self.map;
        *p = mul::product(self.backend, &*p, &scale);
        *t = mul::product(self.backend, &*t, &scale).minus(&mul::product(self.backend, &*q, n));
    }
}

/// Step n is A(3) after n maps.
pub(super) fn approximations(precision: Precision) -> Approximations {
    let mut spigot = Spigot::new(precision.backend());
    Box::new((1..).map(move |step| {
        spigot.consume(step);
        Approximation::new(step, spigot.lower_end(precision))
    }))
}

#[cfg(test)]
mod tests {
    use rug::Float;
    use rug::float::Constant;

    use super::*;

    #[test]
    fn digits_taken_the_moment_they_are_certain_are_right() {
        for base in (2..=36).map(|base| Base::new(base).unwrap()) {
            let mut spigot = Spigot::new(Backend::Gmp);
            let mut number = Integer::new();
            let mut scale = Integer::from(1);
            while spigot.consumed() < 1000 {
                spigot.consume(spigot.consumed() + 1);
                let Some(digits) = spigot.peek(base, 1, 64) else { continue };
                let next = digits.to_integer().unwrap();
                spigot.produce(base, 1, &next);
                number = number * base.get() + next;
                scale *= base.get();
            }
            assert!(scale.significant_bits() > 900);
            assert_eq!(number, (Float::with_val(1200, Constant::Pi) * scale).floor());
        }
    }
}
