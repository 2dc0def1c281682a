//! Sums of the fractional parts of factor·2^exponent/modulus, with one exponent for all.

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};
use rug::Integer;

use crate::bbp::fraction::Fraction;
use crate::bbp::powers::{FRACTION_ERROR, MODULUS_LIMIT, ModularPowers, WORDS_PER_SUM, WideScalar};
use crate::system::backend::{Backend, with_vectors};

/// The vectors that are raised together, which are enough to hide a multiplier's latency.
const CHAINS: usize = 12;

/// Odd moduli, of which the first is the least, and for each a factor from 0 to twice that.
#[derive(Default)]
pub struct Batch {
    pub moduli: Vec<u64>,
    pub factors: Vec<u64>,
}

impl Batch {
    /// The sum modulo 1, with at least so many `bits`.
    pub fn sum(&self, exponent: u64, bits: u64, backend: Backend) -> Fraction {
        let is_wide = self.moduli.iter().fold(0, |all, modulus| all | modulus) >= MODULUS_LIMIT;
        with_vectors!(
            if is_wide { Backend::Gmp } else { backend },
            |lanes| self.sum_on(lanes, exponent, bits),
            self.sum_on(WideScalar::default(), exponent, bits)
        )
    }

    fn sum_on<L: ModularPowers>(&self, lanes: L, exponent: u64, bits: u64) -> Fraction {
        let words = bits.div_ceil(L::WORD_BITS);
        let exponent = exponent + if L::LOW_WORD_FIRST { words * L::WORD_BITS } else { 0 };
        let squarings = L::squarings(exponent, self.moduli[0]);
        // A *stripe* has one fraction for each lane of each chain.
        let stripe = CHAINS * L::WIDTH as usize;
        let whole = self.moduli.len() / stripe * stripe;
        let block = WORDS_PER_SUM as usize * stripe;
        // The fractions that do not fill a stripe are a block of their own, with some lanes unused.
        let blocks = (0..whole).step_by(block).map(|start| start..whole.min(start + block));
        let mut value = Integer::new();
        for block in blocks.chain(std::iter::once(whole..self.moduli.len())) {
            let mut sums = vec![[L::Vector::zeroed(); CHAINS]; words as usize];
            let stripes = self.moduli[block.clone()]
                .chunks(stripe)
                .zip(self.factors[block.clone()].chunks(stripe));
            lanes.run(
                #[inline(always)]
                || {
                    for (moduli, factors) in stripes {
                        let [moduli, factors] = [load::<L>(moduli), load::<L>(factors)];
                        add_stripe(lanes, &moduli, &factors, exponent, squarings, &mut sums);
                    }
                },
            );
            let used_lanes = block.len().min(stripe);
            value += L::join_words(sums.iter().map(|sums| {
                cast_slice::<_, i64>(sums)[..used_lanes].iter().map(|&sum| i128::from(sum)).sum()
            }));
        }
        let error = FRACTION_ERROR * self.moduli.len() as u64;
        Fraction::new(value, (words * L::WORD_BITS) as u32, error, 1)
    }
}

/// Spreads numbers over the lanes. Any lanes that are left repeat the first.
#[inline(always)]
fn load<L: ModularPowers>(numbers: &[u64]) -> [L::Vector; CHAINS] {
    let mut vectors = [L::Vector::zeroed(); CHAINS];
    let lanes: &mut [u64] = cast_slice_mut(&mut vectors);
    if numbers.len() == lanes.len() {
        lanes.copy_from_slice(numbers);
    } else {
        lanes.fill(numbers[0]);
        lanes[..numbers.len()].copy_from_slice(numbers);
    }
    vectors
}

#[inline(always)]
fn add_stripe<L: ModularPowers>(
    lanes: L,
    moduli: &[L::Vector; CHAINS],
    factors: &[L::Vector; CHAINS],
    exponent: u64,
    squarings: u32,
    sums: &mut [[L::Vector; CHAINS]],
) {
    let mut powers = [L::Power::zeroed(); CHAINS];
    for (power, &modulus) in powers.iter_mut().zip(moduli) {
        *power = lanes.power(lanes.splat(exponent >> squarings), modulus);
    }
    for place in (0..squarings).rev() {
        // With a loop for each value of the bit, the compiler leaves out the doubling for a 0.
        if exponent >> place & 1 == 0 {
            for power in &mut powers {
                lanes.square(power, lanes.splat(0));
            }
        } else {
            for power in &mut powers {
                lanes.square(power, lanes.splat(1));
            }
        }
    }
    for (power, &factor) in powers.iter_mut().zip(factors) {
        lanes.scale(power, factor);
    }
    for sums in sums {
        for (sum, power) in sums.iter_mut().zip(&mut powers) {
            *sum = lanes.add(*sum, lanes.take_word(power));
        }
    }
}
