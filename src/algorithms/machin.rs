//! Machin's formula: π = 16·arctan(1/5) − 4·arctan(1/239).

use super::method::{Formula, Method, Sum};
use super::series::{Ratio, Series};
use crate::ball::{Ball, Operations};

pub static METHOD: Method = Method {
    name: "machin",
    aliases: &[],
    summary: "Two arctangent series, 1.4 digits a term; fair",
    formula: Formula::Sum(Sum {
        series: &[Series::arctangent::<{ 5 * 5 }>(), Series::arctangent::<{ 239 * 239 }>()],
        pi,
        finish: Operations { sums: 3, quotients: 2, ..Operations::NONE },
        live_numbers: 8.5,
        finish_numbers: 8.5,
    }),
};

fn pi(sums: Vec<Ratio>) -> Ball {
    let arctangent = |sum: &Ratio, x: u64| &sum.numerator / (&sum.denominator * x);
    (arctangent(&sums[0], 5) << 4) - (arctangent(&sums[1], 239) << 2)
}
