//! Residues as unsigned integers, in AVX-512's 52-bit multipliers (IFMA).
//!
//! A residue is the low 52 bits of its lane. The multipliers ignore the bits above, so those are
//! never cleared. Ranges are in units of p, which is just below 2⁴⁹, so 52 bits hold [0, 8).
//!
//! A product with a constant w is by Shoup's method. The twiddle is w and w′ = ⌊w·2⁵²/p⌋. With
//! q = ⌊x·w′/2⁵²⌋, the product is x·w − q·p, which is small enough to be computed modulo 2⁵². The
//! seed, from which both words of a twiddle follow, is w·2⁵² mod p: w in Montgomery's form. A
//! product of two variables, in `dot`, is by Montgomery's method.

#![allow(unsafe_code)]

use std::arch::x86_64::*;

use bytemuck::{cast_ref, must_cast};

use super::{
    Lanes, MAX_BYTES, MAX_PIECES, PIECE_BYTES, PRIME_BITS, ResidueRange, SPAN_BYTES, expect_in,
};
use crate::system::simd::{Avx512, Vectors, avx512_intrinsics as intrinsics};

type V = __m512i;

const LOW_52: u64 = (1 << 52) - 1;

/// p, −p and −1/p modulo 2⁵², in every lane.
#[derive(Clone, Copy)]
pub struct IfmaModulus {
    p: V,
    negated: V,
    negated_inverse: V,
}

/// How to make one vector from the bytes of up to four.
#[derive(Clone, Copy)]
pub struct BytePermutation {
    /// For each byte of the result, the index of its source among the 256.
    sources: [u8; 64],
    /// A mask of the result's bytes that come from the first two vectors.
    from_first_two: u64,
    /// A mask of those bytes of the result that come from the third or the fourth vector. A byte in
    /// neither mask is zero.
    from_rest: u64,
}

impl BytePermutation {
    const NONE: Self = Self { sources: [0; 64], from_first_two: 0, from_rest: 0 };

    const fn connect(&mut self, target: usize, source: usize) {
        self.sources[target] = source as u8;
        let mask = if source < 128 { &mut self.from_first_two } else { &mut self.from_rest };
        *mask |= 1 << target;
    }

    /// If `to_pieces`, the permutations that make a vector for each piece from eight consecutive
    /// coefficients of so many `bytes`. If not, those that make each 64 bytes of the coefficients
    /// from such vectors.
    const fn table(bytes: usize, to_pieces: bool) -> [Self; MAX_PIECES] {
        let mut table = [Self::NONE; MAX_PIECES];
        let mut packed = 0;
        while packed < 8 * bytes {
            let (lane, byte) = (packed / bytes, packed % bytes);
            let spread = 64 * (byte / PIECE_BYTES) + 8 * lane + byte % PIECE_BYTES;
            let (target, source) = if to_pieces { (spread, packed) } else { (packed, spread) };
            table[target / 64].connect(target % 64, source);
            // `read_residues` wants the first piece with one byte of the second above it.
            if to_pieces && byte == PIECE_BYTES {
                table[0].connect(8 * lane + byte, packed);
            }
            packed += 1;
        }
        table
    }
}

impl<const EMULATED: bool> Avx512<EMULATED> {
    #[inline(always)]
    fn times(self, x: V, factor: u64) -> V {
        intrinsics!(self, _mm512_mullo_epi64(x, self.splat(factor)))
    }

    /// sum + (a·b mod 2⁵²)
    #[inline(always)]
    fn low(self, sum: V, a: V, b: V) -> V {
        intrinsics!(self, _mm512_madd52lo_epu64(sum, a, b))
    }

    /// sum + ⌊a·b/2⁵²⌋
    #[inline(always)]
    fn high(self, sum: V, a: V, b: V) -> V {
        intrinsics!(self, _mm512_madd52hi_epu64(sum, a, b))
    }

    /// sum + x·w, where the product is taken in `offset` + [0, 1 + x/8).
    ///
    /// The quotient q falls short of x·w/p by less than 1 + x/2⁵², which with x in units of p is
    /// 1 + x/8. The offset costs nothing, for it is the value that q's accumulator starts from.
    #[inline(always)]
    fn add_multiple(self, m: IfmaModulus, sum: V, x: V, [w, scaled]: [V; 2], offset: i64) -> V {
        expect_in(self, m, ResidueRange::Factor, &[x]);
        let quotient = self.high(self.splat(-offset as u64), x, scaled);
        self.low(self.low(sum, x, w), quotient, m.negated)
    }

    /// (`first` − k)·p in lane k: a table for a permutation to look up.
    #[inline(always)]
    fn multiples(self, m: IfmaModulus, first: i64) -> V {
        let factors = self.minus(self.splat(first as u64), must_cast([0_u64, 1, 2, 3, 4, 5, 6, 7]));
        intrinsics!(self, _mm512_mullo_epi64(m.p, factors))
    }

    /// x, plus `term` if x is negative. Bit 51 is the sign.
    #[inline(always)]
    fn raise_negative(self, x: V, term: V) -> V {
        let is_negative = intrinsics!(self, _mm512_test_epi64_mask(x, self.splat(1 << 51)));
        intrinsics!(self, _mm512_mask_add_epi64(x, is_negative, x, term))
    }

    /// Applies a permutation to the bytes of three vectors, and of a `fourth` if there is one.
    #[inline(always)]
    fn shuffle(self, shuffle: &BytePermutation, [a, b, c]: [V; 3], fourth: Option<V>) -> V {
        let BytePermutation { sources, from_first_two, from_rest } = *shuffle;
        let sources = must_cast(sources);
        let first =
            intrinsics!(self, _mm512_maskz_permutex2var_epi8(from_first_two, a, sources, b));
        match fourth {
            _ if from_rest == 0 => first,
            None => intrinsics!(self, _mm512_mask_permutexvar_epi8(first, from_rest, sources, c)),
            Some(d) => self.or(
                first,
                intrinsics!(self, _mm512_maskz_permutex2var_epi8(from_rest, c, sources, d)),
            ),
        }
    }
}

impl<const EMULATED: bool> Lanes for Avx512<EMULATED> {
    const DOT_SHIFT: u64 = 52;
    const PRODUCT_BIAS: [u64; 2] = [0; 2];
    type Twiddle = [V; 2];
    type Modulus = IfmaModulus;
    type PieceLayout = [BytePermutation; MAX_PIECES];

    #[inline(always)]
    fn modulus(self, p: u64) -> IfmaModulus {
        // p = 1 + c·2²⁶, so p·(2 − p) = 1 − c²·2⁵², and −1/p ≡ p − 2 modulo 2⁵².
        let negated_inverse = self.splat(p - 2);
        IfmaModulus { p: self.splat(p), negated: self.splat(p.wrapping_neg()), negated_inverse }
    }

    /// w·2⁵² mod p
    fn seed(p: u64, value: u64) -> u64 {
        ((u128::from(value) << 52) % u128::from(p)) as u64
    }

    /// The product lies in [−1, ⅛), and adding p to a negative one reduces it fully.
    #[inline(always)]
    fn mul_seed(self, m: IfmaModulus, seed: V, by: [V; 2]) -> V {
        self.raise_negative(self.mul(m, seed, by, -1), m.p)
    }

    /// By definition w·2⁵² = w′·p + seed. So w′ ≡ −seed/p modulo 2⁵², and, as 0 < seed < 2⁵²,
    /// w = ⌊w′·p/2⁵²⌋ + 1.
    #[inline(always)]
    fn twiddle(self, m: IfmaModulus, seed: V) -> [V; 2] {
        let quotient = self.low(self.splat(0), seed, m.negated_inverse);
        [self.high(self.splat(1), quotient, m.p), quotient]
    }

    /// The seed of the product is s = seed·w − q·p, with Shoup's quotient q, and is below 1⅛ if it
    /// is not reduced further. The twiddle's second word is −s/p ≡ q − seed·w/p modulo 2⁵², which
    /// needs no s. That word falls short of its ideal value by up to 1⅛ where an exact twiddle's
    /// does by up to 1, which gives the wider range.
    #[inline(always)]
    fn approximate_twiddle(self, m: IfmaModulus, seed: V, [w, scaled]: [V; 2]) -> [V; 2] {
        let zero = self.splat(0);
        let quotient =
            self.low(self.high(zero, seed, scaled), seed, self.low(zero, w, m.negated_inverse));
        [self.high(self.splat(1), quotient, m.p), quotient]
    }

    #[inline(always)]
    fn negate(self, m: IfmaModulus, [w, quotient]: [V; 2]) -> [V; 2] {
        [self.minus(m.p, w), self.minus(self.splat(LOW_52), quotient)]
    }

    #[inline(always)]
    fn broadcast(self, twiddles: &[V; 2], lane: usize) -> [V; 2] {
        let [w, quotient]: &[[u64; 8]; 2] = cast_ref(twiddles);
        [self.splat(w[lane]), self.splat(quotient[lane])]
    }

    #[inline(always)]
    fn sum(self, a: V, b: V) -> V {
        self.plus(a, b)
    }

    #[inline(always)]
    fn difference(self, a: V, b: V) -> V {
        self.minus(a, b)
    }

    #[inline(always)]
    fn offset(self, m: IfmaModulus, x: V, offset: i64) -> V {
        self.plus(x, self.times(m.p, offset as u64))
    }

    /// p is so near 2⁴⁹ that the top three of the 52 bits serve as the quotient k. A permutation
    /// looks up (`offset` − k)·p, and what is left is below 2⁴⁹ + 7·(2⁴⁹ − p) < 1.05·p.
    #[inline(always)]
    fn reduce(self, m: IfmaModulus, x: V, offset: i64) -> V {
        expect_in(self, m, ResidueRange::Factor, &[x]);
        let table = self.multiples(m, offset);
        self.plus(
            x,
            intrinsics!(self, _mm512_permutexvar_epi64(self.shift_right(x, PRIME_BITS), table)),
        )
    }

    #[inline(always)]
    fn tighten(self, m: IfmaModulus, x: V) -> V {
        self.raise_negative(x, self.plus(m.p, m.p))
    }

    #[inline(always)]
    fn mul(self, m: IfmaModulus, x: V, w: [V; 2], offset: i64) -> V {
        self.add_multiple(m, self.splat(0), x, w, offset)
    }

    /// The sum comes from the multiplier's accumulator, and a − w·b = 2a − (a + w·b).
    #[inline(always)]
    fn butterfly(self, m: IfmaModulus, [a, b]: [V; 2], w: [V; 2]) -> [V; 2] {
        let sum = self.add_multiple(m, a, b, w, -1);
        [sum, self.minus(self.plus(a, a), sum)]
    }

    #[inline(always)]
    fn for_dot(self, _: IfmaModulus, x: V) -> V {
        x
    }

    /// Montgomery's reduction: with S the sum of the products and k ≡ −S/p modulo 2⁵², the result
    /// is (S + k·p)/2⁵².
    ///
    /// The low halves of S and k·p add up to a multiple of 2⁵², so they only round the carry of S's
    /// low half up. At most four high halves are each below 5.05²/8, and that of k·p is below 1. So
    /// the total is below 16, with no stray bits above, and its top four bits serve as the quotient
    /// for a last reduction, which leaves less than 2⁴⁹ + 15·(2⁴⁹ − p) < 1.05·p.
    #[inline(always)]
    fn dot<const N: usize>(self, m: IfmaModulus, a: [V; N], b: [V; N]) -> V {
        expect_in(self, m, ResidueRange::Transformed, &b);
        let [mut low, mut high] = [self.splat(LOW_52), self.splat(0)];
        for i in 0..N {
            [low, high] = self.add_product([low, high], a[i], b[i]);
        }
        // `low` started at 2⁵² − 1, to round its carry up. Starting k at −1/p makes up for the −1.
        let multiple = self.low(m.negated_inverse, low, m.negated_inverse);
        let sum = self.high(self.plus(high, self.shift_right(low, 52)), multiple, m.p);
        let (few, many) = (self.multiples(m, 0), self.multiples(m, -8));
        let quotient = self.shift_right(sum, PRIME_BITS);
        self.plus(sum, intrinsics!(self, _mm512_permutex2var_epi64(few, quotient, many)))
    }

    #[inline(always)]
    fn is_in(self, m: IfmaModulus, x: V, range: ResidueRange) -> bool {
        let hundredths = match range {
            ResidueRange::Reduced => 0..105,
            ResidueRange::Tight => 0..200,
            ResidueRange::Loose => 100..700,
            ResidueRange::Transformed => 0..505,
            ResidueRange::Factor => 0..800,
        };
        let x = self.times(self.and(x, self.splat(LOW_52)), 100);
        let last = self.minus(self.times(m.p, hundredths.end), self.splat(1));
        let margins =
            self.or(self.minus(x, self.times(m.p, hundredths.start)), self.minus(last, x));
        !self.shares_bits(margins, self.splat(1 << 63))
    }

    #[inline(always)]
    fn embed(self, integer: V) -> V {
        integer
    }

    #[inline(always)]
    fn extract(self, factor: V) -> V {
        factor
    }

    #[inline(always)]
    fn encode(self, m: IfmaModulus, x: V) -> V {
        self.and(self.raise_negative(self.reduce(m, x, -1), m.p), self.splat(LOW_52))
    }

    #[inline(always)]
    fn decode(self, m: IfmaModulus, integer: V) -> V {
        self.plus(integer, m.p)
    }

    #[inline(always)]
    fn lift(self, _: IfmaModulus, x: V) -> V {
        x
    }

    #[inline(always)]
    fn add_biased_product(self, [low, high]: [V; 2], a: V, b: V) -> [V; 2] {
        [self.low(low, a, b), self.high(high, a, b)]
    }

    #[inline(always)]
    fn runs_to_lanes(self, mut tile: [V; 8]) -> [V; 8] {
        self.transpose(&mut tile);
        tile
    }

    #[inline(always)]
    fn lanes_to_runs(self, tile: [V; 8]) -> [V; 8] {
        self.runs_to_lanes(tile)
    }

    #[inline(always)]
    fn layout(self, bytes: usize) -> Self::PieceLayout {
        static LAYOUTS: [[BytePermutation; MAX_PIECES]; MAX_BYTES + 1] = {
            let (mut layouts, mut bytes) =
                ([[BytePermutation::NONE; MAX_PIECES]; MAX_BYTES + 1], 0);
            while bytes <= MAX_BYTES {
                layouts[bytes] = BytePermutation::table(bytes, true);
                bytes += 1;
            }
            layouts
        };
        LAYOUTS[bytes]
    }

    /// Σ pieceₖ·2⁴⁸ᵏ by Shoup's method, with one sum of quotients for all the pieces. The first
    /// piece is below ½, and each later one adds less than 1 + 1/16, so two are in [0, 2) and more
    /// need a reduction.
    ///
    /// Of the second piece times 2⁴⁸, only its lowest four bits reach the low 52. The first piece
    /// is read with those above it, which saves a multiplication.
    #[inline(always)]
    fn read_residues<const PIECES: usize>(
        self,
        m: IfmaModulus,
        weights: &[[V; 2]; PIECES],
        layout: &Self::PieceLayout,
        bytes: &[u8; SPAN_BYTES],
    ) -> V {
        let [a, b, c]: [V; 3] = must_cast(*bytes);
        let mut pieces = [self.splat(0); PIECES];
        for index in 0..PIECES {
            // Coefficients of two pieces do not reach the third vector.
            let from_rest = if PIECES > 2 { layout[index].from_rest } else { 0 };
            pieces[index] =
                self.shuffle(&BytePermutation { from_rest, ..layout[index] }, [a, b, c], None);
        }
        let (mut sum, mut quotient) =
            (pieces[0], self.high(self.splat(0), pieces[1], weights[1][1]));
        for index in 2..PIECES {
            let [weight, scaled] = weights[index];
            sum = self.low(sum, pieces[index], weight);
            quotient = self.high(quotient, pieces[index], scaled);
        }
        let residue = self.low(sum, quotient, m.negated);
        if PIECES == 2 { residue } else { self.reduce(m, residue, 0) }
    }

    #[inline(always)]
    fn write_pieces<const BYTES: usize>(
        self,
        pieces: [V; MAX_PIECES],
        bytes: &mut [u8; SPAN_BYTES],
    ) {
        let table = const { &BytePermutation::table(BYTES, false) };
        let ([a, b, c, d], (vectors, _)) = (pieces, bytes.as_chunks_mut::<64>());
        let fourth = (BYTES > 3 * PIECE_BYTES).then_some(d);
        for index in 0..BYTES.div_ceil(8) {
            vectors[index] = must_cast(self.shuffle(&table[index], [a, b, c], fourth));
        }
    }
}
