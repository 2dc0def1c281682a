//! A block that fits in the first-level cache: down, multiplied, and back up in one visit.
//!
//! The transform is in y = x², so it stops at pairs of coefficients, modulo x² − w. Multiplying
//! those is cheaper than one more level in each of three transforms, with its twiddles.

use bytemuck::{Zeroable, cast_slice, cast_slice_mut, must_cast};

use super::butterflies::{Butterfly, on_tiles};
use super::field::{Direction, Field, TwiddleTriple};
use crate::mul::lanes::{Lanes, ResidueRange, expect_in};
use crate::mul::operands::{BlockOperands, rows};
use crate::mul::tuning::LEAF_POINTS;
use crate::store::Scratch;
use crate::system::simd::Vectors;

/// Passes over blocks of 8·4ᵏ points, down to those of 8.
const PASSES: usize = (LEAF_POINTS / 8).ilog2() as usize / 2 + 1;
/// Room for the triples of every pass, in the widest vectors.
const TWIDDLE_WORDS: usize = (LEAF_POINTS / 8 / 8 * 4 / 3 + 2) * 3 * 16;

/// The twiddles of each pass, from the last and finest up.
type Twiddles<'a, L> = [&'a [TwiddleTriple<L>]; PASSES];

/// A whole short transform, or a third of one, which has already been cut into `blocks` blocks.
pub fn short<L: Lanes>(lanes: L, field: &Field, operands: BlockOperands<L::Vector>, blocks: usize) {
    let passes = (operands.result.len() * L::WIDTH / blocks / 8).ilog2() as usize / 2 + 1;
    run(lanes, field, operands, &[field.first_triples::<L>(); PASSES], passes, 0);
}

/// Block `index` of a long transform. It fetches what lies so many vectors `ahead`, unless none.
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
                // Most are the last pass's, whose values leave room for rough ones: see `on_tile`.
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

fn run<L: Lanes>(
    lanes: L,
    field: &Field,
    mut operands: BlockOperands<L::Vector>,
    twiddles: &Twiddles<L>,
    passes: usize,
    ahead: usize,
) {
    let (twiddles, len) = (&twiddles[..passes], operands.result.len());
    let mut next_kept = operands.kept().map(|kept| kept.as_ptr().wrapping_add(len));
    let for_ascent = next_kept.next().unwrap_or(operands.result.as_ptr());
    for residues in operands.fresh() {
        descend(lanes, field, residues, twiddles, residues.as_ptr().wrapping_add(ahead));
    }
    if operands.multiplies {
        multiply(lanes, field, &mut operands, twiddles[0], next_kept.next());
        ascend(lanes, field, operands.result, twiddles, for_ascent);
    }
}

/// Leaves each tile of eight vectors with a block of 8 points in each lane.
fn descend<L: Lanes>(
    lanes: L,
    field: &Field,
    residues: &mut [L::Vector],
    twiddles: &[&[TwiddleTriple<L>]],
    wanted: *const L::Vector,
) {
    lanes.enter(
        #[inline(always)]
        || {
            let (m, direction) = (lanes.modulus(field.prime.0), Direction::Forward);
            for pass in (1..twiddles.len()).rev() {
                LeafPass { lanes, m, direction, wanted }.run(residues, pass, twiddles[pass]);
            }
            on_tiles(lanes, m, direction, residues, twiddles[0]);
        },
    );
}

fn ascend<L: Lanes>(
    lanes: L,
    field: &Field,
    residues: &mut [L::Vector],
    twiddles: &[&[TwiddleTriple<L>]],
    wanted: *const L::Vector,
) {
    lanes.enter(
        #[inline(always)]
        || {
            let (m, direction) = (lanes.modulus(field.prime.0), Direction::Inverse);
            on_tiles(lanes, m, direction, residues, twiddles[0]);
            for (pass, triples) in twiddles.iter().enumerate().skip(1) {
                LeafPass { lanes, m, direction, wanted }.run(residues, pass, triples);
            }
        },
    );
}

/// A pass above the tiles. Memory is idle meanwhile, so each of the four fetches a quarter of a
/// leaf that is `wanted` later.
#[derive(Clone, Copy)]
struct LeafPass<L: Lanes> {
    lanes: L,
    m: L::Modulus,
    direction: Direction,
    wanted: *const L::Vector,
}

impl<L: Lanes> LeafPass<L> {
    /// Over every block of 8·4^`pass` points.
    #[inline(always)]
    fn run(mut self, residues: &mut [L::Vector], pass: usize, triples: &[TwiddleTriple<L>]) {
        self.wanted = self.wanted.wrapping_add((pass - 1) * residues.len() / 4);
        // Knowing the length lets the compiler unroll the loops, and check no index.
        match pass {
            1 => self.over_blocks(residues, 32 / L::WIDTH, triples),
            2 => self.over_blocks(residues, 128 / L::WIDTH, triples),
            3 => self.over_blocks(residues, 512 / L::WIDTH, triples),
            _ => self.over_blocks(residues, LEAF_POINTS / L::WIDTH, triples),
        }
    }

    #[inline(always)]
    fn over_blocks(
        self,
        residues: &mut [L::Vector],
        block_len: usize,
        triples: &[TwiddleTriple<L>],
    ) {
        let Self { lanes, m, direction, wanted } = self;
        for (index, block) in residues.chunks_exact_mut(block_len).enumerate() {
            let ([outer, left, right], lane) = (&triples[index / L::WIDTH], index % L::WIDTH);
            let w = &[
                lanes.broadcast(outer, lane),
                lanes.broadcast(left, lane),
                lanes.broadcast(right, lane),
            ];
            let wanted = wanted.wrapping_add(index * (block_len / 4));
            Butterfly { lanes, m, direction, w }.down(
                rows(block),
                #[inline(always)]
                |column| lanes.prefetch(wanted.wrapping_add(column)),
            );
        }
    }
}

/// Four pairs of coefficients in each lane.
type Tile<L> = [[<L as Vectors>::Vector; 2]; 4];

/// From the forward transform to tight. It fetches a leaf that is `wanted` later.
fn multiply<L: Lanes>(
    lanes: L,
    field: &Field,
    operands: &mut BlockOperands<L::Vector>,
    triples: &[TwiddleTriple<L>],
    wanted: Option<*const L::Vector>,
) {
    let [a, b, c, d] =
        operands.inputs.each_ref().map(|input| input.residues().map(cast_slice::<_, Tile<L>>));
    let result: &mut [Tile<L>] = cast_slice_mut(operands.result);
    lanes.enter(
        #[inline(always)]
        || {
            let m = lanes.modulus(field.prime.0);
            for index in 0..result.len() {
                if let Some(wanted) = wanted {
                    lanes.prefetch_all(wanted.wrapping_add(8 * index), 8);
                }
                let [_, left, right] = triples[index];
                let roots = [left, lanes.negate(m, left), right, lanes.negate(m, right)];
                let a = a.map_or(&result[index], |a| &a[index]);
                let b = b.map_or(a, |b| &b[index]);
                let mut tile = Tile::<L>::zeroed();
                if let (Some(c), Some(d)) = (c, d) {
                    for pair in 0..4 {
                        let [b, d] = [b[pair], d[index][pair]];
                        let factors = must_cast([column(lanes, m, b), column(lanes, m, d)]);
                        let [a_even, a_odd] = matrix(lanes, m, a[pair], roots[pair]);
                        let [c_even, c_odd] = matrix(lanes, m, c[index][pair], roots[pair]);
                        tile[pair][0] = lanes.dot::<4>(m, must_cast([a_even, c_even]), factors);
                        tile[pair][1] = lanes.dot::<4>(m, must_cast([a_odd, c_odd]), factors);
                    }
                } else {
                    for pair in 0..4 {
                        let [even, odd] = matrix(lanes, m, a[pair], roots[pair]);
                        let b = column(lanes, m, b[pair]);
                        tile[pair] = [lanes.dot(m, even, b), lanes.dot(m, odd, b)];
                    }
                }
                result[index] = tile;
            }
        },
    );
}

/// What multiplies a pair by a₀ + a₁x, modulo x² − w. The offset allows for a negated rough w.
#[inline(always)]
fn matrix<L: Lanes>(
    lanes: L,
    m: L::Modulus,
    [a0, a1]: [L::Vector; 2],
    w: L::Twiddle,
) -> [[L::Vector; 2]; 2] {
    let turned = lanes.mul(m, a1, w, 1);
    expect_in(lanes, m, ResidueRange::Transformed, &[a0, a1, turned]);
    [[a0, turned], [a1, a0]]
}

/// That pair.
#[inline(always)]
fn column<L: Lanes>(lanes: L, m: L::Modulus, b: [L::Vector; 2]) -> [L::Vector; 2] {
    expect_in(lanes, m, ResidueRange::Transformed, &b);
    [lanes.for_dot(m, b[0]), lanes.for_dot(m, b[1])]
}
