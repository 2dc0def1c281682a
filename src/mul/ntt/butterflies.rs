//! Two levels of the transform at a time.
//!
//! What is called the inverse is the transpose of the forward transform. So it uses the same twiddles,
//! and leaves the coefficients in reverse order, which the remaindering undoes as it reads them.

use super::field::{Direction, Triple};
use crate::mul::lanes::{Band, Lanes, expect_in};

/// Loose to loose. Only the value that is never multiplied needs reducing.
#[inline(always)]
pub fn forward<L: Lanes>(
    lanes: L,
    m: L::Modulus,
    x: [L::Vector; 4],
    w: &Triple<L>,
) -> [L::Vector; 4] {
    expect_in(lanes, m, Band::Loose, &x);
    let [y0, y2] = lanes.butterfly(m, [lanes.reduce(m, x[0], 3), x[2]], w[0]); // [2, 5.01)
    let [y1, y3] = lanes.butterfly(m, [x[1], x[3]], w[0]); // [0, 8)
    let [z0, z1] = lanes.butterfly(m, [y0, y1], w[1]); // [1, 6.01)
    let [z2, z3] = lanes.butterfly(m, [y2, y3], w[2]);
    [z0, z1, z2, z3]
}

/// Tight to tight. The offsets keep every difference positive.
#[inline(always)]
pub fn inverse<L: Lanes>(
    lanes: L,
    m: L::Modulus,
    z: [L::Vector; 4],
    w: &Triple<L>,
) -> [L::Vector; 4] {
    expect_in(lanes, m, Band::Tight, &z);
    let (raised, lowered) = (lanes.offset(m, z[0], 2), lanes.offset(m, z[3], -2));
    let y0 = lanes.sum(raised, z[1]); // [2, 6)
    let y1 = lanes.mul(m, lanes.difference(raised, z[1]), w[1], 0); // [0, 2)
    let y2 = lanes.sum(z[2], lowered); // [−2, 2)
    let y3 = lanes.mul(m, lanes.difference(z[2], lowered), w[2], -2); // [−2, 0)
    [
        lanes.reduce(m, lanes.sum(y0, y2), 0),
        lanes.tighten(m, lanes.sum(y1, y3)),
        lanes.mul(m, lanes.difference(y0, y2), w[0], 0),
        lanes.mul(m, lanes.difference(y1, y3), w[0], 0),
    ]
}

/// Applies the butterflies down the columns of a block's four quarters.
#[inline(always)]
pub fn pass<L: Lanes>(
    lanes: L,
    m: L::Modulus,
    direction: Direction,
    [a, b, c, d]: [&mut [L::Vector]; 4],
    w: &Triple<L>,
) {
    for (((a, b), c), d) in a.iter_mut().zip(b).zip(c).zip(d) {
        [*a, *b, *c, *d] = match direction {
            Direction::Forward => forward(lanes, m, [*a, *b, *c, *d], w),
            Direction::Inverse => inverse(lanes, m, [*a, *b, *c, *d], w),
        };
    }
}
