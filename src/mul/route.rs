//! Which way a product takes, given the room that the job has.

use super::ntt::{self, Geometry, Schedule};
use super::pieces::Pieces;
use super::resident::Multiplier;
use super::transform::{FULL_LOAD, Transform};
use super::tuning::Tuning;
use crate::store::{Limbs, MemoryLimit, Overflow, Workspace};
use crate::system::backend::Backend;

/// GMP's own transform, and the whole product of which a part is wanted.
const GMP_COPIES: f64 = 4.5;
/// A product of no more limbs is made in memory however little room there is.
const ALWAYS_RESIDENT: usize = 256;
/// Nor does one this short ask whether there is a transform for it, if room is no object.
const SURELY_RESIDENT: usize = 1 << 30;
/// A factor this many times as long as the other is best cut into pieces.
const LOPSIDED: usize = 8;

/// The sizes of a product, in limbs.
#[derive(Clone, Copy)]
pub struct Demand {
    /// The n of a βⁿ − 1 modulo which it would be enough to know it.
    pub cycle: usize,
    pub shortest: usize,
    /// One for a square, two for a product, or four for a sum of products.
    factors: usize,
    /// What would have to be copied to or from the disk to make it in memory.
    on_disk: usize,
}

pub enum Route {
    Resident(Multiplier),
    Disk(Schedule, Overflow),
    Pieces(Pieces),
}

impl Demand {
    /// The `factors` are distinct.
    pub fn new(cycle: usize, factors: &[Limbs], result_on_disk: usize) -> Self {
        let on_disk = factors.iter().filter(|limbs| limbs.in_memory().is_none());
        Self {
            cycle: factors.iter().map(|limbs| limbs.len()).fold(cycle, usize::max),
            shortest: factors.iter().map(|limbs| limbs.len()).min().unwrap_or(0),
            factors: factors.len(),
            on_disk: result_on_disk + on_disk.map(|limbs| limbs.len()).sum::<usize>(),
        }
    }

    /// That of two pieces, whose sum and product are held beside the factors.
    fn of_pieces(self, piece: usize) -> Self {
        let shortest = self.shortest.min(piece);
        let cycle = piece + shortest;
        Self { cycle, shortest, factors: 2, on_disk: 3 * cycle }
    }

    pub fn route(self, backend: Backend) -> Route {
        if let Some(multiplier) = self.resident(backend) {
            return Route::Resident(multiplier);
        }
        let fits = |piece: usize| self.of_pieces(piece).resident(backend).is_some();
        // Pieces that fit in memory read a long factor only once.
        let is_lopsided = self.cycle >= LOPSIDED * self.shortest && fits(self.shortest);
        if !is_lopsided && let Some(route) = self.through_disk(backend) {
            return route;
        }
        let halves = std::iter::successors(Some(self.cycle), |&piece| Some(piece.div_ceil(2)));
        let mut pieces = halves.filter(|&piece| self.of_pieces(piece).cycle < self.cycle);
        let piece = pieces.find(|&piece| {
            fits(piece) || !is_lopsided && self.of_pieces(piece).through_disk(backend).is_some()
        });
        let limbs = piece.expect("a short enough product always fits");
        Route::Pieces(Pieces { limbs, resident: self.of_pieces(limbs).resident(backend) })
    }

    fn resident(self, backend: Backend) -> Option<Multiplier> {
        let limit = if self.cycle <= ALWAYS_RESIDENT { usize::MAX } else { limit_bytes() };
        let scratch_bytes = limit.checked_sub(8 * self.on_disk)?;
        let fits = limit == usize::MAX && self.cycle <= SURELY_RESIDENT
            || self.least_scratch_bytes(backend)? <= scratch_bytes;
        fits.then_some(Multiplier { backend, scratch_bytes })
    }

    fn through_disk(self, backend: Backend) -> Option<Route> {
        let overflow = Workspace::overflow().filter(|_| backend != Backend::Gmp)?;
        let memory_bytes = limit_bytes();
        let schedule =
            Schedule::new(self.cycle, self.factors, memory_bytes, overflow.scratch_file_bytes)?;
        // The two products of a sum take less of the disk one after the other.
        let fits =
            self.factors <= 2 || schedule.disk_bytes(self.factors) <= overflow.scratch_file_bytes;
        fits.then_some(Route::Disk(schedule, overflow))
    }

    fn least_scratch_bytes(self, backend: Backend) -> Option<usize> {
        if !Tuning::of(backend).favours_transform(self.shortest, self.cycle) {
            let is_lopsided = self.cycle >= LOPSIDED * self.shortest;
            let copies = if is_lopsided { 1.0 + GMP_COPIES / 2.0 } else { GMP_COPIES };
            return Some((copies * (8 * self.cycle * self.factors.div_ceil(2)) as f64) as usize);
        }
        Geometry::all_holding(self.cycle).map(|it| ntt::lean_bytes(it, self.factors)).min()
    }
}

fn limit_bytes() -> usize {
    match Workspace::scratch() {
        MemoryLimit::Unlimited => usize::MAX,
        MemoryLimit::Bytes(bytes) => bytes,
    }
}

/// The memory that the quickest product of `limbs` limbs takes while it is made, beyond itself.
pub fn scratch_bytes(backend: Backend, limbs: f64, threads: usize) -> f64 {
    let by = Multiplier { backend, scratch_bytes: usize::MAX };
    match Transform::holding(by, limbs as usize + 16, 2, FULL_LOAD) {
        Some(transform) if backend != Backend::Gmp => transform.scratch_bytes(2, threads) as f64,
        _ => GMP_COPIES * 8.0 * limbs,
    }
}

/// The least in which it is still made whole. With less it is cut into pieces, which is slow.
pub fn least_scratch_bytes(backend: Backend, limbs: f64) -> f64 {
    let cycle = limbs as usize + 16;
    let demand = Demand { cycle, shortest: cycle / 2, factors: 2, on_disk: 0 };
    demand.least_scratch_bytes(backend).map_or(8.0 * limbs, |bytes| bytes as f64)
}

/// The least of the disk that its transforms take, if they go there.
pub fn disk_scratch_bytes(limbs: f64) -> f64 {
    let schedule = Schedule::new(limbs as usize + 16, 2, usize::MAX, 0);
    // A product past the longest transform is made from pieces that take less than it.
    schedule.map_or(3.5 * 8.0 * limbs, |schedule| schedule.disk_bytes(2) as f64)
}
