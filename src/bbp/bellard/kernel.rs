//! Sums of the fractional parts of 2^exponent / modulus, many at a time, on any [`ModularPowers`].

use std::ops::Range;

use bytemuck::Zeroable;
use rug::Integer;

use super::formula::{Chains, GROUPS, ScaledPi, TERMS};
use super::wholes::Wholes;
use crate::bbp::powers::{ModularPowers, WORDS_PER_SUM};

/// A range of rounds starts and ends at a multiple of this, which suits the widest vector.
pub const ROUND_ALIGNMENT: u64 = 8 * GROUPS as u64;

/// The sum of `rounds` modulo the period, in units of the last of `words` words. Each term is off
/// by at most `FRACTION_ERROR` times its weight.
pub fn sum<L: ModularPowers>(
    lanes: L,
    target: ScaledPi,
    rounds: Range<u64>,
    words: u64,
) -> Integer {
    debug_assert!([rounds.start, rounds.end].iter().all(|k| k.is_multiple_of(ROUND_ALIGNMENT)));
    let block = WORDS_PER_SUM * Stripe::<L>::ROUNDS;
    let mut total = Integer::new();
    for first in rounds.clone().step_by(block as usize) {
        let mut sums = vec![Chains::<L::Vector>::zeroed(); words as usize];
        let mut wholes =
            (target.period > 1).then(|| Wholes::new(target, first, Stripe::<L>::ROUNDS));
        lanes.run(
            #[inline(always)]
            || {
                let mut stripe = Stripe::new(lanes, target, first, words);
                while stripe.first < rounds.end.min(first + block) {
                    stripe.add_words(&mut sums, wholes.as_mut());
                    stripe.advance();
                }
            },
        );
        total += L::join_words(sums.iter().map(weighted_sum::<L>));
        total += wholes.map_or(Integer::ZERO, |it| it.total() << (words * L::WORD_BITS) as u32);
    }
    total
}

/// Adds up the sums of all lanes, each times its term's signed weight. Stripes start at even
/// rounds, so a lane's place in its stripe gives the sign (−1)ᵏ.
fn weighted_sum<L: ModularPowers>(sums: &Chains<L::Vector>) -> i128 {
    let mut total = 0;
    for (group, sums) in (0..).zip(sums) {
        for (term, sum) in TERMS.iter().zip(sums) {
            let lanes: &[i64] = bytemuck::cast_slice(std::slice::from_ref(sum));
            for (k, &sum) in (group * L::WIDTH..).zip(lanes) {
                total += i128::from(term.weight(k)) * i128::from(sum);
            }
        }
    }
    total
}

/// Consecutive rounds that are computed together, one in each lane. The seven terms of a round have
/// the same exponent, so its bits are extracted once for all of them.
struct Stripe<L: ModularPowers> {
    lanes: L,
    /// The series. If the back end gives the lowest word first, the shift is raised so that this
    /// word comes directly after the point.
    target: ScaledPi,
    first: u64,
    exponents: [L::Vector; GROUPS],
    moduli: Chains<L::Vector>,
    /// Scratch, kept so that it is not cleared for each stripe.
    powers: Chains<L::Power>,
}

impl<L: ModularPowers> Stripe<L> {
    const ROUNDS: u64 = GROUPS as u64 * L::WIDTH;

    #[inline(always)]
    fn new(lanes: L, mut target: ScaledPi, first: u64, words: u64) -> Self {
        if L::LOW_WORD_FIRST {
            target.shift += (words - 1) * L::WORD_BITS;
        }
        let across = |group: usize, value: &dyn Fn(u64) -> u64| {
            let mut vector = [L::Vector::zeroed()];
            let rounds = first + group as u64 * L::WIDTH..;
            for (lane, k) in bytemuck::cast_slice_mut(&mut vector).iter_mut().zip(rounds) {
                *lane = value(k);
            }
            vector[0]
        };
        let exponents = std::array::from_fn(|group| across(group, &|k| target.exponent(k)));
        let moduli = std::array::from_fn(|group| {
            TERMS.map(|term| across(group, &|k| target.modulus(term, k)))
        });
        Self { lanes, target, first, exponents, moduli, powers: Zeroable::zeroed() }
    }

    #[inline(always)]
    fn advance(&mut self) {
        let Self { lanes, target, .. } = *self;
        self.first += Self::ROUNDS;
        for (exponent, moduli) in self.exponents.iter_mut().zip(&mut self.moduli) {
            *exponent = lanes.add(*exponent, lanes.splat(ScaledPi::exponent_growth(Self::ROUNDS)));
            for (modulus, term) in moduli.iter_mut().zip(TERMS) {
                let growth = target.modulus_growth(term, Self::ROUNDS);
                *modulus = lanes.add(*modulus, lanes.splat(growth));
            }
        }
    }

    #[inline(always)]
    fn add_words(&mut self, sums: &mut [Chains<L::Vector>], wholes: Option<&mut Wholes<L>>) {
        let Some(wholes) = wholes else { return self.add_fractions(sums) };
        // `wholes` needs this stripe's leading words by themselves. So their running sums are set
        // aside, the stripe is added to zeros, and the words found there are added back.
        let leading = if L::LOW_WORD_FIRST { sums.len() - 1 } else { 0 };
        let mut words = std::mem::replace(&mut sums[leading], Zeroable::zeroed());
        self.add_fractions(sums);
        std::mem::swap(&mut words, &mut sums[leading]);
        for (sum, &word) in sums[leading].as_flattened_mut().iter_mut().zip(words.as_flattened()) {
            *sum = self.lanes.add(*sum, word);
        }
        wholes.add(&self.moduli, &words);
    }

    #[inline(always)]
    fn add_fractions(&mut self, sums: &mut [Chains<L::Vector>]) {
        let lanes = self.lanes;
        let Self { target, first, .. } = *self;
        let squarings = L::squarings(target.exponent(first), target.modulus(TERMS[0], first));
        let powers = &mut self.powers;
        for (group, powers) in powers.iter_mut().enumerate() {
            let start = lanes.bits(self.exponents[group], squarings, u64::MAX);
            for (power, &modulus) in powers.iter_mut().zip(&self.moduli[group]) {
                *power = lanes.power(start, modulus);
            }
        }
        for place in (0..squarings).rev() {
            for (powers, &exponent) in powers.iter_mut().zip(&self.exponents) {
                let bit = lanes.bits(exponent, place, 1);
                for power in powers {
                    lanes.square(power, bit);
                }
            }
        }
        for (group, powers) in powers.iter().enumerate() {
            // A copy of one group fits in registers.
            let mut powers = *powers;
            for sums in &mut *sums {
                for (sum, power) in sums[group].iter_mut().zip(&mut powers) {
                    *sum = lanes.add(*sum, lanes.take_word(power));
                }
            }
        }
    }
}
