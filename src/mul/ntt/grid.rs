//! A transform's points as rows and columns.
//!
//! The first pass cuts the points into 2, 3, 4 or 6 blocks, and each later one cuts every block in
//! four. The blocks after some pass are the rows. No earlier pass mixes one column with another,
//! and its twiddles depend on the block alone, so any run of columns can be taken through those
//! passes by itself: this is Bailey's four-step form, with nothing to do between the steps.

use std::ops::Range;

use super::geometry::Geometry;
use crate::mul::tuning::{GRID_POINTS, LARGE_TEAM, LEAF_POINTS, MOST_ROWS, ROW_POINTS};
use crate::system::threads;

#[derive(Clone, Copy, Debug)]
pub struct Grid {
    pub geometry: Geometry,
    /// The passes of radix 4 that run down the columns.
    pub depth: u32,
}

/// Some neighbouring columns, which are stored row by row without the others.
#[derive(Clone, Copy)]
pub struct Panel {
    pub grid: Grid,
    /// In points, as is the width.
    pub first: usize,
    pub width: usize,
}

impl Panel {
    /// Of each row.
    pub fn points(self) -> Range<usize> {
        self.first..self.first + self.width
    }
}

impl Grid {
    /// Rows that fit in a core's cache, unless there would be too many for a column to.
    pub fn in_memory(geometry: Geometry) -> Self {
        let is_large_team = threads::team_size() >= LARGE_TEAM;
        let mut grid = Self { geometry, depth: 0 };
        while geometry.points >= GRID_POINTS >> usize::from(is_large_team)
            && grid.row_points() > ROW_POINTS
            && 4 * grid.rows() <= MOST_ROWS
        {
            grid.depth += 1;
        }
        grid
    }

    /// The columns of the inverse transform. A small team does better to take those passes block
    /// by block, as their rows are finished, for it has the shared cache to itself.
    pub fn for_inverse(self) -> Self {
        if threads::team_size() >= LARGE_TEAM { self } else { Self { depth: 0, ..self } }
    }

    /// The fewest rows that have at most `row_points` points, if any do.
    pub fn with_rows_of(geometry: Geometry, row_points: usize) -> Option<Self> {
        let grids = (0..).map(|depth| Self { geometry, depth });
        let mut grids = grids.take_while(|grid| grid.row_points() >= LEAF_POINTS);
        grids.find(|grid| grid.row_points() <= row_points)
    }

    pub fn rows(self) -> usize {
        self.geometry.blocks() << (2 * self.depth)
    }

    pub fn row_points(self) -> usize {
        self.geometry.points / self.rows()
    }

    /// A row's number among the blocks of its level. Each third of a length of 3·2ᵏ starts anew.
    pub fn block_of(self, row: usize) -> usize {
        row % (self.rows() / self.geometry.odd_factor())
    }

    pub fn whole(self) -> Panel {
        Panel { grid: self, first: 0, width: self.row_points() }
    }
}
