//! Two levels of the transform at a time.
//!
//! The way back is the transpose of the way there, not its inverse. So it uses the same twiddles,
//! and leaves the coefficients in reverse order, which the remaindering undoes as it reads them.

use super::field::{Direction, Triple};
use super::lanes::Lanes;

/// Loose to loose.
#[inline(always)]
pub fn forward<L: Lanes>(
    lanes: L,
    m: L::Modulus,
    x: [L::Vector; 4],
    w: &Triple<L>,
) -> [L::Vector; 4] {
    let [y0, y2] = lanes.butterfly(m, [lanes.shrink(m, x[0]), x[2]], w[0]);
    let [y1, y3] = lanes.butterfly(m, [lanes.shrink_lazily(m, x[1]), x[3]], w[0]);
    let [z0, z1] = lanes.butterfly(m, [lanes.shrink_lazily(m, y0), y1], w[1]);
    let [z2, z3] = lanes.butterfly(m, [lanes.shrink_lazily(m, y2), y3], w[2]);
    [z0, z1, z2, z3]
}

/// Tight to tight.
#[inline(always)]
pub fn back<L: Lanes>(lanes: L, m: L::Modulus, z: [L::Vector; 4], w: &Triple<L>) -> [L::Vector; 4] {
    let y0 = lanes.add_lazily(m, z[0], z[1]);
    let y1 = lanes.mul(m, lanes.difference(m, z[0], z[1]), w[1]);
    let y2 = lanes.add_lazily(m, z[2], z[3]);
    let y3 = lanes.mul(m, lanes.difference(m, z[2], z[3]), w[2]);
    [
        lanes.add(m, y0, y2),
        lanes.add(m, y1, y3),
        lanes.mul(m, lanes.difference(m, y0, y2), w[0]),
        lanes.mul(m, lanes.difference(m, y1, y3), w[0]),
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
            Direction::Back => back(lanes, m, [*a, *b, *c, *d], w),
        };
    }
}
