//! Exact products by number-theoretic transforms modulo several 49-bit primes.
//!
//! For each prime the points are seen as a `grid`: `columns` reads the limbs and transforms down
//! each column, `blocks` takes each row down to its `leaf`s, multiplies there and comes back, and
//! `columns` again finishes the inverse. So however long a transform is, it crosses memory, or the
//! `disk`, three times. Then `unpack` combines the primes into limbs, or `lean` adds in one prime
//! after another. All of it is written once, over `Lanes`.

mod blocks;
mod butterflies;
mod carries;
mod columns;
mod crt;
mod disk;
mod field;
mod geometry;
mod grid;
mod leaf;
mod lean;
mod outer;
mod outer_butterflies;
mod pack;
mod pages;
mod primes;
mod schedule;
#[cfg(test)]
mod tests;
mod unpack;

use bytemuck::{cast_slice, cast_slice_mut};

use self::field::Field;
pub use self::geometry::Geometry;
use self::grid::Grid;
pub use self::schedule::Schedule;
use super::lanes::Lanes;
use super::operands::{BlockInput, BlockOperands, Wanted};
use super::tuning::{
    FRUGAL_TRANSFORM_POINTS, LARGE_TEAM, SHARED_BLOCK_POINTS, SHARED_PRIMES_POINTS, task_size,
};
use crate::fault::{self, Site};
use crate::store::Buffer;
use crate::system::threads;

/// What is kept is the residues, one prime after another. A transform also serves as its half.
pub type NttFactor<'a> = super::operands::TransformFactor<'a, &'a [u64]>;

pub fn transform<L: Lanes>(lanes: L, geometry: Geometry, limbs: &[u64]) -> Buffer {
    residues(lanes, Grid::in_memory(geometry), &[limbs.into()], true)
}

/// Writes a part of a·b, or of a·b + c·d, modulo βⁿ − 1 for the geometry's n, and returns the
/// multiple of βⁿ that a wrapped result lacks. No factor may have more than n limbs, and in a sum
/// no product may.
pub fn convolve<L: Lanes>(
    lanes: L,
    geometry: Geometry,
    scratch_bytes: usize,
    factors: &[NttFactor],
    part: Wanted,
    out: &mut [u64],
) -> i64 {
    assert!(factors.iter().all(|factor| factor.limbs.len() <= geometry.limbs()));
    let (grid, count) = (Grid::in_memory(geometry), NttFactor::distinct(factors).len());
    if quick_bytes(geometry, count, 1) > scratch_bytes {
        return lean::convolve(lanes, grid, factors, part, out);
    }
    let has_room = quick_bytes(geometry, count, threads::team_size()) <= scratch_bytes;
    unpack::unpack(lanes, geometry, &residues(lanes, grid, factors, has_room), part, out)
}

/// A large team would wait at the end of every pass of one prime, so it shares them for longer.
fn shares_primes(geometry: Geometry, threads: usize) -> bool {
    let most = FRUGAL_TRANSFORM_POINTS * (threads / 2).clamp(1, 16);
    (SHARED_PRIMES_POINTS..most).contains(&geometry.points)
}

/// The residues of the result for every prime, and of the other factors for those in hand.
pub fn quick_bytes(geometry: Geometry, factors: usize, threads: usize) -> usize {
    let in_hand = if shares_primes(geometry, threads) { geometry.primes.min(threads) } else { 1 };
    (geometry.primes + (factors - 1) * in_hand) * geometry.points * size_of::<u64>()
}

/// The residues of every factor for one prime, and what `lean` remembers of the others.
pub fn lean_bytes(geometry: Geometry, factors: usize) -> usize {
    geometry.points * (factors * size_of::<u64>() + size_of::<lean::Share>())
}

/// For each prime, the transform of a lone factor, or else the sum of the products of the pairs.
fn residues<L: Lanes>(lanes: L, grid: Grid, factors: &[NttFactor], has_room: bool) -> Buffer {
    let Geometry { primes, points, .. } = grid.geometry;
    let mut residues = Buffer::new(primes * points);
    let primes = residues.chunks_mut(points).enumerate();
    let of_prime = |(prime, result)| residues_of_prime(lanes, grid, factors, prime, result);
    if has_room && shares_primes(grid.geometry, threads::team_size()) {
        threads::map(primes, of_prime);
    } else {
        primes.for_each(of_prime);
    }
    residues
}

fn residues_of_prime<L: Lanes>(
    lanes: L,
    grid: Grid,
    factors: &[NttFactor],
    prime: usize,
    result: &mut [u64],
) {
    let (field, points) = (Field::of(lanes, prime), result.len());
    let multiplies = factors.len() > 1;
    let factors = NttFactor::distinct(factors);
    let needs_memory =
        |index: usize| index > 0 && factors.get(index).is_some_and(|it| it.kept.is_none());
    let mut fresh: [_; 4] =
        std::array::from_fn(|index| needs_memory(index).then(|| Buffer::new(points)));
    let places =
        [Some(&mut *result)].into_iter().chain(fresh[1..].iter_mut().map(Option::as_deref_mut));
    let forward = |(factor, residues): (&NttFactor, Option<&mut [u64]>)| {
        if let (None, Some(residues)) = (factor.kept, residues) {
            columns::forward(lanes, field, grid.whole(), factor.limbs, cast_slice_mut(residues));
        }
    };
    if points >= task_size(SHARED_BLOCK_POINTS) && threads::team_size() >= LARGE_TEAM {
        threads::map(factors.iter().zip(places), forward);
    } else {
        factors.iter().zip(places).for_each(forward);
    }
    let mut inputs: [BlockInput<L::Vector>; 4] = Default::default();
    for ((factor, fresh), input) in factors.iter().zip(&mut fresh).zip(&mut inputs) {
        match (factor.kept, fresh) {
            (Some(kept), _) => {
                let start = prime * (kept.len() / grid.geometry.primes);
                *input = BlockInput::Kept(cast_slice(&kept[start..][..points]));
            }
            (None, Some(fresh)) => *input = BlockInput::Fresh(cast_slice_mut(fresh)),
            (None, None) => {}
        }
    }
    blocks::rows(
        lanes,
        field,
        grid,
        BlockOperands { result: cast_slice_mut(result), inputs, multiplies },
    );
    if multiplies {
        columns::inverse(lanes, field, grid.for_inverse().whole(), cast_slice_mut(result));
    }
    fault::expose(Site::Transform, result);
}
