//! Test data for the hardware: random numbers, transformed by the NTT's own butterflies.
//!
//! A *strip* is four runs of words, which are the four rows of a radix-4 pass. The first half of
//! each run holds the *inputs*, which are the random words that a seed gives. The second half holds
//! the *outputs*, which are the forward transform of the numbers in the inputs' high bits. A check
//! compares the inputs with the seed's, and transforms the outputs back, which must give four times
//! those numbers. With the inputs in memory too, each byte costs half the arithmetic, and only so
//! can a core keep its memory busy.
//!
//! Any one flipped bit shows. An output is a residue of 49 bits, plus its input as a mask. A flip
//! changes that by ±2ᵏ. Either that leaves a bit above the 49, which is checked. Or it changes the
//! residue, since no power of two is a multiple of the prime, and the transform is invertible. The
//! mask makes every bit of the word as likely to be set as not.

use std::sync::LazyLock;

use bytemuck::{Pod, Zeroable, cast_slice, cast_slice_mut};

use super::butterflies::Butterfly;
use super::field::Direction;
use super::primes::{NttPrime, PRIMES};
use crate::mul::gmp;
use crate::mul::lanes::{Lanes, PRIME_BITS, low_bits};
use crate::system::backend::{Backend, with_vectors};
use crate::system::simd::Vectors;

const RUN_WORDS: usize = 256;
/// The numbers have so many bits, so that four times one of them is far below half the prime, and
/// has only one encoding.
const DATA_BITS: usize = 45;
/// 2⁶⁴ over the golden ratio, which is odd and has no pattern in its bits.
const SCATTER: u64 = 0x9e37_79b9_7f4a_7c15;
const PRIME: NttPrime = PRIMES[0];
/// Any twiddles but zero make a butterfly that can be undone, by its transpose with their inverses.
const TWIDDLES: [u64; 3] = [SCATTER >> 16, SCATTER >> 17, SCATTER >> 18];
static INVERSE_TWIDDLES: LazyLock<[u64; 3]> = LazyLock::new(|| TWIDDLES.map(|w| PRIME.inverse(w)));

/// Consecutive words of memory, aligned for any vector.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct WordRun(pub [u64; RUN_WORDS]);

/// What a strip should hold.
#[derive(Clone, Copy, Debug)]
pub struct Pattern {
    pub backend: Backend,
    pub seed: u64,
}

impl Pattern {
    /// Fills `strip`. Meanwhile half of the strip that lies `next` runs further on is prefetched,
    /// and [`Self::is_in`] prefetches the other half. So the memory is busy nearly all the time.
    pub fn write(self, strip: [&mut WordRun; 4], next: isize) {
        with_vectors!(
            self.backend,
            |lanes| lanes.enter(
                #[inline(always)]
                || self.write_in(lanes, strip, next)
            ),
            self.write_by_gmp(strip)
        )
    }

    /// Whether `strip` is what [`Pattern::write`] made of it.
    pub fn is_in(self, strip: [&WordRun; 4], next: isize) -> bool {
        with_vectors!(
            self.backend,
            |lanes| lanes.enter(
                #[inline(always)]
                || self.check_in(lanes, strip, next)
            ),
            self.check_by_gmp(strip)
        )
    }

    #[inline(always)]
    fn write_in<L: Lanes>(self, lanes: L, strip: [&mut WordRun; 4], next: isize) {
        let (m, columns) = (lanes.modulus(PRIME.0), RUN_WORDS / 2 / L::WIDTH);
        let ahead = strip.each_ref().map(|run| std::ptr::from_ref(&**run).wrapping_offset(next));
        let mut rows = strip.map(|run| cast_slice_mut::<_, L::Vector>(&mut run.0));
        let mut random = self.seeds(lanes);
        for column in 0..columns {
            for row in 0..4 {
                let input = advance(lanes, &mut random[row]);
                rows[row][column] = input;
                rows[row][columns + column] =
                    lanes.offset(m, lanes.embed(number_of(lanes, input)), 1);
            }
        }
        transform(
            lanes,
            m,
            Direction::Forward,
            TWIDDLES,
            &mut rows.each_mut().map(|row| &mut row[columns..]),
            #[inline(always)]
            |column| prefetch(lanes, ahead[2], column),
        );
        for column in 0..columns {
            prefetch(lanes, ahead[3], column);
            for row in &mut rows {
                row[columns + column] =
                    lanes.plus(lanes.encode(m, row[columns + column]), row[column]);
            }
        }
    }

    /// It works on a copy, so that a damaged strip can still be looked at.
    #[inline(always)]
    fn check_in<L: Lanes>(self, lanes: L, strip: [&WordRun; 4], next: isize) -> bool {
        let ahead = strip.map(|run| std::ptr::from_ref(run).wrapping_offset(next));
        let (m, columns) = (lanes.modulus(PRIME.0), RUN_WORDS / 2 / L::WIDTH);
        let mut copy = [WordRun::zeroed(); 2];
        let (first, second) = cast_slice_mut::<_, L::Vector>(&mut copy).split_at_mut(2 * columns);
        let ((a, b), (c, d)) = (first.split_at_mut(columns), second.split_at_mut(columns));
        let (mut rows, stored) =
            ([a, b, c, d], strip.map(|run| cast_slice::<_, L::Vector>(&run.0)));
        let (mut random, mut errors, mut all_bits) =
            (self.seeds(lanes), lanes.splat(0), lanes.splat(0));
        for column in 0..columns {
            for row in 0..4 {
                let input = advance(lanes, &mut random[row]);
                errors = lanes.or(errors, lanes.minus(stored[row][column], input));
                let code = lanes.minus(stored[row][columns + column], input);
                all_bits = lanes.or(all_bits, code);
                rows[row][column] = lanes.decode(m, low_bits(lanes, code, PRIME_BITS));
            }
        }
        errors = lanes.or(errors, lanes.shift_right(all_bits, PRIME_BITS));
        transform(
            lanes,
            m,
            Direction::Inverse,
            *INVERSE_TWIDDLES,
            &mut rows,
            #[inline(always)]
            |column| prefetch(lanes, ahead[0], column),
        );
        let zero = lanes.encode(m, lanes.embed(lanes.splat(0)));
        for column in 0..columns {
            prefetch(lanes, ahead[1], column);
            for row in 0..4 {
                let number = number_of(lanes, stored[row][column]);
                let expected = lanes.plus(zero, lanes.shift_left(number, 2));
                errors =
                    lanes.or(errors, lanes.minus(lanes.encode(m, rows[row][column]), expected));
            }
        }
        !lanes.shares_bits(errors, errors)
    }

    /// The first state of a generator for each lane of each row.
    #[inline(always)]
    fn seeds<L: Vectors>(self, _: L) -> [L::Vector; 4] {
        let mut seeds = [L::Vector::zeroed(); 4];
        self.fill_randomly(cast_slice_mut(&mut seeds));
        seeds
    }

    /// This is Steele, Lea and Flood's SplitMix64, with one of its two rounds of mixing.
    #[inline(always)]
    fn fill_randomly(self, words: &mut [u64]) {
        let mut state = self.seed;
        for word in words {
            state = state.wrapping_add(SCATTER);
            let mixed = (state ^ state >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
            *word = mixed ^ mixed >> 31;
        }
    }

    /// Without vectors, the transform is GMP's inner loop: each row in turn takes in a multiple of
    /// the one before it, modulo 2 to the row's bits. That can be undone, so a flip shows here too.
    fn write_by_gmp(self, strip: [&mut WordRun; 4]) {
        let mut rows = self.random_rows();
        for row in 0..4 {
            let [own, before] = rows.get_disjoint_mut([row, (row + 3) % 4]).expect("they differ");
            gmp::add_scaled(own, before, SCATTER);
        }
        strip.into_iter().zip(rows).for_each(|(run, row)| run.0 = row);
    }

    fn check_by_gmp(self, strip: [&WordRun; 4]) -> bool {
        let mut rows = strip.map(|run| run.0);
        for row in (0..4).rev() {
            let [own, before] = rows.get_disjoint_mut([row, (row + 3) % 4]).expect("they differ");
            gmp::subtract_scaled(own, before, SCATTER);
        }
        rows == self.random_rows()
    }

    fn random_rows(self) -> [[u64; RUN_WORDS]; 4] {
        let mut rows = [[0; RUN_WORDS]; 4];
        self.fill_randomly(rows.as_flattened_mut());
        rows
    }
}

/// Prefetches one column's share of a `run`, which is two vectors.
#[inline(always)]
fn prefetch<L: Vectors>(lanes: L, run: *const WordRun, column: usize) {
    lanes.prefetch_all(run.cast::<[L::Vector; 2]>().wrapping_add(column), 1);
}

/// The next words of a linear congruential generator in each lane, whose multiplier is 2²⁹ + 1.
#[inline(always)]
fn advance<L: Vectors>(lanes: L, state: &mut L::Vector) -> L::Vector {
    *state = lanes.plus(lanes.plus(*state, lanes.splat(SCATTER)), lanes.shift_left(*state, 29));
    *state
}

/// The number to transform: the high bits of a generator's word, which are its best.
#[inline(always)]
fn number_of<L: Vectors>(lanes: L, random: L::Vector) -> L::Vector {
    lanes.shift_right(random, 64 - DATA_BITS)
}

#[inline(always)]
fn transform<L: Lanes>(
    lanes: L,
    m: L::Modulus,
    direction: Direction,
    twiddles: [u64; 3],
    [a, b, c, d]: &mut [&mut [L::Vector]; 4],
    meanwhile: impl Fn(usize),
) {
    let mut w = [L::Twiddle::zeroed(); 3];
    for index in 0..3 {
        w[index] = lanes.twiddle(m, lanes.splat(L::seed(PRIME.0, twiddles[index])));
    }
    Butterfly { lanes, m, direction, w: &w }.on_columns([a, b, c, d], meanwhile);
}

#[cfg(test)]
mod tests {
    use super::*;

    fn written(pattern: Pattern) -> [WordRun; 4] {
        let mut strip = [WordRun::zeroed(); 4];
        pattern.write(strip.each_mut(), 0);
        strip
    }

    fn backends() -> impl Iterator<Item = Backend> {
        Backend::vector_units().chain([Backend::Gmp])
    }

    #[test]
    fn a_strip_passes_unless_a_bit_is_flipped() {
        let mut random = fastrand::Rng::with_seed(24);
        for backend in backends() {
            for bit in (0..64).cycle().take(640) {
                let pattern = Pattern { backend, seed: random.u64(..) };
                let mut strip = written(pattern);
                assert!(pattern.is_in(strip.each_ref(), 0), "{pattern:?}");
                strip[random.usize(..4)].0[random.usize(..RUN_WORDS)] ^= 1 << bit;
                assert!(!pattern.is_in(strip.each_ref(), 0), "{pattern:?}, bit {bit}");
            }
        }
    }

    #[test]
    fn every_bit_is_set_both_ways_within_forty_seeds() {
        for backend in backends() {
            let (mut ones, mut zeros) = ([0; 4 * RUN_WORDS], [0; 4 * RUN_WORDS]);
            for seed in (0..40).map(|it: u64| xxhash_rust::xxh3::xxh3_64(&it.to_le_bytes())) {
                for (index, word) in
                    cast_slice::<_, u64>(&written(Pattern { backend, seed })).iter().enumerate()
                {
                    (ones[index], zeros[index]) = (ones[index] | word, zeros[index] | !word);
                }
            }
            assert!(ones.iter().chain(&zeros).all(|&seen| seen == u64::MAX), "{backend}");
        }
    }
}
