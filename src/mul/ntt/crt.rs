//! The Chinese remainder theorem (CRT), which finds a coefficient from its residues modulo the
//! first few primes.
//!
//! Let M be the product of the primes pⱼ. For a coefficient c, let yⱼ be any number in [0, 2pⱼ]
//! that is congruent to c/(M/pⱼ) modulo pⱼ. Then Σ yⱼ·(M/pⱼ) is congruent to c modulo every prime,
//! so
//!
//! ```text
//! c = Σ yⱼ·(M/pⱼ) − q·M,     where q + c/M = Σ yⱼ/pⱼ.
//! ```
//!
//! The transform's geometry ensures that 0 ≤ c/M < 0.76. So q is the whole part of Σ yⱼ/pⱼ, and a
//! rough value of that sum is enough to find it. This is the explicit form of the CRT. Unlike
//! Garner's, it takes only one modular product for each prime.
//!
//! Long numbers are written in digits of 52 bits, one digit for each prime, and are summed modulo
//! 2⁵² to that power. Each lane has a coefficient of its own.

use std::sync::OnceLock;

use bytemuck::Zeroable;
use rug::Integer;

use super::geometry::Geometry;
use super::primes::{PRIMES as MODULI, TWO_ADICITY};
use crate::mul::lanes::{DIGIT_BITS, Lanes, low_bits};
use crate::mul::limbs::Sign;

/// Σ yⱼ/pⱼ is found to this many bits after the point.
const QUOTIENT_BITS: usize = 40;

/// A number's digits in base 2⁵², least significant first. A negative number is in two's
/// complement.
type WideDigits = [u64; MODULI.len()];

/// The constants of the CRT for some number of primes.
pub struct CrtBasis {
    /// M/pⱼ
    cofactors: Vec<WideDigits>,
    /// −M/pⱼ
    negated_cofactors: Vec<WideDigits>,
    /// M
    product: WideDigits,
    /// −M
    negated_product: WideDigits,
    /// 2^(52 + `QUOTIENT_BITS`)/pⱼ, so that the high half of its product with yⱼ is yⱼ/pⱼ in fixed
    /// point.
    reciprocals: Vec<u64>,
    /// The seed of the factor that turns the inverse transform's output into yⱼ. It is indexed by
    /// the prime, by the length's exponent of two, and by whether the length has a factor of three.
    scales: Vec<Vec<[u64; 2]>>,
}

impl CrtBasis {
    /// The constants for the first so many `primes`, which are made at the first call. Vectors of
    /// four and of eight lanes each have their own, since they multiply in different ways.
    pub fn of<L: Lanes>(primes: usize) -> &'static Self {
        static BASES: [[OnceLock<CrtBasis>; MODULI.len()]; 2] =
            [const { [const { OnceLock::new() }; _] }; 2];
        BASES[L::WIDTH / 8][primes - 1].get_or_init(|| Self::new::<L>(primes))
    }

    fn new<L: Lanes>(count: usize) -> Self {
        let primes = &MODULI[..count];
        let product: Integer = primes.iter().map(|prime| Integer::from(prime.0)).product();
        let wide = |number: Integer| -> WideDigits {
            std::array::from_fn(|place| {
                Integer::from(&number >> (DIGIT_BITS * place))
                    .keep_bits(DIGIT_BITS as u32)
                    .to_u64_wrapping()
            })
        };
        let scales = primes.iter().map(|&prime| {
            let cofactor = (product.clone() / prime.0 % prime.0).to_u64_wrapping();
            // The inverse transform of N points gives c·(N/2)/2^`DOT_SHIFT`, with N/2 because the
            // transforms stop at blocks of two points. So the scale is 2·2^`DOT_SHIFT`/(N·M/pⱼ).
            // This is its value for N = 1, which is then divided by 3 and by each power of two.
            let scale = prime.mul(prime.inverse(cofactor), 2 << L::DOT_SHIFT);
            let first = [scale, prime.mul(scale, prime.inverse(3))];
            let halved =
                |scales: &[u64; 2]| Some(scales.map(|scale| prime.mul(scale, prime.0.div_ceil(2))));
            let scales = std::iter::successors(Some(first), halved).take(TWO_ADICITY as usize + 2);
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

/// The constants of a [`CrtBasis`] in vectors, for finding coefficients from all their residues at
/// once.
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
            // M/pⱼ has one digit fewer than M.
            for place in 0..PRIMES - 1 {
                this.cofactors[j][place] = lanes.embed(lanes.splat(basis.cofactors[j][place]));
            }
        }
        this
    }

    /// The digits in base 2⁵² of a vector of coefficients, from the inverse transform's output for
    /// each prime.
    #[inline(always)]
    pub fn combine(&self, residues: [L::Vector; PRIMES]) -> [L::Vector; PRIMES] {
        let lanes = self.lanes;
        let mut sums = DigitSums::new(lanes);
        // The fraction of Σ yⱼ/pⱼ is in [0, 0.76), and each term is computed to within two units of
        // its last bit. So starting the sum at ⅛ keeps its whole part at q.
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

/// The constants of one prime's term ±yⱼ·(M/pⱼ) in vectors, for a product that adds the primes'
/// terms to its result one after another. That caller sums yⱼ/pⱼ itself, and so finds q.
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

    /// yⱼ, in [0, 2pⱼ], from the inverse transform's output. It is ready for `Lanes::add_product`.
    #[inline(always)]
    pub fn y(&self, residue: L::Vector) -> L::Vector {
        self.lanes.lift(self.modulus, self.lanes.mul(self.modulus, residue, self.scale, 0))
    }

    /// The digits in base 2⁵² of ±`y`·(M/pⱼ) + `multiple`·M. The caller chooses the multiple so
    /// that this is not negative, and so that the terms of all the primes together lack q·M.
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

/// A sum of products in base 2⁵², with a word for each place, before its carries are propagated.
struct DigitSums<L: Lanes> {
    lanes: L,
    places: [L::Vector; MODULI.len() + 1],
}

impl<L: Lanes> DigitSums<L> {
    /// Zero, written so that no place can go negative. `Lanes::add_product` may give a negative low
    /// half, of less than 2⁵² in size, and a place gets fewer than 2⁵ of those. So each place
    /// borrows 2⁵⁷, which is 2⁵ units of the place above.
    #[inline(always)]
    fn new(lanes: L) -> Self {
        let mut places = [lanes.splat((1 << 57) - (1 << 5)); MODULI.len() + 1];
        places[0] = lanes.splat(1 << 57);
        Self { lanes, places }
    }

    /// Adds the product of a `factor` of one digit and the digits `wide`.
    #[inline(always)]
    fn add(&mut self, factor: L::Vector, wide: &[L::Vector]) {
        let places = &mut self.places;
        for place in 0..wide.len() {
            [places[place], places[place + 1]] =
                self.lanes.add_product([places[place], places[place + 1]], factor, wide[place]);
        }
    }

    /// Propagates the carries, and returns the lowest N digits.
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
