//! The middle of an NTT: the passes within each row of its grid, and the pointwise product.
//!
//! A *block* is a run of consecutive points that is a convolution of its own. A pass of radix 4
//! cuts block j into its quarters, which are blocks 4j to 4j + 3 of the next pass, and the index of
//! a block selects its twiddles. The *rows* are the blocks that the passes down the grid's columns
//! leave. A block of `LEAF_POINTS` is a *leaf*, which `leaf` finishes in the first-level cache.
//!
//! The recursion is depth first, so that each block is transformed, multiplied and transformed back
//! while it is in the cache. Residues come in [p, 7p), and a product leaves them in [0, 2p).

use super::butterflies::Butterfly;
use super::field::{Direction, Field};
use super::grid::Grid;
use super::leaf;
use crate::mul::lanes::Lanes;
use crate::mul::operands::{self, BlockOperands, share_columns};
use crate::mul::tuning::{LEAF_POINTS, ROW_POINTS, SHARED_BLOCK_POINTS, task_size};

/// Everything between the forward passes of the columns and their inverse passes, for a transform
/// in memory.
pub fn rows<L: Lanes>(lanes: L, field: &Field, grid: Grid, operands: BlockOperands<L::Vector>) {
    let (thirds, least_shared) = (grid.geometry.odd_factor(), least_shared::<L>());
    if grid.geometry.points / thirds <= LEAF_POINTS {
        let short =
            |third: BlockOperands<_>, _| leaf::short(lanes, field, third, grid.rows() / thirds);
        return operands.share(0, thirds, least_shared, &short);
    }
    // While one row is worked on, the next is prefetched, unless it is so long that it would have
    // left the cache again by its turn.
    let is_fetched_early = grid.depth > 0 && grid.row_points() <= 4 * ROW_POINTS;
    let ahead = if is_fetched_early { grid.row_points() / L::WIDTH } else { 0 };
    // The inverse may leave fewer passes to the columns. The recursion then starts above the rows,
    // and skips the forward passes that the columns have made.
    let top = grid.for_inverse();
    let long = |row: BlockOperands<_>, number| {
        let (index, passes_done) = (top.block_of(number), grid.depth - top.depth);
        block(lanes, field, row, BlockPosition { index, passes_done, ahead });
    };
    operands.share(0, top.rows(), least_shared, &long);
}

/// The fewest vectors that are worth a task of their own.
fn least_shared<L: Lanes>() -> usize {
    task_size(SHARED_BLOCK_POINTS) / L::WIDTH
}

/// Where a block lies in its transform.
#[derive(Clone, Copy, Default)]
pub struct BlockPosition {
    /// The block's index among those of its level.
    pub index: usize,
    /// How many forward passes, from this block's own down, were already made along the columns.
    pub passes_done: u32,
    /// How far beyond itself each leaf prefetches for a later block, in vectors. At 0 it fetches
    /// nothing new.
    pub ahead: usize,
}

/// Transforms, multiplies and transforms back one block, or only transforms it if `operands` asks
/// for no product. The block has 8·4ᵏ points, and is at least as long as a leaf.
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

/// Makes `count` levels of passes, at least one, in block `index`, with no product. Going forward
/// the block's own pass is the first, and going back it is the last.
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

/// One pass of radix 4 over block `index`, with its columns shared among threads.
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
                // A constant direction in each arm keeps that choice out of the loop.
                match direction {
                    Direction::Forward => going(Direction::Forward).on_columns(quarters, drop),
                    Direction::Inverse => going(Direction::Inverse).on_columns(quarters, drop),
                }
            },
        );
    };
    share_columns(0, operands::rows(block), &task, |(), ()| ());
}
