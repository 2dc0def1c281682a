//! Exact products by number-theoretic transforms modulo several 49-bit primes.
//!
//! For each prime: `outer::first` reads the limbs into rows, `blocks` takes the rows down to
//! their `leaf`s, multiplies there and comes back, and `outer::last` joins the rows. Then `unpack`
//! combines the primes into limbs. All of it is written once, over `Lanes`.

mod basis;
mod blocks;
mod butterflies;
mod carries;
mod column;
mod field;
mod geometry;
mod leaf;
mod operands;
mod outer;
mod pack;
mod primes;
#[cfg(test)]
mod tests;
mod unpack;

use bytemuck::{cast_slice, cast_slice_mut};

use self::field::Field;
pub use self::geometry::Geometry;
use self::operands::{Input, Operands};
pub use self::unpack::Part;
use super::lanes::{Lanes, with_lanes};
use super::tuning::{FRUGAL_TRANSFORM_POINTS, SHARED_PRIMES_POINTS};
use crate::fault::{self, Site};
use crate::store::Buffer;
use crate::system::backend::Backend;
use crate::system::threads;

/// A factor, with its transform if that was kept.
#[derive(Clone, Copy)]
pub struct Operand<'a> {
    pub limbs: &'a [u64],
    pub residues: Option<&'a [u64]>,
}

impl<'a> From<&'a [u64]> for Operand<'a> {
    fn from(limbs: &'a [u64]) -> Self {
        Self { limbs, residues: None }
    }
}

/// The transform of a number, one prime after another.
pub fn transform(backend: Backend, geometry: Geometry, limbs: &[u64]) -> Buffer {
    with_lanes!(backend, |lanes| residues(lanes, geometry, &[limbs.into()]))
}

/// Writes a part of a·b, or of a·b + c·d, modulo βⁿ − 1 for the geometry's n. No factor may have
/// more than n limbs, and in a sum no product may.
pub fn convolve(
    backend: Backend,
    geometry: Geometry,
    terms: &[[Operand; 2]],
    part: Part,
    out: &mut [u64],
) {
    let mut factors = [Operand::from(&[][..]); 4];
    let factors = &mut factors[..2 * terms.len()];
    for (factor, given) in factors.iter_mut().zip(terms.as_flattened()) {
        assert!(given.limbs.len() <= geometry.limbs());
        *factor = *given;
    }
    // A fresh first factor is transformed where the result will be.
    if factors[0].residues.is_some() {
        factors.swap(0, 1);
    }
    with_lanes!(backend, |lanes| unpack::unpack(
        lanes,
        geometry,
        &residues(lanes, geometry, factors),
        part,
        out
    ));
}

fn shares_primes(geometry: Geometry) -> bool {
    (SHARED_PRIMES_POINTS..FRUGAL_TRANSFORM_POINTS).contains(&geometry.points)
}

/// The residues of the result for every prime, and of the second factor for those in hand.
pub fn scratch_bytes(geometry: Geometry, threads: usize) -> usize {
    let in_hand = if shares_primes(geometry) { geometry.primes.min(threads) } else { 1 };
    (geometry.primes + in_hand) * geometry.points * size_of::<u64>()
}

/// For each prime, the transform of a lone factor, or else the sum of the products of the pairs.
fn residues<L: Lanes>(lanes: L, geometry: Geometry, factors: &[Operand]) -> Buffer {
    let mut residues = Buffer::new(geometry.primes * geometry.points);
    let primes = residues.chunks_mut(geometry.points).enumerate();
    let of_prime = |(prime, result)| residues_of_prime(lanes, geometry, factors, prime, result);
    if shares_primes(geometry) {
        threads::map(primes, of_prime);
    } else {
        primes.for_each(of_prime);
    }
    residues
}

fn residues_of_prime<L: Lanes>(
    lanes: L,
    geometry: Geometry,
    factors: &[Operand],
    prime: usize,
    result: &mut [u64],
) {
    let field = Field::of(lanes, prime);
    let is_square = matches!(factors, [a, b] if std::ptr::eq(a.limbs, b.limbs));
    let mut fresh: [Option<Buffer>; 4] = Default::default();
    let mut inputs: [Input<L::Vector>; 4] = Default::default();
    let distinct = if is_square { &factors[..1] } else { factors };
    for (index, ((factor, input), fresh)) in
        distinct.iter().zip(&mut inputs).zip(&mut fresh).enumerate()
    {
        if let Some(kept) = factor.residues {
            *input = Input::Kept(cast_slice(&kept[prime * geometry.points..][..geometry.points]));
        } else if index == 0 {
            outer::first(lanes, field, geometry, factor.limbs, cast_slice_mut(result));
        } else {
            let residues = cast_slice_mut(fresh.insert(Buffer::new(geometry.points)));
            outer::first(lanes, field, geometry, factor.limbs, residues);
            *input = Input::Fresh(residues);
        }
    }
    let multiplies = factors.len() > 1;
    blocks::convolve(
        lanes,
        field,
        geometry,
        Operands { result: cast_slice_mut(result), inputs, multiplies },
    );
    if multiplies {
        outer::last(lanes, field, geometry, cast_slice_mut(result));
    }
    fault::expose(Site::Transform, result);
}
