//! The constants of the Chinese remainder theorem for the first few primes.
//!
//! With M their product, a coefficient is Σ yⱼ·(M/pⱼ) − q·M, where yⱼ ≡ its residue over M/pⱼ,
//! and q is the whole part of Σ yⱼ/pⱼ.

use std::sync::OnceLock;

use rug::Integer;

use super::lanes::Lanes;
use super::plan::Plan;
use super::primes::{PRIMES, TWO_ADICITY};

pub const DIGIT_BITS: usize = 52;
/// Σ yⱼ/pⱼ is found to this many bits after the point.
pub const QUOTIENT_BITS: usize = 40;

/// A number in base 2⁵², modulo 2⁵²ⁿ for n primes.
type Wide = [u64; PRIMES.len()];

pub struct Basis {
    /// M/pⱼ
    pub cofactors: Vec<Wide>,
    /// −M
    pub negated_product: Wide,
    /// 2^(52 + `QUOTIENT_BITS`)/pⱼ
    pub reciprocals: Vec<u64>,
    /// For each length and prime, the seed of what turns a transform's output into yⱼ.
    scales: Vec<Vec<u64>>,
}

impl Basis {
    pub fn of<L: Lanes>(primes: usize) -> &'static Self {
        static BASES: [[OnceLock<Basis>; PRIMES.len()]; 2] =
            [const { [const { OnceLock::new() }; _] }; 2];
        BASES[L::WIDTH / 8][primes - 1].get_or_init(|| Self::new::<L>(primes))
    }

    fn new<L: Lanes>(count: usize) -> Self {
        let primes = &PRIMES[..count];
        let product: Integer = primes.iter().map(|prime| Integer::from(prime.0)).product();
        let wide = |number: Integer| -> Wide {
            std::array::from_fn(|place| {
                Integer::from(&number >> (DIGIT_BITS * place))
                    .keep_bits(DIGIT_BITS as u32)
                    .to_u64_wrapping()
            })
        };
        let scales = primes.iter().map(|&prime| {
            let cofactor = (product.clone() / prime.0 % prime.0).to_u64_wrapping();
            // The way there and back multiplies by the length in y, which is half the points.
            let scale = prime.mul(prime.inverse(cofactor), 2 << L::DOT_SHIFT);
            let first = [scale, prime.mul(scale, prime.inverse(3))];
            let halved =
                |scales: &[u64; 2]| Some(scales.map(|scale| prime.mul(scale, prime.0.div_ceil(2))));
            let scales = std::iter::successors(Some(first), halved).take(TWO_ADICITY as usize);
            scales.flatten().map(|scale| L::seed(prime, scale)).collect()
        });
        let reciprocal = |p: u64| ((1_u128 << (DIGIT_BITS + QUOTIENT_BITS)) / u128::from(p)) as u64;
        Self {
            cofactors: primes.iter().map(|prime| wide(product.clone() / prime.0)).collect(),
            negated_product: wide(-product.clone()),
            reciprocals: primes.iter().map(|prime| reciprocal(prime.0)).collect(),
            scales: scales.collect(),
        }
    }

    pub fn scale(&self, plan: Plan, prime_index: usize) -> u64 {
        self.scales[prime_index][2 * plan.points.trailing_zeros() as usize + plan.rows() / 2]
    }
}
