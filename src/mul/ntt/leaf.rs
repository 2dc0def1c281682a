//! A block that fits in the first-level cache: down, multiplied, and back up in one visit.
//!
//! The transform is in y = x², so it stops at pairs of coefficients, modulo x² − w. Multiplying
//! those is cheaper than one more level in each of three transforms, with its twiddles.

use bytemuck::{Zeroable, cast, cast_slice, cast_slice_mut};

use super::butterflies;
use super::field::{Direction, Field, Triple};
use crate::mul::lanes::{Band, Lanes, expect_in};
use crate::mul::operands::{Operands, rows};
use crate::mul::tuning::LEAF_POINTS;
use crate::store::Scratch;
use crate::system::simd::Vectors;

/// Passes over blocks of 8·4ᵏ points, down to those of 8.
const PASSES: usize = (LEAF_POINTS / 8).ilog2() as usize / 2 + 1;
/// Room for the triples of every pass, in the widest vectors.
const TWIDDLE_WORDS: usize = (LEAF_POINTS / 8 / 8 * 4 / 3 + 2) * 3 * 16;

/// The twiddles of each pass, from the last and finest up.
type Twiddles<'a, L> = [&'a [Triple<L>]; PASSES];

/// A whole short transform, or a third of one, which has already been cut into `blocks` blocks.
pub fn short<L: Lanes>(lanes: L, field: &Field, operands: Operands<L::Vector>, blocks: usize) {
    let passes = (operands.result.len() * L::WIDTH / blocks / 8).ilog2() as usize / 2 + 1;
    run(lanes, field, operands, &[field.first_triples::<L>(); PASSES], passes, 0);
}

/// Block `index` of a long transform. It fetches what lies so many vectors `ahead`, unless none.
pub fn block<L: Lanes>(
    lanes: L,
    field: &Field,
    operands: Operands<L::Vector>,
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
            let mut free: &mut [Triple<L>] = cast_slice_mut(storage);
            for (pass, twiddles) in twiddles.iter_mut().enumerate() {
                let blocks = (LEAF_POINTS / 8) >> (2 * pass);
                let triples;
                (triples, free) = free.split_at_mut(blocks.div_ceil(L::WIDTH));
                field.write_triples(lanes, index * blocks, triples);
                *twiddles = triples;
            }
        },
    );
    run(lanes, field, operands, &twiddles, PASSES, ahead);
}

fn run<L: Lanes>(
    lanes: L,
    field: &Field,
    mut operands: Operands<L::Vector>,
    twiddles: &Twiddles<L>,
    passes: usize,
    ahead: usize,
) {
    let mut kept = operands.kept();
    for residues in operands.fresh() {
        let later = (ahead > 0).then(|| residues.as_ptr().wrapping_add(ahead));
        let wanted = [kept.next().map(<[_]>::as_ptr), later];
        descend(lanes, field, residues, &twiddles[..passes], wanted);
    }
    if operands.multiplies {
        multiply(lanes, field, &mut operands, twiddles[0]);
        ascend(lanes, field, operands.result, &twiddles[..passes]);
    }
}

/// Leaves each tile of eight vectors with a block of 8 points in each lane. Memory is idle
/// meanwhile, so it fetches as much again from each place that is `wanted` next.
fn descend<L: Lanes>(
    lanes: L,
    field: &Field,
    residues: &mut [L::Vector],
    twiddles: &[&[Triple<L>]],
    wanted: [Option<*const L::Vector>; 2],
) {
    lanes.enter(
        #[inline(always)]
        || {
            let m = lanes.modulus(field.prime.0);
            for pass in (1..twiddles.len()).rev() {
                sweep(lanes, m, Direction::Forward, residues, pass, twiddles[pass]);
            }
            let tiles = residues.as_chunks_mut::<8>().0;
            for (index, (tile, w)) in tiles.iter_mut().zip(twiddles[0]).enumerate() {
                for which in 0..wanted.len() {
                    let Some(start) = wanted[which] else { continue };
                    for line in 0..L::WIDTH {
                        lanes.prefetch(start.wrapping_add(8 * index + line * 8 / L::WIDTH));
                    }
                }
                let x = lanes.runs_to_lanes(*tile);
                [tile[0], tile[2], tile[4], tile[6]] =
                    butterflies::forward(lanes, m, [x[0], x[2], x[4], x[6]], w);
                [tile[1], tile[3], tile[5], tile[7]] =
                    butterflies::forward(lanes, m, [x[1], x[3], x[5], x[7]], w);
            }
        },
    );
}

fn ascend<L: Lanes>(
    lanes: L,
    field: &Field,
    residues: &mut [L::Vector],
    twiddles: &[&[Triple<L>]],
) {
    lanes.enter(
        #[inline(always)]
        || {
            let m = lanes.modulus(field.prime.0);
            for (tile, w) in residues.as_chunks_mut::<8>().0.iter_mut().zip(twiddles[0]) {
                let a = butterflies::inverse(lanes, m, [tile[0], tile[2], tile[4], tile[6]], w);
                let b = butterflies::inverse(lanes, m, [tile[1], tile[3], tile[5], tile[7]], w);
                *tile = lanes.lanes_to_runs([a[0], b[0], a[1], b[1], a[2], b[2], a[3], b[3]]);
            }
            for (pass, triples) in twiddles.iter().enumerate().skip(1) {
                sweep(lanes, m, Direction::Inverse, residues, pass, triples);
            }
        },
    );
}

/// One pass over every block of 8·4^`pass` points.
#[inline(always)]
fn sweep<L: Lanes>(
    lanes: L,
    m: L::Modulus,
    direction: Direction,
    residues: &mut [L::Vector],
    pass: usize,
    triples: &[Triple<L>],
) {
    // Knowing the length lets the compiler unroll the short loops of the finer passes.
    match pass {
        1 => sweep_blocks(lanes, m, direction, residues, 32 / L::WIDTH, triples),
        2 => sweep_blocks(lanes, m, direction, residues, 128 / L::WIDTH, triples),
        _ => sweep_blocks(lanes, m, direction, residues, (8 << (2 * pass)) / L::WIDTH, triples),
    }
}

#[inline(always)]
fn sweep_blocks<L: Lanes>(
    lanes: L,
    m: L::Modulus,
    direction: Direction,
    residues: &mut [L::Vector],
    block_len: usize,
    triples: &[Triple<L>],
) {
    for (index, block) in residues.chunks_exact_mut(block_len).enumerate() {
        let ([outer, left, right], lane) = (&triples[index / L::WIDTH], index % L::WIDTH);
        let w = [
            lanes.broadcast(outer, lane),
            lanes.broadcast(left, lane),
            lanes.broadcast(right, lane),
        ];
        butterflies::pass(lanes, m, direction, rows(block), &w);
    }
}

/// Four pairs of coefficients in each lane.
type Tile<L> = [[<L as Vectors>::Vector; 2]; 4];

/// Loose to tight.
fn multiply<L: Lanes>(
    lanes: L,
    field: &Field,
    operands: &mut Operands<L::Vector>,
    triples: &[Triple<L>],
) {
    let [a, b, c, d] =
        operands.inputs.each_ref().map(|input| input.residues().map(cast_slice::<_, Tile<L>>));
    let result: &mut [Tile<L>] = cast_slice_mut(operands.result);
    lanes.enter(
        #[inline(always)]
        || {
            let m = lanes.modulus(field.prime.0);
            for index in 0..result.len() {
                let [_, left, right] = triples[index];
                let roots = [left, lanes.negate(m, left), right, lanes.negate(m, right)];
                let a = a.map_or(&result[index], |a| &a[index]);
                let b = b.map_or(a, |b| &b[index]);
                expect_in(lanes, m, Band::Loose, a.as_flattened());
                let mut tile = Tile::<L>::zeroed();
                if let (Some(c), Some(d)) = (c, d) {
                    for pair in 0..4 {
                        expect_in(lanes, m, Band::Loose, &c[index][pair]);
                        let factors = cast([a[pair], c[index][pair]]);
                        let [b_even, b_odd] = matrix::<L, 4>(lanes, m, b[pair], roots[pair]);
                        let [d_even, d_odd] = matrix::<L, 4>(lanes, m, d[index][pair], roots[pair]);
                        tile[pair][0] = lanes.dot::<4>(m, factors, cast([b_even, d_even]));
                        tile[pair][1] = lanes.dot::<4>(m, factors, cast([b_odd, d_odd]));
                    }
                } else {
                    for pair in 0..4 {
                        let [even, odd] = matrix::<L, 2>(lanes, m, b[pair], roots[pair]);
                        tile[pair] = [lanes.dot(m, a[pair], even), lanes.dot(m, a[pair], odd)];
                    }
                }
                result[index] = tile;
            }
        },
    );
}

/// What multiplies a pair by b₀ + b₁x, modulo x² − w, in sums of `N` products.
#[inline(always)]
fn matrix<L: Lanes, const N: usize>(
    lanes: L,
    m: L::Modulus,
    b: [L::Vector; 2],
    w: L::Twiddle,
) -> [[L::Vector; 2]; 2] {
    expect_in(lanes, m, Band::Loose, &b);
    let (b0, b1) = (lanes.for_dot::<N>(m, b[0]), lanes.for_dot::<N>(m, b[1]));
    [[b0, lanes.mul(m, b1, w, 0)], [b1, b0]]
}
