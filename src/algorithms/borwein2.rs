//! The Borweins' quadratic iteration: from k = 3 − 2√2 and e = 6 − 4√2, 1/e tends to π.

use super::agm::brent_bound;
use super::method::{Formula, Iterate, Iteration, Method};
use crate::ball::{Ball, Operations, Precision};

pub static METHOD: Method = Method {
    name: "borwein2",
    aliases: &[],
    summary: "The Borweins' iteration, twice the digits a step; fair",
    formula: Formula::Iteration(Iteration {
        start,
        first_step: 0,
        // By Milla's theorem, step n is exactly step n of `agm`.
        error_bits: brent_bound,
        step: Operations { sums: 6, squares: 1, products: 1, roots: 1, ..Operations::QUOTIENT },
        live_numbers: 6.5,
    }),
};

struct Borwein2 {
    k_squared: Ball,
    e: Ball,
}

fn start(precision: Precision) -> Box<dyn Iterate> {
    let k = 3 - precision.ball(8).sqrt();
    Box::new(Borwein2 { k_squared: k.square(), e: k << 1 })
}

impl Iterate for Borwein2 {
    /// r = √(1 − k²), k′ = (1 − r)/(1 + r), e′ = e(1 + k′)² − 2ⁿ⁺¹k′
    fn step(self: Box<Self>, n: u64) -> Box<dyn Iterate> {
        let Self { k_squared, e } = *self;
        let root = (1 - k_squared).sqrt();
        let k = (1 - &root) / (1 + root);
        let k_squared = k.square();
        let e = e * (1 + (&k << 1) + &k_squared) - (k << (n + 1));
        Box::new(Self { k_squared, e })
    }

    fn balls(&mut self) -> Vec<&mut Ball> {
        vec![&mut self.k_squared, &mut self.e]
    }

    fn value(&self) -> Ball {
        1 / &self.e
    }
}
