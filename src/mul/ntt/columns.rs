//! The passes down the columns of a grid. A strip of columns is copied into a tile that fits in a
//! core's cache, and goes through all of them there.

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

/// From the limbs of the panel's coefficients to loose residues.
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
    for_each_strip::<L>(panel, residues, &|strip, rows, tile| {
        outer::first(lanes, field, strip, limbs, tile);
        inner_passes(lanes, field, panel, Direction::Forward, tile);
        lanes.scatter(tile, rows);
    });
}

/// From tight to what can be multiplied.
pub fn inverse<L: Lanes>(lanes: L, field: &Field, panel: Panel, residues: &mut [L::Vector]) {
    if panel.grid.depth == 0 {
        return outer::last(lanes, field, Strip::all_of::<L>(panel), residues);
    }
    for_each_strip::<L>(panel, residues, &|strip, rows, tile| {
        for (index, tile) in tile.chunks_mut(strip.width).enumerate() {
            // A later row lies far off, where no processor would guess.
            let later = rows.get(index + ROWS_AHEAD).into_iter().flat_map(|row| row.iter());
            later.step_by(8 / L::WIDTH).for_each(|line| lanes.prefetch(line));
            tile.copy_from_slice(rows[index]);
        }
        inner_passes(lanes, field, panel, Direction::Inverse, tile);
        outer::last(lanes, field, strip, tile);
        lanes.scatter(tile, rows);
    });
}

/// All the column passes but the outermost.
fn inner_passes<L: Lanes>(
    lanes: L,
    field: &Field,
    Panel { grid, .. }: Panel,
    direction: Direction,
    tile: &mut [L::Vector],
) {
    let blocks = grid.geometry.blocks();
    for (index, block) in tile.chunks_mut(tile.len() / blocks).enumerate() {
        let index = index % (blocks / grid.geometry.odd_factor());
        blocks::passes(lanes, field, direction, block, index, grid.depth);
    }
}

/// Calls `task(strip, its part of each row, tile)` for every strip, sharing them among threads.
fn for_each_strip<L: Lanes>(
    panel: Panel,
    residues: &mut [L::Vector],
    task: &(impl Fn(Strip, &mut [&mut [L::Vector]], &mut [L::Vector]) + Sync),
) {
    let all = Strip::all_of::<L>(panel);
    let rows: Vec<_> = residues.chunks_mut(all.width).collect();
    let width =
        (task_size(TILE_POINTS) / rows.len()).next_power_of_two().max(STRIP_POINTS) / L::WIDTH;
    share(0..all.width, width, rows, &|columns, mut rows| {
        let mut tile = Buffer::new(rows.len() * width * L::WIDTH);
        let mut parts = Vec::with_capacity(rows.len());
        for first in columns.clone().step_by(width) {
            let strip = Strip { first, width: width.min(columns.end - first), ..all };
            parts.clear();
            parts.extend(rows.iter_mut().filter_map(|row| row.split_off_mut(..strip.width)));
            let tile = &mut cast_slice_mut(&mut tile)[..parts.len() * strip.width];
            threads::alone(|| task(strip, &mut parts, tile));
        }
    });
}

/// Halves `columns` down to strips of `width`, as long as there are threads to take them.
fn share<V: Send>(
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
        || share(columns.start..middle, width, left, task),
        || share(middle..columns.end, width, right, task),
    );
}
