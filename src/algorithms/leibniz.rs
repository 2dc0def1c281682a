//! What Euler's transformation makes of Leibniz's series: π = 2·Σ k!/(3·5·…·(2k + 1)), from k = 0.
//! The series itself, which is far too slow for digits, is in `leibniz_plain`.

use super::method::{Formula, Method, Sum};
use super::series::{Series, Term};
use crate::ball::Operations;
use crate::mul::limbs::Sign;

pub static METHOD: Method = Method {
    name: "leibniz",
    aliases: &["euler"],
    summary: "Leibniz's series sped up by Euler, a bit a term; slowish",
    formula: Formula::Sum(Sum {
        series: &[Series {
            sign: Sign::Plus,
            term: |k| Term {
                weight: 1,
                numerator: [k + 1, 1, 1],
                denominator: [2 * k + 3, 1, 1, 1],
            },
            // Every ratio is below ½, so term k is at most 2⁻ᵏ and the tail at most twice that.
            tail_bits: |k| k as f64 - 1.0,
        }],
        pi: |sums| sums[0].value() << 1,
        finish: Operations::QUOTIENT,
        live_numbers: 5.0,
        finish_numbers: 5.0,
    }),
};
