//! The twiddle factors of the NTT modulo one prime, from tables of a few kilobytes.
//!
//! The coefficients are those of a polynomial in x, and the transform is in y = x². Each level of
//! it splits every modulus in two. Block j of a level is a polynomial modulo y²ˢ − w[j]², and
//!
//! ```text
//! y²ˢ − w[j]² = (yˢ − w[j])·(yˢ + w[j]) = (yˢ − w[2j]²)·(yˢ − w[2j + 1]²),
//! ```
//!
//! so its halves are blocks 2j and 2j + 1 of the next level. The list w is the roots of unity in
//! bit-reversed order: w[j] = g^rev(j), where g has order 2³³ and rev reverses 32 bits. So
//! w[0] = 1, w[1] = √−1, and the one list serves every level and every length.
//!
//! If i and j have no set bit in common, then w[i + j] = w[i]·w[j]. So four short tables, one for
//! each ten bits of an index, give any root in at most three products.
//!
//! Tables hold a constant as a *seed*, which takes one word. `Lanes::twiddle` turns that into a
//! *twiddle*, which is ready to multiply by.

use std::sync::OnceLock;

use bytemuck::{cast_slice, cast_slice_mut};

use super::primes::{NttPrime, PRIMES, TWO_ADICITY};
use crate::mul::lanes::{Lanes, MAX_PIECES, PIECE_BYTES};
use crate::mul::tuning::LEAF_POINTS;
use crate::store::Buffer;

/// Bits of an index that one table of seeds resolves.
const INDEX_BITS: usize = 10;
/// The blocks of 8 points in a leaf, the longest block that is transformed whole in the first-level
/// cache.
const LEAF_BLOCKS: usize = LEAF_POINTS / 8;

/// w[j], w[2j] and w[2j + 1]: the twiddles of a radix-4 butterfly, which takes block j down two
/// levels. Each lane may have a different j.
pub type TwiddleTriple<L> = [<L as Lanes>::Twiddle; 3];

/// For a length of 3·2ᵏ, the cube roots of 1 that one vector of points is multiplied by. They are
/// indexed by the vector's index within its third, modulo 3, and then by which third it is in: the
/// second or the last.
pub type Twists<L> = [[<L as Lanes>::Twiddle; 2]; 3];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Forward,
    Inverse,
}

/// The tables for one prime.
pub struct Field {
    pub prime: NttPrime,
    /// The seeds of w[i], w[i·2¹⁰], w[i·2²⁰] and w[i·2³⁰], for i below 2¹⁰ as far as there are any.
    roots: [Vec<u64>; 4],
    /// The seeds of the triples of blocks 0 to `LEAF_BLOCKS` − 1, with consecutive blocks in the
    /// lanes of a vector.
    leaf_seeds: Buffer,
    /// The twiddles that are made from `leaf_seeds`.
    leaf_triples: Buffer,
    /// The [`Twists`] of the forward transform, and then those of the inverse.
    twists: Buffer,
    /// The seeds of 1, ω and ω², the cube roots of 1.
    pub cube_roots: [u64; 3],
    /// The seeds of 2⁴⁸ᵏ, the weight of piece k of a coefficient, which is read six bytes at a
    /// time.
    pub piece_weights: [u64; MAX_PIECES],
}

impl Field {
    /// The tables for the prime with this index, which are made at the first call.
    pub fn of<L: Lanes>(lanes: L, prime_index: usize) -> &'static Self {
        // One set for each width of vector, because units of one width have the same form of seed.
        static FIELDS: [[OnceLock<Field>; PRIMES.len()]; 2] =
            [const { [const { OnceLock::new() }; _] }; 2];
        FIELDS[L::WIDTH / 8][prime_index].get_or_init(|| Self::new(lanes, PRIMES[prime_index]))
    }

    fn new<L: Lanes>(lanes: L, prime: NttPrime) -> Self {
        // w[2ᵇ] has order 2ᵇ⁺², and is the square of w[2ᵇ⁺¹].
        let finest = prime.root_of_unity(2, TWO_ADICITY);
        let squares = std::iter::successors(Some(finest), |&root| Some(prime.mul(root, root)));
        let mut chain: Vec<u64> = squares.take(TWO_ADICITY as usize - 1).collect();
        chain.reverse();
        let mut tables = chain.chunks(INDEX_BITS).map(|generators| {
            let mut roots = vec![1];
            for &generator in generators {
                roots.extend(roots.clone().into_iter().map(|root| prime.mul(root, generator)));
            }
            roots.into_iter().map(|root| L::seed(prime.0, root)).collect::<Vec<u64>>()
        });
        let roots: [_; 4] = std::array::from_fn(|_| tables.next().unwrap_or_default());

        let mut leaf_seeds = Vec::new();
        for first in (0..LEAF_BLOCKS).step_by(L::WIDTH) {
            // A triple: w[j], w[2j] and w[2j + 1], each for a vector of blocks j.
            for [times, plus] in [[1, 0], [2, 0], [2, 1]] {
                leaf_seeds.extend((first..first + L::WIDTH).map(|j| roots[0][times * j + plus]));
            }
        }
        let leaf_seeds = aligned(&leaf_seeds);

        let power = |base: u64, exponent: usize| L::seed(prime.0, prime.pow(base, exponent as u64));
        let omega = prime.root_of_unity(3, 1);
        let cube_roots: [u64; 3] = std::array::from_fn(|exponent| power(omega, exponent));
        let mut twist_seeds = Vec::new();
        // Point 2u + e of a third is the coefficient of yᵘxᵉ. In third r it is multiplied by
        // ω^(r·(u + 2e)) going forward, and by ω^(r·(u + e)) going back. That repeats after six
        // points, and so after three vectors.
        for turns_of_x in [2, 1] {
            for first in [0, L::WIDTH, 2 * L::WIDTH] {
                for r in [1, 2] {
                    let seed = |point| cube_roots[r * (point / 2 + turns_of_x * (point % 2)) % 3];
                    twist_seeds.extend((first..first + L::WIDTH).map(seed));
                }
            }
        }
        let twist_seeds = aligned(&twist_seeds);
        Self {
            prime,
            roots,
            leaf_triples: twiddles(lanes, prime, &leaf_seeds),
            leaf_seeds,
            twists: twiddles(lanes, prime, &twist_seeds),
            cube_roots,
            piece_weights: std::array::from_fn(|piece| power(2, 8 * PIECE_BYTES * piece)),
        }
    }

    /// The factors that make each third of a length of 3·2ᵏ an ordinary cyclic transform.
    ///
    /// The forward transform substitutes ω²ʳ·x for x in third r, and so ωʳ·y for y. That multiplies
    /// the coefficient of yᵘxᵉ by ω^(r·(u + 2e)). The inverse transform is the transpose in y,
    /// which keeps the factor ω^(r·u), but a true inverse in x. So its factor is
    /// ω^(r·(u − 2e)) = ω^(r·(u + e)).
    pub fn twists<L: Lanes>(&self, direction: Direction) -> &Twists<L> {
        &cast_slice(&self.twists)[direction as usize]
    }

    /// w[`index`], in every lane.
    #[inline(always)]
    pub fn root<L: Lanes>(&self, lanes: L, index: usize) -> L::Twiddle {
        let m = lanes.modulus(self.prime.0);
        let mask = (1 << INDEX_BITS) - 1;
        let mut seed = lanes.splat(self.roots[0][index & mask]);
        for place in 1..self.roots.len() {
            let part = index >> (place * INDEX_BITS) & mask;
            if part != 0 {
                seed =
                    lanes.mul_seed(m, seed, lanes.twiddle(m, lanes.splat(self.roots[place][part])));
            }
        }
        lanes.twiddle(m, seed)
    }

    /// The triples of blocks 0 to `LEAF_BLOCKS` − 1, which are the same at every level.
    pub fn first_triples<L: Lanes>(&self) -> &[TwiddleTriple<L>] {
        cast_slice(&self.leaf_triples)
    }

    /// Fills `triples` with those of the blocks from `first` on, one block in each lane. It uses
    /// w[first + j] = w[first]·w[j], so no offset j may have a set bit in common with `first`.
    ///
    /// `APPROXIMATE` twiddles are quicker to make, but give products in a wider range; see
    /// [`Lanes::approximate_twiddle`].
    #[inline(always)]
    pub fn write_triples<L: Lanes, const APPROXIMATE: bool>(
        &self,
        lanes: L,
        first: usize,
        triples: &mut [TwiddleTriple<L>],
    ) {
        let m = lanes.modulus(self.prime.0);
        let (outer, inner) = (self.root(lanes, first), self.root(lanes, 2 * first));
        let seeds: &[[L::Vector; 3]] = cast_slice(&self.leaf_seeds);
        for (triple, seeds) in triples.iter_mut().zip(seeds) {
            for place in 0..3 {
                let (seed, by) = (seeds[place], if place == 0 { outer } else { inner });
                triple[place] = match APPROXIMATE {
                    true => lanes.approximate_twiddle(m, seed, by),
                    false => lanes.twiddle(m, lanes.mul_seed(m, seed, by)),
                };
            }
        }
    }
}

/// A copy that is aligned for vectors.
fn aligned(words: &[u64]) -> Buffer {
    let mut buffer = Buffer::new(words.len());
    buffer.copy_from_slice(words);
    buffer
}

/// The twiddles for some vectors of seeds.
fn twiddles<L: Lanes>(lanes: L, prime: NttPrime, seeds: &[u64]) -> Buffer {
    let mut words = Buffer::new(seeds.len() * size_of::<L::Twiddle>() / size_of::<L::Vector>());
    for (twiddle, &seed) in cast_slice_mut(&mut words).iter_mut().zip(cast_slice(seeds)) {
        *twiddle = lanes.twiddle(lanes.modulus(prime.0), seed);
    }
    words
}
