//! The radix-4 butterfly of the NTT, which makes two levels of the transform at a time.
//!
//! Block j of a level is a polynomial in y modulo y⁴ˢ − w[j]², where w lists the roots of unity
//! modulo p in bit-reversed order: w[2j]² = w[j] and w[2j + 1]² = −w[j]. Cut the block into
//! quarters, and let x₀, x₁, x₂ and x₃ be a *column*: the residues at one place in each quarter.
//!
//! # Forward
//!
//! Two levels of Cooley–Tukey butterflies. The first reduces the block modulo y²ˢ − w[j] and
//! y²ˢ + w[j], and the second splits each of those again:
//!
//! ```text
//! t₀ = x₀ + w[j]·x₂      z₀ = t₀ + w[2j]·t₁          modulo yˢ − w[2j]
//! t₁ = x₁ + w[j]·x₃      z₁ = t₀ − w[2j]·t₁          modulo yˢ + w[2j]
//! t₂ = x₀ − w[j]·x₂      z₂ = t₂ + w[2j + 1]·t₃      modulo yˢ − w[2j + 1]
//! t₃ = x₁ − w[j]·x₃      z₃ = t₂ − w[2j + 1]·t₃      modulo yˢ + w[2j + 1]
//! ```
//!
//! The quarters are then blocks 4j to 4j + 3, two levels down. So a whole transform takes
//! coefficients in natural order, and leaves values in bit-reversed order.
//!
//! # Inverse
//!
//! Two levels of Gentleman–Sande butterflies, with the same twiddles and not their inverses:
//!
//! ```text
//! t₀ = z₀ + z₁                    x₀ = t₀ + t₂
//! t₁ = w[2j]·(z₀ − z₁)            x₁ = t₁ + t₃
//! t₂ = z₂ + z₃                    x₂ = w[j]·(t₀ − t₂)
//! t₃ = w[2j + 1]·(z₂ − z₃)        x₃ = w[j]·(t₁ − t₃)
//! ```
//!
//! That is the transpose of the forward butterfly. A DFT of length L followed by its transpose
//! gives L times the input, with the coefficient of yᵘ at place −u modulo L. The CRT step divides
//! by L, and reads in that reversed order. So one table of twiddles serves both directions.
//!
//! # Ranges
//!
//! Residues are reduced lazily, and their ranges are in units of p. Whatever is multiplied or
//! reduced must lie in [0, 8), to fit in 52 bits. The forward butterfly takes and gives residues in
//! [1, 7), the range called `Loose`. The inverse takes and gives them in [0, 2), which is `Tight`.
//! The steps are noted in the code. Those figures are for unsigned residues; `lanes/doubles.rs`
//! argues the same for signed ones.

use super::field::{Direction, TwiddleTriple};
use crate::mul::lanes::{Lanes, ResidueRange, expect_in};
use crate::mul::operands::cut;
use crate::system::simd::Vectors;

/// One column of a block in each lane.
type Four<L> = [<L as Vectors>::Vector; 4];

/// The butterfly for one block, or for a block in each lane.
#[derive(Clone, Copy)]
pub struct Butterfly<'a, L: Lanes> {
    pub lanes: L,
    /// The prime.
    pub m: L::Modulus,
    pub direction: Direction,
    /// w[j], w[2j] and w[2j + 1].
    pub w: &'a TwiddleTriple<L>,
}

impl<L: Lanes> Butterfly<'_, L> {
    /// From the four inputs to t₀, t₁, t₂ and t₃. Going forward, `least` chooses the range of the
    /// second level's results: `least` + [0, 5.05).
    #[inline(always)]
    fn first_level(self, x: Four<L>, least: i64) -> Four<L> {
        let Self { lanes, m, w, .. } = self;
        match self.direction {
            // A product moves a sum by at most 1. Only x₀ is never multiplied, so it alone is
            // reduced, to `least` + [2, 3.05). Then t₀ and t₂ are in `least` + [1, 4.05), and t₁
            // and t₃ are in [0, 8).
            Direction::Forward => {
                expect_in(lanes, m, ResidueRange::Loose, &x);
                let [t0, t2] = lanes.butterfly(m, [lanes.reduce(m, x[0], least + 2), x[2]], w[0]);
                let [t1, t3] = lanes.butterfly(m, [x[1], x[3]], w[0]); // [0, 8)
                [t0, t1, t2, t3]
            }
            // Adding 2p to the first input and taking 2p from the last puts both differences in (0,
            // 4).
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

    /// From t₀, t₁, t₂ and t₃ to the four results.
    #[inline(always)]
    fn second_level(self, [t0, t1, t2, t3]: Four<L>) -> Four<L> {
        let Self { lanes, m, w, .. } = self;
        match self.direction {
            Direction::Forward => {
                let [z0, z1] = lanes.butterfly(m, [t0, t1], w[1]);
                let [z2, z3] = lanes.butterfly(m, [t2, t3], w[2]);
                [z0, z1, z2, z3]
            }
            // t₀ + t₂ is in [0, 8), t₁ + t₃ in [−2, 2), t₀ − t₂ in (0, 8) and t₁ − t₃ in (0, 4).
            // Each is brought to [0, 2).
            Direction::Inverse => [
                lanes.reduce(m, lanes.sum(t0, t2), 0),
                lanes.tighten(m, lanes.sum(t1, t3)),
                lanes.mul(m, lanes.difference(t0, t2), w[0], 0),
                lanes.mul(m, lanes.difference(t1, t3), w[0], 0),
            ],
        }
    }

    /// The butterfly on a block of 8 points in each lane, where vector k has point k of every
    /// block. Such a block has two columns: its even points and its odd ones. Going forward this is
    /// the last pass, and its results are in [0, 5.05), the range called `Transformed`.
    ///
    /// Its twiddles may be approximate ones, whose products stay below 2 only for factors up to
    /// 7.1. That is enough here. Going forward, the pass before leaves less than 6.05, so t₁ and t₃
    /// are below 7.05. Going back, the inputs are results of `Lanes::dot`, which are below 1.05.
    #[inline(always)]
    pub fn on_tile(self, x: [L::Vector; 8]) -> [L::Vector; 8] {
        let even = self.first_level([x[0], x[2], x[4], x[6]], 0);
        let odd = self.first_level([x[1], x[3], x[5], x[7]], 0);
        let (even, odd) = (self.second_level(even), self.second_level(odd));
        [even[0], odd[0], even[1], odd[1], even[2], odd[2], even[3], odd[3]]
    }

    /// Applies the butterfly to every column of a block's four quarters, in place, and calls
    /// `meanwhile(column)` after each. Going forward, the results are in [1, 6.05).
    ///
    /// The loop is software-pipelined: a column's first level is made before the second level of
    /// the column before. A whole butterfly is too long a chain of dependent steps for a processor
    /// to overlap enough of them by itself.
    #[inline(always)]
    pub fn on_columns(self, quarters: [&mut [L::Vector]; 4], meanwhile: impl Fn(usize)) {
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
        // Unrolled by two, so that two sets of registers take turns and nothing is copied.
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

/// The pass over blocks of 8 points: the last going forward, and the first going back.
///
/// A *tile* is eight vectors, and so has as many blocks as there are lanes. Going forward, each
/// tile is transposed to give every block its lane, and stays so for the pointwise product. Going
/// back, it is transposed again after the butterfly. `triples` has the twiddles of each tile.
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
    // Each tile takes two stages, the transposition and the butterfly, in the order of the
    // direction.
    let stage = {
        #[inline(always)]
        |is_first: bool, index: usize, tile| match (direction, is_first) {
            (Direction::Forward, true) => lanes.runs_to_lanes(tile),
            (Direction::Inverse, false) => lanes.lanes_to_runs(tile),
            _ => Butterfly { lanes, m, direction, w: &triples[index] }.on_tile(tile),
        }
    };
    // Units of four lanes lack the registers to begin one tile before the last is finished.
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
