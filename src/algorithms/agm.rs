//! The arithmetic-geometric mean of Gauss and Legendre, made an algorithm by Brent and Salamin.
//!
//! From a = 1, b = 1/√2, t = ¼: a′ = (a + b)/2, b′ = √(ab), t′ = t − 2ⁿ(a − a′)², and
//! (a + b)²/4t tends to π. Schönhage's form carries the squares, and so needs no product.

use std::f64::consts::{LOG2_E, PI};

use super::method::{Formula, Iterate, Iteration, Method};
use crate::ball::{Ball, Operations, Precision};

pub static METHOD: Method = Method {
    name: "agm",
    aliases: &["gauss-legendre", "brent-salamin"],
    summary: "Gauss-Legendre means, twice the digits a step; fast",
    formula: Formula::Iteration(Iteration {
        start,
        first_step: 0,
        error_bits: brent_bound,
        step: Operations { sums: 6, squares: 1, roots: 1, ..Operations::NONE },
        live_numbers: 6.25,
    }),
};

/// Brent's bound: step n is below π by less than 2ⁿ⁺⁴·π²·exp(−2ⁿ⁺¹π).
pub fn brent_bound(n: u64) -> f64 {
    let n = n as f64;
    (n + 1.0).exp2() * PI * LOG2_E - (n + 4.0) - 2.0 * PI.log2()
}

struct Agm {
    a: Ball,
    a_squared: Ball,
    b_squared: Ball,
    t: Ball,
}

fn start(precision: Precision) -> Box<dyn Iterate> {
    let one = || precision.ball(1);
    Box::new(Agm { a: one(), a_squared: one(), b_squared: one() >> 1, t: one() >> 2 })
}

impl Iterate for Agm {
    /// With c = (a − b)/2: a′ = a − c, a′² = (a² + b²)/2 − c², and b′² = ab = a′² − c².
    fn step(self: Box<Self>, n: u64) -> Box<dyn Iterate> {
        let Self { a, a_squared, b_squared, t } = *self;
        // The means affect the result only through c², so the square root can do with fewer bits:
        // as many fewer as c has leading zeros.
        let precision = t.precision();
        let zeros = brent_bound(n - 1).min(precision.bits() as f64) / 2.0;
        let coarse = precision.less(zeros as u64);
        let c = (&a - b_squared.sqrt_at(coarse)) >> 1;
        let a = a - &c;
        let mean = (a_squared + b_squared) >> 1;
        let gap = match n {
            // From a = 1, c² = (a² + b²)/4 − b/2 needs no square.
            1 => (((&mean - 1) >> 1) + &c).at(precision),
            _ => c.square().at(precision),
        };
        drop(c);
        let a_squared = mean - &gap;
        let b_squared = &a_squared - &gap;
        Box::new(Self { a, a_squared, b_squared, t: t - (gap << (n - 1)) })
    }

    fn balls(&mut self) -> Vec<&mut Ball> {
        vec![&mut self.a, &mut self.a_squared, &mut self.b_squared, &mut self.t]
    }

    fn value(&self) -> Ball {
        self.numerator() / &self.t
    }

    fn into_value(self: Box<Self>) -> Ball {
        let numerator = self.numerator();
        let Self { a, a_squared, b_squared, t } = *self;
        drop((a, a_squared, b_squared));
        numerator / t
    }
}

impl Agm {
    /// (a + b)²/4 = (a² + b²)/2 − c², where c = (a − b)/2 = (a² − b²)/2(a + b). By the last step c²
    /// is so small that a few bits of it are enough, which saves a square root at full precision.
    fn numerator(&self) -> Ball {
        let gap = &self.a_squared - &self.b_squared;
        let precision = gap.precision();
        let coarse = precision.less((-2 * gap.upper().exponent()).max(0) as u64);
        let c = (gap / (&self.a + self.b_squared.sqrt_at(coarse))) >> 1;
        ((&self.a_squared + &self.b_squared) >> 1) - c.square().at(precision)
    }
}
