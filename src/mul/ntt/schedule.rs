//! How a product on disk is cut to fit its memory and its disk.

use std::ops::Range;

use super::geometry::Geometry;
use super::grid::{Grid, Panel};
use super::pages::{self, PAGE_POINTS};
use crate::mul::tuning::LEAST_OVERLAPPED_PAGES;
use crate::store::{Buffering, PAGE_LIMBS};

const LEAST_OVERLAPPED_POINTS: usize = LEAST_OVERLAPPED_PAGES * PAGE_POINTS;

#[derive(Clone, Copy, Debug)]
pub struct Schedule {
    pub(super) grid: Grid,
    memory_bytes: usize,
    /// The primes for which a factor is transformed at one reading.
    pub(super) group: usize,
    pub(super) row_buffering: Buffering,
}

/// A pass over all the columns.
pub(super) struct Panels {
    /// The first is the widest.
    pub panels: Vec<Panel>,
    pub buffering: Buffering,
}

impl Schedule {
    /// For so many distinct `factors`, if their rows and columns can be made to fit.
    pub fn new(limbs: usize, factors: usize, memory_bytes: usize, disk_bytes: u64) -> Option<Self> {
        let geometry = Geometry::all_holding(limbs).min_by_key(|it| it.primes * it.points)?;
        let with = |row_buffering: Buffering| {
            let row_points = memory_bytes / (row_buffering as usize * factors * size_of::<u64>());
            let grid = Grid::with_rows_of(geometry, row_points)?;
            Some(Self { grid, memory_bytes, group: geometry.primes, row_buffering })
        };
        let width = |schedule: &Self| schedule.panel_points(geometry.primes, Buffering::Single);
        // Longer rows are fewer, which makes the panels wider.
        let schedules = [Buffering::Single, Buffering::Double].into_iter().filter_map(with);
        let widest = schedules.max_by_key(|it| width(it).min(LEAST_OVERLAPPED_POINTS));
        let schedule = widest.filter(|it| width(it) > 0)?;
        let mut groups = (1..=geometry.primes).rev().map(|group| Self { group, ..schedule });
        groups.find(|it| it.group == 1 || it.disk_bytes(factors) <= disk_bytes)
    }

    /// The n for which products are taken modulo βⁿ − 1.
    pub fn limbs(self) -> usize {
        self.grid.geometry.limbs()
    }

    pub fn disk_bytes(self, factors: usize) -> u64 {
        let files = self.grid.geometry.primes + (factors - 1) * self.group;
        (files * self.file_limbs() / PAGE_LIMBS * (PAGE_LIMBS + 1) * 8) as u64
    }

    /// A file holds one factor's residues for one prime, row by row.
    pub(super) fn file_limbs(self) -> usize {
        self.place(self.grid.rows(), 0..0).start
    }

    /// Where these points of a row lie in a file. Rows share no page, so threads can write them
    /// at once.
    pub(super) fn place(self, row: usize, points: Range<usize>) -> Range<usize> {
        let first = row * self.grid.row_points().next_multiple_of(PAGE_POINTS);
        pages::limbs_of(first + points.start..first + points.end)
    }

    /// Where the coefficients of these points of a row lie among the limbs.
    pub(super) fn limbs_of(self, row: usize, points: Range<usize>) -> Range<usize> {
        let limb =
            |point: usize| (row * self.grid.row_points() + point) / 8 * self.grid.geometry.bytes;
        limb(points.start)..limb(points.end)
    }

    /// The width, in whole pages, at which panels fit in memory with their limbs and their residues.
    /// At most half a row keeps one row's limbs a page away from the next one's.
    fn panel_points(self, primes: usize, buffering: Buffering) -> usize {
        let column_bytes =
            self.grid.rows() * (primes * size_of::<u64>() + self.grid.geometry.bytes);
        let fitting = self.memory_bytes / (buffering as usize * column_bytes);
        fitting.min(self.grid.row_points() / 2) / PAGE_POINTS * PAGE_POINTS
    }

    pub(super) fn panels(self, primes: usize) -> Panels {
        let [single, double] =
            [Buffering::Single, Buffering::Double].map(|it| self.panel_points(primes, it));
        let (width, buffering) = match double >= LEAST_OVERLAPPED_POINTS.min(single) {
            true => (double, Buffering::Double),
            false => (single, Buffering::Single),
        };
        let grid = self.grid;
        let panel = |first| Panel { grid, first, width: width.min(grid.row_points() - first) };
        Panels { panels: (0..grid.row_points()).step_by(width).map(panel).collect(), buffering }
    }
}
