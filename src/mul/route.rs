//! Which way a product takes, given the room that the job has.

use super::ntt::{self, Geometry};
use super::resident::Multiplier;
use super::tuning::Tuning;
use crate::store::{Limbs, Room};
use crate::system::backend::Backend;

/// GMP's own transform, and the whole product of which a part is wanted.
const GMP_COPIES: f64 = 4.5;
/// A product of no more limbs is made in memory however little room there is.
const ALWAYS_RESIDENT: usize = 256;
/// A factor this many times as long as the other is best cut into pieces.
const LOPSIDED: usize = 8;

/// The sizes of a product, in limbs.
#[derive(Clone, Copy)]
pub struct Demand {
    /// The n of a βⁿ − 1 modulo which it would be enough to know it.
    pub cycle: usize,
    pub shortest: usize,
    /// One for a product, or two for a sum of them.
    pub terms: usize,
    /// What would have to be copied to or from the disk to make it in memory.
    pub on_disk: usize,
}

pub enum Route {
    Resident(Multiplier),
    /// Of at most this many limbs.
    Pieces(usize),
}

impl Demand {
    pub fn new(cycle: usize, factors: &[Limbs], result_on_disk: usize) -> Self {
        let on_disk = factors.iter().filter(|limbs| limbs.in_memory().is_none());
        Self {
            cycle: factors.iter().map(|limbs| limbs.len()).fold(cycle, usize::max),
            shortest: factors.iter().map(|limbs| limbs.len()).min().unwrap_or(0),
            terms: factors.len() / 2,
            on_disk: result_on_disk + on_disk.map(|limbs| limbs.len()).sum::<usize>(),
        }
    }

    /// That of two pieces, whose sum and product are held beside the factors.
    fn of_pieces(self, piece: usize) -> Self {
        let shortest = self.shortest.min(piece);
        let cycle = piece + shortest;
        Self { cycle, shortest, terms: 1, on_disk: 3 * cycle }
    }

    pub fn route(self, backend: Backend) -> Route {
        if let Some(multiplier) = self.resident(backend) {
            return Route::Resident(multiplier);
        }
        let halves = std::iter::successors(Some(self.cycle), |&piece| Some(piece.div_ceil(2)));
        let mut pieces = halves.filter(|&piece| self.of_pieces(piece).cycle < self.cycle);
        let fitting = pieces.find(|&piece| self.of_pieces(piece).resident(backend).is_some());
        Route::Pieces(fitting.expect("a short enough product always fits"))
    }

    fn resident(self, backend: Backend) -> Option<Multiplier> {
        if self.cycle <= ALWAYS_RESIDENT {
            return Some(Multiplier { backend, scratch_bytes: usize::MAX });
        }
        let scratch_bytes = Room::product_bytes().checked_sub(8 * self.on_disk)?;
        (self.least_scratch_bytes(backend)? <= scratch_bytes)
            .then_some(Multiplier { backend, scratch_bytes })
    }

    fn least_scratch_bytes(self, backend: Backend) -> Option<usize> {
        if self.shortest < Tuning::of(backend).transform_limbs {
            let is_lopsided = self.cycle >= LOPSIDED * self.shortest;
            let copies = if is_lopsided { 1.0 + GMP_COPIES / 2.0 } else { GMP_COPIES };
            return Some((copies * (8 * self.cycle * self.terms) as f64) as usize);
        }
        Some(ntt::scratch_bytes(Geometry::holding(self.cycle)?, 1))
    }
}

/// The memory that the quickest product of `limbs` limbs takes while it is made, beyond itself.
pub fn scratch_bytes(backend: Backend, limbs: f64, threads: usize) -> f64 {
    match Geometry::holding(limbs as usize + 16) {
        Some(geometry) if backend != Backend::Gmp => ntt::scratch_bytes(geometry, threads) as f64,
        _ => GMP_COPIES * 8.0 * limbs,
    }
}
