//! A few thousand terms at the foot of the tree, cut into leaves and ready to be multiplied.

use std::ops::Range;

use super::Series;
use super::factors::{FactorTable, RatioWords};
use super::sieve::Sieve;

pub struct TermBlock<'a> {
    pub series: &'a Series,
    pub terms: Range<u64>,
    /// The ratios as they are, from which a leaf's T is made.
    pub plain: RatioWords,
    /// Without their small primes, for its P and Q.
    pub sifted: RatioWords,
    /// For each leaf, the limbs of what makes up for that in T. They are a power of two.
    pub scale_factors: Vec<Vec<u64>>,
}

impl<'a> TermBlock<'a> {
    pub fn new(series: &'a Series, sieve: &Sieve, terms: Range<u64>, least_leaves: usize) -> Self {
        let leaves = (terms.end - terms.start).div_ceil(sieve.leaf_terms) as usize;
        let cuts = cuts(&terms, leaves.max(least_leaves).next_power_of_two());
        let mut table = FactorTable::new(&sieve.forms, terms.clone());
        let plain = table.words();
        let scale_factors = sieve.sift(&mut table, &cuts);
        Self { series, terms, plain, sifted: table.words(), scale_factors }
    }

    /// The places, in the columns, of so many even parts. Twice as many are their halves.
    pub fn parts(&self, count: usize) -> Vec<Range<usize>> {
        let place = |k: u64| (k - self.terms.start) as usize;
        cuts(&self.terms, count).windows(2).map(|it| place(it[0])..place(it[1])).collect()
    }

    pub fn weight(&self, place: usize) -> u128 {
        (self.series.term)(self.terms.start + place as u64).weight
    }
}

/// The ends of a power of two of `parts`. Only the last may have an odd number of terms.
fn cuts(terms: &Range<u64>, parts: usize) -> Vec<u64> {
    let pairs = (terms.end - terms.start).div_ceil(2);
    let cut = |part: u64| terms.end.min(terms.start + 2 * ((part * pairs) >> parts.ilog2()));
    (0..=parts as u64).map(cut).collect()
}
