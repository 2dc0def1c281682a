//! The passes of the NTT that run down the columns of its grid: the first ones going forward, and
//! the last going back.
//!
//! The points are seen as a matrix, and these passes combine only points of one column. They are
//! the outermost pass and `grid.depth` passes of radix 4. The functions here work on a *panel*: the
//! consecutive columns that are in memory, stored row by row.
//!
//! Making each pass on the whole panel would cross memory once for each. Instead the panel is cut
//! into *strips* of a few columns. A strip goes through all the passes in a contiguous buffer that
//! fits in a core's cache, and is then written to its place in each row.

use std::ops::Range;

use bytemuck::cast_slice_mut;

use super::blocks;
use super::field::{Direction, Field};
use super::grid::Panel;
use super::outer::{self, Strip};
use crate::mul::lanes::Lanes;
use crate::mul::tuning::{ROWS_AHEAD, STRIP_POINTS, TILE_POINTS, task_size};
use crate::store::Buffer;
use crate::system::threads;

/// Reads the panel's coefficients from their `limbs`, and writes their residues after the forward
/// passes of the columns. Those lie in [p, 7p).
pub fn forward<L: Lanes>(
    lanes: L,
    field: &Field,
    panel: Panel,
    limbs: &[u64],
    residues: &mut [L::Vector],
) {
    if panel.grid.depth == 0 {
        return outer::first(lanes, field, Strip::all_of::<L>(panel), limbs, residues);
    }
    for_each_strip::<L>(panel, residues, &|strip, rows, buffer| {
        outer::first(lanes, field, strip, limbs, buffer);
        inner_passes(lanes, field, panel, Direction::Forward, buffer);
        lanes.scatter(buffer, rows);
    });
}

/// Makes the inverse passes of the columns, in place. They take the residues from [0, 2p) to [0,
/// 8p).
pub fn inverse<L: Lanes>(lanes: L, field: &Field, panel: Panel, residues: &mut [L::Vector]) {
    if panel.grid.depth == 0 {
        return outer::last(lanes, field, Strip::all_of::<L>(panel), residues);
    }
    for_each_strip::<L>(panel, residues, &|strip, rows, buffer| {
        for (index, buffer) in buffer.chunks_mut(strip.width).enumerate() {
            // The rows lie far apart, so the processor would not prefetch them by itself. There is
            // a cache line for every 8 residues.
            let later = rows.get(index + ROWS_AHEAD).into_iter().flat_map(|row| row.iter());
            later.step_by(8 / L::WIDTH).for_each(|line| lanes.prefetch(line));
            buffer.copy_from_slice(rows[index]);
        }
        inner_passes(lanes, field, panel, Direction::Inverse, buffer);
        outer::last(lanes, field, strip, buffer);
        lanes.scatter(buffer, rows);
    });
}

/// The passes of radix 4 on the strip in `buffer`, for each of the outermost pass's blocks.
fn inner_passes<L: Lanes>(
    lanes: L,
    field: &Field,
    Panel { grid, .. }: Panel,
    direction: Direction,
    buffer: &mut [L::Vector],
) {
    let blocks = grid.geometry.blocks();
    for (index, block) in buffer.chunks_mut(buffer.len() / blocks).enumerate() {
        // Each third of a length of 3·2ᵏ is a transform of its own, and counts its blocks from
        // zero.
        let index = index % (blocks / grid.geometry.odd_factor());
        blocks::passes(lanes, field, direction, block, index, grid.depth);
    }
}

/// Calls `task(strip, its part of each row, buffer)` for every strip, and shares the strips among
/// threads. The buffer is scratch of the strip's size, and each task stays on one thread.
fn for_each_strip<L: Lanes>(
    panel: Panel,
    residues: &mut [L::Vector],
    task: &(impl Fn(Strip, &mut [&mut [L::Vector]], &mut [L::Vector]) + Sync),
) {
    let all = Strip::all_of::<L>(panel);
    let rows: Vec<_> = residues.chunks_mut(all.width).collect();
    let width =
        (task_size(TILE_POINTS) / rows.len()).next_power_of_two().max(STRIP_POINTS) / L::WIDTH;
    share_strips(0..all.width, width, rows, &|columns, mut rows| {
        let mut buffer = Buffer::new(rows.len() * width * L::WIDTH);
        let mut parts = Vec::with_capacity(rows.len());
        for first in columns.clone().step_by(width) {
            let strip = Strip { first, width: width.min(columns.end - first), ..all };
            parts.clear();
            parts.extend(rows.iter_mut().filter_map(|row| row.split_off_mut(..strip.width)));
            let buffer = &mut cast_slice_mut(&mut buffer)[..parts.len() * strip.width];
            threads::alone(|| task(strip, &mut parts, buffer));
        }
    });
}

/// Halves `columns` between threads, down to strips of `width`, and calls `task(columns, their part
/// of each row)`. A lone thread takes all at once. The rows come in as `left`, which keeps the left
/// half whenever they are split.
fn share_strips<V: Send>(
    columns: Range<usize>,
    width: usize,
    mut left: Vec<&mut [V]>,
    task: &(impl Fn(Range<usize>, Vec<&mut [V]>) + Sync),
) {
    let half = columns.len().div_ceil(width) / 2 * width;
    if half == 0 || threads::team_size() == 1 {
        return task(columns, left);
    }
    let right = left.iter_mut().filter_map(|row| row.split_off_mut(half..)).collect();
    let middle = columns.start + half;
    threads::join(
        true,
        || share_strips(columns.start..middle, width, left, task),
        || share_strips(middle..columns.end, width, right, task),
    );
}
