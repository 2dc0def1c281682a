//! Sums of shifted numbers in one pass, a vector of limbs at a time.
//!
//! All the lanes are added at once, without carries. Each lane's carry is then worked out from the
//! top bits, and added to the next lane. That overflows again only in a limb of all ones, so a loop
//! that seldom runs takes such carries further.

use bytemuck::{bytes_of, cast_slice, pod_read_unaligned};

use super::shifted::InteriorLimbs;
use super::sign::Sign;
use crate::system::simd::Vectors;

/// Every length here must be a multiple of this, which is the width of the widest vector.
pub const LIMB_MULTIPLE: usize = 8;

/// `out = first ± second`, where a missing `first` is `out` itself; returns the carry or borrow.
pub fn add<L: Vectors>(
    lanes: L,
    out: &mut [u64],
    first: Option<InteriorLimbs>,
    sign: Sign,
    second: InteriorLimbs,
) -> bool {
    lanes.enter(
        #[inline(always)]
        || match (first, sign) {
            (Some(first), Sign::Plus) => run::<L, false>(lanes, out, Some(first), second),
            (Some(first), Sign::Minus) => run::<L, true>(lanes, out, Some(first), second),
            (None, Sign::Plus) => run::<L, false>(lanes, out, None, second),
            (None, Sign::Minus) => run::<L, true>(lanes, out, None, second),
        },
    )
}

/// The loop of `add`. A difference a − b is ¬(¬a + b), and has a borrow wherever that sum has a
/// carry, so one loop serves for both.
#[inline(always)]
fn run<L: Vectors, const SUBTRACTS: bool>(
    lanes: L,
    out: &mut [u64],
    first: Option<InteriorLimbs>,
    second: InteriorLimbs,
) -> bool {
    // `earlier` has the carry out of each lane of the vector before. Its last lane goes into the
    // first lane of the next.
    let (mut earlier, mut place) = (lanes.splat(0), 0);
    let (first, second) = (first.map(|it| it.cut(out.len())), second.cut(out.len()));
    while let Some(out) = out.get_mut(place..place + L::WIDTH) {
        let a = match first {
            Some(first) => vector(lanes, first, place),
            None => pod_read_unaligned(cast_slice(out)),
        };
        let (a, b) = (if SUBTRACTS { not(lanes, a) } else { a }, vector(lanes, second, place));
        let mut sum = lanes.plus(a, b);
        // A lane carries if both terms have their top bit set, or if one has and the sum has not.
        let tops = lanes.or(lanes.and(a, b), lanes.and(lanes.or(a, b), not(lanes, sum)));
        let carries = lanes.shift_right(tops, 63);
        let mut total = lanes.plus(sum, lanes.slide_one(earlier, carries));
        earlier = carries;
        // Adding a carry overflowed a lane if it cleared the top bit.
        while lanes.shares_bits(lanes.and(sum, not(lanes, total)), lanes.splat(1 << 63)) {
            let carries = lanes.shift_right(lanes.and(sum, not(lanes, total)), 63);
            earlier = lanes.or(earlier, carries);
            (sum, total) = (total, lanes.plus(total, lanes.slide_one(lanes.splat(0), carries)));
        }
        let total = if SUBTRACTS { not(lanes, total) } else { total };
        out.copy_from_slice(cast_slice(bytes_of(&total)));
        place += L::WIDTH;
    }
    cast_slice::<_, u64>(bytes_of(&earlier))[L::WIDTH - 1] != 0
}

/// `limbs <<= bits`; returns the last limb as it was before the shift, or 0 if there is none.
pub fn shift_left<L: Vectors>(lanes: L, limbs: &mut [u64], bits: u32) -> u64 {
    let (last, bits) = (limbs.last().copied().unwrap_or(0), bits as usize);
    lanes.enter(
        #[inline(always)]
        || {
            let mut earlier = lanes.splat(0);
            for limbs in limbs.chunks_exact_mut(L::WIDTH) {
                let own = pod_read_unaligned(cast_slice(limbs));
                let below = lanes.shift_right(lanes.slide_one(earlier, own), 64 - bits);
                let shifted = lanes.or(lanes.shift_left(own, bits), below);
                limbs.copy_from_slice(cast_slice(bytes_of(&shifted)));
                earlier = own;
            }
        },
    );
    last
}

/// The shifted limbs from index `place` on, one in each lane.
#[inline(always)]
fn vector<L: Vectors>(
    lanes: L,
    InteriorLimbs { limbs, bits }: InteriorLimbs,
    place: usize,
) -> L::Vector {
    let limbs = &limbs[place..=place + L::WIDTH];
    let low = pod_read_unaligned(cast_slice(&limbs[..L::WIDTH]));
    let high = pod_read_unaligned(cast_slice(&limbs[1..]));
    lanes.or(lanes.shift_right(low, bits), lanes.shift_left(high, 64 - bits))
}

#[inline(always)]
fn not<L: Vectors>(lanes: L, x: L::Vector) -> L::Vector {
    lanes.minus(lanes.splat(u64::MAX), x)
}
