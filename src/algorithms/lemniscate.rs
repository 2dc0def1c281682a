//! Gauss's own form of the arithmetic-geometric mean, which tends to π over the lemniscate
//! constant.
//!
//! From a = √2 and b = 1, with S = ½·Σ 2ᵏ(aₖ² − bₖ²), a²/(1 − S) falls to π.

use super::agm::brent_bound;
use super::method::{Companions, Formula, Iterate, Iteration, Method};
use crate::ball::{Ball, Precision};

pub static METHOD: Method = Method {
    name: "lemniscate",
    aliases: &[],
    summary: "Gauss's own form of the means",
    formula: Formula::Iteration(Iteration {
        start,
        first_step: 0,
        // It runs one step behind `agm`. This only sets the precision of a trace.
        error_bits: |n| brent_bound(n.saturating_sub(1)),
        step_products: 3.5,
        live_numbers: 5.0,
    }),
};

struct Lemniscate {
    a: Ball,
    b: Ball,
    s: Ball,
}

fn start(precision: Precision) -> Box<dyn Iterate> {
    Box::new(Lemniscate {
        a: precision.ball(2).sqrt(),
        b: precision.ball(1),
        s: precision.ball(1) >> 1,
    })
}

impl Iterate for Lemniscate {
    /// a′² − b′² = ((a − b)/2)²
    fn step(self: Box<Self>, n: u64) -> Box<dyn Iterate> {
        let Self { a, b, s } = *self;
        let s = s + (((&a - &b) >> 1).square() << (n - 1));
        Box::new(Self { a: (&a + &b) >> 1, b: (a * b).sqrt(), s })
    }

    fn balls(&mut self) -> Vec<&mut Ball> {
        vec![&mut self.a, &mut self.b, &mut self.s]
    }

    fn value(&self) -> Ball {
        self.a.square() / (1 - &self.s)
    }

    fn companions(&self) -> Option<Companions> {
        Some(Companions::Means { a: self.a.clone(), b: self.b.clone() })
    }
}
