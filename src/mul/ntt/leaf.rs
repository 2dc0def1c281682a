//! The innermost passes of the NTT, with the pointwise product between them.
//!
//! A *leaf* is a block of at most `LEAF_POINTS` points, which fits in the first-level cache. In one
//! visit, each factor's leaf goes through the remaining forward passes, the points are multiplied,
//! and the result goes through the inverse passes.
//!
//! Every pass has radix 4. They are numbered from the innermost: pass k works on blocks of 8·4ᵏ
//! points. Block j of a pass has the twiddles w[j], w[2j] and w[2j + 1], where w lists the roots of
//! unity in bit-reversed order. Pass 0 works on *tiles* of eight vectors, which it transposes so
//! that each lane has a block of 8 points.
//!
//! The points are the coefficients of a polynomial in x, but the transform is in y = x². So it
//! stops one level early, at pairs a₀ + a₁·x modulo x² − ζ. The four pairs of block j of pass 0
//! have ζ = w[2j], −w[2j], w[2j + 1] and −w[2j + 1]. The pointwise product is
//!
//! ```text
//! (a₀ + a₁·x)·(b₀ + b₁·x) = (a₀·b₀ + ζ·a₁·b₁) + (a₁·b₀ + a₀·b₁)·x,
//! ```
//!
//! which is cheaper than one more level in each of three transforms, with its twiddles.
//!
//! Residues come in [p, 7p). The forward passes leave them in [0, 5.05p), and the product and the
//! inverse passes in [0, 2p).

use bytemuck::{Zeroable, cast_slice, cast_slice_mut, must_cast};

use super::butterflies::{Butterfly, on_tiles};
use super::field::{Direction, Field, TwiddleTriple};
use crate::mul::lanes::{Lanes, ResidueRange, expect_in};
use crate::mul::operands::{BlockOperands, rows};
use crate::mul::tuning::LEAF_POINTS;
use crate::store::Scratch;
use crate::system::simd::Vectors;

/// The passes in a leaf of full length.
const PASSES: usize = (LEAF_POINTS / 8).ilog2() as usize / 2 + 1;
/// The most words in a leaf's twiddles. With eight lanes, pass 0 has a triple for every 64 points,
/// and the other passes a third as many again, plus two for rounding up. A twiddle is at most 16
/// words. Four lanes need no more.
const TWIDDLE_WORDS: usize = (LEAF_POINTS / 8 / 8 * 4 / 3 + 2) * 3 * 16;

/// The twiddles of each pass, from pass 0 up, with consecutive blocks in the lanes of a triple.
type Twiddles<'a, L> = [&'a [TwiddleTriple<L>]; PASSES];

/// Finishes a transform that is no longer than a leaf, or such a third of one of length 3·2ⁿ. The
/// outermost pass has cut it into `blocks` blocks, each of 8·4ᵏ points. The blocks of every pass
/// count from 0, so their twiddles are in a table already.
pub fn short<L: Lanes>(lanes: L, field: &Field, operands: BlockOperands<L::Vector>, blocks: usize) {
    let passes = (operands.result.len() * L::WIDTH / blocks / 8).ilog2() as usize / 2 + 1;
    run(lanes, field, operands, &[field.first_triples::<L>(); PASSES], passes, 0);
}

/// Transforms, multiplies and transforms back leaf `index` of a long transform, after computing its
/// twiddles. Meanwhile it prefetches the leaf that lies `ahead` vectors further on.
pub fn block<L: Lanes>(
    lanes: L,
    field: &Field,
    operands: BlockOperands<L::Vector>,
    index: usize,
    ahead: usize,
) {
    if index == 0 {
        return run(lanes, field, operands, &[field.first_triples::<L>(); PASSES], PASSES, ahead);
    }
    let mut storage = Scratch::<TWIDDLE_WORDS>::new();
    let storage = storage.limbs();
    let mut twiddles: Twiddles<L> = [&[]; PASSES];
    lanes.enter(
        #[inline(always)]
        || {
            let mut free: &mut [TwiddleTriple<L>] = cast_slice_mut(storage);
            for (pass, twiddles) in twiddles.iter_mut().enumerate() {
                let blocks = (LEAF_POINTS / 8) >> (2 * pass);
                let triples;
                (triples, free) = free.split_at_mut(blocks.div_ceil(L::WIDTH));
                // Three quarters of the twiddles are for pass 0, whose residues are small enough
                // for approximate ones; see `Butterfly::on_tile`.
                match pass {
                    0 => field.write_triples::<L, true>(lanes, index * blocks, triples),
                    _ => field.write_triples::<L, false>(lanes, index * blocks, triples),
                }
                *twiddles = triples;
            }
        },
    );
    run(lanes, field, operands, &twiddles, PASSES, ahead);
}

/// The forward passes of each factor that needs them and, if `operands` asks for it, the product
/// and the inverse passes.
fn run<L: Lanes>(
    lanes: L,
    field: &Field,
    mut operands: BlockOperands<L::Vector>,
    twiddles: &Twiddles<L>,
    passes: usize,
    ahead: usize,
) {
    let (twiddles, len) = (&twiddles[..passes], operands.result.len());
    // Up to two factors may have been transformed for earlier products, and have left the cache.
    // The first such factor's next leaf is prefetched during the inverse passes, and the second's
    // during the product. With none, the inverse passes get an address that is in the cache.
    let mut next_kept = operands.kept().map(|kept| kept.as_ptr().wrapping_add(len));
    let for_inverse = next_kept.next().unwrap_or(operands.result.as_ptr());
    for residues in operands.fresh() {
        forward(lanes, field, residues, twiddles, residues.as_ptr().wrapping_add(ahead));
    }
    if operands.multiplies {
        multiply(lanes, field, &mut operands, twiddles[0], next_kept.next());
        inverse(lanes, field, operands.result, twiddles, for_inverse);
    }
}

/// The forward passes, from the longest blocks down. They leave each tile transposed.
fn forward<L: Lanes>(
    lanes: L,
    field: &Field,
    residues: &mut [L::Vector],
    twiddles: &[&[TwiddleTriple<L>]],
    to_prefetch: *const L::Vector,
) {
    lanes.enter(
        #[inline(always)]
        || {
            let (m, direction) = (lanes.modulus(field.prime.0), Direction::Forward);
            for pass in (1..twiddles.len()).rev() {
                LeafPass { lanes, m, direction, to_prefetch }.run(residues, pass, twiddles[pass]);
            }
            on_tiles(lanes, m, direction, residues, twiddles[0]);
        },
    );
}

/// The inverse passes, from the transposed tiles up.
fn inverse<L: Lanes>(
    lanes: L,
    field: &Field,
    residues: &mut [L::Vector],
    twiddles: &[&[TwiddleTriple<L>]],
    to_prefetch: *const L::Vector,
) {
    lanes.enter(
        #[inline(always)]
        || {
            let (m, direction) = (lanes.modulus(field.prime.0), Direction::Inverse);
            on_tiles(lanes, m, direction, residues, twiddles[0]);
            for (pass, triples) in twiddles.iter().enumerate().skip(1) {
                LeafPass { lanes, m, direction, to_prefetch }.run(residues, pass, triples);
            }
        },
    );
}

/// One of passes 1 to 4, in which a quarter of a block is a vector or more. The memory bus is idle
/// during them, so each prefetches a quarter of the leaf that starts at `to_prefetch`.
#[derive(Clone, Copy)]
struct LeafPass<L: Lanes> {
    lanes: L,
    m: L::Modulus,
    direction: Direction,
    to_prefetch: *const L::Vector,
}

impl<L: Lanes> LeafPass<L> {
    /// Makes the pass over every block of 8·4^`pass` points.
    #[inline(always)]
    fn run(mut self, residues: &mut [L::Vector], pass: usize, triples: &[TwiddleTriple<L>]) {
        self.to_prefetch = self.to_prefetch.wrapping_add((pass - 1) * residues.len() / 4);
        // Knowing the length lets the compiler unroll the loops, and check no index.
        match pass {
            1 => self.over_blocks(residues, 32 / L::WIDTH, triples),
            2 => self.over_blocks(residues, 128 / L::WIDTH, triples),
            3 => self.over_blocks(residues, 512 / L::WIDTH, triples),
            _ => self.over_blocks(residues, LEAF_POINTS / L::WIDTH, triples),
        }
    }

    /// Makes the pass over every block of `block_len` vectors, with that block's twiddles copied to
    /// all the lanes.
    #[inline(always)]
    fn over_blocks(
        self,
        residues: &mut [L::Vector],
        block_len: usize,
        triples: &[TwiddleTriple<L>],
    ) {
        let Self { lanes, m, direction, to_prefetch } = self;
        for (index, block) in residues.chunks_exact_mut(block_len).enumerate() {
            let ([outer, left, right], lane) = (&triples[index / L::WIDTH], index % L::WIDTH);
            let w = &[
                lanes.broadcast(outer, lane),
                lanes.broadcast(left, lane),
                lanes.broadcast(right, lane),
            ];
            let to_prefetch = to_prefetch.wrapping_add(index * (block_len / 4));
            Butterfly { lanes, m, direction, w }.on_columns(
                rows(block),
                #[inline(always)]
                |column| lanes.prefetch(to_prefetch.wrapping_add(column)),
            );
        }
    }
}

/// A transposed tile: four pairs of coefficients in each lane.
type Tile<L> = [[<L as Vectors>::Vector; 2]; 4];

/// The pointwise product: `result` ← a·b, or a·b + c·d, for each pair of coefficients. `triples`
/// are the twiddles of pass 0. Meanwhile it prefetches the leaf at `to_prefetch`, if there is one.
fn multiply<L: Lanes>(
    lanes: L,
    field: &Field,
    operands: &mut BlockOperands<L::Vector>,
    triples: &[TwiddleTriple<L>],
    to_prefetch: Option<*const L::Vector>,
) {
    let [a, b, c, d] =
        operands.inputs.each_ref().map(|input| input.residues().map(cast_slice::<_, Tile<L>>));
    let result: &mut [Tile<L>] = cast_slice_mut(operands.result);
    lanes.enter(
        #[inline(always)]
        || {
            let m = lanes.modulus(field.prime.0);
            for index in 0..result.len() {
                if let Some(to_prefetch) = to_prefetch {
                    lanes.prefetch_all(to_prefetch.wrapping_add(8 * index), 8);
                }
                let [_, left, right] = triples[index];
                let roots = [left, lanes.negate(m, left), right, lanes.negate(m, right)];
                // An absent a lies in `result`, and an absent b equals a.
                let a = a.map_or(&result[index], |a| &a[index]);
                let b = b.map_or(a, |b| &b[index]);
                let mut tile = Tile::<L>::zeroed();
                if let (Some(c), Some(d)) = (c, d) {
                    for pair in 0..4 {
                        let [b, d] = [b[pair], d[index][pair]];
                        let factors = must_cast([for_dot(lanes, m, b), for_dot(lanes, m, d)]);
                        let [a_even, a_odd] = matrix(lanes, m, a[pair], roots[pair]);
                        let [c_even, c_odd] = matrix(lanes, m, c[index][pair], roots[pair]);
                        tile[pair][0] = lanes.dot::<4>(m, must_cast([a_even, c_even]), factors);
                        tile[pair][1] = lanes.dot::<4>(m, must_cast([a_odd, c_odd]), factors);
                    }
                } else {
                    for pair in 0..4 {
                        let [even, odd] = matrix(lanes, m, a[pair], roots[pair]);
                        let b = for_dot(lanes, m, b[pair]);
                        tile[pair] = [lanes.dot(m, even, b), lanes.dot(m, odd, b)];
                    }
                }
                result[index] = tile;
            }
        },
    );
}

/// The matrix [[a₀, w·a₁], [a₁, a₀]], which multiplies a pair (b₀, b₁) by a₀ + a₁·x modulo x² − w.
///
/// A product with a negated approximate twiddle may be slightly negative, so w·a₁ is raised by p.
#[inline(always)]
fn matrix<L: Lanes>(
    lanes: L,
    m: L::Modulus,
    [a0, a1]: [L::Vector; 2],
    w: L::Twiddle,
) -> [[L::Vector; 2]; 2] {
    let w_a1 = lanes.mul(m, a1, w, 1);
    expect_in(lanes, m, ResidueRange::Transformed, &[a0, a1, w_a1]);
    [[a0, w_a1], [a1, a0]]
}

/// The pair (b₀, b₁), ready for its dot product with a row of `matrix`.
#[inline(always)]
fn for_dot<L: Lanes>(lanes: L, m: L::Modulus, b: [L::Vector; 2]) -> [L::Vector; 2] {
    expect_in(lanes, m, ResidueRange::Transformed, &b);
    [lanes.for_dot(m, b[0]), lanes.for_dot(m, b[1])]
}
