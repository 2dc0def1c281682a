//! The work for one prime of an NTT in memory: forward transforms, products and the inverse.

use bytemuck::{cast_slice, cast_slice_mut};

use super::field::Field;
use super::grid::Grid;
use super::{blocks, columns};
use crate::fault::{self, Site};
use crate::mul::lanes::Lanes;
use crate::mul::operands::{self, BlockInput, BlockOperands};
use crate::mul::tuning::{LARGE_TEAM, SHARED_BLOCK_POINTS, task_size};
use crate::store::Buffer;
use crate::system::threads;

/// A factor's limbs and, if it was transformed in advance, its residues, one prime after another.
/// Those may be of a transform twice as long, whose first half for each prime is what is needed.
pub type NttFactor<'a> = operands::TransformFactor<'a, &'a [u64]>;

/// Fills `result` for the prime with the index `prime`: with the forward transform of a lone
/// factor, or with the coefficients of a·b or a·b + c·d for the `factors` `[a, b]` or `[a, b, c,
/// d]`.
///
/// The coefficients are left as the inverse transform gives them, unscaled and in reverse order.
pub fn residues_of_prime<L: Lanes>(
    lanes: L,
    grid: Grid,
    factors: &[NttFactor],
    prime: usize,
    result: &mut [u64],
) {
    let (field, points) = (Field::of(lanes, prime), result.len());
    let multiplies = factors.len() > 1;
    let factors = NttFactor::distinct(factors);
    // The first factor is transformed in `result`, and a factor that was transformed in advance is
    // read where it lies. Only the others need buffers of their own.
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
