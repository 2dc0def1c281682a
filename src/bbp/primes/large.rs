//! The factors of the primes above √M, which are nearly all.
//!
//! Such a prime p divides a denominator at most once, so its factor is Σ c·Im Σ z^(pj)/j over
//! j ≤ M/p. By Fermat's theorem zᵖ ≡ z if p ≡ 1 modulo 4, and otherwise zᵖ ≡ z̄. So the factor is
//! ± the sum of the first ⌊cutoff/p⌋ terms of the merged series for π, modulo p. A *run* is a range
//! of primes that have the same sum.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::kernel::Batch;
use super::modular::Modulus;
use super::partial_sums::{self, PartialSum, Query};
use super::series::{self, Cutoff};
use crate::bbp::powers::word_inverse;
use crate::fault::{self, Site};

/// Up to so many terms, the odd part of a sum's denominator divides 45,045, and suits a table. Nine
/// in ten primes have no more.
pub const MOST_TABLED_TERMS: u64 = 50;
/// A table is worth making for a range that has this many numbers for each of its entries.
const NUMBERS_PER_ENTRY: u64 = 32;

/// Finds the factors of any large primes, which must be in rising order.
pub fn find_factors(cutoff: Cutoff, Batch { moduli, factors }: &mut Batch) {
    let (mut terms, mut run_end) = (0, 0);
    let query = |(slot, &prime)| {
        if prime >= run_end {
            (terms, run_end) = (cutoff.terms_for(prime), cutoff.end_of_run(prime));
        }
        Query { prime, terms, slot }
    };
    let mut queries = Vec::from_iter(moduli.iter().enumerate().map(query));
    queries.reverse();
    factors.resize(moduli.len(), 0);
    partial_sums::answer(series::merged, &queries, factors);
    for (factor, &prime) in factors.iter_mut().zip(&*moduli) {
        *factor = signed(*factor, prime);
    }
}

/// Gives a factor from 0 to 2p its sign, and keeps it in that range.
fn signed(factor: u64, prime: u64) -> u64 {
    select_unpredictable(prime % 4 == 1, factor, (2 * prime).wrapping_sub(factor))
}

/// The short sum N/(D·2^twos) of a whole run, whose factors need no inverse each.
///
/// For t = −N/p modulo D, the number (N + tp)/D is whole, and is N/D modulo p. A table gives t by p
/// modulo D. The twos are left to the kernel's exponent.
pub struct SharedSum {
    numerator: u64,
    pub twos: u64,
    multipliers: Vec<u16>,
    /// A multiple of D that is less than 2³² below each prime.
    origin: u64,
}

impl SharedSum {
    /// `None` unless the `range` of numbers lies in one run, and repays the table.
    pub fn of(cutoff: Cutoff, range: &Range<u64>) -> Option<Self> {
        let terms = cutoff.terms_for(range.start.max(1));
        let is_short = range.start >= cutoff.first_large_prime() && terms <= MOST_TABLED_TERMS;
        (is_short && range.end <= cutoff.end_of_run(range.start)).then_some(())?;
        let sum = PartialSum::of(&series::merged, 1..terms + 1).in_lowest_terms();
        let (mut numerator, denominator) = (sum.numerator.to_u64()?, sum.denominator.to_u64()?);
        // With N/D ≤ p, a factor is at most 2p.
        let is_fit = numerator / denominator < range.start
            && NUMBERS_PER_ENTRY * denominator <= range.end - range.start;
        is_fit.then_some(())?;
        fault::expose(Site::PartialSum, std::slice::from_mut(&mut numerator));

        let (modulus, origin) =
            (Modulus::new(denominator), range.start / denominator * denominator);
        assert!(u32::try_from(range.end - origin).is_ok());
        let multiplier = |residue| modulus.quotient(numerator, denominator - residue, 0) as u16;
        let multipliers = (0..denominator).map(multiplier).collect();
        Some(Self { numerator, twos: sum.twos, multipliers, origin })
    }

    pub fn find_factors(&self, Batch { moduli, factors }: &mut Batch) {
        let Self { numerator, ref multipliers, origin, .. } = *self;
        let denominator = multipliers.len() as u64;
        let (reciprocal, inverse) =
            ((u64::MAX / denominator).wrapping_add(1), word_inverse(denominator));
        factors.clear();
        factors.extend(moduli.iter().map(|&prime| {
            // Lemire's remainder of a 32-bit number: the fraction of its quotient, times D.
            let fraction = reciprocal.wrapping_mul(prime - origin);
            let residue = (u128::from(fraction) * u128::from(denominator)) >> 64;
            let multiple = prime.wrapping_mul(multipliers[residue as usize].into());
            // The division is exact and its result fits in a word, so it can be done modulo 2⁶⁴.
            signed(multiple.wrapping_add(numerator).wrapping_mul(inverse), prime)
        }));
    }
}
