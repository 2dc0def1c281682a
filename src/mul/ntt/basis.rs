//! The Chinese remainder theorem for the first few primes.
//!
//! With M their product, a coefficient is Σ yⱼ·(M/pⱼ) − q·M, where yⱼ ≡ its residue over M/pⱼ,
//! and q is the whole part of Σ yⱼ/pⱼ.

use std::sync::OnceLock;

use bytemuck::Zeroable;
use rug::Integer;

use super::geometry::Geometry;
use super::primes::{PRIMES as MODULI, TWO_ADICITY};
use crate::mul::lanes::{DIGIT_BITS, Lanes, low_bits};

/// Σ yⱼ/pⱼ is found to this many bits after the point.
const QUOTIENT_BITS: usize = 40;

/// A number in base 2⁵², modulo 2⁵²ⁿ for n primes.
type Wide = [u64; MODULI.len()];

pub struct Basis {
    /// M/pⱼ
    cofactors: Vec<Wide>,
    /// −M
    negated_product: Wide,
    /// 2^(52 + `QUOTIENT_BITS`)/pⱼ
    reciprocals: Vec<u64>,
    /// For each length and prime, the seed of what turns a transform's output into yⱼ.
    scales: Vec<Vec<u64>>,
}

impl Basis {
    pub fn of<L: Lanes>(primes: usize) -> &'static Self {
        static BASES: [[OnceLock<Basis>; MODULI.len()]; 2] =
            [const { [const { OnceLock::new() }; _] }; 2];
        BASES[L::WIDTH / 8][primes - 1].get_or_init(|| Self::new::<L>(primes))
    }

    fn new<L: Lanes>(count: usize) -> Self {
        let primes = &MODULI[..count];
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
            // The two transforms multiply by the length in y, which is half the points.
            let scale = prime.mul(prime.inverse(cofactor), 2 << L::DOT_SHIFT);
            let first = [scale, prime.mul(scale, prime.inverse(3))];
            let halved =
                |scales: &[u64; 2]| Some(scales.map(|scale| prime.mul(scale, prime.0.div_ceil(2))));
            let scales = std::iter::successors(Some(first), halved).take(TWO_ADICITY as usize);
            scales.flatten().map(|scale| L::seed(prime.0, scale)).collect()
        });
        let reciprocal = |p: u64| ((1_u128 << (DIGIT_BITS + QUOTIENT_BITS)) / u128::from(p)) as u64;
        Self {
            cofactors: primes.iter().map(|prime| wide(product.clone() / prime.0)).collect(),
            negated_product: wide(-product.clone()),
            reciprocals: primes.iter().map(|prime| reciprocal(prime.0)).collect(),
            scales: scales.collect(),
        }
    }

    fn scale(&self, geometry: Geometry, prime_index: usize) -> u64 {
        self.scales[prime_index]
            [2 * geometry.points.trailing_zeros() as usize + geometry.rows() / 2]
    }
}

/// A `Basis`, ready for the multipliers.
pub struct Remainders<L: Lanes, const PRIMES: usize> {
    lanes: L,
    moduli: [L::Modulus; PRIMES],
    scales: [L::Twiddle; PRIMES],
    reciprocals: [L::Vector; PRIMES],
    cofactors: [[L::Vector; PRIMES]; PRIMES],
    negated_product: [L::Vector; PRIMES],
}

impl<L: Lanes, const PRIMES: usize> Remainders<L, PRIMES> {
    #[inline(always)]
    pub fn new(lanes: L, basis: &Basis, geometry: Geometry) -> Self {
        let zeros = [lanes.splat(0); PRIMES];
        let mut this = Self {
            lanes,
            moduli: [lanes.modulus(MODULI[0].0); PRIMES],
            scales: Zeroable::zeroed(),
            reciprocals: zeros,
            cofactors: [zeros; PRIMES],
            negated_product: zeros,
        };
        for j in 0..PRIMES {
            this.moduli[j] = lanes.modulus(MODULI[j].0);
            this.scales[j] = lanes.twiddle(this.moduli[j], lanes.splat(basis.scale(geometry, j)));
            this.reciprocals[j] = lanes.embed(lanes.splat(basis.reciprocals[j]));
            this.negated_product[j] = lanes.embed(lanes.splat(basis.negated_product[j]));
            for place in 0..PRIMES - 1 {
                this.cofactors[j][place] = lanes.embed(lanes.splat(basis.cofactors[j][place]));
            }
        }
        this
    }

    /// From residues to the coefficients' digits in base 2⁵².
    #[inline(always)]
    pub fn combine(&self, residues: [L::Vector; PRIMES]) -> [L::Vector; PRIMES] {
        let lanes = self.lanes;
        // Each place lends 2⁵ to the one below, so that no sum goes negative.
        let mut sums = [lanes.splat((1 << 57) - (1 << 5)); MODULI.len() + 1];
        sums[0] = lanes.splat(1 << 57);
        // The fraction of Σ yⱼ/pⱼ is below 0.76, and each term is off by less than two units, so
        // a head start of 1/8 gives the right whole part.
        let mut quotient = lanes.splat(1 << (QUOTIENT_BITS - 3));
        for j in 0..PRIMES {
            let y = lanes
                .lift(self.moduli[j], lanes.mul(self.moduli[j], residues[j], self.scales[j], 0));
            [_, quotient] = lanes.add_product([quotient; 2], y, self.reciprocals[j]);
            for place in 0..PRIMES - 1 {
                [sums[place], sums[place + 1]] =
                    lanes.add_product([sums[place], sums[place + 1]], y, self.cofactors[j][place]);
            }
        }
        let quotient = lanes.embed(lanes.shift_right(quotient, QUOTIENT_BITS));
        let mut digits = residues;
        for place in 0..PRIMES {
            let [sum, above] = lanes.add_product(
                [sums[place], sums[place + 1]],
                quotient,
                self.negated_product[place],
            );
            digits[place] = low_bits(lanes, sum, DIGIT_BITS);
            sums[place + 1] = lanes.plus(above, lanes.shift_right(sum, DIGIT_BITS));
        }
        digits
    }
}
