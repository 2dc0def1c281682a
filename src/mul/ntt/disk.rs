//! A product whose transforms lie on disk: panels of columns in, rows through, and panels of
//! columns out, each read and written while the one before is computed.
//!
//! A file holds one factor's residues for one prime, row by row. The last step reads the result's
//! for all the primes, and goes straight on to limbs.

use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};

use super::field::Field;
use super::geometry::Geometry;
use super::grid::{Grid, Panel};
use super::unpack::{self, Mirrored, Spill, Window};
use super::{blocks, columns};
use crate::fault::{self, Site};
use crate::mul::lanes::Lanes;
use crate::mul::limbs::{self, Shifted, Sign};
use crate::mul::operands::{Input, Operands, Part};
use crate::store::{Buffer, Limbs, LimbsMut, Overflow, PAGE_LIMBS, ScratchFile, Transfer};
use crate::store::{overlapped, transfer_all};
use crate::system::threads;

/// Panels are a multiple of this many points wide, which is a whole number of limbs and vectors.
const PANEL_GRAIN: usize = 64;
/// Narrower panels would read a page of the disk for a small part of it.
const LEAST_PANEL_POINTS: usize = 256;

/// How a product is cut to fit its memory and its disk.
#[derive(Clone, Copy, Debug)]
pub struct Schedule {
    grid: Grid,
    memory_bytes: usize,
    /// The primes for which a factor is transformed at one reading.
    group: usize,
}

impl Schedule {
    /// For so many distinct `factors`, if their rows and columns can be made to fit.
    pub fn new(limbs: usize, factors: usize, memory_bytes: usize, disk_bytes: u64) -> Option<Self> {
        let geometry = Geometry::all_holding(limbs).min_by_key(|it| it.primes * it.points)?;
        let grid = Grid::with_rows_of(geometry, memory_bytes / (2 * factors * size_of::<u64>()))?;
        let mut groups =
            (1..=geometry.primes).rev().map(|group| Self { grid, memory_bytes, group });
        let schedule = groups.find(|it| it.group == 1 || it.disk_bytes(factors) <= disk_bytes)?;
        (schedule.panel_points(geometry.primes) >= LEAST_PANEL_POINTS).then_some(schedule)
    }

    /// The n for which products are taken modulo βⁿ − 1.
    pub fn limbs(self) -> usize {
        self.grid.geometry.limbs()
    }

    pub fn disk_bytes(self, factors: usize) -> u64 {
        let files = self.grid.geometry.primes + (factors - 1) * self.group;
        (files * self.grid.rows() * self.pitch() / PAGE_LIMBS * (PAGE_LIMBS + 1) * 8) as u64
    }

    /// From one row of a file to the next. Rows share no page, so threads can write them at once.
    fn pitch(self) -> usize {
        self.grid.row_points().next_multiple_of(PAGE_LIMBS)
    }

    /// The width of two panels that fit in memory with their limbs and their residues. At most
    /// half a row keeps one row's limbs a page away from the next one's.
    fn panel_points(self, primes: usize) -> usize {
        let column_bytes =
            self.grid.rows() * (primes * size_of::<u64>() + self.grid.geometry.bytes);
        let fitting = self.memory_bytes / (2 * column_bytes) / PANEL_GRAIN * PANEL_GRAIN;
        fitting.min(self.grid.row_points() / 2)
    }

    fn panels(self, primes: usize) -> Vec<Panel> {
        let (grid, width) = (self.grid, self.panel_points(primes));
        let panel = |first| Panel { grid, first, width: width.min(grid.row_points() - first) };
        (0..grid.row_points()).step_by(width).map(panel).collect()
    }

    /// Where the coefficients of `row` lie, from `first` for `width` points, among the limbs.
    fn limbs_of(self, row: usize, first: usize, width: usize) -> Range<usize> {
        let limb =
            |point: usize| (row * self.grid.row_points() + point) / 8 * self.grid.geometry.bytes;
        limb(first)..limb(first + width)
    }

    /// Writes a part of a·b or a·b + c·d, or of a² for a lone factor, and returns the multiple of βⁿ
    /// that a wrapped result lacks.
    pub fn convolve<L: Lanes>(
        self,
        lanes: L,
        overflow: &Overflow,
        factors: &[Limbs],
        part: Part,
        out: LimbsMut,
    ) -> i64 {
        let primes: Vec<usize> = (0..self.grid.geometry.primes).collect();
        let mut results = Vec::new();
        for group in primes.chunks(self.group) {
            let forward = |&factor| self.columns_in(lanes, overflow, group, factor).into_iter();
            let mut files: Vec<_> = factors.iter().map(forward).collect();
            for &prime in group {
                let files = files.iter_mut().filter_map(Iterator::next).collect();
                results.push(self.rows(lanes, prime, files));
            }
        }
        self.columns_out(lanes, &results, part, out)
    }

    fn columns_in<L: Lanes>(
        self,
        lanes: L,
        overflow: &Overflow,
        primes: &[usize],
        factor: Limbs,
    ) -> Vec<ScratchFile> {
        let (rows, panels) = (self.grid.rows(), self.panels(primes.len()));
        let new_file = |_| ScratchFile::new(overflow, rows * self.pitch());
        let mut files: Vec<ScratchFile> = primes.iter().map(new_file).collect();
        let load = |&panel: &Panel, held: &mut Held| {
            let row_limbs = self.limbs_of(0, 0, panel.width).len();
            let source = |row| factor.within(self.limbs_of(row, panel.first, panel.width));
            held.len = (0..rows).map(|row| source(row).len()).sum();
            let targets = held.limbs[..held.len].chunks_mut(row_limbs);
            transfer_all(targets.enumerate().map(|(row, out)| Transfer::Read(source(row), out)));
        };
        let compute = |&panel: &Panel, held: &mut Held| {
            for (&prime, residues) in
                primes.iter().zip(held.residues.chunks_mut(rows * panel.width))
            {
                let (field, limbs) = (Field::of(lanes, prime), &held.limbs[..held.len]);
                columns::forward(lanes, field, panel, limbs, cast_slice_mut(residues));
            }
        };
        let save = |&panel: &Panel, held: &mut Held| {
            let runs = |row| {
                row * self.pitch() + panel.first..row * self.pitch() + panel.first + panel.width
            };
            let targets =
                files.iter_mut().flat_map(|file| file.limbs_mut().into_runs((0..rows).map(runs)));
            let sources = held.residues.chunks(panel.width);
            transfer_all(targets.zip(sources).map(|(out, source)| Transfer::Write(out, source)));
        };
        overlapped(&panels, || Held::new(panels[0], primes.len()), load, compute, save);
        files
    }

    /// Multiplies the factors' files for one prime, into the first.
    fn rows<L: Lanes>(self, lanes: L, prime: usize, mut files: Vec<ScratchFile>) -> ScratchFile {
        let (points, rows) = (self.grid.row_points(), Vec::from_iter(0..self.grid.rows()));
        let load = |&row: &usize, held: &mut Buffer| {
            let sources =
                files.iter().map(|file| file.limbs().slice(row * self.pitch()..).slice(..points));
            transfer_all(
                sources.zip(held.chunks_mut(points)).map(|(from, to)| Transfer::Read(from, to)),
            );
        };
        let compute = |&row: &usize, held: &mut Buffer| {
            let (result, others) = held.split_at_mut(points);
            let mut inputs: [Input<L::Vector>; 4] = Default::default();
            for (input, other) in inputs[1..].iter_mut().zip(others.chunks_mut(points)) {
                *input = Input::Fresh(cast_slice_mut(other));
            }
            let operands = Operands { result: cast_slice_mut(result), inputs, multiplies: true };
            blocks::block(lanes, Field::of(lanes, prime), operands, self.grid.block_of(row));
            fault::expose(Site::Transform, result);
        };
        let save = |&row: &usize, held: &mut Buffer| {
            let target = files[0].shared_run(row * self.pitch()..row * self.pitch() + points);
            transfer_all([Transfer::Write(target, &held[..points])].into_iter());
        };
        overlapped(&rows, || Buffer::new(files.len() * points), load, compute, save);
        files.swap_remove(0)
    }

    /// The coefficients are in reverse order: the first ones of each row of limbs are in the last
    /// panel, in the row as far from the end.
    fn columns_out<L: Lanes>(
        self,
        lanes: L,
        files: &[ScratchFile],
        part: Part,
        mut out: LimbsMut,
    ) -> i64 {
        let (grid, rows, skip) = (self.grid, self.grid.rows(), part.skip());
        let wanted = skip..skip + out.len();
        let load = |&panel: &Panel, held: &mut Held| {
            let start = |row| row * self.pitch() + panel.first;
            let run =
                |file, row| ScratchFile::limbs(file).slice(start(row)..start(row) + panel.width);
            let sources = files.iter().flat_map(|file| (0..rows).map(move |row| run(file, row)));
            let targets = held.residues.chunks_mut(panel.width);
            transfer_all(sources.zip(targets).map(|(from, to)| Transfer::Read(from, to)));
        };
        // Returns the first vector of each row, for each prime.
        let invert = |panel: Panel, held: &mut Held| -> Vec<L::Vector> {
            let residues = &mut held.residues[..files.len() * rows * panel.width];
            for (prime, residues) in residues.chunks_mut(rows * panel.width).enumerate() {
                columns::inverse(lanes, Field::of(lanes, prime), panel, cast_slice_mut(residues));
            }
            residues.chunks(panel.width).map(|row| cast_slice(row)[0]).collect()
        };
        let limbs_of = |row, panel: Panel| {
            self.limbs_of(row, grid.row_points() - panel.first - panel.width, panel.width)
        };

        // What lies beyond the end of a row is the start of the next.
        let first_column = Panel { grid, first: 0, width: 8 };
        let mut held = Held::new(first_column, files.len());
        load(&first_column, &mut held);
        let mut beyond = invert(first_column, &mut held);
        beyond.chunks_mut(rows).for_each(|rows| rows.rotate_left(1));

        let mut spills = vec![Spill::default(); rows];
        let compute = |&panel: &Panel, held: &mut Held| {
            let firsts = invert(panel, held);
            let limbs = held.limbs.chunks_mut(limbs_of(0, panel).len());
            threads::map(limbs.zip(&mut spills).enumerate(), |(row, (limbs, spill))| {
                // What is left out below the window adds less than one to it.
                let place = limbs_of(row, panel);
                if place.end + 2 * spill.len() <= wanted.start || place.start >= wanted.end {
                    return;
                }
                let of_prime = |prime| {
                    let index = prime * rows + rows - 1 - row;
                    let vectors = cast_slice(&held.residues[index * panel.width..][..panel.width]);
                    Mirrored { vectors, beyond: &beyond[index] }
                };
                let residues: Vec<_> = (0..files.len()).map(of_prime).collect();
                let window = Window { start: 0, lead_in: 0, out: limbs };
                let own = unpack::combine(lanes, grid.geometry, &residues, window);
                *spill = unpack::absorb(limbs, Sign::Plus, *spill, own);
            });
            beyond = firsts;
        };
        let save = |&panel: &Panel, held: &mut Held| {
            let clamp = |limb: usize| limb.clamp(wanted.start, wanted.end);
            let overlap = |row| clamp(limbs_of(row, panel).start)..clamp(limbs_of(row, panel).end);
            let runs = (0..rows).map(|row| overlap(row).start - skip..overlap(row).end - skip);
            let sources = held.limbs.chunks(limbs_of(0, panel).len()).enumerate();
            let write = |(out, (row, limbs)): (_, (_, _))| {
                let start = overlap(row).start.checked_sub(limbs_of(row, panel).start)?;
                Some(Transfer::Write(out, <[u64]>::get(limbs, start..start + overlap(row).len())?))
            };
            transfer_all(out.slice(..).into_runs(runs).zip(sources).filter_map(write));
        };
        let mut panels = self.panels(files.len());
        let widest = panels[0];
        panels.reverse();
        overlapped(&panels, || Held::new(widest, files.len()), load, compute, save);

        let mut top = 0;
        for (row, spill) in spills.iter().enumerate() {
            let next = if let Part::Wrapped = part { (row + 1) % rows } else { row + 1 };
            let shift = 64 * (self.limbs_of(next, 0, 0).start as i64 - skip as i64);
            let spill = Shifted { limbs: spill[..].into(), shift };
            top += i64::from(limbs::accumulate(out.slice(..), Sign::Plus, spill));
        }
        top
    }
}

/// The memory of one panel.
struct Held {
    /// Row by row, of which the first `len` are not zero.
    limbs: Buffer,
    len: usize,
    /// Prime by prime, and row by row.
    residues: Buffer,
}

impl Held {
    fn new(Panel { grid, width, .. }: Panel, primes: usize) -> Self {
        let points = grid.rows() * width;
        Self {
            limbs: Buffer::new(points / 8 * grid.geometry.bytes),
            len: 0,
            residues: Buffer::new(primes * points),
        }
    }
}
