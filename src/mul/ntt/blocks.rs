//! The middle of a transform: depth first, so that each block is finished while it is in cache.

use super::butterflies::Butterfly;
use super::field::{Direction, Field};
use super::grid::Grid;
use super::leaf;
use crate::mul::lanes::Lanes;
use crate::mul::operands::{self, BlockOperands, share_columns};
use crate::mul::tuning::{LEAF_POINTS, ROW_POINTS, SHARED_BLOCK_POINTS, task_size};

/// Everything between the columns' forward passes and their inverse.
pub fn rows<L: Lanes>(lanes: L, field: &Field, grid: Grid, operands: BlockOperands<L::Vector>) {
    let (thirds, least_shared) = (grid.geometry.odd_factor(), least_shared::<L>());
    if grid.geometry.points / thirds <= LEAF_POINTS {
        let short =
            |third: BlockOperands<_>, _| leaf::short(lanes, field, third, grid.rows() / thirds);
        return operands.share(0, thirds, least_shared, &short);
    }
    // A much longer row would have left the cache again by its turn.
    let is_fetched_early = grid.depth > 0 && grid.row_points() <= 4 * ROW_POINTS;
    let ahead = if is_fetched_early { grid.row_points() / L::WIDTH } else { 0 };
    let top = grid.for_inverse();
    let long = |row: BlockOperands<_>, number| {
        let (index, passes_done) = (top.block_of(number), grid.depth - top.depth);
        block(lanes, field, row, BlockPosition { index, passes_done, ahead });
    };
    operands.share(0, top.rows(), least_shared, &long);
}

/// In vectors.
fn least_shared<L: Lanes>() -> usize {
    task_size(SHARED_BLOCK_POINTS) / L::WIDTH
}

/// Where some operands lie in their transform.
#[derive(Clone, Copy, Default)]
pub struct BlockPosition {
    /// Among the blocks of its level.
    pub index: usize,
    /// The forward passes from here down that the columns have made.
    pub passes_done: u32,
    /// How many vectors further on the leaves fetch memory for a later block, if any.
    pub ahead: usize,
}

/// A block of 8·4ᵏ points, and at least as many as a leaf.
pub fn block<L: Lanes>(
    lanes: L,
    field: &Field,
    mut operands: BlockOperands<L::Vector>,
    at: BlockPosition,
) {
    if operands.result.len() * L::WIDTH == LEAF_POINTS {
        return leaf::block(lanes, field, operands, at.index, at.ahead);
    }
    if at.passes_done == 0 {
        for residues in operands.fresh() {
            pass(lanes, field, Direction::Forward, residues, at.index);
        }
    }
    let passes_done = at.passes_done.saturating_sub(1);
    let quarter = |quarter: BlockOperands<_>, index| {
        block(lanes, field, quarter, BlockPosition { index, passes_done, ..at })
    };
    operands.reborrow().share(4 * at.index, 4, least_shared::<L>(), &quarter);
    if operands.multiplies {
        pass(lanes, field, Direction::Inverse, operands.result, at.index);
    }
}

/// `count` passes down from block `index`, or up to it.
pub fn passes<L: Lanes>(
    lanes: L,
    field: &Field,
    direction: Direction,
    block: &mut [L::Vector],
    index: usize,
    count: u32,
) {
    if direction == Direction::Forward {
        pass(lanes, field, direction, block, index);
    }
    if count > 1 {
        for (quarter, index) in block.chunks_mut(block.len() / 4).zip(4 * index..) {
            passes(lanes, field, direction, quarter, index, count - 1);
        }
    }
    if direction == Direction::Inverse {
        pass(lanes, field, direction, block, index);
    }
}

fn pass<L: Lanes>(
    lanes: L,
    field: &Field,
    direction: Direction,
    block: &mut [L::Vector],
    index: usize,
) {
    let task = |_, quarters: [&mut [L::Vector]; 4]| {
        lanes.enter(
            #[inline(always)]
            || {
                let m = lanes.modulus(field.prime.0);
                let w = [
                    field.root(lanes, index),
                    field.root(lanes, 2 * index),
                    field.root(lanes, 2 * index + 1),
                ];
                let going = |direction| Butterfly { lanes, m, direction, w: &w };
                match direction {
                    Direction::Forward => going(Direction::Forward).down(quarters, drop),
                    Direction::Inverse => going(Direction::Inverse).down(quarters, drop),
                }
            },
        );
    };
    share_columns(0, operands::rows(block), &task, |(), ()| ());
}
