//! Residues in AVX-512's 52-bit multipliers, with Shoup's products.
//!
//! A residue is the low 52 bits of its lane. The multipliers ignore the bits above, so those are
//! never cleared.

#![allow(unsafe_code)]

use std::arch::x86_64::*;

use bytemuck::{cast_ref, must_cast};

use super::{
    Lanes, MAX_BYTES, MAX_PIECES, PIECE_BYTES, PRIME_BITS, ResidueRange, SPAN_BYTES, expect_in,
};
use crate::system::simd::{Avx512, Vectors, avx512_intrinsics as intrinsics};

type V = __m512i;

const LOW_52: u64 = (1 << 52) - 1;

#[derive(Clone, Copy)]
pub struct IfmaModulus {
    p: V,
    negated: V,
    /// −1/p, modulo 2⁵².
    negated_inverse: V,
}

/// A permutation of bytes: where each comes from, and which of them are taken from where.
#[derive(Clone, Copy)]
pub struct Shuffle {
    sources: [u8; 64],
    from_first_two: u64,
    from_rest: u64,
}

impl Shuffle {
    const NONE: Self = Self { sources: [0; 64], from_first_two: 0, from_rest: 0 };

    const fn connect(&mut self, target: usize, source: usize) {
        self.sources[target] = source as u8;
        let mask = if source < 128 { &mut self.from_first_two } else { &mut self.from_rest };
        *mask |= 1 << target;
    }

    /// From packed coefficients to vectors of pieces, or back.
    const fn table(bytes: usize, to_pieces: bool) -> [Self; MAX_PIECES] {
        let mut table = [Self::NONE; MAX_PIECES];
        let mut packed = 0;
        while packed < 8 * bytes {
            let (lane, byte) = (packed / bytes, packed % bytes);
            let spread = 64 * (byte / PIECE_BYTES) + 8 * lane + byte % PIECE_BYTES;
            let (target, source) = if to_pieces { (spread, packed) } else { (packed, spread) };
            table[target / 64].connect(target % 64, source);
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

    /// sum + x·w, with `mul`'s range. The twiddle holds w and ⌊w·2⁵²/p⌋, so the quotient falls
    /// short by less than 1 + x/2⁵². Starting the quotient elsewhere than at zero costs nothing.
    #[inline(always)]
    fn add_multiple(self, m: IfmaModulus, sum: V, x: V, [w, scaled]: [V; 2], offset: i64) -> V {
        expect_in(self, m, ResidueRange::Factor, &[x]);
        let quotient = self.high(self.splat(-offset as u64), x, scaled);
        self.low(self.low(sum, x, w), quotient, m.negated)
    }

    /// `first`·p, and each multiple below it in turn.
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

    /// Of three vectors, or four.
    #[inline(always)]
    fn shuffle(self, shuffle: &Shuffle, [a, b, c]: [V; 3], fourth: Option<V>) -> V {
        let Shuffle { sources, from_first_two, from_rest } = *shuffle;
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
    type PieceLayout = [Shuffle; MAX_PIECES];

    #[inline(always)]
    fn modulus(self, p: u64) -> IfmaModulus {
        // p = 1 + c·2²⁶, so p·(2 − p) = 1 − c²·2⁵².
        let negated_inverse = self.splat(p - 2);
        IfmaModulus { p: self.splat(p), negated: self.splat(p.wrapping_neg()), negated_inverse }
    }

    /// w·2⁵² mod p
    fn seed(p: u64, value: u64) -> u64 {
        ((u128::from(value) << 52) % u128::from(p)) as u64
    }

    #[inline(always)]
    fn mul_seed(self, m: IfmaModulus, seed: V, by: [V; 2]) -> V {
        self.raise_negative(self.mul(m, seed, by, -1), m.p)
    }

    /// w·2⁵² = quotient·p + seed, which gives the quotient modulo 2⁵², and then w.
    #[inline(always)]
    fn twiddle(self, m: IfmaModulus, seed: V) -> [V; 2] {
        let quotient = self.low(self.splat(0), seed, m.negated_inverse);
        [self.high(self.splat(1), quotient, m.p), quotient]
    }

    /// As `twiddle`, for the seed s = seed·w − q·p that `mul` would give, which is below 1⅛. So the
    /// twiddle's quotient falls short by that much, and it is −s/p = q − seed·w/p modulo 2⁵².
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

    /// p is so near 2⁴⁹ that the top three bits are as good as the quotient.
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

    #[inline(always)]
    fn butterfly(self, m: IfmaModulus, [a, b]: [V; 2], w: [V; 2]) -> [V; 2] {
        let sum = self.add_multiple(m, a, b, w, -1);
        [sum, self.minus(self.plus(a, a), sum)]
    }

    #[inline(always)]
    fn for_dot(self, _: IfmaModulus, x: V) -> V {
        x
    }

    /// Montgomery's reduction. At most four high halves are each below 5.01²/8, and the multiple of
    /// p adds less than 1. Its low half completes that of the sum to 0 or 2⁵². So the result is
    /// below 16, with no stray bits above, and four of its bits give the quotient.
    #[inline(always)]
    fn dot<const N: usize>(self, m: IfmaModulus, a: [V; N], b: [V; N]) -> V {
        expect_in(self, m, ResidueRange::Transformed, &b);
        let [mut low, mut high] = [self.splat(LOW_52), self.splat(0)];
        for i in 0..N {
            [low, high] = self.add_product([low, high], a[i], b[i]);
        }
        // Starting `low` at 2⁵² − 1 rounds its carry up; starting this at −1/p makes up for that.
        let multiple = self.low(m.negated_inverse, low, m.negated_inverse);
        let sum = self.high(self.plus(high, self.shift_right(low, 52)), multiple, m.p);
        let (few, many) = (self.multiples(m, 0), self.multiples(m, -8));
        let quotient = self.shift_right(sum, PRIME_BITS);
        self.plus(sum, intrinsics!(self, _mm512_permutex2var_epi64(few, quotient, many)))
    }

    #[inline(always)]
    fn is_in(self, m: IfmaModulus, x: V, band: ResidueRange) -> bool {
        let hundredths = match band {
            ResidueRange::Reduced => 0..101,
            ResidueRange::Tight => 0..200,
            ResidueRange::Loose => 100..700,
            ResidueRange::Transformed => 0..501,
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
    fn shorten(self, m: IfmaModulus, x: V) -> V {
        self.and(self.raise_negative(self.reduce(m, x, -1), m.p), self.splat(LOW_52))
    }

    #[inline(always)]
    fn lengthen(self, m: IfmaModulus, integer: V) -> V {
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
        static LAYOUTS: [[Shuffle; MAX_PIECES]; MAX_BYTES + 1] = {
            let (mut layouts, mut bytes) = ([[Shuffle::NONE; MAX_PIECES]; MAX_BYTES + 1], 0);
            while bytes <= MAX_BYTES {
                layouts[bytes] = Shuffle::table(bytes, true);
                bytes += 1;
            }
            layouts
        };
        LAYOUTS[bytes]
    }

    /// Shoup's products, with one quotient for all. The first piece is below ½, and each later one
    /// adds less than 1 + 1/16. The first is read with the byte above it, which is all that the
    /// second's product would add to the low 52 bits.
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
            pieces[index] = self.shuffle(&Shuffle { from_rest, ..layout[index] }, [a, b, c], None);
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
        let table = const { &Shuffle::table(BYTES, false) };
        let ([a, b, c, d], (vectors, _)) = (pieces, bytes.as_chunks_mut::<64>());
        let fourth = (BYTES > 3 * PIECE_BYTES).then_some(d);
        for index in 0..BYTES.div_ceil(8) {
            vectors[index] = must_cast(self.shuffle(&table[index], [a, b, c], fourth));
        }
    }
}
