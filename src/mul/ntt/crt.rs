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
use crate::mul::limbs::Sign;

/// Σ yⱼ/pⱼ is found to this many bits after the point.
const QUOTIENT_BITS: usize = 40;

/// A number in base 2⁵², modulo 2⁵²ⁿ for n primes.
type Wide = [u64; MODULI.len()];

pub struct CrtBasis {
    /// M/pⱼ
    cofactors: Vec<Wide>,
    negated_cofactors: Vec<Wide>,
    /// M
    product: Wide,
    negated_product: Wide,
    /// 2^(52 + `QUOTIENT_BITS`)/pⱼ
    reciprocals: Vec<u64>,
    /// For each prime, the seed of what turns a transform's output into yⱼ.
    /// By the length's power of two, and then whether it has a factor of three.
    scales: Vec<Vec<[u64; 2]>>,
}

impl CrtBasis {
    pub fn of<L: Lanes>(primes: usize) -> &'static Self {
        static BASES: [[OnceLock<CrtBasis>; MODULI.len()]; 2] =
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
            scales.map(|pair| pair.map(|scale| L::seed(prime.0, scale))).collect()
        });
        let reciprocal = |p: u64| ((1_u128 << (DIGIT_BITS + QUOTIENT_BITS)) / u128::from(p)) as u64;
        Self {
            cofactors: primes.iter().map(|prime| wide(product.clone() / prime.0)).collect(),
            negated_cofactors: primes
                .iter()
                .map(|prime| wide(-product.clone() / prime.0))
                .collect(),
            product: wide(product.clone()),
            negated_product: wide(-product.clone()),
            reciprocals: primes.iter().map(|prime| reciprocal(prime.0)).collect(),
            scales: scales.collect(),
        }
    }

    fn scale(&self, geometry: Geometry, prime_index: usize) -> u64 {
        self.scales[prime_index][geometry.points.trailing_zeros() as usize]
            [geometry.odd_factor() / 2]
    }
}

/// A `CrtBasis`, ready for the multipliers.
pub struct CrtCombiner<L: Lanes, const PRIMES: usize> {
    lanes: L,
    moduli: [L::Modulus; PRIMES],
    scales: [L::Twiddle; PRIMES],
    reciprocals: [L::Vector; PRIMES],
    cofactors: [[L::Vector; PRIMES]; PRIMES],
    negated_product: [L::Vector; PRIMES],
}

impl<L: Lanes, const PRIMES: usize> CrtCombiner<L, PRIMES> {
    #[inline(always)]
    pub fn new(lanes: L, basis: &CrtBasis, geometry: Geometry) -> Self {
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
        let mut sums = DigitSums::new(lanes);
        // The fraction of Σ yⱼ/pⱼ is below 0.76, and each term is off by less than two units, so
        // a head start of 1/8 gives the right whole part.
        let mut quotient = lanes.splat(1 << (QUOTIENT_BITS - 3));
        for j in 0..PRIMES {
            let y = lanes
                .lift(self.moduli[j], lanes.mul(self.moduli[j], residues[j], self.scales[j], 0));
            [_, quotient] = lanes.add_product([quotient; 2], y, self.reciprocals[j]);
            sums.add(y, &self.cofactors[j][..PRIMES - 1]);
        }
        sums.add(lanes.embed(lanes.shift_right(quotient, QUOTIENT_BITS)), &self.negated_product);
        sums.digits()
    }
}

/// One prime's ±yⱼ·(M/pⱼ), ready for the multipliers.
pub struct CrtTerm<L: Lanes, const PRIMES: usize> {
    lanes: L,
    modulus: L::Modulus,
    scale: L::Twiddle,
    cofactor: [L::Vector; PRIMES],
    product: [L::Vector; PRIMES],
}

impl<L: Lanes, const PRIMES: usize> CrtTerm<L, PRIMES> {
    #[inline(always)]
    pub fn new(lanes: L, basis: &CrtBasis, geometry: Geometry, j: usize, sign: Sign) -> Self {
        let modulus = lanes.modulus(MODULI[j].0);
        let scale = lanes.twiddle(modulus, lanes.splat(basis.scale(geometry, j)));
        let cofactors =
            if sign == Sign::Plus { &basis.cofactors } else { &basis.negated_cofactors };
        let [mut cofactor, mut product] = [[lanes.splat(0); PRIMES]; 2];
        for place in 0..PRIMES {
            cofactor[place] = lanes.embed(lanes.splat(cofactors[j][place]));
            product[place] = lanes.embed(lanes.splat(basis.product[place]));
        }
        Self { lanes, modulus, scale, cofactor, product }
    }

    /// yⱼ, as a factor of at most 2pⱼ.
    #[inline(always)]
    pub fn y(&self, residue: L::Vector) -> L::Vector {
        self.lanes.lift(self.modulus, self.lanes.mul(self.modulus, residue, self.scale, 0))
    }

    /// The digits in base 2⁵² of the summand plus a `multiple` of M, which must not be negative.
    #[inline(always)]
    pub fn digits(&self, y: L::Vector, multiple: Option<L::Vector>) -> [L::Vector; PRIMES] {
        let mut sums = DigitSums::new(self.lanes);
        sums.add(y, &self.cofactor);
        if let Some(multiple) = multiple {
            sums.add(self.lanes.embed(multiple), &self.product);
        }
        sums.digits()
    }
}

/// A sum of products in base 2⁵², before its carries.
struct DigitSums<L: Lanes> {
    lanes: L,
    places: [L::Vector; MODULI.len() + 1],
}

impl<L: Lanes> DigitSums<L> {
    /// Each place lends 2⁵ to the one below, so that none goes negative.
    #[inline(always)]
    fn new(lanes: L) -> Self {
        let mut places = [lanes.splat((1 << 57) - (1 << 5)); MODULI.len() + 1];
        places[0] = lanes.splat(1 << 57);
        Self { lanes, places }
    }

    #[inline(always)]
    fn add(&mut self, factor: L::Vector, wide: &[L::Vector]) {
        let places = &mut self.places;
        for place in 0..wide.len() {
            [places[place], places[place + 1]] =
                self.lanes.add_product([places[place], places[place + 1]], factor, wide[place]);
        }
    }

    #[inline(always)]
    fn digits<const N: usize>(self) -> [L::Vector; N] {
        let Self { lanes, mut places } = self;
        let mut digits = [places[0]; N];
        for place in 0..N {
            digits[place] = low_bits(lanes, places[place], DIGIT_BITS);
            places[place + 1] =
                lanes.plus(places[place + 1], lanes.shift_right(places[place], DIGIT_BITS));
        }
        digits
    }
}
