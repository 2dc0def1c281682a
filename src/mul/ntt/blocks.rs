//! The middle of a transform: depth first, so that each block is finished while it is in cache.

use super::butterflies;
use super::field::{Direction, Field};
use super::geometry::Geometry;
use super::leaf;
use super::operands::{Operands, rows, share_columns};
use crate::mul::lanes::Lanes;
use crate::mul::tuning::{LEAF_POINTS, SHARED_BLOCK_POINTS};
use crate::system::threads;

/// Everything between the first pass and the last.
pub fn convolve<L: Lanes>(
    lanes: L,
    field: &Field,
    geometry: Geometry,
    operands: Operands<L::Vector>,
) {
    let blocks = geometry.blocks_per_row();
    share::<L>(operands, 0, geometry.rows(), &|row, _| {
        if geometry.points / geometry.rows() <= LEAF_POINTS {
            leaf::row(lanes, field, row, blocks);
        } else {
            share::<L>(row, 0, blocks, &|operands, index| block(lanes, field, operands, index));
        }
    });
}

fn block<L: Lanes>(lanes: L, field: &Field, mut operands: Operands<L::Vector>, index: usize) {
    if operands.result.len() * L::WIDTH == LEAF_POINTS {
        return leaf::block(lanes, field, operands, index);
    }
    for residues in operands.fresh() {
        pass(lanes, field, Direction::Forward, residues, index);
    }
    let whole = operands.result.len();
    let [quarters, _] = operands.split_at(whole);
    share::<L>(quarters, 4 * index, 4, &|quarter, index| block(lanes, field, quarter, index));
    if operands.multiplies {
        pass(lanes, field, Direction::Inverse, operands.result, index);
    }
}

/// Cuts the operands into `count` equal parts, numbered from `first`, and shares them out.
fn share<L: Lanes>(
    mut operands: Operands<L::Vector>,
    first: usize,
    count: usize,
    task: &(impl Fn(Operands<L::Vector>, usize) + Sync),
) {
    if count == 1 {
        return task(operands, first);
    }
    let (len, half) = (operands.result.len(), count / 2);
    let [low, high] = operands.split_at(len / count * half);
    threads::join(
        len * L::WIDTH >= 2 * SHARED_BLOCK_POINTS,
        || share::<L>(low, first, half, task),
        || share::<L>(high, first + half, count - half, task),
    );
}

fn pass<L: Lanes>(
    lanes: L,
    field: &Field,
    direction: Direction,
    block: &mut [L::Vector],
    index: usize,
) {
    share_columns(0, rows(block), &|_, quarters| {
        lanes.enter(
            #[inline(always)]
            || {
                let m = lanes.modulus(field.prime.0);
                let w = [
                    field.root(lanes, index),
                    field.root(lanes, 2 * index),
                    field.root(lanes, 2 * index + 1),
                ];
                match direction {
                    Direction::Forward => {
                        butterflies::pass(lanes, m, Direction::Forward, quarters, &w)
                    }
                    Direction::Inverse => {
                        butterflies::pass(lanes, m, Direction::Inverse, quarters, &w)
                    }
                }
            },
        );
    });
}
