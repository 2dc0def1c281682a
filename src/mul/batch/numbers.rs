//! Lists of natural numbers that are multiplied a vector at a time, with one list in each lane.
//!
//! A number is a sequence of digits in base 2⁵², least significant first. One vector holds the
//! digits at one place of as many numbers as there are lanes. So all numbers of a batch have the
//! same number of digits, and every lane does the same work. Digits are stored as `Lanes::embed`
//! makes them, ready for the multipliers.

use std::iter::repeat;
use std::ops::{Deref, Range};

use bytemuck::{cast_slice, cast_slice_mut};

use super::columns::{self, Karatsuba, MOST_SCHOOLBOOK_DIGITS};
use crate::fault::{self, Site};
use crate::mul::lanes::{DIGIT_BITS, Lanes, low_bits};
use crate::mul::limbs::Sign;
use crate::mul::tuning::Tuning;
use crate::mul::{Natural, gmp};
use crate::store::Buffer;
use crate::system::backend::{Backend, with_vectors};

/// `count` numbers in each lane. Of the list that a batch is made from, the first lane has the
/// first `count` numbers, the second lane the next `count`, and so on.
///
/// The lowest stored digit of the numbers at index i is the vector `i·stride + used.start`, and its
/// weight is 2^(52·`low_zeros`).
pub struct Batch {
    backend: Backend,
    pub(super) words: Buffer,
    /// The numbers in each lane.
    count: usize,
    /// Vectors from one number to the next.
    pub(super) stride: usize,
    /// Which of a number's `stride` vectors count. The others are zero in every number.
    pub(super) used: Range<usize>,
    /// How many zero digits every number has below the used ones. They take no part in products,
    /// which pays because a series' denominators have many factors of two.
    pub(super) low_zeros: usize,
}

/// Every `step`-th number of each lane, from the `first`.
#[derive(Clone, Copy)]
pub struct Selection<'a> {
    batch: &'a Batch,
    first: usize,
    step: usize,
}

/// The used digits of a selection, as vectors: each number has `digits` of them, and starts
/// `stride` after the one before.
#[derive(Clone, Copy)]
struct SelectedDigits<'a, V> {
    vectors: &'a [V],
    stride: usize,
    digits: usize,
}

impl<'a> Selection<'a> {
    fn numbers<L: Lanes>(self) -> SelectedDigits<'a, L::Vector> {
        let Batch { words, stride, used, .. } = self.batch;
        let vectors = &cast_slice(words)[self.first * stride + used.start..];
        SelectedDigits { vectors, stride: self.step * stride, digits: used.len() }
    }
}

impl<'a, V> SelectedDigits<'a, V> {
    #[inline(always)]
    fn get(&self, index: usize) -> &'a [V] {
        &self.vectors[index * self.stride..][..self.digits]
    }
}

impl Batch {
    /// A batch of numbers that have `LIMBS` limbs each. Their count must be a multiple of the
    /// lanes.
    pub fn of_words<const LIMBS: usize>(
        backend: Backend,
        numbers: impl ExactSizeIterator<Item = [u64; LIMBS]>,
    ) -> Self {
        Self::of_limbs(backend, LIMBS, numbers.map(IntoIterator::into_iter))
    }

    /// A batch of numbers of any lengths. Their count must be a multiple of the lanes.
    pub fn of(backend: Backend, numbers: &[impl Deref<Target = [u64]>]) -> Self {
        let limbs = numbers.iter().map(|it| it.len()).fold(1, usize::max);
        let padded = numbers.iter().map(|it| it.iter().copied().chain(repeat(0)));
        Self::of_limbs(backend, limbs, padded.map(|it| it.take(limbs)))
    }

    /// A batch of numbers that each yield exactly `limbs` limbs. Their count must be a multiple of
    /// the lanes.
    pub(super) fn of_limbs(
        backend: Backend,
        limbs: usize,
        mut numbers: impl ExactSizeIterator<Item = impl Iterator<Item = u64>>,
    ) -> Self {
        let width = backend.lanes();
        let (count, stride) = (numbers.len() / width, (64 * limbs).div_ceil(DIGIT_BITS));
        let mut words = Buffer::new(count * stride * width);
        let places = &mut *words;
        for lane in 0..width {
            for (index, number) in numbers.by_ref().take(count).enumerate() {
                for (place, limb) in number.enumerate() {
                    places[(index * stride + place) * width + lane] = limb;
                }
            }
        }
        let batch = Self { backend, words, count, stride, used: 0..stride, low_zeros: 0 };
        with_vectors!(backend, |lanes| batch.cut_into_digits(lanes, limbs))
    }

    /// Turns the first `limbs` vectors of each number from base 2⁶⁴ to base 2⁵², in place. Digit k
    /// is made from limbs at index k or below, so going from the top down overwrites none too soon.
    fn cut_into_digits<L: Lanes>(mut self, lanes: L, limbs: usize) -> Self {
        lanes.enter(
            #[inline(always)]
            || {
                let vectors: &mut [L::Vector] = cast_slice_mut(&mut self.words);
                for place in (0..self.stride).rev() {
                    let (limb, bit) = (place * DIGIT_BITS / 64, place * DIGIT_BITS % 64);
                    let spans_two = bit + DIGIT_BITS > 64 && limb + 1 < limbs;
                    for number in vectors.chunks_exact_mut(self.stride) {
                        let mut bits = lanes.shift_right(number[limb], bit);
                        if spans_two {
                            bits = lanes.or(bits, lanes.shift_left(number[limb + 1], 64 - bit));
                        }
                        number[place] = lanes.embed(low_bits(lanes, bits, DIGIT_BITS));
                    }
                }
                self.trim(lanes);
            },
        );
        self
    }

    /// Narrows `used`, at both ends, past the digits that are zero in every number.
    #[inline(always)]
    fn trim<L: Lanes>(&mut self, lanes: L) {
        while self.used.len() > 1 && self.is_zero_at(lanes, self.used.end - 1) {
            self.used.end -= 1;
        }
        while self.used.len() > 1 && self.is_zero_at(lanes, self.used.start) {
            self.used.start += 1;
            self.low_zeros += 1;
        }
    }

    #[inline(always)]
    fn is_zero_at<L: Lanes>(&self, lanes: L, place: usize) -> bool {
        let vectors: &[L::Vector] = cast_slice(&self.words);
        for index in 0..self.count {
            let digit = vectors[index * self.stride + place];
            if lanes.shares_bits(digit, digit) {
                return false;
            }
        }
        true
    }

    pub fn numbers_per_lane(&self) -> usize {
        self.count
    }

    pub fn all(&self) -> Selection<'_> {
        Selection { batch: self, first: 0, step: 1 }
    }

    /// The first number of each consecutive pair: those at even indices in their lane.
    pub fn left(&self) -> Selection<'_> {
        Selection { batch: self, first: 0, step: 2 }
    }

    /// The second number of each consecutive pair: those at odd indices in their lane.
    pub fn right(&self) -> Selection<'_> {
        Selection { batch: self, first: 1, step: 2 }
    }

    /// The product of each number of `a` with the number at the same index of `b`.
    pub fn product(a: Selection, b: Selection) -> Self {
        with_vectors!(a.batch.backend, |lanes| Self::multiply(lanes, &[[a, b]], Sign::Plus))
    }

    /// a·b ± c·d for the numbers at each index. No result may be negative.
    pub fn sum_of_products(ab: [Selection; 2], sign: Sign, cd: [Selection; 2]) -> Self {
        with_vectors!(ab[0].batch.backend, |lanes| Self::multiply(lanes, &[cd, ab], sign))
    }

    /// The sum of the products of one or two pairs of factors. The first product is taken with
    /// `sign`, by negating the columns before the second is added.
    fn multiply<L: Lanes>(lanes: L, terms: &[[Selection; 2]], mut sign: Sign) -> Self {
        let Selection { batch: &Self { backend, count, .. }, step, .. } = terms[0][0];
        let count = count / step;
        let zeros = |[a, b]: &[Selection; 2]| a.batch.low_zeros + b.batch.low_zeros;
        // One past the highest digit of a product, with a digit more for the carry if there are
        // two.
        let end = |term @ [a, b]: &[Selection; 2]| {
            zeros(term) + a.batch.used.len() + b.batch.used.len() + terms.len() - 1
        };
        let low_zeros = terms.iter().map(zeros).fold(usize::MAX, usize::min);
        let stride = terms.iter().map(end).fold(0, usize::max) - low_zeros;
        // The results lie end to end, and are summed and carried as one long number. So Karatsuba's
        // method may touch columns past a result's end: what it adds there comes to zero.
        let mut words = Buffer::new((count * stride + columns::columns_touched(stride)) * L::WIDTH);
        let sums: &mut [L::Vector] = cast_slice_mut(&mut words);
        bytemuck::fill_zeroes(&mut sums[..count * stride]);
        let threshold = Tuning::of(backend).karatsuba_digits.min(MOST_SCHOOLBOOK_DIGITS);
        for term in terms {
            let mut factors = term.map(Selection::numbers::<L>);
            factors.sort_by_key(|it| it.digits);
            let sums = &mut sums[zeros(term) - low_zeros..];
            add_products(Karatsuba { lanes, threshold }, sums, count, stride, factors);
            if std::mem::replace(&mut sign, Sign::Plus) == Sign::Minus {
                negate(lanes, &mut sums[..count * stride]);
            }
        }
        let mut batch = Self { backend, words, count, stride, used: 0..stride, low_zeros };
        lanes.enter(
            #[inline(always)]
            || {
                let sums = &mut cast_slice_mut(&mut batch.words)[..count * stride];
                columns::carry::<L, true>(lanes, sums);
                batch.trim(lanes);
            },
        );
        batch
    }

    /// The first number of each lane, as ordinary numbers.
    pub fn first_of_each_lane(&self) -> Vec<Natural> {
        let limbs = with_vectors!(self.backend, |lanes| self.first_limbs(lanes));
        let width = self.backend.lanes();
        let number = |lane: usize| {
            gmp::natural(limbs.len() / width, |out| {
                for (limb, vector) in out.iter_mut().zip(limbs.chunks_exact(width)) {
                    *limb = vector[lane];
                }
                fault::expose(Site::Leaf, out);
            })
        };
        (0..width).map(|lane| number(lane).into()).collect()
    }

    /// The first number of each lane in base 2⁶⁴, with a vector for each limb.
    fn first_limbs<L: Lanes>(&self, lanes: L) -> Buffer {
        let digits = self.all().numbers::<L>().get(0);
        let mut bit = self.low_zeros * DIGIT_BITS;
        let mut words = Buffer::new((bit + digits.len() * DIGIT_BITS).div_ceil(64) * L::WIDTH);
        let limbs: &mut [L::Vector] = cast_slice_mut(&mut words);
        bytemuck::fill_zeroes(limbs);
        lanes.enter(
            #[inline(always)]
            || {
                for &digit in digits {
                    let (digit, limb, offset) = (lanes.extract(digit), bit / 64, bit % 64);
                    limbs[limb] = lanes.or(limbs[limb], lanes.shift_left(digit, offset));
                    if offset + DIGIT_BITS > 64 {
                        limbs[limb + 1] = lanes.shift_right(digit, 64 - offset);
                    }
                    bit += DIGIT_BITS;
                }
            },
        );
        words
    }
}

/// Adds the product of the numbers at each index i below `count` to the columns from `i·stride` on.
fn add_products<L: Lanes>(
    by: Karatsuba<L>,
    sums: &mut [L::Vector],
    count: usize,
    stride: usize,
    [short, long]: [SelectedDigits<L::Vector>; 2],
) {
    if short.digits < by.threshold {
        return by.lanes.enter(
            #[inline(always)]
            || {
                for index in 0..count {
                    let sums = &mut sums[index * stride..];
                    columns::schoolbook(by.lanes, sums, long.get(index), short.get(index));
                }
            },
        );
    }
    let mut scratch = Buffer::new(columns::scratch_len(long.digits) * L::WIDTH);
    for index in 0..count {
        let factors = [long.get(index), short.get(index)];
        by.add_product(&mut sums[index * stride..], factors, cast_slice_mut(&mut scratch));
    }
}

fn negate<L: Lanes>(lanes: L, columns: &mut [L::Vector]) {
    lanes.enter(
        #[inline(always)]
        || {
            for column in columns {
                *column = lanes.minus(lanes.splat(0), *column);
            }
        },
    );
}
