//! Residues in AVX-512's 52-bit multipliers, with Shoup's products.
//!
//! A residue is the low 52 bits of its lane. The multipliers ignore the bits above, so those are
//! never cleared.

#![allow(unsafe_code)]

use std::arch::x86_64::*;

use bytemuck::{cast, cast_ref};

use super::{Lanes, MAX_PIECES, PIECE_BYTES, SPAN, pieces};
use crate::system::simd::{Avx512, intrinsics};

type V = __m512i;

const LOW_52: u64 = (1 << 52) - 1;

#[derive(Clone, Copy)]
pub struct Modulus {
    p: V,
    negated: V,
    /// −1/p, modulo 2⁵².
    negated_inverse: V,
}

/// A permutation of bytes: where each comes from, and which of them are taken from where.
#[derive(Clone, Copy)]
struct Shuffle {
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
            packed += 1;
        }
        table
    }
}

impl Avx512 {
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
    fn add_multiple(self, m: Modulus, sum: V, x: V, [w, scaled]: [V; 2], offset: i64) -> V {
        let quotient = self.high(self.splat(-offset as u64), x, scaled);
        self.low(self.low(sum, x, w), quotient, m.negated)
    }

    #[inline(always)]
    fn is_within(self, m: Modulus, x: V, range: std::ops::Range<u64>) -> bool {
        let p = cast::<V, [u64; 8]>(m.p)[0];
        cast::<V, [u64; 8]>(x)
            .iter()
            .all(|x| (range.start * p..range.end * p).contains(&(x & LOW_52)))
    }

    #[inline(always)]
    fn select(self, a: V, lanes: [u64; 8], b: V) -> V {
        intrinsics!(self, _mm512_permutex2var_epi64(a, cast(lanes), b))
    }

    #[inline(always)]
    fn shuffle(self, shuffle: &Shuffle, from: [V; 4]) -> V {
        let sources = cast(shuffle.sources);
        let first = intrinsics!(
            self,
            _mm512_maskz_permutex2var_epi8(shuffle.from_first_two, from[0], sources, from[1])
        );
        if shuffle.from_rest == 0 {
            return first;
        }
        self.or(
            first,
            intrinsics!(
                self,
                _mm512_maskz_permutex2var_epi8(shuffle.from_rest, from[2], sources, from[3])
            ),
        )
    }
}

impl Lanes for Avx512 {
    const WIDTH: usize = 8;
    const DOT_SHIFT: u64 = 52;
    type Vector = V;
    type Twiddle = [V; 2];
    type Modulus = Modulus;

    #[inline(always)]
    fn enter<R>(self, kernel: impl FnOnce() -> R) -> R {
        Avx512::enter(self, kernel)
    }

    #[inline(always)]
    fn prefetch(self, vector: &V) {
        intrinsics!(self, _mm_prefetch::<_MM_HINT_T1>(std::ptr::from_ref(vector).cast()));
    }

    #[inline(always)]
    fn modulus(self, p: u64) -> Modulus {
        // p = 1 + c·2²⁶, so p·(2 − p) = 1 − c²·2⁵².
        let negated_inverse = self.splat(p - 2);
        Modulus { p: self.splat(p), negated: self.splat(p.wrapping_neg()), negated_inverse }
    }

    /// w·2⁵² mod p
    fn seed(p: u64, value: u64) -> u64 {
        ((u128::from(value) << 52) % u128::from(p)) as u64
    }

    #[inline(always)]
    fn mul_seed(self, m: Modulus, seed: V, by: [V; 2]) -> V {
        let product = self.and(self.mul(m, seed, by, 0), self.splat(LOW_52));
        intrinsics!(self, _mm512_min_epu64(product, self.minus(product, m.p)))
    }

    /// w·2⁵² = quotient·p + seed, which gives the quotient modulo 2⁵², and then w.
    #[inline(always)]
    fn twiddle(self, m: Modulus, seed: V) -> [V; 2] {
        let quotient = self.low(self.splat(0), seed, m.negated_inverse);
        [self.high(self.splat(1), quotient, m.p), quotient]
    }

    #[inline(always)]
    fn negate(self, m: Modulus, [w, quotient]: [V; 2]) -> [V; 2] {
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
    fn offset(self, m: Modulus, x: V, offset: i64) -> V {
        self.plus(x, intrinsics!(self, _mm512_mullo_epi64(m.p, self.splat(offset as u64))))
    }

    /// p is so near 2⁴⁹ that the top three bits are as good as the quotient.
    #[inline(always)]
    fn reduce(self, m: Modulus, x: V, offset: i64) -> V {
        let multiples = self.minus(self.splat(offset as u64), cast([0_u64, 1, 2, 3, 4, 5, 6, 7]));
        let table = intrinsics!(self, _mm512_mullo_epi64(m.p, multiples));
        self.plus(x, intrinsics!(self, _mm512_permutexvar_epi64(self.shift_right(x, 49), table)))
    }

    /// Bit 51 is the sign.
    #[inline(always)]
    fn tighten(self, m: Modulus, x: V) -> V {
        let is_negative = intrinsics!(self, _mm512_test_epi64_mask(x, self.splat(1 << 51)));
        intrinsics!(self, _mm512_mask_add_epi64(x, is_negative, x, self.plus(m.p, m.p)))
    }

    #[inline(always)]
    fn mul(self, m: Modulus, x: V, w: [V; 2], offset: i64) -> V {
        self.add_multiple(m, self.splat(0), x, w, offset)
    }

    #[inline(always)]
    fn butterfly(self, m: Modulus, [a, b]: [V; 2], w: [V; 2]) -> [V; 2] {
        let sum = self.add_multiple(m, a, b, w, -1);
        [sum, self.minus(self.plus(a, a), sum)]
    }

    /// Montgomery's reduction. Each high half is below 7·1.13/8, which is less than 1, and the
    /// multiple of p adds less than 1 more. Its low half completes that of the sum to 0 or 2⁵².
    #[inline(always)]
    fn dot<const N: usize>(self, m: Modulus, a: [V; N], b: [V; N]) -> V {
        let mut low = self.splat(LOW_52);
        let mut high = self.offset(m, self.splat(0), if N == 2 { -2 } else { 0 });
        for i in 0..N {
            [low, high] = self.add_product([low, high], a[i], b[i]);
        }
        // Starting `low` at 2⁵² − 1 rounds its carry up; starting this at −1/p makes up for that.
        let multiple = self.low(m.negated_inverse, low, m.negated_inverse);
        let sum = self.high(self.plus(high, self.shift_right(low, 52)), multiple, m.p);
        if N == 2 { self.tighten(m, sum) } else { self.reduce(m, sum, 0) }
    }

    #[inline(always)]
    fn is_loose(self, m: Modulus, x: V) -> bool {
        self.is_within(m, x, 1..7)
    }

    #[inline(always)]
    fn is_tight(self, m: Modulus, x: V) -> bool {
        self.is_within(m, x, 0..2)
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
    fn lift(self, _: Modulus, x: V) -> V {
        x
    }

    #[inline(always)]
    fn add_product(self, [low, high]: [V; 2], a: V, b: V) -> [V; 2] {
        [self.low(low, a, b), self.high(high, a, b)]
    }

    #[inline(always)]
    fn splat(self, word: u64) -> V {
        intrinsics!(self, _mm512_set1_epi64(word as i64))
    }

    #[inline(always)]
    fn plus(self, a: V, b: V) -> V {
        intrinsics!(self, _mm512_add_epi64(a, b))
    }

    #[inline(always)]
    fn minus(self, a: V, b: V) -> V {
        intrinsics!(self, _mm512_sub_epi64(a, b))
    }

    #[inline(always)]
    fn or(self, a: V, b: V) -> V {
        intrinsics!(self, _mm512_or_si512(a, b))
    }

    #[inline(always)]
    fn and(self, a: V, b: V) -> V {
        intrinsics!(self, _mm512_and_si512(a, b))
    }

    #[inline(always)]
    fn shift_left(self, x: V, bits: usize) -> V {
        intrinsics!(self, _mm512_sllv_epi64(x, self.splat(bits as u64)))
    }

    #[inline(always)]
    fn shift_right(self, x: V, bits: usize) -> V {
        intrinsics!(self, _mm512_srlv_epi64(x, self.splat(bits as u64)))
    }

    #[inline(always)]
    fn shares_bits(self, a: V, b: V) -> bool {
        intrinsics!(self, _mm512_test_epi64_mask(a, b) != 0)
    }

    #[inline(always)]
    fn slide_one(self, before: V, x: V) -> V {
        intrinsics!(self, _mm512_alignr_epi64::<7>(x, before))
    }

    #[inline(always)]
    fn slide_two(self, before: V, x: V) -> V {
        intrinsics!(self, _mm512_alignr_epi64::<6>(x, before))
    }

    #[inline(always)]
    fn reflect(self, first: V, rest: V) -> V {
        self.select(first, [0, 1, 14, 15, 12, 13, 10, 11], rest)
    }

    /// An 8×8 transposition: each round swaps one bit of the lane with one of the vector's index.
    #[inline(always)]
    fn runs_to_lanes(self, mut tile: [V; 8]) -> [V; 8] {
        for (gap, lower, upper) in [
            (1, [0, 8, 2, 10, 4, 12, 6, 14], [1, 9, 3, 11, 5, 13, 7, 15]),
            (2, [0, 1, 8, 9, 4, 5, 12, 13], [2, 3, 10, 11, 6, 7, 14, 15]),
            (4, [0, 1, 2, 3, 8, 9, 10, 11], [4, 5, 6, 7, 12, 13, 14, 15]),
        ] {
            for pair in 0..4 {
                let index = pair / gap * 2 * gap + pair % gap;
                let (a, b) = (tile[index], tile[index + gap]);
                (tile[index], tile[index + gap]) =
                    (self.select(a, lower, b), self.select(a, upper, b));
            }
        }
        tile
    }

    #[inline(always)]
    fn lanes_to_runs(self, tile: [V; 8]) -> [V; 8] {
        self.runs_to_lanes(tile)
    }

    #[inline(always)]
    fn read_pieces<const BYTES: usize>(self, bytes: &[u8; SPAN]) -> [V; MAX_PIECES] {
        let [a, b, c]: [V; 3] = cast(*bytes);
        let table = const { &Shuffle::table(BYTES, true) };
        let mut spread = [self.splat(0); MAX_PIECES];
        for index in 0..pieces(BYTES) {
            spread[index] = self.shuffle(&table[index], [a, b, c, c]);
        }
        spread
    }

    #[inline(always)]
    fn write_pieces<const BYTES: usize>(self, pieces: [V; MAX_PIECES], bytes: &mut [u8; SPAN]) {
        let table = const { &Shuffle::table(BYTES, false) };
        let (vectors, _) = bytes.as_chunks_mut::<64>();
        for index in 0..BYTES.div_ceil(8) {
            vectors[index] = cast(self.shuffle(&table[index], pieces));
        }
    }
}
