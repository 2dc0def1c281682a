//! A block of up to a few thousand terms at the bottom of the binary-splitting tree, cut into
//! leaves, with its factors tabulated and sieved.

use std::ops::Range;

use super::Series;
use super::factors::{FactorTable, RatioWords};
use super::sieve::Sieve;

pub struct TermBlock<'a> {
    pub series: &'a Series,
    pub terms: Range<u64>,
    /// The ratios pₖ/qₖ before the sieve, from which a leaf's T is computed.
    pub plain: RatioWords,
    /// The ratios after the sieve has removed small primes. They give a leaf's P and Q.
    pub sifted: RatioWords,
    /// For each leaf, the limbs of the factor by which its T is multiplied to make up for the
    /// primes removed from its P and Q (Γᵢ/V in `sieve`). The number of leaves is a power of two.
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

    /// Cuts the block into `count` nearly equal parts, as ranges of offsets from its first term.
    /// `count` must be a power of two. Doubling it splits each part in two, so the parts nest as
    /// the nodes of a tree do.
    pub fn parts(&self, count: usize) -> Vec<Range<usize>> {
        let place = |k: u64| (k - self.terms.start) as usize;
        cuts(&self.terms, count).windows(2).map(|it| place(it[0])..place(it[1])).collect()
    }

    pub fn weight(&self, place: usize) -> u128 {
        (self.series.term)(self.terms.start + place as u64).weight
    }
}

/// The boundaries that cut `terms` into `parts` nearly equal ranges, where `parts` is a power of
/// two. Only the range that ends the terms may have an odd length, so that merging needs no signs.
fn cuts(terms: &Range<u64>, parts: usize) -> Vec<u64> {
    let pairs = (terms.end - terms.start).div_ceil(2);
    let cut = |part: u64| terms.end.min(terms.start + 2 * ((part * pairs) >> parts.ilog2()));
    (0..=parts as u64).map(cut).collect()
}
