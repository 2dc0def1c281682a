//! Fractions written out in a base of one word, with a fraction in each lane.
//!
//! A product with the base brings the next word before the point. A product with the base to the
//! power `LEAP` skips so many words in one pass, which fills the multipliers better. So only the
//! leading digits of a fraction are ever taken a word at a time.

use bytemuck::{bytes_of, cast_slice, cast_slice_mut};
use rug::Integer;
use rug::ops::Pow;

use super::{Batch, columns};
use crate::mul::lanes::{DIGIT_BITS, Lanes};
use crate::store::Buffer;
use crate::system::backend::{Backend, with_vectors};

const LEAP: usize = 14;
/// Sixteen digits fill this many limbs.
const ROUND_LIMBS: usize = 13;

pub struct Expansion {
    backend: Backend,
    base: Batch,
    leap: Batch,
}

impl Expansion {
    pub const MOST_WORDS: usize = 512;
    /// See [`Self::write`].
    pub const CLEARANCE_BITS: i64 = DIGIT_BITS as i64 + 1;

    pub fn new(backend: Backend, base: u64) -> Self {
        let lanes = backend.lanes();
        let batch = |number: Integer| Batch::of(backend, &vec![number.as_limbs(); lanes]);
        let leap = batch(Integer::from(base).pow(LEAP as u32));
        Self { backend, base: batch(base.into()), leap }
    }

    /// Fills `words`, in equal parts, with the first words of a fraction for each lane, all of one
    /// length. If it says so, they are also those of every number that is no further from the
    /// fraction than 2^−`CLEARANCE_BITS` of its last word.
    ///
    /// Before each product, a fraction is cut off 64 bits or more below the last word that it is to
    /// give. On the way to any word that happens fewer than 64 times, so it loses less than 2⁻⁵⁸ of
    /// that word. And what is left after each leap's words is seen to be 2⁻⁵² or more from 0 and 1.
    pub fn write(&self, fractions: &[&[u64]], words: &mut [u64]) -> bool {
        const _: () = assert!(Expansion::MOST_WORDS / LEAP + LEAP + 1 < 64);
        assert!(words.len() <= Self::MOST_WORDS * fractions.len());
        let (len, rounded) = (fractions[0].len(), fractions[0].len().next_multiple_of(ROUND_LIMBS));
        let padded = fractions.iter().map(|it| (len..rounded).map(|_| 0).chain(it.iter().copied()));
        let fractions = Batch::of_limbs(self.backend, rounded, padded);
        with_vectors!(self.backend, |lanes| self.expand(lanes, cast_slice(&fractions.words), words))
    }

    fn expand<L: Lanes>(&self, lanes: L, digits: &[L::Vector], words: &mut [u64]) -> bool {
        let count = words.len() / L::WIDTH;
        let mut whole = LaneFractions::new(lanes, digits.len() + self.leap.stride);
        let mut head = LaneFractions::new(lanes, digits_for(LEAP) + self.base.stride);
        let mut is_clear = true;
        whole.set(digits);
        for first in (0..count).step_by(LEAP) {
            let end = count.min(first + LEAP);
            head.set(leading(whole.digits(), end - first));
            for place in first..end {
                let word = head.multiply(&self.base, 0, end - place);
                for (lane, &word) in cast_slice(bytes_of(&word)).iter().enumerate() {
                    words[lane * count + place] = word;
                }
            }
            is_clear &= head.is_clear();
            if end < count {
                whole.multiply(&self.leap, self.leap.low_zeros, count - first);
            }
        }
        is_clear
    }
}

/// With a word's worth to spare.
fn digits_for(words: usize) -> usize {
    (64 * (words + 1)).div_ceil(DIGIT_BITS)
}

/// What is kept of a fraction that is to give so many `words`.
#[inline(always)]
fn leading<V>(digits: &[V], words: usize) -> &[V] {
    &digits[digits.len().saturating_sub(digits_for(words))..]
}

/// One in each lane. The point follows its last digit.
struct LaneFractions<L> {
    lanes: L,
    len: usize,
    /// Its digits, and room for the next product.
    buffers: [Buffer; 2],
}

impl<L: Lanes> LaneFractions<L> {
    fn new(lanes: L, most_digits: usize) -> Self {
        Self { lanes, len: 0, buffers: [(); 2].map(|()| Buffer::new(most_digits * L::WIDTH)) }
    }

    fn digits(&self) -> &[L::Vector] {
        &cast_slice(&self.buffers[0])[..self.len]
    }

    fn set(&mut self, digits: &[L::Vector]) {
        self.len = digits.len();
        cast_slice_mut(&mut self.buffers[0])[..self.len].copy_from_slice(digits);
    }

    /// Cuts it for so many `words` and multiplies it, keeping the fraction. So many low
    /// `zeros` of the factor are skipped. If none are and it is a word, returns the whole part.
    fn multiply(&mut self, factor: &Batch, zeros: usize, words: usize) -> L::Vector {
        let (lanes, [digits, product]) = (self.lanes, &mut self.buffers);
        let digits = leading(&cast_slice(digits)[..self.len], words);
        let rows = &cast_slice(&factor.words)[zeros..factor.used.end];
        // The digits that those carry past the point count for nothing.
        let digits = &digits[..digits.len() - zeros];
        let product = &mut cast_slice_mut(product)[..digits.len() + rows.len().max(2)];
        let whole = lanes.enter(
            #[inline(always)]
            || {
                bytemuck::fill_zeroes(product);
                columns::schoolbook(lanes, product, digits, rows);
                columns::carry::<L, true>(lanes, &mut product[..digits.len() + 2]);
                let high = lanes.shift_left(lanes.extract(product[digits.len() + 1]), DIGIT_BITS);
                lanes.or(lanes.extract(product[digits.len()]), high)
            },
        );
        self.len = digits.len();
        self.buffers.swap(0, 1);
        whole
    }

    /// Whether no leading digit is the least or the greatest.
    fn is_clear(&self) -> bool {
        let (lanes, top) = (self.lanes, self.digits()[self.len - 1]);
        let tops = lanes.enter(
            #[inline(always)]
            || lanes.extract(top),
        );
        let tops: &[u64] = cast_slice(bytes_of(&tops));
        tops.iter().all(|top| (1..(1 << DIGIT_BITS) - 1).contains(top))
    }
}
