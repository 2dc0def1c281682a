//! The Borweins' quartic iteration: from y = √2 − 1 and z = 6 − 4√2, 1/z tends to π.

use super::agm::brent_bound;
use super::method::{Formula, Iterate, Iteration, Method};
use crate::ball::{Ball, Operations, Precision};

pub static METHOD: Method = Method {
    name: "borwein4",
    aliases: &[],
    summary: "The Borweins' iteration, four times the digits a step; fair",
    formula: Formula::Iteration(Iteration {
        start,
        first_step: 0,
        // By Milla's theorem, step n is exactly step 2n of `agm`.
        error_bits: |n| brent_bound(2 * n),
        step: Operations { sums: 7, squares: 3, products: 2, roots: 2, ..Operations::QUOTIENT },
        live_numbers: 7.5,
    }),
};

struct Borwein4 {
    y_squared: Ball,
    z: Ball,
}

fn start(precision: Precision) -> Box<dyn Iterate> {
    let y_squared = 3 - precision.ball(8).sqrt();
    Box::new(Borwein4 { z: &y_squared << 1, y_squared })
}

impl Iterate for Borwein4 {
    /// r = ⁴√(1 − y⁴), y′ = (1 − r)/(1 + r), z′ = z(1 + y′)⁴ − 2·4ⁿ·y′(1 + y′ + y′²)
    fn step(self: Box<Self>, n: u64) -> Box<dyn Iterate> {
        let Self { y_squared, z } = *self;
        let root = (1 - y_squared.square()).sqrt().sqrt();
        drop(y_squared);
        let y = (1 - &root) / (1 + root);
        let y_squared = y.square();
        let trinomial = 1 + &y + &y_squared;
        let z = z * (&trinomial + &y).square() - ((y * trinomial) << (2 * n + 1));
        Box::new(Self { y_squared, z })
    }

    fn balls(&mut self) -> Vec<&mut Ball> {
        vec![&mut self.y_squared, &mut self.z]
    }

    fn value(&self) -> Ball {
        1 / &self.z
    }
}
