//! How an NTT on disk is cut up to fit its memory and its disk.
//!
//! The points of a transform form a grid, which is passed over three times: by columns, by rows,
//! and by columns again. Memory must hold one row of every factor, or else a *panel*: some
//! neighbouring columns, for several primes. A panel is read as one short run from each row, so
//! wide panels mean long transfers. Where memory allows, there are two buffers, so that transfers
//! overlap arithmetic.
//!
//! A product that is only a little too long for the memory keeps some factors *resident*: their
//! residues stay in memory, for one prime at a time. Such a factor is read once for every prime,
//! but its residues are neither written nor read back.

use std::ops::Range;

use super::geometry::Geometry;
use super::grid::{Grid, Panel};
use super::pages::{self, PAGE_POINTS};
use crate::mul::tuning::LEAST_OVERLAPPED_PAGES;
use crate::store::{Buffering, PAGE_LIMBS};

const LEAST_OVERLAPPED_POINTS: usize = LEAST_OVERLAPPED_PAGES * PAGE_POINTS;

/// The plan of one product on disk, as plain data.
#[derive(Clone, Copy, Debug)]
pub struct Schedule {
    pub(super) grid: Grid,
    /// The memory for the rows or the panels.
    buffer_bytes: usize,
    /// The number of distinct factors.
    factors: usize,
    /// How many of the factors, from the last, are resident.
    pub(super) resident: usize,
    /// The number of primes for which a spilled factor is transformed each time that it is read. A
    /// smaller group needs fewer scratch files at once, but the factors are then read more often.
    pub(super) group: usize,
    pub(super) row_buffering: Buffering,
}

/// The panels of one pass over all the columns.
pub(super) struct Panels {
    /// The panels in the order of their columns. Only the last may be narrower than the others.
    pub panels: Vec<Panel>,
    pub buffering: Buffering,
}

/// What one factor's residues for one prime take once they are compressed. Each row is filled up to
/// whole pages.
fn residue_bytes(grid: Grid) -> usize {
    grid.rows() * grid.row_points().div_ceil(PAGE_POINTS) * PAGE_LIMBS * size_of::<u64>()
}

struct PanelWidth {
    points: usize,
    buffering: Buffering,
}

impl Schedule {
    /// Plans a product of `limbs` limbs from so many distinct `factors`, of which so many are
    /// `resident`. Returns `None` if no transform is that long, or if those, its rows and its
    /// panels cannot fit in `memory_bytes`. The scratch files stay within `disk_bytes` if they can,
    /// and otherwise take as little as possible.
    pub fn new(
        limbs: usize,
        factors: usize,
        resident: usize,
        memory_bytes: usize,
        disk_bytes: u64,
    ) -> Option<Self> {
        let geometry = Geometry::all_holding(limbs).min_by_key(|it| it.primes * it.points)?;
        let with = |row_buffering: Buffering| {
            let row_bytes = |grid: Grid| {
                row_buffering as usize * factors * size_of::<u64>() * grid.row_points()
            };
            Grid::all(geometry).find_map(|grid| {
                let buffer_bytes = memory_bytes.checked_sub(resident * residue_bytes(grid))?;
                let group = geometry.primes;
                (row_bytes(grid) <= buffer_bytes).then_some(Self {
                    grid,
                    buffer_bytes,
                    factors,
                    resident,
                    group,
                    row_buffering,
                })
            })
        };
        let width = |schedule: &Self| schedule.panel_points(geometry.primes, Buffering::Single);
        // Single buffering allows longer rows, and so fewer rows and wider panels. Double buffering
        // is listed last so that it wins a tie, as when both give panels that are wide enough.
        let schedules = [Buffering::Single, Buffering::Double].into_iter().filter_map(with);
        let widest = schedules.max_by_key(|it| width(it).min(LEAST_OVERLAPPED_POINTS));
        let schedule = widest.filter(|it| width(it) > 0)?;
        let mut groups = (1..=geometry.primes).rev().map(|group| Self { group, ..schedule });
        groups.find(|it| it.group == 1 || it.disk_bytes() <= disk_bytes)
    }

    /// The n for which products are taken modulo 2⁶⁴ⁿ − 1.
    pub fn limbs(self) -> usize {
        self.grid.geometry.limbs()
    }

    pub fn memory_bytes(self) -> usize {
        self.buffer_bytes + self.resident * residue_bytes(self.grid)
    }

    #[cfg(test)]
    pub fn resident(self) -> usize {
        self.resident
    }

    /// The factors whose residues go to scratch files.
    fn spilled(self) -> usize {
        self.factors - self.resident
    }

    /// The peak size of the scratch files: the result has one for every prime, which it takes over
    /// from the first spilled factor. Each other one has a file for each prime of the current
    /// group.
    pub fn disk_bytes(self) -> u64 {
        self.files_bytes(self.grid.geometry.primes + self.spilled().saturating_sub(1) * self.group)
    }

    /// How often the factor with this index is read.
    pub fn readings(self, factor: usize) -> usize {
        self.grid.geometry.primes.div_ceil(self.group_of(factor))
    }

    fn group_of(self, factor: usize) -> usize {
        if factor < self.spilled() { self.group } else { 1 }
    }

    /// The bytes of residues that are written, each of which is also read once: for every prime,
    /// those of each spilled factor after the first pass, and those of the result after the second.
    pub fn residue_traffic_bytes(self) -> u64 {
        self.files_bytes(self.grid.geometry.primes * (self.spilled() + 1))
    }

    /// How many runs of consecutive limbs or residues are read and written in all three passes. The
    /// end of a run of the result has to be read too, since it shares a page with the next run.
    pub fn runs(self) -> u64 {
        let primes = self.grid.geometry.primes;
        let panels = |primes| self.grid.row_points().div_ceil(self.widest_panel(primes).points);
        let readings = (0..self.factors).map(|it| panels(self.group_of(it)) * self.readings(it));
        let first = readings.sum::<usize>() + self.spilled() * panels(self.group) * primes;
        let second = (self.spilled() + 1) * primes;
        let third = panels(primes) * (primes + 2);
        (self.grid.rows() * (first + second + third)) as u64
    }

    /// The disk space of so many scratch `files`, including the one-limb checksum of every page.
    fn files_bytes(self, files: usize) -> u64 {
        (files * self.file_limbs() / PAGE_LIMBS * (PAGE_LIMBS + 1) * size_of::<u64>()) as u64
    }

    /// The length of a scratch file, which holds one factor's residues for one prime, row by row.
    pub(super) fn file_limbs(self) -> usize {
        residue_bytes(self.grid) / size_of::<u64>()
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

    /// The most columns for which a panel's limbs, and its residues for so many `primes`, fit in
    /// memory, rounded down to whole pages of residues.
    ///
    /// A panel is at most half a row wide. The limbs of its different rows are then at least a page
    /// apart in the result, so that threads can write them at once.
    fn panel_points(self, primes: usize, buffering: Buffering) -> usize {
        let column_bytes =
            self.grid.rows() * (primes * size_of::<u64>() + self.grid.geometry.bytes);
        let fitting = self.buffer_bytes / (buffering as usize * column_bytes);
        fitting.min(self.grid.row_points() / 2) / PAGE_POINTS * PAGE_POINTS
    }

    /// The width of the panels that fit in memory with residues for so many `primes`. Double
    /// buffering overlaps transfers with arithmetic but halves the width, so it is chosen unless it
    /// would make the transfers too short.
    fn widest_panel(self, primes: usize) -> PanelWidth {
        let [single, double] = [Buffering::Single, Buffering::Double].map(|buffering| PanelWidth {
            points: self.panel_points(primes, buffering),
            buffering,
        });
        if double.points >= LEAST_OVERLAPPED_POINTS.min(single.points) { double } else { single }
    }

    /// Cuts the columns into panels that fit in memory with residues for so many `primes`.
    pub(super) fn panels(self, primes: usize) -> Panels {
        let PanelWidth { points: width, buffering } = self.widest_panel(primes);
        let grid = self.grid;
        let panel = |first| Panel { grid, first, width: width.min(grid.row_points() - first) };
        Panels { panels: (0..grid.row_points()).step_by(width).map(panel).collect(), buffering }
    }
}
