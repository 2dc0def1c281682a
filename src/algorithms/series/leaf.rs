//! A short run of terms, summed one at a time with machine words for factors.

use std::ops::Range;

use super::{Run, Series, Term};
use crate::fault::{self, Site};
use crate::mul::limbs::{self, Sign};
use crate::mul::{Natural, gmp};

/// Ample for a leaf of the tree.
const CAPACITY: usize = 96;

/// A natural number on the stack. Limbs past `len` are zero.
struct Small {
    limbs: [u64; CAPACITY],
    len: usize,
}

impl Small {
    fn new(value: u64) -> Self {
        let mut limbs = [0; CAPACITY];
        limbs[0] = value;
        Self { limbs, len: 1 }
    }

    fn scale(&mut self, word: u64) {
        let overflow = gmp::scale(&mut self.limbs[..self.len], word);
        self.limbs[self.len] = overflow;
        self.len += usize::from(overflow != 0);
    }

    /// `self ±= term·weight`, which must not go below zero.
    fn add_scaled(&mut self, sign: Sign, term: &Self, weight: u128) {
        self.add_at(0, sign, term, weight as u64);
        if let high @ 1.. = (weight >> 64) as u64 {
            self.add_at(1, sign, term, high);
        }
    }

    /// `self ±= term·word·2^(64·place)`
    fn add_at(&mut self, place: usize, sign: Sign, term: &Self, word: u64) {
        let (low, high) = self.limbs[place..].split_at_mut(term.len);
        let overflow = match sign {
            Sign::Plus => gmp::add_scaled(low, &term.limbs[..term.len], word),
            Sign::Minus => gmp::subtract_scaled(low, &term.limbs[..term.len], word),
        };
        limbs::ripple(high, sign, overflow);
        self.len = self.len.max(place + term.len);
        self.len += usize::from(self.limbs[self.len] != 0);
    }

    fn to_natural(&self) -> Natural {
        gmp::natural(self.len, |out| {
            out.copy_from_slice(&self.limbs[..self.len]);
            fault::expose(Site::Leaf, out);
        })
        .into()
    }
}

/// Gathers `factors` into as few words as their order allows, and passes each to `apply`.
pub fn in_words(factors: &[u64], mut apply: impl FnMut(u64)) {
    let last = factors.iter().fold(1, |word: u64, &factor| {
        word.checked_mul(factor).unwrap_or_else(|| {
            apply(word);
            factor
        })
    });
    apply(last);
}

pub fn run(series: &Series, terms: Range<u64>, needs_p: bool) -> Run {
    let [mut p, mut q, mut t] = [1, 1, 0].map(Small::new);
    let mut sign = Sign::Plus;
    for Term { weight, numerator, denominator } in terms.map(series.term) {
        t.add_scaled(sign, &p, weight);
        in_words(&numerator, |word| p.scale(word));
        in_words(&denominator, |word| {
            q.scale(word);
            t.scale(word);
        });
        sign = sign * series.sign;
    }
    let p = if needs_p { p.to_natural() } else { Natural::default() };
    Run { p, q: q.to_natural(), t: t.to_natural() }
}
