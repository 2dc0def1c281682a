//! The butterflies of the NTT's outermost pass, of radix 2, 3, 4 or 6: the first pass going
//! forward, and the last going back.
//!
//! The points are the coefficients of a polynomial in x modulo yᴸ − 1, where y = x². The pass cuts
//! them into equal blocks, and a butterfly takes a *column*: the residues x₀, x₁, … at one place in
//! each block. Its results z₀, z₁, … replace them.
//!
//! # Radix 2 and 4
//!
//! With i = √−1 modulo p, and s the length of a block in y:
//!
//! ```text
//! radix 2:   z₀ = x₀ + x₁                     modulo yˢ − 1
//!            z₁ = x₀ − x₁                     modulo yˢ + 1
//!
//! radix 4:   z₀ = (x₀ + x₂) + (x₁ + x₃)       modulo yˢ − 1
//!            z₁ = (x₀ + x₂) − (x₁ + x₃)       modulo yˢ + 1
//!            z₂ = (x₀ − x₂) + i·(x₁ − x₃)     modulo yˢ − i
//!            z₃ = (x₀ − x₂) − i·(x₁ − x₃)     modulo yˢ + i
//! ```
//!
//! # Radix 3 and 6
//!
//! Let s = L/3, which is a power of two. Let ω be a primitive cube root of unity modulo p, and
//! ρ = ωˢ, which is one too. Then for r = 0, 1 and 2,
//!
//! ```text
//! radix 3:   zᵣ = x₀ + ρʳ·x₁ + ρ²ʳ·x₂         modulo yˢ − ρʳ
//! ```
//!
//! The r-th third of the points is then *twisted*: ω²ʳ·x is substituted for x, and so ωʳ·y for y,
//! which turns its modulus into yˢ − 1. Each third is thus an ordinary cyclic transform. The twist
//! multiplies the coefficient of yᵘxᵉ by τʳ, where τ = ω^(u + 2e). As in the Good–Thomas algorithm,
//! it needs no roots but those of order 3, because 3 is coprime to s.
//!
//! Radix 6 is radix 3 and the twist on x₀, x₂, x₄ and on x₁, x₃, x₅, and then radix 2 within each
//! third. With τ₀ and τ₁ the twists at the places of x₀ and x₁:
//!
//! ```text
//! radix 6:   aᵣ = τ₀ʳ·(x₀ + ρʳ·x₂ + ρ²ʳ·x₄)
//!            bᵣ = τ₁ʳ·(x₁ + ρʳ·x₃ + ρ²ʳ·x₅)
//!            z₂ᵣ   = aᵣ + bᵣ                  modulo y^(s/2) − 1
//!            z₂ᵣ₊₁ = aᵣ − bᵣ                  modulo y^(s/2) + 1
//! ```
//!
//! # The inverse
//!
//! The inverse butterfly is the transpose: the same steps with the same roots, in reverse order.
//! Only its twist differs, τ = ω^(u + e), so as to undo the factor for x. For k = 0, 1 and 2, and
//! with sums over r = 0, 1 and 2:
//!
//! ```text
//! radix 2:   x₀ = z₀ + z₁
//!            x₁ = z₀ − z₁
//!
//! radix 3:   xₖ = Σ ρᵏʳ·τʳ·zᵣ
//!
//! radix 4:   x₀ = (z₀ + z₁) + (z₂ + z₃)
//!            x₁ = (z₀ − z₁) + i·(z₂ − z₃)
//!            x₂ = (z₀ + z₁) − (z₂ + z₃)
//!            x₃ = (z₀ − z₁) − i·(z₂ − z₃)
//!
//! radix 6:   x₂ₖ   = Σ ρᵏʳ·τ₀ʳ·(z₂ᵣ + z₂ᵣ₊₁)
//!            x₂ₖ₊₁ = Σ ρᵏʳ·τ₁ʳ·(z₂ᵣ − z₂ᵣ₊₁)
//! ```
//!
//! A transposed transform leaves L times the coefficient of yᵘ at place −u modulo L, which the CRT
//! step allows for.
//!
//! # Ranges
//!
//! Residues are reduced lazily, and their ranges are in units of p. Both directions take [0, 2),
//! the range called `Tight`. The forward butterflies give [1, 7), which is `Loose`, and the inverse
//! ones give [0, 8), which is all that can be multiplied.

use super::field::{Direction, Field, Twists};
use super::geometry::Geometry;
use crate::mul::lanes::{Lanes, ResidueRange, expect_in};

/// The constants of the outermost pass, for one prime and one direction.
pub struct OuterButterfly<'a, L: Lanes> {
    lanes: L,
    m: L::Modulus,
    /// The root of unity in the butterfly: i = √−1 for radix 4, and the cube root ρ for radix 3 or
    /// 6.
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

    /// Applies the forward butterfly to consecutive columns of the `blocks`, in place, and
    /// prefetches as many columns after them.
    ///
    /// `first` and `second` are the indices, in vectors from the start of the transform, of the
    /// first column in the first two blocks; they select the twists. If `PADDED`, the upper half of
    /// the blocks are taken to be zero and are not read, as for a factor that fills half the
    /// transform or less.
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

    /// The forward butterfly on the first `BLOCKS` items of `x`, from [0, 2) to [1, 7). `places`
    /// are the indices in the transform of the first two of those vectors. If `is_padded`, the
    /// upper half of them are zero, which saves a level of radix 2 or 4.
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
            2 => [x[0], x[1]] = self.dft_2(x[0], x[1]),
            3 => {
                let [a, b, c] = self.twist(self.dft_3([x[0], x[1], x[2]]), places[0], 1);
                [x[0], x[1], x[2]] = [lanes.offset(m, a, 1), b, c];
            }
            4 => {
                let ([y0, y2], [y1, y3]) = match is_padded {
                    true => ([x[0]; 2], [x[1]; 2]),
                    false => (self.reduced_dft_2(x[0], x[2]), self.reduced_dft_2(x[1], x[3])),
                };
                [x[0], x[1]] = self.dft_2(y0, y1);
                [x[2], x[3]] = lanes.butterfly(m, [lanes.offset(m, y2, 3), y3], self.root);
            }
            _ => {
                let left = self.twist(self.dft_3([x[0], x[2], x[4]]), places[0], 0);
                let right = self.twist(self.dft_3([x[1], x[3], x[5]]), places[1], 0);
                for third in 0..3 {
                    [x[2 * third], x[2 * third + 1]] = self.dft_2(left[third], right[third]);
                }
            }
        }
        x
    }

    /// The inverse butterfly on the first `BLOCKS` items of `x`, from [0, 2) to [0, 8). `places`
    /// are the indices in the transform of the first two of those vectors. For radix 4 it gives
    ///
    /// ```text
    /// (z₀ + z₁) + (z₂ + z₃),   (z₀ − z₁) + i·(z₂ − z₃),
    /// (z₀ + z₁) − (z₂ + z₃),   (z₀ − z₁) − i·(z₂ − z₃).
    /// ```
    #[inline(always)]
    pub fn inverse<const BLOCKS: usize>(
        &self,
        mut x: [L::Vector; 6],
        places: [usize; 2],
    ) -> [L::Vector; 6] {
        let Self { lanes, m, .. } = *self;
        match BLOCKS {
            2 => [x[0], x[1]] = self.dft_2(x[0], x[1]),
            3 => [x[0], x[1], x[2]] = self.dft_3(self.twist([x[0], x[1], x[2]], places[0], 0)),
            4 => {
                let [y0, y1] = self.reduced_dft_2(x[0], x[1]);
                let [y2, y3] = self.dft_2(x[2], x[3]);
                [x[0], x[2]] = self.dft_2(y0, lanes.reduce(m, y2, 0));
                [x[1], x[3]] = lanes.butterfly(m, [lanes.offset(m, y1, 3), y3], self.root);
            }
            _ => {
                let (a, b, c) = (
                    self.reduced_dft_2(x[0], x[1]),
                    self.dft_2(x[2], x[3]),
                    self.dft_2(x[4], x[5]),
                );
                [x[0], x[2], x[4]] = self.dft_3(self.twist([a[0], b[0], c[0]], places[0], 0));
                [x[1], x[3], x[5]] = self.dft_3(self.twist([a[1], b[1], c[1]], places[1], 0));
            }
        }
        x
    }

    /// The DFT of length 2, for a and b in [0, 2). It gives a + b in [3, 7) and a − b in (1, 5),
    /// each raised by 3p so that the difference is positive.
    #[inline(always)]
    fn dft_2(&self, a: L::Vector, b: L::Vector) -> [L::Vector; 2] {
        expect_in(self.lanes, self.m, ResidueRange::Tight, &[a, b]);
        let raised = self.lanes.offset(self.m, a, 3);
        [self.lanes.sum(raised, b), self.lanes.difference(raised, b)]
    }

    /// The DFT of length 2, for a and b in [0, 2), with a + b and a − b both reduced to [0, 1.05).
    #[inline(always)]
    fn reduced_dft_2(&self, a: L::Vector, b: L::Vector) -> [L::Vector; 2] {
        let [sum, difference] = self.dft_2(a, b);
        [self.lanes.reduce(self.m, sum, 0), self.lanes.reduce(self.m, difference, 0)]
    }

    /// The DFT of length 3, for inputs in [0, 2). As ρ² = −1 − ρ, it takes only one product:
    ///
    /// ```text
    /// a + b + c                                    in [0, 1.05)
    /// a + ρ·b + ρ²·c = (a − c) + ρ·(b − c)         in (0, 6)
    /// a + ρ²·b + ρ·c = (a − b) − ρ·(b − c)         in (0, 6)
    /// ```
    #[inline(always)]
    fn dft_3(&self, [a, b, c]: [L::Vector; 3]) -> [L::Vector; 3] {
        let Self { lanes, m, .. } = *self;
        expect_in(lanes, m, ResidueRange::Tight, &[a, b, c]);
        let (raised, lowered) = (lanes.offset(m, a, 3), lanes.offset(m, c, -2));
        let product = lanes.mul(m, lanes.difference(b, lowered), self.root, -1); // [−1, 1)
        [
            lanes.reduce(m, lanes.sum(a, lanes.sum(b, c)), 0),
            lanes.sum(lanes.difference(raised, c), product), // (0, 6)
            lanes.difference(lanes.difference(raised, b), product),
        ]
    }

    /// Twists one vector from each third, at index `place` within the thirds: (a, b, c) becomes (a,
    /// τ·b, τ²·c), where τ is a power of ω that depends on the point. a keeps its range, and the
    /// other two come out in `offset` + [0, 2).
    #[inline(always)]
    fn twist(&self, [a, b, c]: [L::Vector; 3], place: usize, offset: i64) -> [L::Vector; 3] {
        let [once, twice] = self.twists[place % 3];
        [a, self.lanes.mul(self.m, b, once, offset), self.lanes.mul(self.m, c, twice, offset)]
    }
}
