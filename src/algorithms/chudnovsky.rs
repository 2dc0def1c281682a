//! The Chudnovskys' series:
//! 426880·√10005/π = Σ (−1)ᵏ (6k)! (13591409 + 545140134k) / ((3k)! (k!)³ 640320³ᵏ).

use super::method::{Formula, Method, Sum};
use super::series::{Ratio, Series, Term};
use crate::ball::{Ball, Operations};
use crate::mul::limbs::Sign;

pub static METHOD: Method = Method {
    name: "chudnovsky",
    aliases: &[],
    summary: "Ramanujan-type series, 14 digits a term; the fastest",
    formula: Formula::Sum(Sum {
        series: &[Series { sign: Sign::Minus, term, tail_bits }],
        pi,
        finish: Operations { sums: 1, over_roots: 1, ..Operations::QUOTIENT },
        live_numbers: 5.0,
        finish_numbers: 4.25,
    }),
};

fn term(k: u64) -> Term {
    let next = k + 1;
    Term {
        weight: 13_591_409 + 545_140_134 * u128::from(k),
        numerator: [6 * k + 1, 2 * k + 1, 6 * k + 5],
        denominator: [next, next, next, 640_320_u64.pow(3) / 24],
    }
}

/// The terms alternate and shrink, so a tail is below its first term. Each ratio is below
/// 72·24/640320³ < 2^−47.11.
fn tail_bits(k: u64) -> f64 {
    47.11 * k as f64 - (term(k).weight as f64).log2()
}

fn pi(mut sums: Vec<Ratio>) -> Ball {
    let Ratio { numerator, denominator } = sums.remove(0);
    let precision = numerator.precision();
    let scaled = (denominator * (426_880 * 10_005)).over_sqrt(&precision.ball(10_005));
    scaled / numerator
}
