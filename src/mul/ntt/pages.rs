//! Residues as they are stored on disk, in 49 bits each and not 64.
//!
//! A *page* is the unit of a scratch file. Within one, each lane packs its own residues end to end
//! into its own lane of consecutive vectors, so packing needs no shuffle. No residue crosses from
//! one page into the next.
//!
//! A *run* is some consecutive residues. It starts at the start of a page, and fills whole pages
//! but for its last. It is compressed and expanded in place.

use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};

use super::primes::NttPrime;
use crate::mul::lanes::{Lanes, PRIME_BITS, low_bits};
use crate::store::PAGE_LIMBS;

/// The lanes of the widest vector. Sizes are counted in multiples of this, so that they are the
/// same for every vector unit. Eight coefficients of whole bytes also fill a whole number of limbs.
const LANES: usize = 8;
/// The residues in a page.
pub const PAGE_POINTS: usize = PAGE_LIMBS / LANES * 64 / PRIME_BITS * LANES;

/// The vectors of scratch that hold one page, whether a vector has four lanes or eight. There are
/// spare ones, because packing touches one vector past the last that it fills.
const PAGE_VECTORS: usize = PAGE_LIMBS / 4 + 2;

/// Where a run lies in a file of compressed residues, in limbs.
pub fn limbs_of(points: Range<usize>) -> Range<usize> {
    assert!(points.start.is_multiple_of(PAGE_POINTS));
    let limb = |point: usize| {
        let in_last_page = (point % PAGE_POINTS / LANES * PRIME_BITS).div_ceil(64) * LANES;
        point / PAGE_POINTS * PAGE_LIMBS + in_last_page
    };
    limb(points.start)..limb(points.end)
}

/// The first limbs of a `run`, which hold all its residues once they are compressed.
pub fn compressed(run: &mut [u64]) -> &mut [u64] {
    let limbs = limbs_of(0..run.len());
    &mut run[limbs]
}

/// Packs the residues of a `run` into its first limbs.
pub fn compress<L: Lanes>(lanes: L, prime: NttPrime, run: &mut [u64]) {
    lanes.enter(
        #[inline(always)]
        || {
            let (m, mut page) = (lanes.modulus(prime.0), [lanes.splat(0); PAGE_VECTORS]);
            for first in (0..run.len()).step_by(PAGE_POINTS) {
                let points = first..run.len().min(first + PAGE_POINTS);
                let residues: &[L::Vector] = cast_slice(&run[points.clone()]);
                page[0] = lanes.splat(0);
                for index in 0..residues.len() {
                    let (word, bit) = (index * PRIME_BITS / 64, index * PRIME_BITS % 64);
                    let bits = lanes.encode(m, residues[index]);
                    page[word] = lanes.or(page[word], lanes.shift_left(bits, bit));
                    page[word + 1] = lanes.shift_right(bits, 64 - bit);
                }
                let limbs = &mut run[limbs_of(points)];
                limbs.copy_from_slice(&cast_slice(&page)[..limbs.len()]);
            }
        },
    );
}

/// Undoes [`compress`]. It goes from the last page down, so that no page is overwritten before it
/// is read. The residues come back in a range that suits both forward and inverse passes.
pub fn expand<L: Lanes>(lanes: L, prime: NttPrime, run: &mut [u64]) {
    lanes.enter(
        #[inline(always)]
        || {
            let (m, mut page) = (lanes.modulus(prime.0), [lanes.splat(0); PAGE_VECTORS]);
            for first in (0..run.len()).step_by(PAGE_POINTS).rev() {
                let points = first..run.len().min(first + PAGE_POINTS);
                let limbs = &run[limbs_of(points.clone())];
                cast_slice_mut(&mut page)[..limbs.len()].copy_from_slice(limbs);
                let residues: &mut [L::Vector] = cast_slice_mut(&mut run[points]);
                for index in 0..residues.len() {
                    let (word, bit) = (index * PRIME_BITS / 64, index * PRIME_BITS % 64);
                    let bits = lanes.or(
                        lanes.shift_right(page[word], bit),
                        lanes.shift_left(page[word + 1], 64 - bit),
                    );
                    residues[index] = lanes.decode(m, low_bits(lanes, bits, PRIME_BITS));
                }
            }
        },
    );
}
