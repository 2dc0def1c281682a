//! The leaves of the binary-splitting tree in scalar code: each leaf is summed one term at a time,
//! by multiplications with single words.

use std::ops::Range;

use super::Run;
use super::block::TermBlock;
use crate::fault::{self, Site};
use crate::mul::limbs::{self, Sign};
use crate::mul::{self, Natural, gmp};
use crate::system::backend::Backend;

/// The limbs in a `StackNatural`, which are ample for the P, Q or T of one leaf.
const CAPACITY: usize = 96;

/// A natural number on the stack. Limbs past `len` are zero.
struct StackNatural {
    limbs: [u64; CAPACITY],
    len: usize,
}

impl StackNatural {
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

/// The product of `columns` at these `places`.
fn product(columns: &[Vec<u64>], places: Range<usize>) -> Natural {
    let mut product = StackNatural::new(1);
    let words = columns.iter().flat_map(|column| &column[places.clone()]);
    in_words(words, |word| product.scale(word));
    product.to_natural()
}

/// Gathers `factors` into as few words as their order allows, and passes each to `apply`.
pub fn in_words<'a>(factors: impl IntoIterator<Item = &'a u64>, mut apply: impl FnMut(u64)) {
    let last = factors.into_iter().fold(1, |word: u64, &factor| {
        word.checked_mul(factor).unwrap_or_else(|| {
            apply(word);
            factor
        })
    });
    apply(last);
}

/// Sums each leaf of a block, and returns the leaves' runs in order.
pub fn runs(block: &TermBlock, backend: Backend) -> Vec<Run> {
    let TermBlock { series, plain, sifted, scale_factors, .. } = block;
    let run = |(places, scale_factor): (Range<usize>, &Vec<u64>)| {
        let ([mut p, mut t], mut sign) = ([1, 0].map(StackNatural::new), Sign::Plus);
        for place in places.clone() {
            t.add_scaled(sign, &p, block.weight(place));
            plain.above.iter().for_each(|column| p.scale(column[place]));
            plain.below.iter().for_each(|column| t.scale(column[place]));
            sign = sign * series.sign;
        }
        let [p, q] = [&sifted.above, &sifted.below].map(|it| product(it, places.clone()));
        Run { p, q, t: mul::product(backend, &t.to_natural(), &scale_factor[..]) }
    };
    block.parts(scale_factors.len()).into_iter().zip(scale_factors).map(run).collect()
}
