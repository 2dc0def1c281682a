//! Two levels of the transform at a time.
//!
//! What is called the inverse is the transpose of the forward transform. So it uses the same twiddles,
//! and leaves the coefficients in reverse order, which the remaindering undoes as it reads them.

use super::field::{Direction, TwiddleTriple};
use crate::mul::lanes::{Lanes, ResidueRange, expect_in};
use crate::mul::operands::cut;
use crate::system::simd::Vectors;

type Four<L> = [<L as Vectors>::Vector; 4];

/// Forward it takes loose to loose, and back tight to tight.
#[derive(Clone, Copy)]
pub struct Butterfly<'a, L: Lanes> {
    pub lanes: L,
    pub m: L::Modulus,
    pub direction: Direction,
    pub w: &'a TwiddleTriple<L>,
}

impl<L: Lanes> Butterfly<'_, L> {
    /// A whole forward butterfly leaves `least` + [0, 5.01).
    #[inline(always)]
    fn first_level(self, x: Four<L>, least: i64) -> Four<L> {
        let Self { lanes, m, w, .. } = self;
        match self.direction {
            // Only the value that is never multiplied needs reducing.
            Direction::Forward => {
                expect_in(lanes, m, ResidueRange::Loose, &x);
                let [y0, y2] = lanes.butterfly(m, [lanes.reduce(m, x[0], least + 2), x[2]], w[0]);
                let [y1, y3] = lanes.butterfly(m, [x[1], x[3]], w[0]); // [0, 8)
                [y0, y1, y2, y3]
            }
            // The offsets keep every difference positive.
            Direction::Inverse => {
                expect_in(lanes, m, ResidueRange::Tight, &x);
                let (raised, lowered) = (lanes.offset(m, x[0], 2), lanes.offset(m, x[3], -2));
                [
                    lanes.sum(raised, x[1]),                                 // [2, 6)
                    lanes.mul(m, lanes.difference(raised, x[1]), w[1], 0),   // [0, 2)
                    lanes.sum(x[2], lowered),                                // [−2, 2)
                    lanes.mul(m, lanes.difference(x[2], lowered), w[2], -2), // [−2, 0)
                ]
            }
        }
    }

    #[inline(always)]
    fn second_level(self, [y0, y1, y2, y3]: Four<L>) -> Four<L> {
        let Self { lanes, m, w, .. } = self;
        match self.direction {
            Direction::Forward => {
                let [z0, z1] = lanes.butterfly(m, [y0, y1], w[1]);
                let [z2, z3] = lanes.butterfly(m, [y2, y3], w[2]);
                [z0, z1, z2, z3]
            }
            Direction::Inverse => [
                lanes.reduce(m, lanes.sum(y0, y2), 0),
                lanes.tighten(m, lanes.sum(y1, y3)),
                lanes.mul(m, lanes.difference(y0, y2), w[0], 0),
                lanes.mul(m, lanes.difference(y1, y3), w[0], 0),
            ],
        }
    }

    /// To the even vectors of a tile, and to the odd ones. Forward this is the last pass, which
    /// leaves them transformed.
    ///
    /// After another pass, or after `dot`, it multiplies nothing above 7.01. So its twiddles may
    /// then be rough.
    #[inline(always)]
    pub fn on_tile(self, x: [L::Vector; 8]) -> [L::Vector; 8] {
        let even = self.first_level([x[0], x[2], x[4], x[6]], 0);
        let odd = self.first_level([x[1], x[3], x[5], x[7]], 0);
        let (even, odd) = (self.second_level(even), self.second_level(odd));
        [even[0], odd[0], even[1], odd[1], even[2], odd[2], even[3], odd[3]]
    }

    /// Down the columns of a block's four quarters, with `meanwhile(column)` beside each.
    ///
    /// Each column is begun before the last is finished. A whole butterfly is too long a chain for
    /// a processor to overlap enough of them by itself.
    #[inline(always)]
    pub fn down(self, quarters: [&mut [L::Vector]; 4], meanwhile: impl Fn(usize)) {
        let len = quarters[0].len();
        let [a, b, c, d] = cut(quarters, len);
        let mut begun = self.first_level([a[0], b[0], c[0], d[0]], 1);
        let mut go_on_from = {
            #[inline(always)]
            |column: usize| {
                let after = column + 1;
                let next = self.first_level([a[after], b[after], c[after], d[after]], 1);
                let last = std::mem::replace(&mut begun, next);
                [a[column], b[column], c[column], d[column]] = self.second_level(last);
                meanwhile(column);
            }
        };
        // Two at a time, the registers take turns and nothing is copied.
        for pair in 0..(len - 1) / 2 {
            go_on_from(2 * pair);
            go_on_from(2 * pair + 1);
        }
        if len.is_multiple_of(2) {
            go_on_from(len - 2);
        }
        [a[len - 1], b[len - 1], c[len - 1], d[len - 1]] = self.second_level(begun);
        meanwhile(len - 1);
    }
}

/// The pass over blocks of 8 points, which it gives a lane each going forward, and takes back.
#[inline(always)]
pub fn on_tiles<L: Lanes>(
    lanes: L,
    m: L::Modulus,
    direction: Direction,
    residues: &mut [L::Vector],
    triples: &[TwiddleTriple<L>],
) {
    let tiles = residues.as_chunks_mut::<8>().0;
    let triples = &triples[..tiles.len()];
    let stage = {
        #[inline(always)]
        |is_first: bool, index: usize, tile| match (direction, is_first) {
            (Direction::Forward, true) => lanes.runs_to_lanes(tile),
            (Direction::Inverse, false) => lanes.lanes_to_runs(tile),
            _ => Butterfly { lanes, m, direction, w: &triples[index] }.on_tile(tile),
        }
    };
    // Narrow units lack the registers to begin one tile before the last is finished.
    if L::WIDTH < 8 {
        for index in 0..tiles.len() {
            tiles[index] = stage(false, index, stage(true, index, tiles[index]));
        }
        return;
    }
    let mut begun = stage(true, 0, tiles[0]);
    for index in 1..tiles.len() {
        let next = stage(true, index, tiles[index]);
        tiles[index - 1] = stage(false, index - 1, std::mem::replace(&mut begun, next));
    }
    tiles[tiles.len() - 1] = stage(false, tiles.len() - 1, begun);
}
