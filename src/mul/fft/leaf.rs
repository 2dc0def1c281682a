//! The innermost passes of the FFT, with the pointwise product between them.
//!
//! A *leaf* is a block of at most 512 points, which fits in the first-level cache. In one visit,
//! each factor's leaf goes through the remaining forward passes, the points are multiplied, and the
//! result goes through the inverse passes.
//!
//! A block of s points is a polynomial modulo xˢ − uᵂ, where W is the number of lanes and u is the
//! block's twiddle. Every pass here has radix W. It cuts each block into W parts, and a butterfly
//! combines one point of each part, with the powers of u. While a part is a vector or more, that
//! needs no shuffling.
//!
//! The last two passes are made together on a *tile*: a block of W² points, or W vectors, held in
//! registers. The first of them runs *across* the vectors, and leaves each as a block of W points.
//! The tile is then transposed, so that each such block lies in one lane, and the second pass runs
//! *within* those blocks, with different twiddles in each lane. A finished transform stays
//! transposed, for the pointwise product does not care about order.
//!
//! The twiddles are computed afresh for each leaf. A pass's table is a list of *groups* of W − 1
//! complex vectors u, u², …, and each group serves W consecutive blocks, one in each lane.

use std::ops::Range;

use bytemuck::{bytes_of, cast_slice, cast_slice_mut};

use super::butterflies::{self, Butterfly, Complex};
use super::roots::RootOfUnity;
use super::twiddles::{LEAF_PASSES, Twiddles, base_leaf_twiddles};
use crate::mul::operands::{BlockInput, BlockOperands, rows};
use crate::store::{Buffer, Scratch};
use crate::system::simd::Vectors;

/// The most words in a leaf's twiddles. With eight lanes, its passes have 1, 8 and 64 blocks, which
/// take 1 + 1 + 8 groups of 7 complex vectors of 16 words. Four lanes need fewer.
const TWIDDLE_WORDS: usize = 10 * 7 * 16;

/// A placeholder: only butterflies of odd radix read the roots of their DFT.
const NO_DFT_ROOTS: &[RootOfUnity; 8] = &[[0.0; 2]; 8];

/// Transforms, multiplies and transforms back the consecutive leaves that `operands` holds, or only
/// transforms them if it asks for no product. `numbers` are their indices among all the leaves.
pub fn leaves<L: Vectors>(
    lanes: L,
    twiddles: &Twiddles,
    operands: BlockOperands<Complex<L>>,
    numbers: Range<usize>,
) {
    if const { L::WIDTH == 4 } {
        leaves_with_radix::<L, 4>(lanes, twiddles, operands, numbers)
    } else {
        leaves_with_radix::<L, 8>(lanes, twiddles, operands, numbers)
    }
}

fn leaves_with_radix<L: Vectors, const W: usize>(
    lanes: L,
    twiddles: &Twiddles,
    mut operands: BlockOperands<Complex<L>>,
    numbers: Range<usize>,
) {
    let base = &base_leaf_twiddles::<L>()[..twiddles.leaf_rotations.len()];
    let mut storage = Scratch::<TWIDDLE_WORDS>::new();
    let (storage, len) = (storage.limbs(), operands.result.len() / numbers.len());
    for (place, number) in numbers.enumerate() {
        let tables = make_twiddles::<L, W>(lanes, twiddles, base, number, storage);
        let [ref upper @ .., across, within] = tables[..base.len()] else {
            unreachable!("a leaf has at least two passes");
        };
        let (tiles, own) =
            (TilePasses::<L, W> { lanes, across, within }, place * len..(place + 1) * len);
        let forward = |points: &mut [Complex<L>]| {
            passes_above_tiles::<L, W, false>(lanes, points, upper);
            tiles.forward(points);
        };
        let result = &mut operands.result[own.clone()];
        if !operands.multiplies {
            forward(result);
            continue;
        }
        // The tiles of a, b, c and d, for the product a·b + c·d.
        let mut inputs: [&[[Complex<L>; W]]; 4] = Default::default();
        for (input, points) in operands.inputs.iter_mut().zip(&mut inputs) {
            if let BlockInput::Fresh(all) = input {
                forward(&mut all[own.clone()]);
            }
            *points = input.residues().map_or(&[], |all| all[own.clone()].as_chunks().0);
        }
        // If a is empty, it lies in `result`, and its last two passes are fused with the product.
        if inputs[0].is_empty() {
            passes_above_tiles::<L, W, false>(lanes, result, upper);
        }
        tiles.multiply(result, inputs);
        passes_above_tiles::<L, W, true>(lanes, result, upper);
    }
}

/// Computes the table of each pass of leaf `number` in `storage`. A twiddle is that of the `base`
/// leaf, whose modulus is xˢ − 1, times a rotation for this leaf and pass.
fn make_twiddles<'a, L: Vectors, const W: usize>(
    lanes: L,
    twiddles: &Twiddles,
    base: &[Buffer],
    number: usize,
    mut storage: &'a mut [u64],
) -> [&'a [Complex<L>]; LEAF_PASSES] {
    lanes.enter(
        #[inline(always)]
        move || {
            let mut tables: [&[Complex<L>]; LEAF_PASSES] = [&[]; LEAF_PASSES];
            for pass in 0..base.len() {
                let table;
                (table, storage) = storage.split_at_mut(base[pass].len());
                let (table, base): (&mut [Complex<L>], &[Complex<L>]) =
                    (cast_slice_mut(table), cast_slice(&base[pass]));
                let rotations = butterflies::splat_powers::<L, W>(
                    lanes,
                    twiddles.leaf_rotations[pass].powers(number),
                );
                for group in 0..base.len() / (W - 1) {
                    let (made, base) =
                        (&mut table[group * (W - 1)..][..W - 1], &base[group * (W - 1)..][..W - 1]);
                    for k in 0..W - 1 {
                        made[k] = butterflies::mul(lanes, base[k], rotations[k]);
                    }
                }
                tables[pass] = table;
            }
            tables
        },
    )
}

/// The passes of a leaf that come before its last two. A leaf has at most two such passes. Forward
/// they go from the longest blocks to the shortest, and the inverse goes the other way.
fn passes_above_tiles<L: Vectors, const W: usize, const INVERSE: bool>(
    lanes: L,
    points: &mut [Complex<L>],
    tables: &[&[Complex<L>]],
) {
    lanes.enter(
        #[inline(always)]
        || {
            for step in 0..tables.len() {
                let pass = if INVERSE { tables.len() - 1 - step } else { step };
                // Knowing the length lets the compiler unroll the short loops of the finer passes.
                match tables.len() - pass {
                    1 => pass_above_tiles::<L, W, INVERSE>(lanes, points, W * W, tables[pass]),
                    _ => pass_above_tiles::<L, W, INVERSE>(lanes, points, W * W * W, tables[pass]),
                }
            }
        },
    );
}

/// One pass over all the blocks of `block_len` vectors.
#[inline(always)]
fn pass_above_tiles<L: Vectors, const W: usize, const INVERSE: bool>(
    lanes: L,
    points: &mut [Complex<L>],
    block_len: usize,
    table: &[Complex<L>],
) {
    for (index, block) in points.chunks_exact_mut(block_len).enumerate() {
        let powers = &powers_of::<L, W>(lanes, &table[index / W * (W - 1)..], index % W);
        Butterfly::<L, W> { lanes, powers, dft_roots: NO_DFT_ROOTS }
            .apply::<INVERSE, false>(rows(block));
    }
}

/// The twiddles that one `block` has in its lane of a `group`, each copied to every lane.
#[inline(always)]
fn powers_of<L: Vectors, const W: usize>(
    lanes: L,
    group: &[Complex<L>],
    block: usize,
) -> [Complex<L>; W] {
    let (group, mut powers) = (&group[..W - 1], [[lanes.splat(0); 2]; W]);
    for k in 0..W - 1 {
        let parts: &[f64] = cast_slice(bytes_of(&group[k]));
        powers[k] = butterflies::splat(lanes, [parts[block], parts[W + block]]);
    }
    powers
}

/// Transposes the real parts of a tile, and the imaginary parts.
#[inline(always)]
fn transposed<L: Vectors, const W: usize>(lanes: L, mut tile: [Complex<L>; W]) -> [Complex<L>; W] {
    for part in 0..2 {
        let mut rows = [tile[0][part]; W];
        for k in 1..W {
            rows[k] = tile[k][part];
        }
        lanes.transpose(&mut rows);
        for k in 0..W {
            tile[k][part] = rows[k];
        }
    }
    tile
}

/// The last two passes of a leaf, over all its tiles.
#[derive(Clone, Copy)]
struct TilePasses<'a, L: Vectors, const W: usize> {
    lanes: L,
    /// The table of the pass across a tile's vectors: one group for every W tiles.
    across: &'a [Complex<L>],
    /// The table of the pass within the blocks of W points: one group for each tile.
    within: &'a [Complex<L>],
}

impl<L: Vectors, const W: usize> TilePasses<'_, L, W> {
    /// Calls `task(index, tile, its twiddles)` on each tile.
    #[inline(always)]
    fn for_each(
        self,
        points: &mut [Complex<L>],
        task: impl Fn(usize, &mut [Complex<L>; W], Tile<L, W>),
    ) {
        let Self { lanes, mut across, mut within } = self;
        let tiles = points.as_chunks_mut::<W>().0;
        let mut group = &across[..W - 1];
        for index in 0..tiles.len() {
            if index % W == 0 {
                (group, across) = across.split_at(W - 1);
            }
            let own;
            (own, within) = within.split_at(W - 1);
            task(
                index,
                &mut tiles[index],
                Tile { lanes, across: group, block: index % W, within: own },
            );
        }
    }

    /// The last two forward passes.
    fn forward(self, points: &mut [Complex<L>]) {
        self.lanes.enter(
            #[inline(always)]
            move || {
                self.for_each(
                    points,
                    #[inline(always)]
                    |_, x, tile| *x = tile.forward(*x),
                )
            },
        );
    }

    /// Sets each tile of `result` to the first two inverse passes of a·b + c·d.
    ///
    /// The factors are finished forward transforms, or are empty. An empty a lies in `result`, and
    /// still needs its last two forward passes. An empty b equals a. Empty c and d add nothing.
    fn multiply(self, result: &mut [Complex<L>], [a, b, c, d]: [&[[Complex<L>; W]]; 4]) {
        let lanes = self.lanes;
        lanes.enter(
            #[inline(always)]
            move || {
                self.for_each(
                    result,
                    #[inline(always)]
                    |index, out, tile| {
                        // b may have been transformed for an earlier product, and have left the
                        // cache. So this tile of its next leaf is prefetched, which past its end
                        // does no harm.
                        if index < b.len() {
                            lanes.prefetch_all(b.as_ptr().wrapping_add(index + b.len()), 1);
                        }
                        let mut x = if index < a.len() { a[index] } else { tile.forward(*out) };
                        let y = b.get(index).copied().unwrap_or(x);
                        for k in 0..W {
                            x[k] = butterflies::mul(lanes, x[k], y[k]);
                        }
                        if index < c.len().min(d.len()) {
                            for k in 0..W {
                                let product = butterflies::mul(lanes, c[index][k], d[index][k]);
                                x[k] = butterflies::add(lanes, x[k], product);
                            }
                        }
                        *out = tile.inverse(x);
                    },
                )
            },
        );
    }
}

/// The last two passes of one tile.
struct Tile<'a, L: Vectors, const W: usize> {
    lanes: L,
    /// The group that has this tile's twiddles for the pass across its vectors, in lane `block`.
    across: &'a [Complex<L>],
    block: usize,
    /// The twiddles of the tile's W blocks of W points, one block in each lane.
    within: &'a [Complex<L>],
}

impl<L: Vectors, const W: usize> Tile<'_, L, W> {
    #[inline(always)]
    fn butterfly<'a>(&self, powers: &'a [Complex<L>]) -> Butterfly<'a, L, W> {
        Butterfly { lanes: self.lanes, powers, dft_roots: NO_DFT_ROOTS }
    }

    #[inline(always)]
    fn forward(&self, x: [Complex<L>; W]) -> [Complex<L>; W] {
        let x = self.butterfly(&powers_of::<L, W>(self.lanes, self.across, self.block)).forward(x);
        self.butterfly(self.within).forward(transposed(self.lanes, x))
    }

    #[inline(always)]
    fn inverse(&self, x: [Complex<L>; W]) -> [Complex<L>; W] {
        let x = transposed(self.lanes, self.butterfly(self.within).inverse(x));
        self.butterfly(&powers_of::<L, W>(self.lanes, self.across, self.block)).inverse(x)
    }
}
