//! Archimedes's polygons: the half-perimeters of the outer and the inner one close in on π.
//!
//! Step 1 is the hexagon, and each step doubles the sides. The state holds the reciprocals,
//! whose step needs no division and does not magnify a tracked error.

use super::method::{Companions, Formula, Iterate, Iteration, Method};
use crate::ball::{Ball, Operations, Precision};

pub static METHOD: Method = Method {
    name: "archimedes",
    aliases: &[],
    summary: "Polygons, 0.6 digits a step; slow past 100,000 digits",
    formula: Formula::Iteration(Iteration {
        start,
        first_step: 1,
        // With N = 3·2ⁿ sides and θ = π/N, the gap is N·tan θ·(1 − cos θ) ≤ 2√3·θ²/2 < 2·4⁻ⁿ.
        error_bits: |n| 2.0 * n as f64 - 1.0,
        step: Operations { sums: 1, products: 1, roots: 1, ..Operations::NONE },
        live_numbers: 4.0,
    }),
};

struct Polygons {
    outer: Ball,
    inner: Ball,
}

fn start(precision: Precision) -> Box<dyn Iterate> {
    Box::new(Polygons { outer: 1 / precision.ball(12).sqrt(), inner: 1 / precision.ball(3) })
}

impl Iterate for Polygons {
    fn step(self: Box<Self>, _: u64) -> Box<dyn Iterate> {
        let outer = (self.outer + &self.inner) >> 1;
        let inner = (&outer * self.inner).sqrt();
        Box::new(Self { outer, inner })
    }

    fn balls(&mut self) -> Vec<&mut Ball> {
        vec![&mut self.outer, &mut self.inner]
    }

    /// The mean of the two polygons' half-perimeters.
    fn value(&self) -> Ball {
        (1 / &self.outer + 1 / &self.inner) >> 1
    }

    fn companions(&self) -> Option<Companions> {
        Some(Companions::Polygons { lower: 1 / &self.inner, upper: 1 / &self.outer })
    }
}
