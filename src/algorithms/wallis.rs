//! Wallis's product: π = 2·Π 4k²/(4k² − 1), from k = 1. Step n takes the first n factors.

use super::method::{Approximation, Approximations, TraceMethod};
use crate::ball::Precision;

pub static METHOD: TraceMethod = TraceMethod {
    name: "wallis",
    approximations,
    // The error is about π/(4n + 2).
    accuracy_bits: |n| (2.0 * n as f64 + 1.0).log2(),
};

fn approximations(precision: Precision) -> Approximations {
    let mut product = precision.ball(2);
    Box::new((1..).map(move |n| {
        product = &product * (4 * n * n) / (4 * n * n - 1);
        Approximation::new(n, product.clone())
    }))
}
