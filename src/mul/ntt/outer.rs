//! The first pass, which reads the limbs, and the last. They deal with whatever of the length
//! is not a power of four: a factor of 2, 3, 4 or 6.

use super::column::Column;
use super::field::{Direction, Field};
use super::geometry::{Geometry, with_shape};
use super::operands::{rows, share_columns};
use super::pack::Source;
use crate::mul::lanes::Lanes;

/// Calls `$function::<_, ..., BLOCKS>` with the number of blocks as a constant.
macro_rules! with_blocks {
    ($geometry:expr, $function:ident::<$($generic:tt),*>($($argument:expr),*)) => {
        match $geometry.rows() * $geometry.blocks_per_row() {
            2 => $function::<$($generic,)* 2>($($argument),*),
            3 => $function::<$($generic,)* 3>($($argument),*),
            4 => $function::<$($generic,)* 4>($($argument),*),
            _ => $function::<$($generic,)* 6>($($argument),*),
        }
    };
}

/// From limbs to loose residues.
pub fn first<L: Lanes>(
    lanes: L,
    field: &Field,
    geometry: Geometry,
    limbs: &[u64],
    residues: &mut [L::Vector],
) {
    fn of_shape<L: Lanes, const PRIMES: usize, const BYTES: usize>(
        lanes: L,
        field: &Field,
        geometry: Geometry,
        limbs: &[u64],
        residues: &mut [L::Vector],
    ) {
        with_blocks!(geometry, first_of::<L, BYTES>(lanes, field, geometry, limbs, residues));
    }
    with_shape!(geometry, of_shape(lanes, field, geometry, limbs, residues));
}

/// From tight to what can be multiplied.
pub fn last<L: Lanes>(lanes: L, field: &Field, geometry: Geometry, residues: &mut [L::Vector]) {
    with_blocks!(geometry, last_of::<L>(lanes, field, geometry, residues));
}

fn first_of<L: Lanes, const BYTES: usize, const BLOCKS: usize>(
    lanes: L,
    field: &Field,
    geometry: Geometry,
    limbs: &[u64],
    residues: &mut [L::Vector],
) {
    let stride = residues.len() / BLOCKS;
    share_columns(0, rows::<_, BLOCKS>(residues), &|start, blocks| {
        lanes.enter(
            #[inline(always)]
            || {
                let source = Source::<L, BYTES>::new(lanes, field, limbs);
                let column = Column::new(lanes, field, geometry, Direction::Forward);
                for offset in 0..blocks[0].len() {
                    let index = start + offset;
                    let mut x = [lanes.splat(0); 6];
                    for block in 0..BLOCKS {
                        x[block] = source.vector(index + block * stride);
                    }
                    let is_padded = source.ends_before(index + BLOCKS / 2 * stride);
                    let y = column.forward::<BLOCKS>(x, [index, index + stride], is_padded);
                    for block in 0..BLOCKS {
                        blocks[block][offset] = y[block];
                    }
                }
            },
        );
    });
}

fn last_of<L: Lanes, const BLOCKS: usize>(
    lanes: L,
    field: &Field,
    geometry: Geometry,
    residues: &mut [L::Vector],
) {
    let stride = residues.len() / BLOCKS;
    share_columns(0, rows::<_, BLOCKS>(residues), &|start, blocks| {
        lanes.enter(
            #[inline(always)]
            || {
                let column = Column::new(lanes, field, geometry, Direction::Inverse);
                for offset in 0..blocks[0].len() {
                    let mut y = [lanes.splat(0); 6];
                    for block in 0..BLOCKS {
                        y[block] = blocks[block][offset];
                    }
                    let x = column.inverse::<BLOCKS>(y, [start + offset, start + offset + stride]);
                    for block in 0..BLOCKS {
                        blocks[block][offset] = x[block];
                    }
                }
            },
        );
    });
}
