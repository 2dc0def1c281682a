//! Partial sums of one series, each modulo a prime of its own, for many primes at once.
//!
//! A partial sum is one fraction for all the primes, but it soon has thousands of digits. So the
//! primes are halved again and again, as in a remainder tree. Each half takes the sum on to the
//! least count of terms that it needs, and keeps it only modulo the product of its primes.

use std::cell::LazyCell;
use std::ops::Range;

use rug::Integer;

use super::modular::Modulus;
use super::series::Term;
use crate::fault::{self, Site};

/// A sum of no more bits than this is quicker to divide by each prime than to pass down the tree.
const DIRECT_BITS: u64 = 2048;
/// So few terms are added one by one, and not by binary splitting.
const LEAF_TERMS: u64 = 64;

/// Asks for the sum of the first `terms` terms modulo a `prime`, which divides no denominator.
#[derive(Clone, Copy)]
pub struct Query {
    pub prime: u64,
    pub terms: u64,
    /// Where the answer goes.
    pub slot: usize,
}

/// A sum of terms: numerator/(denominator·2^twos).
#[derive(Clone)]
pub struct PartialSum {
    pub numerator: Integer,
    pub denominator: Integer,
    pub twos: u64,
}

impl PartialSum {
    fn zero(twos: u64) -> Self {
        Self { numerator: Integer::new(), denominator: 1.into(), twos }
    }

    /// The terms whose indices are in `range`, by binary splitting.
    pub fn of(series: &impl Fn(u64) -> Term, range: Range<u64>) -> Self {
        if range.end - range.start > LEAF_TERMS {
            let middle = range.start.midpoint(range.end);
            let mut sum = Self::of(series, range.start..middle);
            sum.add(&Self::of(series, middle..range.end));
            return sum;
        }
        let mut sum = Self::zero(series(range.start).twos);
        sum.add_terms(series, range);
        sum
    }

    fn add_terms(&mut self, series: &impl Fn(u64) -> Term, range: Range<u64>) {
        for term in range.map(series).filter(|term| term.numerator != 0) {
            self.numerator *= term.denominator;
            self.raise_twos_to(term.twos);
            self.numerator += &self.denominator * term.numerator as i32;
            self.denominator *= term.denominator;
        }
    }

    fn add(&mut self, later: &Self) {
        self.numerator *= &later.denominator;
        self.raise_twos_to(later.twos);
        self.numerator += &self.denominator * &later.numerator;
        self.denominator *= &later.denominator;
    }

    /// Sums are joined in chunks, so the shift is never long.
    fn raise_twos_to(&mut self, twos: u64) {
        self.numerator <<= u32::try_from(twos - self.twos).expect("a chunk is short");
        self.twos = twos;
    }

    /// The same number in lowest terms, with an odd denominator.
    pub fn in_lowest_terms(mut self) -> Self {
        let common = Integer::from(self.numerator.gcd_ref(&self.denominator));
        self.numerator.div_exact_mut(&common);
        self.denominator.div_exact_mut(&common);
        let twos = self.denominator.find_one(0).unwrap_or(0);
        Self { denominator: self.denominator >> twos, twos: self.twos + u64::from(twos), ..self }
    }

    fn bits(&self) -> u64 {
        self.numerator.significant_bits().max(self.denominator.significant_bits()).into()
    }

    /// Divides by each prime. The two Hensel divisions have the same length, so that their powers
    /// of R cancel in the quotient.
    fn answer(&self, queries: &[Query], answers: &mut [u64]) {
        let parts = [&self.numerator, &self.denominator].map(Integer::as_limbs);
        let limb_pair = |index| parts.map(|limbs| limbs.get(index).copied().unwrap_or(0));
        let mut limbs = Vec::from_iter((0..parts[0].len().max(parts[1].len())).map(limb_pair));
        fault::expose(Site::PartialSum, &mut limbs);
        for &Query { prime, slot, .. } in queries {
            let prime = Modulus::new(prime);
            let [top, bottom] = limbs.iter().fold([0, 0], |[top, bottom], limbs| {
                [prime.take_limb(top, limbs[0]), prime.take_limb(bottom, limbs[1])]
            });
            let top = if self.numerator.is_negative() { prime.value - top } else { top };
            answers[slot] = prime.quotient(top, bottom, self.twos);
        }
    }
}

/// Answers the `queries`, which must be in rising order of their terms. The first term has index 1.
pub fn answer(series: impl Fn(u64) -> Term, queries: &[Query], answers: &mut [u64]) {
    if !queries.is_empty() {
        descend(&series, PartialSum::zero(0), 0, queries, answers);
    }
}

/// `sum` has the first `terms` terms, and is right modulo each prime of the `queries`.
fn descend(
    series: &impl Fn(u64) -> Term,
    mut sum: PartialSum,
    mut terms: u64,
    queries: &[Query],
    answers: &mut [u64],
) {
    let (first, last) = (queries[0], queries[queries.len() - 1]);
    let product_bits = queries.len() as u64 * u64::from(first.prime.max(last.prime).ilog2() + 1);
    let (most_bits, product) =
        (product_bits.max(DIRECT_BITS), LazyCell::new(|| product_of(queries)));
    let mut extend = |sum: &mut PartialSum, wanted: u64| loop {
        if sum.bits() > most_bits {
            sum.numerator %= &*product;
            sum.denominator %= &*product;
        }
        // A chunk of terms adds about as many bits as the product has.
        let chunk = terms + 1..wanted.min(terms + most_bits / 16) + 1;
        terms = chunk.end - 1;
        match chunk.end - chunk.start {
            0 => break,
            1..=4 => sum.add_terms(series, chunk),
            _ => sum.add(&PartialSum::of(series, chunk)),
        }
    };
    // Each level of the tree adds some terms once more. So a few primes are served in one pass.
    if product_bits <= DIRECT_BITS {
        for alike in queries.chunk_by(|one, next| one.terms == next.terms) {
            extend(&mut sum, alike[0].terms);
            sum.answer(alike, answers);
        }
        return;
    }
    extend(&mut sum, first.terms);

    if first.terms == last.terms {
        // A gcd costs about as much as dividing by one prime for every eight bits.
        if sum.bits() / 8 < queries.len() as u64 {
            sum = sum.in_lowest_terms();
        }
        if sum.bits() <= 2 * DIRECT_BITS {
            return sum.answer(queries, answers);
        }
    }
    let (earlier, later) = queries.split_at(split_point(queries));
    descend(series, sum.clone(), terms, earlier, answers);
    descend(series, sum, terms, later, answers);
}

/// A place near the middle, and between two counts of terms if the queries have more than one.
fn split_point(queries: &[Query]) -> usize {
    let (middle, terms) = (queries.len() / 2, queries[queries.len() / 2].terms);
    let start = queries.partition_point(|it| it.terms < terms);
    let end = queries.partition_point(|it| it.terms <= terms);
    let inner = [start, end].into_iter().filter(|it| (1..queries.len()).contains(it));
    inner.min_by_key(|it| it.abs_diff(middle)).unwrap_or(middle)
}

fn product_of(queries: &[Query]) -> Integer {
    if queries.len() <= 32 {
        return queries.iter().fold(Integer::from(1), |product, query| product * query.prime);
    }
    let (first, second) = queries.split_at(queries.len() / 2);
    product_of(first) * product_of(second)
}
