//! The points of an NTT, seen as a matrix, so that a long transform crosses memory only three
//! times.
//!
//! The first pass cuts the points into 2, 3, 4 or 6 consecutive blocks, and each later pass cuts
//! every block in four. The blocks after some chosen pass are the *rows* of the grid, so point i is
//! in row i / `row_points` and in *column* i % `row_points`.
//!
//! The passes up to the chosen one combine only points of one column, and their twiddles depend
//! only on the row. So any set of columns can go through them by itself. The later passes stay
//! within a row. This is Bailey's four-step method, except that no twiddles are needed between the
//! two steps.

use std::ops::Range;

use super::geometry::Geometry;
use crate::mul::tuning::{GRID_POINTS, LARGE_TEAM, LEAF_POINTS, MOST_ROWS, ROW_POINTS};
use crate::system::threads;

#[derive(Clone, Copy, Debug)]
pub struct Grid {
    pub geometry: Geometry,
    /// How many passes of radix 4 run down the columns, after the first pass.
    pub depth: u32,
}

/// Some consecutive columns of a grid, stored row by row without the other columns. A transform in
/// memory is one panel, and a transform on disk is brought into memory a panel at a time.
#[derive(Clone, Copy)]
pub struct Panel {
    pub grid: Grid,
    /// The index of the first column.
    pub first: usize,
    /// The number of columns.
    pub width: usize,
}

impl Panel {
    /// The places that the panel takes up within each row.
    pub fn points(self) -> Range<usize> {
        self.first..self.first + self.width
    }
}

impl Grid {
    /// The grid for a transform in memory. A short transform has no depth. A long one has rows that
    /// fit in a core's cache, unless there would then be too many rows for a few columns to fit
    /// there.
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

    /// The grid for the inverse transform. A small team has the shared cache to itself, and so does
    /// better with no depth: it makes each inverse pass on a block as soon as that block's rows are
    /// finished.
    pub fn for_inverse(self) -> Self {
        if threads::team_size() >= LARGE_TEAM { self } else { Self { depth: 0, ..self } }
    }

    /// All the grids of a geometry, from the fewest rows up. No row is shorter than a leaf, the
    /// least block that is transformed whole.
    pub fn all(geometry: Geometry) -> impl Iterator<Item = Self> {
        let grids = (0..).map(move |depth| Self { geometry, depth });
        grids.take_while(|grid| grid.row_points() >= LEAF_POINTS)
    }

    pub fn rows(self) -> usize {
        self.geometry.blocks() << (2 * self.depth)
    }

    pub fn row_points(self) -> usize {
        self.geometry.points / self.rows()
    }

    /// The index of a row among the blocks of its level, which selects its twiddles. Each third of
    /// a length of 3·2ᵏ is a transform of its own, and counts from zero.
    pub fn block_of(self, row: usize) -> usize {
        row % (self.rows() / self.geometry.odd_factor())
    }

    /// The panel of all the columns.
    pub fn whole(self) -> Panel {
        Panel { grid: self, first: 0, width: self.row_points() }
    }
}
