//! Small primes, cancelled between the pₖ and the qₖ of different terms before any is multiplied.
//!
//! Take a prime power r = ℓᵉ that divides a factor above as often as one below. Whenever it divides
//! one, take an ℓ out. Call what goes from pₖ and qₖ in this way uₖ and vₖ, and let
//! Γₖ₊₁ = Γₖ·uₖ/vₖ. The ratios that are left are then those of the series ΓₖSₖ, and a leaf of the
//! terms from i to j has the map x ↦ (T·Γᵢ/V ± (P/U)·x)/(Q/V).
//!
//! Every r terms bring in as many ℓ as they take out, so Γ stays short. It starts with just enough
//! of each prime in reserve for Γᵢ/V to be whole in any leaf. So nothing is ever divided, and every
//! level of the tree is shorter by about a fifth.

use std::f64::consts::LOG2_E;
use std::hint::select_unpredictable;
use std::ops::Range;

use super::Series;
use super::factors::{FactorTable, LinearFactor};
use crate::mul::gmp;

/// No larger prime power is cancelled. Γ has about three bits for each number up to this.
const LARGEST_POWER: u64 = 512;
/// Nor does one pay in a tree with fewer than this many times as many terms.
const LEAST_PERIODS: u64 = 8;
/// This power of any such prime fits in a word.
const MOST_TIMES: usize = 6;
/// Ample for Γ, which has at most six bits for each number and a leaf's V besides.
const MOST_WORDS: usize = 256;

fn largest_power(terms: u64) -> u64 {
    LARGEST_POWER.min(terms / LEAST_PERIODS)
}

impl Series {
    /// About how many bits the sieve takes off each qₖ, in a tree of `terms` terms.
    ///
    /// A prime power ℓᵉ divides one value in ℓᵉ of a linear factor, and saves log₂ ℓ bits there. By
    /// Mertens's theorem, those up to x save log₂ x − γ·log₂ e in all. The sieve takes no twos, whose
    /// share is 1 bit. It takes threes, whose share is ½·log₂ 3, only if they are as frequent above as
    /// below.
    pub fn saved_bits(&self, terms: u64) -> f64 {
        const EULER_GAMMA: f64 = 0.577;
        let [first, second] = [0, 1].map(self.term);
        // How many factors grow with k, by a slope that is no multiple of `divisor`.
        let count = |first: &[u64], second: &[u64], divisor: u64| {
            first.iter().zip(second).filter(|&(a, b)| (b - a) % divisor != 0).count()
        };
        let takes_threes = count(&first.numerator, &second.numerator, 3)
            == count(&first.denominator, &second.denominator, 3);
        let left_in = 1.0 + if takes_threes { 0.0 } else { 3_f64.log2() / 2.0 };
        let each = (largest_power(terms) as f64).log2() - EULER_GAMMA * LOG2_E - left_in;
        count(&first.numerator, &second.numerator, LARGEST_POWER) as f64 * each.max(0.0)
    }

    /// About the length of the Q of a run, after the sieve.
    pub fn run_bits(&self, terms: &Range<u64>) -> f64 {
        let count = terms.end - terms.start;
        count as f64 * (self.term_bits(terms.end) - self.saved_bits(count))
    }
}

pub struct Sieve {
    pub forms: Vec<LinearFactor>,
    primes: Vec<SievedPrime>,
    /// The most terms in a leaf.
    pub leaf_terms: u64,
}

struct SievedPrime {
    /// From the zeroth.
    powers: [u64; MOST_TIMES + 1],
    /// Modulo 2⁶⁴, so a product with it divides a multiple.
    inverse: u64,
    /// Its exponent in Γ₀.
    reserve: i64,
    hits: Vec<Multiples>,
}

/// The terms at which a power of a prime divides a form: `first`, and every `period` after it.
#[derive(Clone, Copy)]
struct Multiples {
    form: usize,
    first: u64,
    period: u64,
    above: i64,
    below: i64,
}

impl Multiples {
    /// `None` if the power divides every value or none.
    fn new(index: usize, form: LinearFactor, prime: u64, period: u64) -> Option<Self> {
        let LinearFactor { slope, offset, above, below } = form;
        let mut multiples = (offset.div_ceil(period)..).map(|times| times * period - offset);
        let first = (slope % prime != 0).then(|| multiples.find(|it| it % slope == 0))?? / slope;
        Some(Self { form: index, first, period, above: above.into(), below: below.into() })
    }

    fn before(self, k: u64) -> i64 {
        ((k + self.period - 1 - self.first) / self.period) as i64
    }
}

/// What `hits` have brought in before term `start`, less what they have taken out before `end`.
fn balance(hits: &[Multiples], start: u64, end: u64) -> i64 {
    hits.iter().map(|it| it.above * it.before(start) - it.below * it.before(end)).sum()
}

impl SievedPrime {
    /// `None` unless it is as frequent above as below.
    fn new(prime: u64, largest: u64, forms: &[LinearFactor], leaf_terms: u64) -> Option<Self> {
        let (mut hits, mut reserve) = (Vec::new(), 0);
        for period in (1..).map(|exponent| prime.pow(exponent)).take_while(|&it| it <= largest) {
            let (forms, known) = (forms.iter().enumerate(), hits.len());
            hits.extend(
                forms.filter_map(|(index, &form)| Multiples::new(index, form, prime, period)),
            );
            let own = &hits[known..];
            // The balance repeats, and is least for a longest leaf that ends with a hit.
            let ends = own.iter().map(|it| it.first + 1 + leaf_terms.next_multiple_of(period));
            reserve -= ends.map(|end| balance(own, end - leaf_terms, end)).min()?;
        }
        // Newton's method: an odd number is its own inverse to three bits.
        let improve = |x: u64, _| x.wrapping_mul(2_u64.wrapping_sub(prime.wrapping_mul(x)));
        let (inverse, powers) =
            ((0..5).fold(prime, improve), std::array::from_fn(|it| prime.pow(it as u32)));
        let is_balanced = hits.iter().map(|it| it.above - it.below).sum::<i64>() == 0;
        is_balanced.then_some(Self { powers, inverse, reserve, hits })
    }
}

impl Sieve {
    /// For a tree of so many `terms`.
    pub fn new(series: &Series, terms: u64, leaf_terms: u64) -> Self {
        let (forms, largest) = (LinearFactor::all_of(series), largest_power(terms));
        let odd_divisors = |n: u64| (3..).step_by(2).take_while(move |it| it * it <= n);
        let primes = (3..=largest).step_by(2).filter(|&n| odd_divisors(n).all(|it| n % it != 0));
        let primes =
            primes.filter_map(|prime| SievedPrime::new(prime, largest, &forms, leaf_terms));
        Self { primes: primes.collect(), forms, leaf_terms }
    }

    /// The limbs of Γₖ.
    pub fn scale_factor(&self, k: u64) -> Vec<u64> {
        self.product(self.primes.iter().map(|it| it.reserve + balance(&it.hits, k, k)))
    }

    /// Takes the primes out of a table of the terms from the first of `cuts` to the last, and
    /// returns the limbs of Γᵢ/V for each leaf between two of them.
    pub fn sift(&self, table: &mut FactorTable, cuts: &[u64]) -> Vec<Vec<u64>> {
        let (start, leaves) = (cuts[0], cuts.len() - 1);
        let mut leaf_of = Vec::with_capacity((cuts[leaves] - start) as usize);
        for (leaf, &end) in cuts[1..].iter().enumerate() {
            leaf_of.resize((end - start) as usize, leaf as u16);
        }
        // For each prime, how its exponent changes from each leaf to the next.
        let mut steps = vec![0; self.primes.len() * (leaves + 1)];
        for (prime, steps) in self.primes.iter().zip(steps.chunks_mut(leaves + 1)) {
            steps[0] = prime.reserve;
            for hits in &prime.hits {
                let earlier = hits.before(start);
                steps[0] += (hits.above - hits.below) * earlier;
                let column = &mut table.columns[hits.form][..leaf_of.len()];
                let mut place = (hits.first + earlier as u64 * hits.period - start) as usize;
                while place < column.len() {
                    column[place] = column[place].wrapping_mul(prime.inverse);
                    let around = &mut steps[usize::from(leaf_of[place])..][..2];
                    around[0] -= hits.below;
                    around[1] += hits.above;
                    place += hits.period as usize;
                }
            }
            for leaf in 1..leaves {
                steps[leaf] += steps[leaf - 1];
            }
        }
        let exponents = |leaf| steps.chunks_exact(leaves + 1).map(move |it| it[leaf]);
        (0..leaves).map(|leaf| self.product(exponents(leaf))).collect()
    }

    /// Of the primes, each to its exponent.
    fn product(&self, exponents: impl Iterator<Item = i64>) -> Vec<u64> {
        // Whether a word is full cannot be foreseen, so they are gathered without a branch.
        let (mut words, mut count, mut word) = ([1; MOST_WORDS], 0, 1_u64);
        for (prime, exponent) in self.primes.iter().zip(exponents) {
            let mut left = usize::try_from(exponent).expect("the reserve covers any leaf");
            loop {
                let power = prime.powers[left.min(MOST_TIMES)];
                let (product, is_full) = word.overflowing_mul(power);
                (words[count], word) = (word, select_unpredictable(is_full, power, product));
                count += usize::from(is_full);
                let Some(rest @ 1..) = left.checked_sub(MOST_TIMES) else { break };
                left = rest;
            }
        }
        let mut limbs = Vec::with_capacity(count + 1);
        limbs.push(word);
        for &word in &words[..count] {
            let overflow = gmp::scale(&mut limbs, word);
            limbs.push(overflow);
        }
        limbs.truncate(limbs.iter().rposition(|&limb| limb != 0).unwrap_or(0) + 1);
        limbs
    }
}
