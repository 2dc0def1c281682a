//! From residues back to limbs: Chinese remainders and carries, all in vectors.

use bytemuck::{cast_slice, cast_slice_mut};

use super::basis::{Basis, Remainders};
use super::carries::Carries;
use super::geometry::{Geometry, with_shape};
use crate::mul::lanes::{Lanes, SPAN};
use crate::mul::limbs::{self, Sign};
use crate::system::threads;

/// A multiple of 64, so that tasks meet at a limb.
const COEFFICIENTS_PER_TASK: usize = 2048;

/// Vectors that are combined before any is carried. Doing both in one loop makes a chain too long
/// for the processor to overlap with the next.
const RUN: usize = 16;

/// What the last coefficients of a task add to the limbs after them, which is less than one of them.
type Spill = [u64; 6];

/// The part of a convolution that is wanted.
#[derive(Clone, Copy)]
pub enum Part {
    /// The limbs from this one up. The coefficients well below are left out, so unless it is the
    /// first, the result may be one short.
    From(usize),
    /// All of it, modulo βⁿ − 1.
    Wrapped,
}

pub fn unpack<L: Lanes>(
    lanes: L,
    geometry: Geometry,
    residues: &[u64],
    part: Part,
    out: &mut [u64],
) {
    let skip = match part {
        Part::From(skip) => skip,
        Part::Wrapped => 0,
    };
    let task_limbs = COEFFICIENTS_PER_TASK / 8 * geometry.bytes;
    let first_len = match threads::team_size() {
        1 => out.len(),
        _ => out.len().min(task_limbs - skip % task_limbs),
    };
    let task = |offset: usize, out: &mut [u64]| -> Spill {
        // A coefficient is less than three times as wide as the step from one to the next.
        let lead_in = if offset == 0 { 3 * geometry.bytes } else { 0 };
        let (start, bytes) = (8 * (skip + offset), cast_slice_mut(out));
        with_shape!(geometry, unpack_bytes(lanes, geometry, residues, start, lead_in, bytes))
    };
    let mut overflow = 0;
    let last_spill = if first_len == out.len() {
        task(0, out)
    } else {
        let (first, rest) = out.split_at_mut(first_len);
        let offsets = (first_len..).step_by(task_limbs);
        let tasks =
            [(0, first)].into_iter().chain(offsets.clone().zip(rest.chunks_mut(task_limbs)));
        let mut spills = threads::map(tasks, |(offset, out)| task(offset, out));
        let last = spills.pop().unwrap_or_default();
        for (offset, spill) in offsets.zip(spills) {
            let rest = &mut out[offset..];
            overflow +=
                u64::from(limbs::add(rest, Sign::Plus, &spill[..spill.len().min(rest.len())]));
        }
        last
    };
    if let Part::Wrapped = part {
        overflow += u64::from(limbs::add(out, Sign::Plus, &last_spill));
        while overflow > 0 {
            overflow = limbs::ripple(out, Sign::Plus, overflow).into();
        }
    }
}

/// Writes the bytes from `start` on, taking in the coefficients from `lead_in` bytes earlier.
fn unpack_bytes<L: Lanes, const PRIMES: usize, const BYTES: usize>(
    lanes: L,
    geometry: Geometry,
    residues: &[u64],
    start: usize,
    lead_in: usize,
    out: &mut [u8],
) -> Spill {
    let basis = Basis::of::<L>(PRIMES);
    let len = geometry.points / L::WIDTH;
    let residues: [&[L::Vector]; PRIMES] =
        std::array::from_fn(|prime| &cast_slice(residues)[prime * len..][..len]);
    let stride = L::WIDTH * BYTES;
    lanes.enter(
        #[inline(always)]
        || {
            let remainders = Remainders::<L, PRIMES>::new(lanes, basis, geometry);
            let mut carries = Carries::<L, PRIMES, BYTES>::new(lanes);
            let mut edge = [0; SPAN];
            let mut run = [[lanes.splat(0); PRIMES]; RUN];
            let end = (start + out.len()).div_ceil(stride);
            for first in (start.saturating_sub(lead_in) / stride..end).step_by(RUN) {
                let indices = first..end.min(first + RUN);
                for index in indices.clone() {
                    // The transform has left the powers of y in reverse order.
                    let mirror = if index == 0 { 0 } else { len - index };
                    let mut x = [lanes.splat(0); PRIMES];
                    for prime in 0..PRIMES {
                        x[prime] = lanes
                            .reflect(residues[prime][mirror], residues[prime][len - 1 - index]);
                    }
                    run[index % RUN] = remainders.combine(x);
                }
                for index in indices {
                    let pieces = carries.absorb(run[index % RUN]);
                    let place = index * stride;
                    match out
                        .get_mut(place.wrapping_sub(start)..)
                        .and_then(|rest| rest.first_chunk_mut())
                    {
                        Some(span) => lanes.write_pieces::<BYTES>(pieces, span),
                        None => {
                            lanes.write_pieces::<BYTES>(pieces, &mut edge);
                            copy_overlap(out, start, &edge[..stride], place);
                        }
                    }
                }
            }
            edge = [0; SPAN];
            lanes.write_pieces::<BYTES>(carries.absorb([lanes.splat(0); PRIMES]), &mut edge);
            bytemuck::pod_read_unaligned(&edge[..size_of::<Spill>()])
        },
    )
}

/// Copies what two runs of bytes, which begin at these places, have in common.
#[inline(never)]
fn copy_overlap(target: &mut [u8], target_start: usize, source: &[u8], source_start: usize) {
    let start = target_start.max(source_start);
    let end = (target_start + target.len()).min(source_start + source.len());
    if start < end {
        target[start - target_start..end - target_start]
            .copy_from_slice(&source[start - source_start..end - source_start]);
    }
}
