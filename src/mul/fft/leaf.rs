//! Blocks that fit in the first-level cache: down, multiplied, and back up in one visit.
//!
//! The radix is the number of lanes, W. The last pass transposes tiles of W vectors, so that each
//! lane has a block of its own.

use std::ops::Range;

use bytemuck::{bytes_of, cast_slice, cast_slice_mut};

use super::butterflies::{self, Butterfly, Complex};
use super::roots::Root;
use super::twiddles::{LEAF_PASSES, Twiddles, plain_leaf};
use crate::mul::operands::{Input, Operands, rows};
use crate::store::Buffer;
use crate::system::simd::Vectors;

type C<L> = Complex<<L as Vectors>::Vector>;

/// Only odd radices need these.
const UNUSED_UNITY: &[Root; 8] = &[[0.0; 2]; 8];

/// The leaves with these numbers, which `operands` holds one after another.
pub fn leaves<L: Vectors>(
    lanes: L,
    twiddles: &Twiddles,
    operands: Operands<C<L>>,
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
    mut operands: Operands<C<L>>,
    numbers: Range<usize>,
) {
    let plain = &plain_leaf::<L>()[..twiddles.leaf_turns.len()];
    let mut storage = Buffer::new(plain.iter().map(|table| table.len()).sum());
    let len = operands.result.len() / numbers.len();
    for (place, number) in numbers.enumerate() {
        let mut leaf = operands.slice(place * len..(place + 1) * len);
        let tables = make_twiddles::<L, W>(lanes, twiddles, plain, number, &mut storage);
        let Some((last, upper)) = tables[..plain.len()].split_last() else { return };
        for points in leaf.fresh() {
            sweeps::<L, W, false>(lanes, points, upper);
        }
        tiles::<L, W>(lanes, &mut leaf, last);
        if leaf.multiplies {
            sweeps::<L, W, true>(lanes, leaf.result, upper);
        }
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

/// Every pass but the last.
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
                    1 => sweep::<L, W, INVERSE>(lanes, points, W, tables[pass]),
                    2 => sweep::<L, W, INVERSE>(lanes, points, W * W, tables[pass]),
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
        let group = &table[index / W * (W - 1)..][..W - 1];
        let mut powers = [[lanes.splat(0); 2]; W];
        for k in 0..W - 1 {
            let parts: &[f64] = cast_slice(bytes_of(&group[k]));
            powers[k] = butterflies::splat(lanes, [parts[index % W], parts[W + index % W]]);
        }
        Butterfly::<L, W> { lanes, powers: &powers, unity: UNUSED_UNITY }
            .apply::<INVERSE>(rows(block));
    }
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

/// The last forward pass, the pointwise products and the first inverse pass.
fn tiles<L: Vectors, const W: usize>(lanes: L, leaf: &mut Operands<C<L>>, table: &[C<L>]) {
    let result = leaf.result.as_chunks_mut::<W>().0;
    let (inputs, multiplies) = (&leaf.inputs, leaf.multiplies);
    lanes.enter(
        #[inline(always)]
        move || {
            let (a, b) = (Tiles::of(&inputs[0]), Tiles::of(&inputs[1]));
            let (c, d) = (Tiles::of(&inputs[2]), Tiles::of(&inputs[3]));
            let mut table = table;
            for index in 0..result.len() {
                let powers;
                (powers, table) = table.split_at(W - 1);
                let butterfly = Butterfly::<L, W> { lanes, powers, unity: UNUSED_UNITY };
                let mut x = match transformed(&butterfly, a, index) {
                    Some(x) => x,
                    None => butterfly.forward(transposed(lanes, result[index])),
                };
                if multiplies {
                    let y = transformed(&butterfly, b, index).unwrap_or(x);
                    for k in 0..W {
                        x[k] = butterflies::mul(lanes, x[k], y[k]);
                    }
                    if let Some(y) = transformed(&butterfly, c, index)
                        && let Some(z) = transformed(&butterfly, d, index)
                    {
                        for k in 0..W {
                            x[k] =
                                butterflies::add(lanes, x[k], butterflies::mul(lanes, y[k], z[k]));
                        }
                    }
                    x = transposed(lanes, butterfly.inverse(x));
                }
                result[index] = x;
            }
        },
    );
}

#[derive(Clone, Copy)]
struct Tiles<'a, V, const W: usize> {
    tiles: &'a [[V; W]],
    is_fresh: bool,
}

impl<'a, V, const W: usize> Tiles<'a, V, W> {
    #[inline(always)]
    fn of(input: &'a Input<V>) -> Self {
        let tiles = input.residues().unwrap_or_default().as_chunks().0;
        Self { tiles, is_fresh: matches!(input, Input::Fresh(_)) }
    }
}

/// A tile of an input after its last pass, unless the input is absent.
#[inline(always)]
fn transformed<L: Vectors, const W: usize>(
    butterfly: &Butterfly<L, W>,
    input: Tiles<C<L>, W>,
    index: usize,
) -> Option<[C<L>; W]> {
    let &tile = input.tiles.get(index)?;
    Some(if input.is_fresh { butterfly.forward(transposed(butterfly.lanes, tile)) } else { tile })
}
