//! Nilakantha's series: π = 3 + 4/(2·3·4) − 4/(4·5·6) + …. Step n is the sum of the first n terms.

use super::method::{Approximation, Approximations, TraceMethod};
use crate::ball::Precision;

pub static METHOD: TraceMethod = TraceMethod {
    name: "nilakantha",
    approximations,
    // The error is about 1/4n³.
    accuracy_bits: |n| 3.0 * (2.0 * n as f64 + 1.0).log2(),
};

fn approximations(precision: Precision) -> Approximations {
    let mut sum = precision.ball(3);
    Box::new((1..).map(move |n| {
        let step = Approximation::new(n, sum.clone());
        let term = precision.ball(4) / (2 * n * (2 * n + 1) * (2 * n + 2));
        sum = if n % 2 == 1 { &sum + term } else { &sum - term };
        step
    }))
}
