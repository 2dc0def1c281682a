//! The roots of unity modulo one prime, from tables of a few kilobytes.
//!
//! The transform splits y^2s − w[j]², which is block j of its level, into y^s − w[j] and
//! y^s + w[j], which are blocks 2j and 2j + 1 of the next. One list w serves every level and
//! length, and w[i + j] = w[i]·w[j] when i and j share no bits.

use std::sync::OnceLock;

use bytemuck::{cast_slice, cast_slice_mut};

use super::primes::{NttPrime, PRIMES, TWO_ADICITY};
use crate::mul::lanes::{Lanes, MAX_PIECES, PIECE_BYTES};
use crate::mul::tuning::LEAF_POINTS;
use crate::store::Buffer;

/// Bits of an index that one table of seeds resolves.
const INDEX_BITS: usize = 10;
/// The last pass of a leaf has this many blocks.
const LEAF_BLOCKS: usize = LEAF_POINTS / 8;

/// w[j], w[2j] and w[2j + 1], which take a block down two levels; a block to a lane.
pub type TwiddleTriple<L> = [<L as Lanes>::Twiddle; 3];

/// For the second and the last third, by the vector's index modulo 3.
pub type Twists<L> = [[<L as Lanes>::Twiddle; 2]; 3];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Forward,
    Inverse,
}

pub struct Field {
    pub prime: NttPrime,
    /// The seeds of w[i], w[i·2¹⁰] and w[i·2²⁰].
    roots: [Vec<u64>; 3],
    /// The seeds of the first blocks' triples.
    leaf_seeds: Buffer,
    leaf_triples: Buffer,
    twists: Buffer,
    /// The seeds of 1, ω and ω², the cube roots of 1.
    pub cube_roots: [u64; 3],
    /// The seeds of the pieces' places in a coefficient.
    pub piece_weights: [u64; MAX_PIECES],
}

impl Field {
    pub fn of<L: Lanes>(lanes: L, prime_index: usize) -> &'static Self {
        // One set for each width, whose units all have the same seeds.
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
        let roots: [_; 3] = std::array::from_fn(|_| tables.next().unwrap_or_default());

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
        // The exponents are those of `twists`: forward and then inverse. Point 2u + e is yᵘxᵉ, and
        // the exponent repeats after three vectors.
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

    /// The forward transform puts ω²ʳ·x for x in third r. The inverse transform undoes that for x itself, but is the
    /// transpose for y. So the coefficient of yᵘxᵉ is multiplied by ω^r(u + 2e), then ω^r(u + e).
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

    /// The triples of the first blocks of any level.
    pub fn first_triples<L: Lanes>(&self) -> &[TwiddleTriple<L>] {
        cast_slice(&self.leaf_triples)
    }

    /// The triples of the blocks from `first` on. No offset among them may share a bit with it.
    /// See [`Lanes::approximate_twiddle`] for `APPROXIMATE` ones.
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

fn aligned(words: &[u64]) -> Buffer {
    let mut buffer = Buffer::new(words.len());
    buffer.copy_from_slice(words);
    buffer
}

fn twiddles<L: Lanes>(lanes: L, prime: NttPrime, seeds: &[u64]) -> Buffer {
    let mut words = Buffer::new(seeds.len() * size_of::<L::Twiddle>() / size_of::<L::Vector>());
    for (twiddle, &seed) in cast_slice_mut(&mut words).iter_mut().zip(cast_slice(seeds)) {
        *twiddle = lanes.twiddle(lanes.modulus(prime.0), seed);
    }
    words
}
