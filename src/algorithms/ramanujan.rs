//! Ramanujan's series of 1914: 9801/(√8·π) = Σ (4k)! (1103 + 26390k) / ((k!)⁴ 396⁴ᵏ).

use super::method::{Formula, Method, Sum};
use super::series::{Ratio, Series, Term};
use crate::ball::{Ball, Operations};
use crate::mul::limbs::Sign;

pub static METHOD: Method = Method {
    name: "ramanujan",
    aliases: &[],
    summary: "Ramanujan's series of 1914, 8 digits a term; fast",
    formula: Formula::Sum(Sum {
        series: &[Series { sign: Sign::Plus, term, tail_bits }],
        pi,
        finish: Operations { sums: 1, over_roots: 1, ..Operations::QUOTIENT },
        live_numbers: 5.0,
        finish_numbers: 5.0,
    }),
};

fn term(k: u64) -> Term {
    let next = k + 1;
    Term {
        weight: 1103 + 26_390 * u128::from(k),
        numerator: [4 * k + 1, 2 * k + 1, 4 * k + 3],
        denominator: [next, next, next, 396_u64.pow(4) / 8],
    }
}

/// Each ratio is below 32·8/396⁴ = 99⁻⁴ < 2^−26.517, and a weight is at most 25 times the one
/// before it. So each term is below half of the one before, and a tail is below twice its first
/// term.
fn tail_bits(k: u64) -> f64 {
    26.517 * k as f64 - (term(k).weight as f64).log2() - 1.0
}

fn pi(mut sums: Vec<Ratio>) -> Ball {
    let Ratio { numerator, denominator } = sums.remove(0);
    let eight = numerator.precision().ball(8);
    (denominator * 9801).over_sqrt(&eight) / numerator
}
