//! Residues in AVX-512's 52-bit multipliers, with Shoup's products.
//!
//! A residue is the low 52 bits of its lane. The multipliers ignore the bits above, so those are
//! never cleared, and bit 51 serves both to test a range and as a sign.
//!
//! - loose: anything below 2⁵², which exceeds 4p;
//! - shrunk: below 2⁵² − 2p;
//! - tight: below 2p.

#![allow(unsafe_code)]

use std::arch::x86_64::*;

use bytemuck::{cast, cast_ref};

use super::lanes::{Lanes, SPAN};
use super::plan::{MAX_PIECES, PIECE_BYTES, coefficient_bytes, pieces};
use super::primes::Prime;
use crate::system::simd::{Avx512, intrinsics};

type V = __m512i;

const LOW_52: u64 = (1 << 52) - 1;

#[derive(Clone, Copy)]
pub struct Modulus {
    p: V,
    twice: V,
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
    const fn table(primes: usize, to_pieces: bool) -> [Self; MAX_PIECES] {
        let mut table = [Self::NONE; MAX_PIECES];
        let mut packed = 0;
        while packed < 8 * coefficient_bytes(primes) {
            let (lane, byte) =
                (packed / coefficient_bytes(primes), packed % coefficient_bytes(primes));
            let spread = 64 * (byte / PIECE_BYTES) + 8 * lane + byte % PIECE_BYTES;
            let (target, source) = if to_pieces { (spread, packed) } else { (packed, spread) };
            table[target / 64].connect(target % 64, source);
            packed += 1;
        }
        table
    }
}

impl Avx512 {
    #[inline(always)]
    fn minus(self, a: V, b: V) -> V {
        intrinsics!(self, _mm512_sub_epi64(a, b))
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

    /// sum + t, where t ≡ x·w is below 2p. The twiddle holds w and ⌊w·2⁵²/p⌋.
    #[inline(always)]
    fn add_multiple(self, m: Modulus, sum: V, x: V, [w, quotient]: [V; 2]) -> V {
        self.low(self.low(sum, x, w), self.high(self.splat(0), x, quotient), m.negated)
    }

    /// x + `term` in the lanes where x has bit 51.
    #[inline(always)]
    fn add_where_bit_51(self, x: V, term: V) -> V {
        intrinsics!(
            self,
            _mm512_mask_add_epi64(x, _mm512_test_epi64_mask(x, self.splat(1 << 51)), x, term)
        )
    }

    #[inline(always)]
    fn is_tight(self, m: Modulus, x: V) -> bool {
        intrinsics!(self, _mm512_cmpge_epu64_mask(self.and(x, self.splat(LOW_52)), m.twice) == 0)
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
    fn modulus(self, Prime(p): Prime) -> Modulus {
        // p = 1 + c·2³⁰, so p·(2 − p) = 1 − c²·2⁶⁰.
        let negated_inverse = self.splat(p - 2);
        Modulus {
            p: self.splat(p),
            twice: self.splat(2 * p),
            negated: self.splat(p.wrapping_neg()),
            negated_inverse,
        }
    }

    /// w·2⁵² mod p
    fn seed(prime: Prime, value: u64) -> u64 {
        prime.mul(value, 1 << 52)
    }

    #[inline(always)]
    fn mul_seed(self, m: Modulus, seed: V, by: [V; 2]) -> V {
        let product = self.and(self.mul(m, seed, by), self.splat(LOW_52));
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
    fn mul(self, m: Modulus, x: V, w: [V; 2]) -> V {
        self.add_multiple(m, self.splat(0), x, w)
    }

    #[inline(always)]
    fn sum(self, a: V, b: V) -> V {
        self.plus(a, b)
    }

    #[inline(always)]
    fn difference(self, m: Modulus, a: V, b: V) -> V {
        debug_assert!(self.is_tight(m, a) && self.is_tight(m, b));
        self.minus(a, self.minus(b, m.twice))
    }

    /// a + b − 2p lies between ∓2p, so bit 51 is its sign.
    #[inline(always)]
    fn add(self, m: Modulus, a: V, b: V) -> V {
        self.add_where_bit_51(self.plus(a, self.minus(b, m.twice)), m.twice)
    }

    #[inline(always)]
    fn subtract(self, m: Modulus, a: V, b: V) -> V {
        self.add_where_bit_51(self.minus(a, b), m.twice)
    }

    /// What lacks bit 51 is below 2⁵¹, and so already shrunk.
    #[inline(always)]
    fn shrink(self, m: Modulus, x: V) -> V {
        self.add_where_bit_51(x, self.plus(m.negated, m.negated))
    }

    #[inline(always)]
    fn shrink_lazily(self, m: Modulus, x: V) -> V {
        self.shrink(m, x)
    }

    #[inline(always)]
    fn add_lazily(self, m: Modulus, a: V, b: V) -> V {
        self.add(m, a, b)
    }

    /// a + t and a + 2p − t both lie from a to a + 2p.
    #[inline(always)]
    fn butterfly(self, m: Modulus, [a, b]: [V; 2], w: [V; 2]) -> [V; 2] {
        debug_assert!(
            !self.shares_bits(
                self.plus(self.and(a, self.splat(LOW_52)), m.twice),
                self.splat(!LOW_52)
            )
        );
        let sum = self.add_multiple(m, a, b, w);
        [sum, self.minus(self.plus(self.plus(a, a), m.twice), sum)]
    }

    /// Montgomery's reduction. The high halves add up to less than 2.01p, and the multiple of p
    /// adds at most p more. Its low half completes that of the sum to 0 or 2⁵².
    #[inline(always)]
    fn dot(self, m: Modulus, a: [V; 2], b: [V; 2]) -> V {
        let low = self.low(self.low(self.splat(LOW_52), a[0], b[0]), a[1], b[1]);
        let high = self.high(self.high(self.plus(m.negated, m.negated), a[0], b[0]), a[1], b[1]);
        // Starting `low` at 2⁵² − 1 rounds its carry up; starting this at −1/p makes up for that.
        let multiple = self.low(m.negated_inverse, low, m.negated_inverse);
        let signed = self.high(self.plus(high, self.shift_right(low, 52)), multiple, m.p);
        self.add_where_bit_51(signed, m.twice)
    }

    #[inline(always)]
    fn embed(self, integer: V) -> V {
        integer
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
    fn read_pieces<const PRIMES: usize>(self, bytes: &[u8; SPAN]) -> [V; MAX_PIECES] {
        let [a, b, c]: [V; 3] = cast(*bytes);
        let table = const { &Shuffle::table(PRIMES, true) };
        let mut spread = [self.splat(0); MAX_PIECES];
        for index in 0..pieces(PRIMES) {
            spread[index] = self.shuffle(&table[index], [a, b, c, c]);
        }
        spread
    }

    #[inline(always)]
    fn write_pieces<const PRIMES: usize>(self, pieces: [V; MAX_PIECES], bytes: &mut [u8; SPAN]) {
        let table = const { &Shuffle::table(PRIMES, false) };
        let (vectors, _) = bytes.as_chunks_mut::<64>();
        for index in 0..coefficient_bytes(PRIMES).div_ceil(8) {
            vectors[index] = cast(self.shuffle(&table[index], pieces));
        }
    }
}
