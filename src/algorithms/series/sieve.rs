//! Small primes, cancelled between the pₖ and the qₖ of different terms before any is multiplied.
//!
//! Take a prime power r = ℓᵉ that divides the linear factors of the numerators pₖ as often as those
//! of the denominators qₖ. Wherever it divides a factor, remove one ℓ from that factor. Let uₖ and
//! vₖ be all that is removed from pₖ and qₖ, and define the *scale factor* Γ by Γₖ₊₁ = Γₖ·uₖ/vₖ.
//! The reduced ratios are then those of the scaled sums ΓₖSₖ. A leaf of the terms from i to j, with
//! U = Π uₖ and V = Π vₖ, takes ΓⱼSⱼ to ΓᵢSᵢ by the map x ↦ (T·Γᵢ/V ± (P/U)·x)/(Q/V).
//!
//! Over any r consecutive terms, Γ gains as many factors ℓ as it loses, so it stays short. Γ₀ holds
//! a *reserve* of each prime, enough for Γᵢ/V to be an integer in any leaf. So no long division is
//! ever needed, and every level of the tree is shorter by about a fifth.

use std::f64::consts::LOG2_E;
use std::hint::select_unpredictable;
use std::ops::Range;

use super::Series;
use super::factors::{FactorTable, LinearFactor};
use super::run::RunSize;
use crate::mul::gmp;

/// The largest prime power that is cancelled. Γ is about three times this many bits long.
const LARGEST_POWER: u64 = 512;
/// A prime power r is cancelled only in a tree of at least this many times r terms. In a smaller
/// tree it would lengthen Γ by more than it saves.
const LEAST_PERIODS: u64 = 8;
/// The highest tabulated exponent. Any prime up to `LARGEST_POWER`, raised to it, fits in a word.
const MOST_TIMES: usize = 6;
/// The words of scratch for Γ. They are ample, as Γ has at most 6·`LARGEST_POWER` bits plus the
/// length of one leaf's V.
const MOST_WORDS: usize = 256;

fn largest_power(terms: u64) -> u64 {
    LARGEST_POWER.min(terms / LEAST_PERIODS)
}

impl Series {
    /// About how many bits the sieve takes off each qₖ, in a tree of `terms` terms.
    ///
    /// A prime power ℓᵉ divides one value in ℓᵉ of a linear factor, and saves log₂ ℓ bits there. By
    /// Mertens's theorem, those up to x save log₂ x − γ·log₂ e in all. The sieve takes no twos,
    /// whose share is 1 bit. It takes threes, whose share is ½·log₂ 3, only if they are as frequent
    /// above as below.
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
        count(&first.numerator, &second.numerator, u64::MAX) as f64 * each.max(0.0)
    }

    /// Estimates the size of the run of `terms`, after the sieve.
    pub fn run_size(&self, terms: &Range<u64>) -> RunSize {
        let (count, factors) = (terms.end - terms.start, (self.term)(terms.end).numerator);
        let p_bits: f64 = factors.iter().map(|&factor| (factor as f64).log2()).sum();
        let saved_bits = self.saved_bits(count);
        let [p_bits, q_bits] =
            [p_bits, self.term_bits(terms.end)].map(|it| count as f64 * (it - saved_bits).max(0.0));
        RunSize { p_bits, q_bits }
    }
}

pub struct Sieve {
    pub forms: Vec<LinearFactor>,
    primes: Vec<SievedPrime>,
    /// The most terms in a leaf.
    pub leaf_terms: u64,
}

struct SievedPrime {
    /// The powers ℓ⁰, ℓ¹, ℓ², … of the prime ℓ.
    powers: [u64; MOST_TIMES + 1],
    /// The prime's inverse modulo 2⁶⁴. Multiplying by it divides any multiple of the prime exactly.
    inverse: u64,
    /// The prime's exponent in the initial scale factor Γ₀.
    reserve: i64,
    hits: Vec<Multiples>,
}

/// The terms at which the prime power `period` divides a linear factor: term `first`, and every
/// `period` terms after it. `form` is the factor's index, and `above` and `below` are its
/// multiplicities in pₖ and qₖ.
#[derive(Clone, Copy)]
struct Multiples {
    form: usize,
    first: u64,
    period: u64,
    above: i64,
    below: i64,
}

impl Multiples {
    /// Finds the terms at which `period`, a power of `prime`, divides `form`. Returns `None` if the
    /// prime divides the slope, since it then divides either every value of the form or none.
    fn new(index: usize, form: LinearFactor, prime: u64, period: u64) -> Option<Self> {
        let LinearFactor { slope, offset, above, below } = form;
        let mut multiples = (offset.div_ceil(period)..).map(|times| times * period - offset);
        let first = (slope % prime != 0).then(|| multiples.find(|it| it % slope == 0))?? / slope;
        Some(Self { form: index, first, period, above: above.into(), below: below.into() })
    }

    /// How many of these terms have an index below `k`.
    fn before(self, k: u64) -> i64 {
        ((k + self.period - 1 - self.first) / self.period) as i64
    }
}

/// The net change in a prime's exponent in Γ: what `hits` remove from the numerators of the terms
/// before `start`, less what they remove from the denominators of the terms before `end`.
fn balance(hits: &[Multiples], start: u64, end: u64) -> i64 {
    hits.iter().map(|it| it.above * it.before(start) - it.below * it.before(end)).sum()
}

impl SievedPrime {
    /// Prepares to cancel the powers of `prime` up to `largest`. Returns `None` unless they divide
    /// the numerators as often as the denominators, for otherwise Γ would not stay short and whole.
    fn new(prime: u64, largest: u64, forms: &[LinearFactor], leaf_terms: u64) -> Option<Self> {
        let (mut hits, mut reserve) = (Vec::new(), 0);
        for period in (1..).map(|exponent| prime.pow(exponent)).take_while(|&it| it <= largest) {
            let (forms, known) = (forms.iter().enumerate(), hits.len());
            hits.extend(
                forms.filter_map(|(index, &form)| Multiples::new(index, form, prime, period)),
            );
            let own = &hits[known..];
            // The reserve must cover the lowest balance of any leaf. The balance is periodic, and
            // is lowest for a leaf of full length whose last term is a hit, so only those are
            // tried.
            let ends = own.iter().map(|it| it.first + 1 + leaf_terms.next_multiple_of(period));
            reserve -= ends.map(|end| balance(own, end - leaf_terms, end)).min()?;
        }
        // Invert the prime modulo 2⁶⁴ by Newton's method. An odd number is its own inverse modulo
        // 2³, and each step doubles the correct bits, so five steps are enough.
        let improve = |x: u64, _| x.wrapping_mul(2_u64.wrapping_sub(prime.wrapping_mul(x)));
        let (inverse, powers) =
            ((0..5).fold(prime, improve), std::array::from_fn(|it| prime.pow(it as u32)));
        let is_balanced = hits.iter().map(|it| it.above - it.below).sum::<i64>() == 0;
        is_balanced.then_some(Self { powers, inverse, reserve, hits })
    }
}

impl Sieve {
    /// Makes the sieve for a tree of `terms` terms, whose leaves have at most `leaf_terms` each.
    pub fn new(series: &Series, terms: u64, leaf_terms: u64) -> Self {
        let (forms, largest) = (LinearFactor::all_of(series), largest_power(terms));
        let odd_divisors = |n: u64| (3..).step_by(2).take_while(move |it| it * it <= n);
        let primes = (3..=largest).step_by(2).filter(|&n| odd_divisors(n).all(|it| n % it != 0));
        let primes =
            primes.filter_map(|prime| SievedPrime::new(prime, largest, &forms, leaf_terms));
        Self { primes: primes.collect(), forms, leaf_terms }
    }

    /// The limbs of Γₖ, the factor by which the sieve scales the sum from term `k` on.
    pub fn scale_factor(&self, k: u64) -> Vec<u64> {
        self.product(self.primes.iter().map(|it| it.reserve + balance(&it.hits, k, k)))
    }

    /// Divides the sieved primes out of `table`, and returns the limbs of Γᵢ/V for each leaf.
    /// `cuts` are the leaves' boundaries, from the table's first term to its end.
    pub fn sift(&self, table: &mut FactorTable, cuts: &[u64]) -> Vec<Vec<u64>> {
        let (start, leaves) = (cuts[0], cuts.len() - 1);
        let mut leaf_of = Vec::with_capacity((cuts[leaves] - start) as usize);
        for (leaf, &end) in cuts[1..].iter().enumerate() {
            leaf_of.resize((end - start) as usize, leaf as u16);
        }
        // For each prime, how its exponent in Γᵢ/V changes from each leaf to the next. Prefix sums
        // then turn these differences into the exponents themselves.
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

    /// The limbs of the product of the sieved primes, each raised to its entry in `exponents`.
    fn product(&self, exponents: impl Iterator<Item = i64>) -> Vec<u64> {
        // The prime powers are first packed into words. A branch on whether a word overflows would
        // often be mispredicted, so the packing is branch-free.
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
