//! The small transform that runs down each column of the first and the last pass.
//!
//! Three is prime to the rest of the length, so (as Good and Thomas showed) its thirds need only
//! be twisted by cube roots of 1, and are then ordinary cyclic transforms.

use super::field::{Direction, Field, Twists};
use super::geometry::Geometry;
use crate::mul::lanes::{Lanes, ResidueRange, expect_in};

pub struct OuterButterfly<'a, L: Lanes> {
    lanes: L,
    m: L::Modulus,
    /// √−1 for four blocks, and ω to the length of a third in y for three or six.
    root: L::Twiddle,
    twists: &'a Twists<L>,
}

impl<'a, L: Lanes> OuterButterfly<'a, L> {
    #[inline(always)]
    pub fn new(lanes: L, field: &'a Field, geometry: Geometry, direction: Direction) -> Self {
        let m = lanes.modulus(field.prime.0);
        let root = match geometry.odd_factor() {
            1 => field.root(lanes, 1),
            _ => lanes.twiddle(m, lanes.splat(field.cube_roots[geometry.points / 6 % 3])),
        };
        Self { lanes, m, root, twists: field.twists::<L>(direction) }
    }

    /// Takes a run of columns from tight to loose, and fetches the next run. `places` are the first
    /// one's indices in the first two blocks. The second half of `PADDED` blocks stands for zeros.
    #[inline(always)]
    pub fn forward_all<const BLOCKS: usize, const PADDED: bool>(
        &self,
        blocks: [&mut [L::Vector]; BLOCKS],
        [first, second]: [usize; 2],
    ) {
        let (lanes, m, len) = (self.lanes, self.m, blocks[0].len());
        for step in 0..len {
            let mut x = [lanes.splat(0); 6];
            for block in 0..if PADDED { BLOCKS / 2 } else { BLOCKS } {
                x[block] = blocks[block][step];
            }
            expect_in(lanes, m, ResidueRange::Tight, &x[..BLOCKS]);
            let y = self.forward::<BLOCKS>(x, [first + step, second + step], PADDED);
            expect_in(lanes, m, ResidueRange::Loose, &y[..BLOCKS]);
            for block in 0..BLOCKS {
                blocks[block][step] = y[block];
                lanes.prefetch(blocks[block].as_ptr().wrapping_add(step + len));
            }
        }
    }

    #[inline(always)]
    fn forward<const BLOCKS: usize>(
        &self,
        mut x: [L::Vector; 6],
        places: [usize; 2],
        is_padded: bool,
    ) -> [L::Vector; 6] {
        let Self { lanes, m, .. } = *self;
        match BLOCKS {
            2 if is_padded => [x[0], x[1]] = [lanes.offset(m, x[0], 1); 2],
            2 => [x[0], x[1]] = self.loose_pair(x[0], x[1]),
            3 => {
                let [a, b, c] = self.twist(self.three_point([x[0], x[1], x[2]]), places[0], 1);
                [x[0], x[1], x[2]] = [lanes.offset(m, a, 1), b, c];
            }
            4 => {
                let ([y0, y2], [y1, y3]) = match is_padded {
                    true => ([x[0]; 2], [x[1]; 2]),
                    false => (self.tight_pair(x[0], x[2]), self.tight_pair(x[1], x[3])),
                };
                [x[0], x[1]] = self.loose_pair(y0, y1);
                [x[2], x[3]] = lanes.butterfly(m, [lanes.offset(m, y2, 3), y3], self.root);
            }
            _ => {
                let left = self.twist(self.three_point([x[0], x[2], x[4]]), places[0], 0);
                let right = self.twist(self.three_point([x[1], x[3], x[5]]), places[1], 0);
                for third in 0..3 {
                    [x[2 * third], x[2 * third + 1]] = self.loose_pair(left[third], right[third]);
                }
            }
        }
        x
    }

    /// The transpose of `forward`, from tight to what can be multiplied.
    #[inline(always)]
    pub fn inverse<const BLOCKS: usize>(
        &self,
        mut x: [L::Vector; 6],
        places: [usize; 2],
    ) -> [L::Vector; 6] {
        let Self { lanes, m, .. } = *self;
        match BLOCKS {
            2 => [x[0], x[1]] = self.loose_pair(x[0], x[1]),
            3 => {
                [x[0], x[1], x[2]] = self.three_point(self.twist([x[0], x[1], x[2]], places[0], 0))
            }
            4 => {
                let [y0, y1] = self.tight_pair(x[0], x[1]);
                let [y2, y3] = self.loose_pair(x[2], x[3]);
                [x[0], x[2]] = self.loose_pair(y0, lanes.reduce(m, y2, 0));
                [x[1], x[3]] = lanes.butterfly(m, [lanes.offset(m, y1, 3), y3], self.root);
            }
            _ => {
                let (a, b, c) = (
                    self.tight_pair(x[0], x[1]),
                    self.loose_pair(x[2], x[3]),
                    self.loose_pair(x[4], x[5]),
                );
                [x[0], x[2], x[4]] = self.three_point(self.twist([a[0], b[0], c[0]], places[0], 0));
                [x[1], x[3], x[5]] = self.three_point(self.twist([a[1], b[1], c[1]], places[1], 0));
            }
        }
        x
    }

    /// The sum and the difference of tight values.
    #[inline(always)]
    fn loose_pair(&self, a: L::Vector, b: L::Vector) -> [L::Vector; 2] {
        expect_in(self.lanes, self.m, ResidueRange::Tight, &[a, b]);
        let raised = self.lanes.offset(self.m, a, 3);
        [self.lanes.sum(raised, b), self.lanes.difference(raised, b)]
    }

    #[inline(always)]
    fn tight_pair(&self, a: L::Vector, b: L::Vector) -> [L::Vector; 2] {
        let [sum, difference] = self.loose_pair(a, b);
        [self.lanes.reduce(self.m, sum, 0), self.lanes.reduce(self.m, difference, 0)]
    }

    /// With 1 + ρ + ρ² = 0, one product is enough. From tight; only the first result is tight.
    #[inline(always)]
    fn three_point(&self, [a, b, c]: [L::Vector; 3]) -> [L::Vector; 3] {
        let Self { lanes, m, .. } = *self;
        expect_in(lanes, m, ResidueRange::Tight, &[a, b, c]);
        let (raised, lowered) = (lanes.offset(m, a, 3), lanes.offset(m, c, -2));
        let turned = lanes.mul(m, lanes.difference(b, lowered), self.root, -1); // [−1, 1)
        [
            lanes.reduce(m, lanes.sum(a, lanes.sum(b, c)), 0),
            lanes.sum(lanes.difference(raised, c), turned), // (0, 6)
            lanes.difference(lanes.difference(raised, b), turned),
        ]
    }

    /// Multiplies the last two, into `offset` + [0, 2).
    #[inline(always)]
    fn twist(&self, [a, b, c]: [L::Vector; 3], place: usize, offset: i64) -> [L::Vector; 3] {
        let [once, twice] = self.twists[place % 3];
        [a, self.lanes.mul(self.m, b, once, offset), self.lanes.mul(self.m, c, twice, offset)]
    }
}
