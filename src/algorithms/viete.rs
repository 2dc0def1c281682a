//! Viète's product: 2/π = c₁·c₂·c₃·…, where c₀ = 0 and cₖ₊₁ = √((1 + cₖ)/2). Step n takes the first
//! n factors, and is the half-perimeter of the inner polygon with 2ⁿ⁺¹ sides.

use super::method::{Approximation, Approximations, TraceMethod};
use crate::ball::Precision;

pub static METHOD: TraceMethod = TraceMethod {
    name: "viete",
    approximations,
    // The error is about π³/(24·4ⁿ).
    accuracy_bits: |n| 2.0 * n as f64,
};

fn approximations(precision: Precision) -> Approximations {
    let (mut cosine, mut value) = (precision.ball(0), precision.ball(2));
    Box::new((1..).map(move |n| {
        cosine = ((1 + &cosine) >> 1).sqrt();
        value = &value / &cosine;
        Approximation::new(n, value.clone())
    }))
}
