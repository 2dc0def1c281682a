//! An NTT whose residues lie in scratch files, one for each factor and prime. A resident factor has
//! the same limbs in memory instead.
//!
//! The points of a transform form a grid, as in Bailey's four-step method, and a *panel* is some
//! neighbouring columns of it. A product takes three passes over the files. If the schedule has two
//! buffers, each pass overlaps the transfers of one panel or row with the arithmetic of another.
//!
//! 1. Panel by panel, a factor is reduced modulo the primes and transformed down the columns.
//! 2. Row by row, the factors are transformed along the row, multiplied, and transformed back.
//! 3. Panel by panel, the result is transformed back down the columns for all the primes, and the
//!    Chinese remainder theorem turns it straight into limbs.

use bytemuck::{cast_slice, cast_slice_mut};

use super::blocks::{self, BlockPosition};
use super::field::Field;
use super::grid::Panel;
use super::primes::PRIMES;
use super::schedule::{Panels, Schedule};
use super::unpack::{self, CarryOut, ReversedResidues, Window};
use super::{columns, pages};
use crate::fault::{self, Site};
use crate::mul::lanes::Lanes;
use crate::mul::limbs::{self, Shifted, Sign};
use crate::mul::operands::{BlockInput, BlockOperands, Wanted};
use crate::store::{
    Buffer, Limbs, LimbsMut, Overflow, ScratchFile, Stored, Transfer, transfer_all,
};
use crate::system::threads;

impl Schedule {
    /// Computes a², a·b or a·b + c·d modulo βⁿ − 1, for the `factors` `[a]`, `[a, b]` or `[a, b, c,
    /// d]`, and writes the wanted `part` to `out`. Here β = 2⁶⁴ and n = `self.limbs()`. Returns the
    /// carry out of the top limb, which a wrapped result still needs added at the bottom.
    pub fn convolve<L: Lanes>(
        self,
        lanes: L,
        overflow: &Overflow,
        factors: &[Limbs],
        part: Wanted,
        out: LimbsMut,
    ) -> i64 {
        let primes: Vec<usize> = (0..self.grid.geometry.primes).collect();
        let (spilled, resident) = factors.split_at(factors.len() - self.resident);
        let new_file = || ScratchFile::new(overflow, self.file_limbs());
        let mut results = Vec::new();
        for group in primes.chunks(self.group) {
            let to_files =
                |&factor| self.columns_in(lanes, group, factor, || Stored::Disk(new_file()));
            let mut files = Vec::from_iter(spilled.iter().map(to_files).map(Vec::into_iter));
            for &prime in group {
                let in_memory = || Stored::Memory(Buffer::new(self.file_limbs()));
                let to_memory = |&factor| self.columns_in(lanes, &[prime], factor, in_memory);
                let from_files = files.iter_mut().filter_map(Iterator::next);
                let residues = from_files.chain(resident.iter().flat_map(to_memory)).collect();
                results.push(self.rows(lanes, prime, residues, new_file));
            }
        }
        self.columns_out(lanes, &results, part, out)
    }

    /// The first pass: reduces one factor modulo each of the `primes`, and makes the forward
    /// transform down the columns. Returns the residues for each prime, in a `new_store`.
    fn columns_in<L: Lanes>(
        self,
        lanes: L,
        primes: &[usize],
        factor: Limbs,
        new_store: impl Fn() -> Stored,
    ) -> Vec<Stored> {
        let (rows, Panels { panels, buffering }) = (self.grid.rows(), self.panels(primes.len()));
        let mut files = Vec::from_iter(primes.iter().map(|_| new_store()));
        let load = |&panel: &Panel, held: &mut PanelBuffer| {
            let row_limbs = self.limbs_of(0, panel.points()).len();
            let source = |row| factor.within(self.limbs_of(row, panel.points()));
            held.len = (0..rows).map(|row| source(row).len()).sum();
            let targets = held.limbs[..held.len].chunks_mut(row_limbs);
            transfer_all(targets.enumerate().map(|(row, out)| Transfer::Read(source(row), out)));
        };
        let compute = |&panel: &Panel, held: &mut PanelBuffer| {
            for (&prime, residues) in
                primes.iter().zip(held.residues.chunks_mut(rows * panel.width))
            {
                let (field, limbs) = (Field::of(lanes, prime), &held.limbs[..held.len]);
                columns::forward(lanes, field, panel, limbs, cast_slice_mut(residues));
            }
        };
        let save = |&panel: &Panel, held: &mut PanelBuffer| {
            let places = (0..rows).map(|row| self.place(row, panel.points()));
            let targets = files.iter_mut().flat_map(|it| it.limbs_mut().into_runs(places.clone()));
            write_residues(
                lanes,
                targets,
                |run| primes[run / rows],
                held.residues.chunks_mut(panel.width),
            );
        };
        buffering.run(&panels, || PanelBuffer::new(panels[0], primes.len()), load, compute, save);
        files
    }

    /// The second pass, for one prime: along each row, it finishes the forward transforms,
    /// multiplies pointwise, and begins the inverse transform. The result overwrites the first of
    /// the `factors` if that is a file, and otherwise goes to a `new_file`. It is returned.
    fn rows<L: Lanes>(
        self,
        lanes: L,
        prime: usize,
        mut factors: Vec<Stored>,
        new_file: impl Fn() -> ScratchFile,
    ) -> ScratchFile {
        let first_file = match factors.remove(0) {
            Stored::Disk(file) => Some(file),
            in_memory => {
                factors.insert(0, in_memory);
                None
            }
        };
        let is_read = first_file.is_some();
        let result = first_file.unwrap_or_else(new_file);
        let first = is_read.then(|| result.limbs());
        let files = Vec::from_iter(first.into_iter().chain(factors.iter().map(Stored::limbs)));
        let (points, rows) = (self.grid.row_points(), Vec::from_iter(0..self.grid.rows()));
        let load = |&row: &usize, held: &mut Buffer| {
            let sources = files.iter().map(|file| file.slice(self.place(row, 0..points)));
            read_residues(lanes, sources, |_| prime, held, points);
        };
        let compute = |&row: &usize, held: &mut Buffer| {
            let (result, others) = held.split_at_mut(points);
            let mut inputs: [BlockInput<L::Vector>; 4] = Default::default();
            for (input, other) in inputs[1..].iter_mut().zip(others.chunks_mut(points)) {
                *input = BlockInput::Fresh(cast_slice_mut(other));
            }
            let operands =
                BlockOperands { result: cast_slice_mut(result), inputs, multiplies: true };
            let at = BlockPosition { index: self.grid.block_of(row), ..BlockPosition::default() };
            blocks::block(lanes, Field::of(lanes, prime), operands, at);
            fault::expose(Site::Transform, result);
        };
        let save = |&row: &usize, held: &mut Buffer| {
            let target = result.shared_run(self.place(row, 0..points));
            write_residues(lanes, [target].into_iter(), |_| prime, held.chunks_mut(points));
        };
        self.row_buffering.run(&rows, || Buffer::new(files.len() * points), load, compute, save);
        result
    }

    /// The third pass: finishes the inverse transform down the columns of the result's `files`, one
    /// for each prime, and combines the residues into limbs by the Chinese remainder theorem.
    ///
    /// An inverse transform of N points leaves the coefficients in reverse order, with coefficient
    /// k near point N − k. So row r of the limbs comes from row r from the end of the points, read
    /// backwards. The panels are taken from the last to the first, so that each row's carries run
    /// upward. The carry out of each row is added to the next row at the very end.
    fn columns_out<L: Lanes>(
        self,
        lanes: L,
        files: &[ScratchFile],
        part: Wanted,
        mut out: LimbsMut,
    ) -> i64 {
        let (grid, rows, skip) = (self.grid, self.grid.rows(), part.skip());
        let wanted = skip..skip + out.len();
        let load = |&panel: &Panel, held: &mut PanelBuffer| {
            let run = |file, row| ScratchFile::limbs(file).slice(self.place(row, panel.points()));
            let sources = files.iter().flat_map(|file| (0..rows).map(move |row| run(file, row)));
            let residues = &mut held.residues[..files.len() * rows * panel.width];
            read_residues(lanes, sources, |run| run / rows, residues, panel.width);
        };
        // Finishes the inverse for a panel. Returns the first vector of each row, prime by prime.
        let invert = |panel: Panel, held: &mut PanelBuffer| -> Vec<L::Vector> {
            let residues = &mut held.residues[..files.len() * rows * panel.width];
            for (prime, residues) in residues.chunks_mut(rows * panel.width).enumerate() {
                columns::inverse(lanes, Field::of(lanes, prime), panel, cast_slice_mut(residues));
            }
            residues.chunks(panel.width).map(|row| cast_slice(row)[0]).collect()
        };
        let limbs_of = |row, panel: Panel| {
            let end = grid.row_points() - panel.first;
            self.limbs_of(row, end - panel.width..end)
        };

        // Reading backwards starts one point past the end of a panel. For the last panel that is
        // the first point of the next row, and for any other the first of the panel done just
        // before.
        let first_column = Panel { grid, first: 0, width: 8 };
        let mut held = PanelBuffer::new(first_column, files.len());
        load(&first_column, &mut held);
        let mut beyond = invert(first_column, &mut held);
        beyond.chunks_mut(rows).for_each(|rows| rows.rotate_left(1));

        let mut carries = vec![CarryOut::default(); rows];
        let compute = |&panel: &Panel, held: &mut PanelBuffer| {
            let firsts = invert(panel, held);
            let limbs = held.limbs.chunks_mut(limbs_of(0, panel).len());
            threads::map(limbs.zip(&mut carries).enumerate(), |(row, (limbs, carry))| {
                // Skip limbs above the wanted ones, and limbs so far below them that they would add
                // less than one unit.
                let place = limbs_of(row, panel);
                if place.end + 2 * carry.len() <= wanted.start || place.start >= wanted.end {
                    return;
                }
                let of_prime = |prime| {
                    let index = prime * rows + rows - 1 - row;
                    let vectors = cast_slice(&held.residues[index * panel.width..][..panel.width]);
                    ReversedResidues { vectors, beyond: &beyond[index] }
                };
                let residues: Vec<_> = (0..files.len()).map(of_prime).collect();
                let window = Window { start: 0, lead_in: 0, out: limbs };
                let own = unpack::combine(lanes, grid.geometry, &residues, window);
                *carry = unpack::add_carry(limbs, Sign::Plus, *carry, own);
            });
            beyond = firsts;
        };
        let save = |&panel: &Panel, held: &mut PanelBuffer| {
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
        let Panels { mut panels, buffering } = self.panels(files.len());
        let widest = panels[0];
        panels.reverse();
        buffering.run(&panels, || PanelBuffer::new(widest, files.len()), load, compute, save);

        let mut top = 0;
        for (row, carry) in carries.iter().enumerate() {
            let next = if let Wanted::Wrapped = part { (row + 1) % rows } else { row + 1 };
            let shift = 64 * (self.limbs_of(next, 0..0).start as i64 - skip as i64);
            let carry = Shifted { limbs: carry[..].into(), shift };
            top += i64::from(limbs::accumulate(out.slice(..), Sign::Plus, carry));
        }
        top
    }
}

/// Reads `points` residues from each source into `residues`, and widens them from their packed form
/// on disk. `prime_of` gives the index of a source's prime from its place among the sources.
fn read_residues<'a, L: Lanes>(
    lanes: L,
    sources: impl Iterator<Item = Limbs<'a>>,
    prime_of: impl Fn(usize) -> usize,
    residues: &mut [u64],
    points: usize,
) {
    let runs = sources.zip(residues.chunks_mut(points));
    transfer_all(runs.map(|(from, run)| Transfer::Read(from, pages::compressed(run))));
    for (number, run) in residues.chunks_mut(points).enumerate() {
        pages::expand(lanes, PRIMES[prime_of(number)], run);
    }
}

/// Packs each run of residues in place, which spoils it, and writes it to its target. `prime_of`
/// gives the index of a run's prime from its place among the runs.
fn write_residues<'a, L: Lanes>(
    lanes: L,
    targets: impl Iterator<Item = LimbsMut<'a>>,
    prime_of: impl Fn(usize) -> usize,
    runs: impl Iterator<Item = &'a mut [u64]>,
) {
    transfer_all(targets.zip(runs).enumerate().map(|(number, (to, run))| {
        pages::compress(lanes, PRIMES[prime_of(number)], run);
        Transfer::Write(to, pages::compressed(run))
    }));
}

/// The memory of one panel.
struct PanelBuffer {
    /// The panel's limbs, row by row. A short factor fills only the first `len`, and the rest count
    /// as zero.
    limbs: Buffer,
    len: usize,
    /// The panel's residues, ordered by prime and then by row.
    residues: Buffer,
}

impl PanelBuffer {
    fn new(Panel { grid, width, .. }: Panel, primes: usize) -> Self {
        let points = grid.rows() * width;
        Self {
            limbs: Buffer::new(points / 8 * grid.geometry.bytes),
            len: 0,
            residues: Buffer::new(primes * points),
        }
    }
}
