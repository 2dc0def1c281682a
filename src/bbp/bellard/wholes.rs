//! The whole parts that the kernel leaves out, summed modulo a prime M.
//!
//! The kernel's words for 2ᵉ/m stand for r/m, where r ≡ 2ᵉ (mod m). What they leave out is the
//! integer (2ᵉ − r)/m. Each lane sums these as one fraction N/D modulo M, which takes three
//! products a term and no inverse. It is written in plain doubles, which the compiler spreads over
//! whatever vectors [`ModularPowers::run`] has enabled.
//!
//! **Finding r.** The leading word, cut to 50 bits, is within 4 units of r/m. As m < 2⁴⁷, its
//! product with m is within ½ of r, and |r| ≤ m.
//!
//! **Products.** If |ab| ≤ 2⁵⁰M, the rounded product has a remainder of at most ⅝M (see
//! `rounding`), and its rounding error is at most |ab|/2⁵³ ≤ M/8. So the power, and N's two terms,
//! are at most ¾M; and D, whose factor m is short, is at most ⅔M. The largest product is then
//! (2ᵉ − r)·D ≤ ⅞M·⅔M, which M < 1.7·2⁵⁰ allows.

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};
use rug::Integer;

use super::formula::{Chains, GROUPS, ScaledPi, TERMS};
use crate::bbp::powers::ModularPowers;
use crate::bbp::powers::rounding::{QUOTIENT_BITS, ROUNDER};

/// M, the first safe prime from 2⁵⁰ times the golden ratio of which 2 is a primitive root. So it
/// has no pattern in binary, and no two flipped bits can cancel.
pub const PRIME: u64 = 1_821_744_317_148_947;

/// Every m must be below this.
pub const MODULUS_LIMIT: u64 = 1 << 47;

const WORD_BITS: u64 = 50;

/// The running sums of the terms' integer parts modulo M, as one fraction N/D in each lane. The
/// vectors hold the bit patterns of doubles.
pub struct Wholes<L: ModularPowers> {
    /// 2ᵉ mod M, for each round of the stripe.
    powers: [L::Vector; GROUPS],
    /// The factor modulo M that advances `powers` to the next stripe. It is at most M/2 in
    /// magnitude.
    step: f64,
    numerators: Chains<L::Vector>,
    denominators: Chains<L::Vector>,
}

impl<L: ModularPowers> Wholes<L> {
    /// Starts empty sums for stripes of `rounds` rounds each, the first of which is at round
    /// `first`.
    pub fn new(target: ScaledPi, first: u64, rounds: u64) -> Self {
        const { assert!(L::WORD_BITS >= WORD_BITS) };
        let mut powers = [L::Vector::zeroed(); GROUPS];
        for (power, k) in cast_slice_mut(&mut powers).iter_mut().zip(first..) {
            *power = power_of_two(target.exponent(k) as i64);
        }
        let step = power_of_two(ScaledPi::exponent_growth(rounds) as i64);
        let mut denominators = Chains::<L::Vector>::zeroed();
        cast_slice_mut(denominators.as_flattened_mut()).fill(1.0_f64);
        Self { powers, step, numerators: Zeroable::zeroed(), denominators }
    }

    /// Adds a stripe, given the leading word of each of its terms.
    #[inline(always)]
    pub fn add(&mut self, moduli: &Chains<L::Vector>, words: &Chains<L::Vector>) {
        let product = product::<L>;
        for group in 0..GROUPS {
            for term in 0..TERMS.len() {
                let (moduli, words) = ([moduli[group][term]], [words[group][term]]);
                let (moduli, words): (&[i64], &[i64]) = (cast_slice(&moduli), cast_slice(&words));
                let mut vectors = [
                    self.numerators[group][term],
                    self.denominators[group][term],
                    self.powers[group],
                ];
                let (numerators, rest) = cast_slice_mut(&mut vectors).split_at_mut(moduli.len());
                let (denominators, powers): (&mut [f64], _) = rest.split_at_mut(moduli.len());
                for lane in 0..moduli.len() {
                    let m = double(moduli[lane]);
                    let r = remainder::<L>(words[lane] >> (L::WORD_BITS - WORD_BITS), moduli[lane]);
                    numerators[lane] = product(numerators[lane], m)
                        + product(powers[lane] - r, denominators[lane]);
                    denominators[lane] = product(denominators[lane], m);
                }
                [self.numerators[group][term], self.denominators[group][term], _] = vectors;
            }
        }
        for vector in &mut self.powers {
            let (mut lanes, step) = ([*vector], self.step);
            for power in cast_slice_mut(&mut lanes) {
                *power = product(*power, step);
            }
            [*vector] = lanes;
        }
    }

    /// The weighted sum of all lanes. Stripes start at even rounds, so a lane's place gives its
    /// sign.
    pub fn total(&self) -> Integer {
        let (prime, mut numerator, mut denominator) = (i128::from(PRIME), 0, 1);
        for group in 0..GROUPS {
            for (index, term) in TERMS.iter().enumerate() {
                let vectors = [self.numerators[group][index], self.denominators[group][index]];
                let (tops, bottoms) = cast_slice::<_, f64>(&vectors).split_at(L::WIDTH as usize);
                for ((&top, &bottom), k) in tops.iter().zip(bottoms).zip(group as u64 * L::WIDTH..)
                {
                    let (top, bottom) = (i128::from(top as i64 * term.weight(k)), bottom as i128);
                    numerator = (numerator * bottom + top * denominator) % prime;
                    denominator = denominator * bottom % prime;
                }
            }
        }
        // No m is a multiple of M, so only a fault leaves no inverse, and the check then fails.
        Integer::from(denominator).invert(&PRIME.into()).unwrap_or_default() * numerator
    }
}

/// 2^exponent mod M, at most M/2 in magnitude.
fn power_of_two(exponent: i64) -> f64 {
    let power = Integer::from(2).pow_mod(&exponent.into(), &PRIME.into()).expect("M is odd");
    if power > PRIME / 2 { power - PRIME } else { power }.to_f64()
}

/// Converts an integer with |value| < 2⁵¹ to a double through its bit pattern, because AVX2 has no
/// instruction for that conversion.
#[inline(always)]
fn double(value: i64) -> f64 {
    f64::from_bits(ROUNDER.to_bits().wrapping_add_signed(value)) - ROUNDER
}

/// The integer nearest to word·m/2⁵⁰.
#[inline(always)]
fn remainder<L: ModularPowers>(word: i64, m: i64) -> f64 {
    if !L::FUSES {
        return ((i128::from(word) * i128::from(m) + (1 << (WORD_BITS - 1))) >> WORD_BITS) as i64
            as f64;
    }
    (double(word) / (1_u64 << WORD_BITS) as f64).mul_add(double(m), ROUNDER) - ROUNDER
}

/// ab mod M.
#[inline(always)]
fn product<L: ModularPowers>(a: f64, b: f64) -> f64 {
    const M: f64 = PRIME as f64;
    let rounded = a * b;
    debug_assert!(rounded.abs() <= (1_u64 << QUOTIENT_BITS) as f64 * M);
    if !L::FUSES {
        // The quotient is within 1, so the difference fits a word. The result is at most M/2.
        let multiple = ((rounded / M + ROUNDER - ROUNDER) as i64).wrapping_mul(PRIME as i64);
        let near = (a as i64).wrapping_mul(b as i64).wrapping_sub(multiple) as f64;
        return near - (near / M + ROUNDER - ROUNDER) * M;
    }
    let quotient = rounded.mul_add(1.0 / M, ROUNDER) - ROUNDER;
    quotient.mul_add(-M, rounded) + a.mul_add(b, -rounded)
}
