//! Sharp's series, the arctangent of 1/√3: π = 2√3·Σ (−1)ᵏ/(3ᵏ(2k + 1)).

use super::method::{Formula, Method, Sum};
use super::series::{Ratio, Series};
use crate::ball::{Ball, Operations};

pub static METHOD: Method = Method {
    name: "sharp",
    aliases: &[],
    summary: "One arctangent series, half a digit a term; slowish",
    formula: Formula::Sum(Sum {
        series: &[Series::arctangent::<3>()],
        pi,
        finish: Operations { sums: 1, over_roots: 1, ..Operations::QUOTIENT },
        live_numbers: 4.5,
        finish_numbers: 4.5,
    }),
};

fn pi(mut sums: Vec<Ratio>) -> Ball {
    let sum = sums.remove(0).value();
    let three = sum.precision().ball(3);
    6 * sum.over_sqrt(&three)
}
