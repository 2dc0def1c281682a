//! Blocks that fit in the first-level cache: down, multiplied, and back up in one visit.
//!
//! The radix is the number of lanes, W. The last two passes keep a tile of W vectors in registers,
//! and transpose it between them, so that each lane has a block of its own.

use std::ops::Range;

use bytemuck::{bytes_of, cast_slice, cast_slice_mut};

use super::butterflies::{self, Butterfly, Complex};
use super::roots::RootOfUnity;
use super::twiddles::{LEAF_PASSES, Twiddles, plain_leaf};
use crate::mul::operands::{BlockInput, BlockOperands, rows};
use crate::store::{Buffer, Scratch};
use crate::system::simd::Vectors;

type C<L> = Complex<<L as Vectors>::Vector>;

/// Room for a leaf's twiddles: ten groups of seven in the widest vectors.
const TWIDDLE_WORDS: usize = 10 * 7 * 16;

/// Only odd radices need these.
const UNUSED_UNITY: &[RootOfUnity; 8] = &[[0.0; 2]; 8];

/// The leaves with these numbers, which `operands` holds one after another.
pub fn leaves<L: Vectors>(
    lanes: L,
    twiddles: &Twiddles,
    operands: BlockOperands<C<L>>,
    numbers: Range<usize>,
) {
    if const { L::WIDTH == 4 } {
        leaves_of::<L, 4>(lanes, twiddles, operands, numbers)
    } else {
        leaves_of::<L, 8>(lanes, twiddles, operands, numbers)
    }
}

fn leaves_of<L: Vectors, const W: usize>(
    lanes: L,
    twiddles: &Twiddles,
    mut operands: BlockOperands<C<L>>,
    numbers: Range<usize>,
) {
    let plain = &plain_leaf::<L>()[..twiddles.leaf_turns.len()];
    let mut storage = Scratch::<TWIDDLE_WORDS>::new();
    let (storage, len) = (storage.limbs(), operands.result.len() / numbers.len());
    for (place, number) in numbers.enumerate() {
        let tables = make_twiddles::<L, W>(lanes, twiddles, plain, number, storage);
        let [ref upper @ .., across, within] = tables[..plain.len()] else { return };
        let (tiles, own) =
            (Tiles::<L, W> { lanes, across, within }, place * len..(place + 1) * len);
        let descend = |points: &mut [C<L>]| {
            sweeps::<L, W, false>(lanes, points, upper);
            tiles.descend(points);
        };
        let result = &mut operands.result[own.clone()];
        if !operands.multiplies {
            descend(result);
            continue;
        }
        let mut inputs: [&[[C<L>; W]]; 4] = Default::default();
        for (input, points) in operands.inputs.iter_mut().zip(&mut inputs) {
            if let BlockInput::Fresh(all) = input {
                descend(&mut all[own.clone()]);
            }
            *points = input.residues().map_or(&[], |all| all[own.clone()].as_chunks().0);
        }
        if inputs[0].is_empty() {
            sweeps::<L, W, false>(lanes, result, upper);
        }
        tiles.multiply(result, inputs);
        sweeps::<L, W, true>(lanes, result, upper);
    }
}

/// The twiddles of each pass, laid out as `plain_leaf`'s.
fn make_twiddles<'a, L: Vectors, const W: usize>(
    lanes: L,
    twiddles: &Twiddles,
    plain: &[Buffer],
    number: usize,
    mut storage: &'a mut [u64],
) -> [&'a [C<L>]; LEAF_PASSES] {
    lanes.enter(
        #[inline(always)]
        move || {
            let mut tables: [&[C<L>]; LEAF_PASSES] = [&[]; LEAF_PASSES];
            for pass in 0..plain.len() {
                let table;
                (table, storage) = storage.split_at_mut(plain[pass].len());
                let (table, plain): (&mut [C<L>], &[C<L>]) =
                    (cast_slice_mut(table), cast_slice(&plain[pass]));
                let turns = butterflies::splat_powers::<L, W>(
                    lanes,
                    twiddles.leaf_turns[pass].powers(number),
                );
                for group in 0..plain.len() / (W - 1) {
                    let (made, plain) = (
                        &mut table[group * (W - 1)..][..W - 1],
                        &plain[group * (W - 1)..][..W - 1],
                    );
                    for k in 0..W - 1 {
                        made[k] = butterflies::mul(lanes, plain[k], turns[k]);
                    }
                }
                tables[pass] = table;
            }
            tables
        },
    )
}

/// Every pass but the last two.
fn sweeps<L: Vectors, const W: usize, const INVERSE: bool>(
    lanes: L,
    points: &mut [C<L>],
    tables: &[&[C<L>]],
) {
    lanes.enter(
        #[inline(always)]
        || {
            for step in 0..tables.len() {
                let pass = if INVERSE { tables.len() - 1 - step } else { step };
                // Knowing the length lets the compiler unroll the short loops of the finer passes.
                match tables.len() - pass {
                    1 => sweep::<L, W, INVERSE>(lanes, points, W * W, tables[pass]),
                    _ => sweep::<L, W, INVERSE>(lanes, points, W * W * W, tables[pass]),
                }
            }
        },
    );
}

#[inline(always)]
fn sweep<L: Vectors, const W: usize, const INVERSE: bool>(
    lanes: L,
    points: &mut [C<L>],
    block_len: usize,
    table: &[C<L>],
) {
    for (index, block) in points.chunks_exact_mut(block_len).enumerate() {
        let powers = &powers_of::<L, W>(lanes, &table[index / W * (W - 1)..], index % W);
        Butterfly::<L, W> { lanes, powers, unity: UNUSED_UNITY }
            .apply::<INVERSE, false>(rows(block));
    }
}

/// The twiddles of one block in the first group of a table, in every lane.
#[inline(always)]
fn powers_of<L: Vectors, const W: usize>(lanes: L, group: &[C<L>], block: usize) -> [C<L>; W] {
    let (group, mut powers) = (&group[..W - 1], [[lanes.splat(0); 2]; W]);
    for k in 0..W - 1 {
        let parts: &[f64] = cast_slice(bytes_of(&group[k]));
        powers[k] = butterflies::splat(lanes, [parts[block], parts[W + block]]);
    }
    powers
}

#[inline(always)]
fn transposed<L: Vectors, const W: usize>(lanes: L, mut tile: [C<L>; W]) -> [C<L>; W] {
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

/// The twiddles of the last two passes.
#[derive(Clone, Copy)]
struct Tiles<'a, L: Vectors, const W: usize> {
    lanes: L,
    across: &'a [C<L>],
    within: &'a [C<L>],
}

impl<L: Vectors, const W: usize> Tiles<'_, L, W> {
    /// Calls `task(index, tile, its twiddles)` on each tile.
    #[inline(always)]
    fn for_each(self, points: &mut [C<L>], task: impl Fn(usize, &mut [C<L>; W], Tile<L, W>)) {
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

    fn descend(self, points: &mut [C<L>]) {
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

    /// The end of the first factor's descent, unless it is among the `inputs`; the pointwise
    /// products; and the start of the ascent.
    fn multiply(self, result: &mut [C<L>], [a, b, c, d]: [&[[C<L>; W]]; 4]) {
        let lanes = self.lanes;
        lanes.enter(
            #[inline(always)]
            move || {
                self.for_each(
                    result,
                    #[inline(always)]
                    |index, out, tile| {
                        // A kept transform is far away, and so is fetched a leaf ahead.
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

/// One tile's twiddles.
struct Tile<'a, L: Vectors, const W: usize> {
    lanes: L,
    across: &'a [C<L>],
    block: usize,
    within: &'a [C<L>],
}

impl<L: Vectors, const W: usize> Tile<'_, L, W> {
    #[inline(always)]
    fn butterfly<'a>(&self, powers: &'a [C<L>]) -> Butterfly<'a, L, W> {
        Butterfly { lanes: self.lanes, powers, unity: UNUSED_UNITY }
    }

    #[inline(always)]
    fn forward(&self, x: [C<L>; W]) -> [C<L>; W] {
        let x = self.butterfly(&powers_of::<L, W>(self.lanes, self.across, self.block)).forward(x);
        self.butterfly(self.within).forward(transposed(self.lanes, x))
    }

    #[inline(always)]
    fn inverse(&self, x: [C<L>; W]) -> [C<L>; W] {
        let x = transposed(self.lanes, self.butterfly(self.within).inverse(x));
        self.butterfly(&powers_of::<L, W>(self.lanes, self.across, self.block)).inverse(x)
    }
}
