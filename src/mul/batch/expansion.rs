//! Radix conversion of short binary fractions, with one fraction in each lane.
//!
//! The new base B fits in 64 bits, as 10¹⁹ does, and a digit in that base is called a *word*.
//! "Digit" here always means one of the binary fraction, in base 2⁵².
//!
//! Multiplying a fraction by B brings its next word before the point, and leaves the fraction that
//! yields the words after it. But B has only two digits, so such a pass makes poor use of the
//! multipliers. Instead the words are made in groups of `LEAP`. A copy of the fraction's leading
//! digits yields one group, a word at a time, and then one product with B^`LEAP` moves the whole
//! fraction past that group.

use bytemuck::{bytes_of, cast_slice, cast_slice_mut};
use rug::Integer;
use rug::ops::Pow;

use super::columns;
use super::numbers::Batch;
use crate::mul::lanes::{DIGIT_BITS, Lanes};
use crate::store::Buffer;
use crate::system::backend::{Backend, with_vectors};

/// The words in a group.
const LEAP: usize = 14;
/// 13 limbs are exactly 16 digits. A fraction is padded below to a multiple of this, so that its
/// point falls between two digits.
const ROUND_LIMBS: usize = 13;

/// The constants for converting fractions to one base.
pub struct Expansion {
    backend: Backend,
    /// B, in every lane.
    base: Batch,
    /// B^`LEAP`, in every lane.
    leap: Batch,
}

impl Expansion {
    /// The most words of one fraction for which the error bound of [`Self::write`] holds.
    pub const MOST_WORDS: usize = 512;
    /// A fraction may be off by 2^−`CLEARANCE_BITS` of a unit of its last word, without changing
    /// the words that [`Self::write`] vouches for.
    pub const CLEARANCE_BITS: i64 = DIGIT_BITS as i64 + 1;

    pub fn new(backend: Backend, base: u64) -> Self {
        let lanes = backend.lanes();
        let batch = |number: Integer| Batch::of(backend, &vec![number.as_limbs(); lanes]);
        let leap = batch(Integer::from(base).pow(LEAP as u32));
        Self { backend, base: batch(base.into()), leap }
    }

    /// Converts one fraction for each lane. The fractions are limbs after the point, all equally
    /// long, with at least 64 bits more than their words hold. `words` is cut into equal parts, and
    /// each gets the first words of one fraction, most significant first.
    ///
    /// Let u be a unit of the last word. This returns true only if every number within
    /// u·2^−`CLEARANCE_BITS` of the fraction has the same words. Otherwise the caller must convert
    /// in another way.
    ///
    /// The proof: before each product, a fraction is truncated 64 bits or more below the last word
    /// that it is to give. On the way to any word that happens fewer than 64 times, which loses
    /// less than 2⁻⁵⁸ of a unit of that word. The fraction that is left after each group is checked
    /// to be at least 2⁻⁵² from both 0 and 1. As 2⁻⁵⁸ + 2⁻⁵³ < 2⁻⁵², neither the truncations nor
    /// the caller's error can carry into the group.
    pub fn write(&self, fractions: &[&[u64]], words: &mut [u64]) -> bool {
        const _: () = assert!(Expansion::MOST_WORDS / LEAP + LEAP + 1 < 64);
        assert!(words.len() <= Self::MOST_WORDS * fractions.len());
        let (len, rounded) = (fractions[0].len(), fractions[0].len().next_multiple_of(ROUND_LIMBS));
        let padded = fractions.iter().map(|it| (len..rounded).map(|_| 0).chain(it.iter().copied()));
        let fractions = Batch::of_limbs(self.backend, rounded, padded);
        with_vectors!(self.backend, |lanes| self.expand(lanes, cast_slice(&fractions.words), words))
    }

    /// The work of `write`, on fractions that are already cut into `digits`.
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

/// The digits of a fraction that are kept to make so many `words`: 64 bits for each, and 64 more.
fn digits_for(words: usize) -> usize {
    (64 * (words + 1)).div_ceil(DIGIT_BITS)
}

/// The most significant digits of a fraction, as many as are kept to make so many `words`.
#[inline(always)]
fn leading<V>(digits: &[V], words: usize) -> &[V] {
    &digits[digits.len().saturating_sub(digits_for(words))..]
}

/// A fraction in [0, 1) in each lane, as `len` digits. The least significant comes first, and the
/// point is just above the last.
struct LaneFractions<L> {
    lanes: L,
    len: usize,
    /// The digits, and scratch for the next product. The two change places after each product.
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

    /// Truncates the fractions to what so many `words` need, multiplies them by `factor`, and keeps
    /// the fractional parts. The factor's lowest `zeros` digits must be zero, and are skipped.
    ///
    /// Returns the whole parts, which are right only if the factor fits in a word and `zeros` is 0.
    fn multiply(&mut self, factor: &Batch, zeros: usize, words: usize) -> L::Vector {
        let (lanes, [digits, product]) = (self.lanes, &mut self.buffers);
        let digits = leading(&cast_slice(digits)[..self.len], words);
        let rows = &cast_slice(&factor.words)[zeros..factor.used.end];
        // The factor's zeros shift this many leading digits past the point, where they add only to
        // the whole part.
        let digits = &digits[..digits.len() - zeros];
        let product = &mut cast_slice_mut(product)[..digits.len() + rows.len().max(2)];
        let whole = lanes.enter(
            #[inline(always)]
            || {
                bytemuck::fill_zeroes(product);
                columns::schoolbook(lanes, product, digits, rows);
                // The two digits above the fraction are the whole part. `extract` turns a digit
                // from the form that products take into a plain integer.
                columns::carry::<L, true>(lanes, &mut product[..digits.len() + 2]);
                let high = lanes.shift_left(lanes.extract(product[digits.len() + 1]), DIGIT_BITS);
                lanes.or(lanes.extract(product[digits.len()]), high)
            },
        );
        self.len = digits.len();
        self.buffers.swap(0, 1);
        whole
    }

    /// Whether every lane's fraction is at least 2⁻⁵² from both 0 and 1, as it is if its leading
    /// digit is neither all zeros nor all ones.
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
