//! Gauss's own form of the arithmetic-geometric mean, which tends to π over the lemniscate
//! constant.
//!
//! From a = √2 and b = 1, a′ = (a + b)/2 and b′ = √(ab). With S = ½·Σ 2ᵏ(aₖ² − bₖ²) over the steps
//! so far, a²/(1 − S) falls to π.

use super::agm::brent_bound;
use super::method::{Approximation, Approximations, Companions, TraceMethod};
use crate::ball::Precision;

pub static METHOD: TraceMethod = TraceMethod {
    name: "lemniscate",
    approximations,
    // It runs one step behind `agm`.
    accuracy_bits: |n| brent_bound(n.saturating_sub(1)),
};

fn approximations(precision: Precision) -> Approximations {
    let (mut a, mut b) = (precision.ball(2).sqrt(), precision.ball(1));
    let mut s = precision.ball(1) >> 1;
    Box::new((0..).map(move |step| {
        if step > 0 {
            // a′² − b′² = ((a − b)/2)²
            s = &s + (((&a - &b) >> 1).square() << (step - 1));
            (a, b) = ((&a + &b) >> 1, &a * &b);
            b = b.sqrt();
        }
        let value = a.square() / (1 - &s);
        let companions = Some(Companions::Means { a: a.clone(), b: b.clone() });
        Approximation { step, value, companions }
    }))
}
