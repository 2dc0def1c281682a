//! Leibniz's series: π = 4·Σ (−1)ᵏ/(2k + 1), from k = 0. Step n is the sum of the first n terms.

use super::method::{Approximation, Approximations, TraceMethod};
use crate::ball::Precision;

pub static METHOD: TraceMethod = TraceMethod {
    name: "leibniz-plain",
    approximations,
    // The error is about 1/n.
    accuracy_bits: |n| (2.0 * n as f64 + 1.0).log2(),
};

fn approximations(precision: Precision) -> Approximations {
    let mut sum = precision.ball(0);
    Box::new((1..).map(move |n| {
        let term = precision.ball(4) / (2 * n - 1);
        sum = if n % 2 == 1 { &sum + term } else { &sum - term };
        Approximation::new(n, sum.clone())
    }))
}
