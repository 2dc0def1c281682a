//! Many short natural numbers, multiplied by the schoolbook method with one in each lane.
//!
//! Lanes never meet, so nothing is shuffled and no multiplier is idle. Up to a few hundred limbs
//! that beats both GMP and a transform.

use bytemuck::{cast_slice, cast_slice_mut};

use super::lanes::{DIGIT_BITS, Lanes, low_bits};
use super::limbs::Sign;
use super::{Natural, gmp};
use crate::fault::{self, Site};
use crate::store::Buffer;
use crate::system::backend::{Backend, with_vectors};

/// The digits of a product that are summed at once, in registers.
const COLUMNS: usize = 4;
/// Zeros on both sides of each number let the columns run past its ends.
const MARGIN: usize = COLUMNS - 1;
/// With a shorter factor of at most this many digits, two products put between −2⁶² and 2⁶³ in a
/// column.
const MOST_DIGITS: usize = 384;
/// Each column borrows this from the next, so that it never goes negative.
const LOAN_BITS: usize = 62;

/// In each lane, a list of numbers in base 2⁵², all with the same number of digits.
pub struct Batch {
    backend: Backend,
    words: Buffer,
    count: usize,
    digits: usize,
    /// The low digits that are zero in all of them. A series' denominators are rich in twos.
    low_zeros: usize,
    /// Vectors from one number to the next.
    stride: usize,
}

/// Every `step`-th number of each lane, from the `first`.
#[derive(Clone, Copy)]
pub struct Selection<'a> {
    batch: &'a Batch,
    first: usize,
    step: usize,
}

impl Selection<'_> {
    #[inline(always)]
    fn number<L: Lanes>(&self, index: usize) -> Number<'_, L::Vector> {
        let Batch { words, digits, low_zeros, stride, .. } = self.batch;
        let start = (self.first + index * self.step) * stride;
        Number { padded: &cast_slice(words)[start..][..digits + 2 * MARGIN], low_zeros: *low_zeros }
    }
}

/// One number in each lane.
struct Number<'a, V> {
    /// With its margins.
    padded: &'a [V],
    low_zeros: usize,
}

impl Batch {
    /// Zero for a back end that has no batches.
    pub fn lanes(backend: Backend) -> usize {
        backend.lanes()
    }

    /// Has `write(index, digits)` give each number its digits, and drops those that all lack.
    #[inline(always)]
    fn build<L: Lanes>(
        lanes: L,
        backend: Backend,
        count: usize,
        digits: usize,
        mut write: impl FnMut(usize, &mut [L::Vector]),
    ) -> Self {
        let stride = MARGIN + digits;
        let mut words = Buffer::new((count * stride + MARGIN) * L::WIDTH);
        let vectors: &mut [L::Vector] = cast_slice_mut(&mut words);
        vectors[..MARGIN].fill(lanes.splat(0));
        let (mut used, mut low_zeros) = (1, digits - 1);
        for index in 0..count {
            // The writer may run on into the margin.
            let number = &mut vectors[MARGIN + index * stride..][..stride];
            write(index, number);
            number[digits..][..MARGIN].fill(lanes.splat(0));
            let unused = used..digits;
            for place in unused {
                if lanes.shares_bits(number[place], number[place]) {
                    used = place + 1;
                }
            }
            let mut zeros = 0;
            while zeros < low_zeros && !lanes.shares_bits(number[zeros], number[zeros]) {
                zeros += 1;
            }
            low_zeros = zeros;
        }
        Self { backend, words, count, digits: used, low_zeros: low_zeros.min(used - 1), stride }
    }

    /// A word of each item. The first lane takes the first items, and so on.
    pub fn of<T>(backend: Backend, items: &[T], word: impl Fn(&T) -> u64) -> Self {
        with_vectors!(backend, |lanes| Self::gather(lanes, backend, items, word))
    }

    fn gather<L: Lanes, T>(
        lanes: L,
        backend: Backend,
        items: &[T],
        word: impl Fn(&T) -> u64,
    ) -> Self {
        let count = items.len() / L::WIDTH;
        lanes.enter(
            #[inline(always)]
            || {
                Self::build(
                    lanes,
                    backend,
                    count,
                    2,
                    #[inline(always)]
                    |index, digits| {
                        let mut words = [0; 8];
                        for lane in 0..L::WIDTH {
                            words[lane] = word(&items[lane * count + index]);
                        }
                        let words = bytemuck::pod_read_unaligned(cast_slice(&words[..L::WIDTH]));
                        digits[0] = lanes.embed(low_bits(lanes, words, DIGIT_BITS));
                        digits[1] = lanes.embed(lanes.shift_right(words, DIGIT_BITS));
                    },
                )
            },
        )
    }

    pub fn numbers_per_lane(&self) -> usize {
        self.count
    }

    pub fn all(&self) -> Selection<'_> {
        Selection { batch: self, first: 0, step: 1 }
    }

    /// The first of each pair.
    pub fn left(&self) -> Selection<'_> {
        Selection { batch: self, first: 0, step: 2 }
    }

    pub fn right(&self) -> Selection<'_> {
        Selection { batch: self, first: 1, step: 2 }
    }

    pub fn product(a: Selection, b: Selection) -> Self {
        with_vectors!(a.batch.backend, |lanes| Self::multiply(lanes, [[a, b]], Sign::Plus))
    }

    /// a·b ± c·d, which must not be negative.
    pub fn sum_of_products(ab: [Selection; 2], sign: Sign, cd: [Selection; 2]) -> Self {
        with_vectors!(ab[0].batch.backend, |lanes| Self::multiply(lanes, [ab, cd], sign))
    }

    fn multiply<L: Lanes, const TERMS: usize>(
        lanes: L,
        terms: [[Selection; 2]; TERMS],
        sign: Sign,
    ) -> Self {
        assert!(terms.iter().all(|[a, b]| a.batch.digits.min(b.batch.digits) <= MOST_DIGITS));
        let Selection { batch, step, .. } = terms[0][0];
        let longest =
            terms.iter().map(|[a, b]| a.batch.digits + b.batch.digits).fold(0, usize::max);
        let digits = longest + TERMS - 1;
        lanes.enter(
            #[inline(always)]
            || {
                Self::build(
                    lanes,
                    batch.backend,
                    batch.count / step,
                    digits,
                    #[inline(always)]
                    |index, out| {
                        let mut carry = lanes.splat(1 << (LOAN_BITS - DIGIT_BITS));
                        for first in (0..digits).step_by(COLUMNS) {
                            let mut sums = columns(
                                lanes,
                                terms[0][0].number::<L>(index),
                                terms[0][1].number::<L>(index),
                                first,
                            );
                            for [c, d] in &terms[1..] {
                                let more = columns(
                                    lanes,
                                    c.number::<L>(index),
                                    d.number::<L>(index),
                                    first,
                                );
                                for column in 0..=COLUMNS {
                                    sums[column] = match sign {
                                        Sign::Plus => lanes.plus(sums[column], more[column]),
                                        Sign::Minus => lanes.minus(sums[column], more[column]),
                                    };
                                }
                            }
                            let loan =
                                lanes.splat((1 << LOAN_BITS) - (1 << (LOAN_BITS - DIGIT_BITS)));
                            for column in 0..COLUMNS {
                                let sum = lanes.plus(lanes.plus(sums[column], loan), carry);
                                out[first + column] = lanes.embed(low_bits(lanes, sum, DIGIT_BITS));
                                carry = lanes.shift_right(sum, DIGIT_BITS);
                            }
                            carry = lanes.plus(carry, sums[COLUMNS]);
                        }
                    },
                )
            },
        )
    }

    pub fn first_of_each_lane(mut self) -> Vec<Natural> {
        let width = Self::lanes(self.backend);
        let words = &mut self.words[MARGIN * width..][..self.digits * width];
        with_vectors!(self.backend, |lanes| extract(lanes, words));
        let number = |lane: usize| {
            gmp::natural((self.digits * DIGIT_BITS).div_ceil(64), |limbs| {
                let digit = |place: usize| words.get(place * width + lane).copied().unwrap_or(0);
                for (index, limb) in limbs.iter_mut().enumerate() {
                    let (place, offset) = (64 * index / DIGIT_BITS, 64 * index % DIGIT_BITS);
                    let upper = digit(place + 1) | digit(place + 2) << DIGIT_BITS;
                    *limb = digit(place) >> offset | upper << (DIGIT_BITS - offset);
                }
                fault::expose(Site::Leaf, limbs);
            })
        };
        (0..width).map(|lane| number(lane).into()).collect()
    }
}

fn extract<L: Lanes>(lanes: L, words: &mut [u64]) {
    lanes.enter(
        #[inline(always)]
        || {
            for digit in cast_slice_mut(words) {
                *digit = lanes.extract(*digit);
            }
        },
    );
}

/// The sums of a product's columns from `first`, without carries; the last is incomplete.
#[inline(always)]
fn columns<L: Lanes>(
    lanes: L,
    Number { padded: a, low_zeros: a_zeros }: Number<L::Vector>,
    Number { padded: b, low_zeros: b_zeros }: Number<L::Vector>,
    first: usize,
) -> [L::Vector; COLUMNS + 1] {
    let (a_digits, b_digits) = (a.len() - 2 * MARGIN, b.len() - 2 * MARGIN);
    let mut halves = [[lanes.splat(0); 2]; COLUMNS];
    let lowest = (first + 1).saturating_sub(b_digits).max(a_zeros);
    let places = lowest..a_digits.min((first + COLUMNS).saturating_sub(b_zeros));
    if !places.is_empty() {
        let a = &a[MARGIN + places.start..MARGIN + places.end];
        let b = &b[MARGIN + first + 1 - places.end..][..a.len() + MARGIN];
        for (&digit, window) in a.iter().rev().zip(b.windows(COLUMNS)) {
            for column in 0..COLUMNS {
                halves[column] = lanes.add_product(halves[column], digit, window[column]);
            }
        }
    }
    let mut sums = [lanes.splat(0); COLUMNS + 1];
    for column in 0..COLUMNS {
        sums[column] = lanes.plus(sums[column], halves[column][0]);
        sums[column + 1] = halves[column][1];
    }
    sums
}
