//! An NTT whose residues are all in memory, with a choice of how many primes are in hand at once.

use super::geometry::Geometry;
use super::grid::Grid;
use super::residues::{NttFactor, residues_of_prime};
use super::{incremental, unpack};
use crate::mul::lanes::Lanes;
use crate::mul::operands::Wanted;
use crate::mul::tuning::{SERIAL_PRIMES_POINTS, SHARED_PRIMES_POINTS};
use crate::store::Buffer;
use crate::system::threads;

/// The order in which the primes are worked through, from the most memory to the least.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PrimeOrder {
    /// Threads take different primes, and the Chinese remainder theorem (CRT) combines all their
    /// residues at the end.
    PrimesSideBySide,
    /// All threads work on one prime at a time, so the factors' transforms are held for only one.
    PrimesInTurn,
    /// Each prime's term of the CRT sum is added to the result before the next prime is begun, so
    /// even the product's residues are held for only one prime at a time.
    Incremental,
}

impl PrimeOrder {
    /// Chooses the fastest order, regardless of memory. Threads that share one prime wait for each
    /// other after every pass. That matters less the longer the transform is, and more the larger
    /// the team is.
    pub fn quickest(geometry: Geometry, threads: usize) -> Self {
        let longest_shared = SERIAL_PRIMES_POINTS * (threads / 2).clamp(1, 16);
        let shares =
            threads > 1 && (SHARED_PRIMES_POINTS..longest_shared).contains(&geometry.points);
        if shares { Self::PrimesSideBySide } else { Self::PrimesInTurn }
    }

    /// The memory that a product of so many distinct `factors` takes, besides them and its result.
    ///
    /// The first factor's residues become the product's. The other factors' are needed only for the
    /// primes that are being worked on.
    pub fn scratch_bytes(self, geometry: Geometry, factors: usize, threads: usize) -> usize {
        let (primes, residue) = (geometry.primes, size_of::<u64>());
        let for_each_point = match self {
            Self::PrimesSideBySide => (primes + (factors - 1) * primes.min(threads)) * residue,
            Self::PrimesInTurn => (primes + factors - 1) * residue,
            Self::Incremental => factors * residue + size_of::<incremental::Quotient>(),
        };
        for_each_point * geometry.points
    }
}

/// The forward transform of a number modulo every prime, stored one prime after another.
pub fn transform<L: Lanes>(lanes: L, geometry: Geometry, limbs: &[u64]) -> Buffer {
    let order = PrimeOrder::quickest(geometry, threads::team_size());
    all_residues(lanes, Grid::in_memory(geometry), order, &[limbs.into()])
}

/// Writes the `wanted` limbs of a·b or a·b + c·d modulo βⁿ − 1, for the `factors` `[a, b]` or `[a,
/// b, c, d]`, where β = 2⁶⁴ and n is the geometry's length in limbs. Returns the carry out of the
/// top limb, which a wrapped result still needs added at the bottom. No factor may have more than n
/// limbs, and in a sum no product may.
pub fn convolve<L: Lanes>(
    lanes: L,
    geometry: Geometry,
    order: PrimeOrder,
    factors: &[NttFactor],
    wanted: Wanted,
    out: &mut [u64],
) -> i64 {
    assert!(factors.iter().all(|factor| factor.limbs.len() <= geometry.limbs()));
    let grid = Grid::in_memory(geometry);
    if order == PrimeOrder::Incremental {
        return incremental::convolve(lanes, grid, factors, wanted, out);
    }
    unpack::unpack(lanes, geometry, &all_residues(lanes, grid, order, factors), wanted, out)
}

/// Runs [`residues_of_prime`] for every prime, and returns the results one prime after another.
fn all_residues<L: Lanes>(
    lanes: L,
    grid: Grid,
    order: PrimeOrder,
    factors: &[NttFactor],
) -> Buffer {
    let Geometry { primes, points, .. } = grid.geometry;
    let mut residues = Buffer::new(primes * points);
    let primes = residues.chunks_mut(points).enumerate();
    let of_prime = |(prime, result)| residues_of_prime(lanes, grid, factors, prime, result);
    if order == PrimeOrder::PrimesSideBySide {
        threads::map(primes, of_prime);
    } else {
        primes.for_each(of_prime);
    }
    residues
}
