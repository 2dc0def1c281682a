//! Residues as whole numbers in doubles, multiplied exactly by fused multiply-adds.
//!
//! Residues are signed, and ranges are absolute values in units of p. Seeds and reduced values
//! are at most ½, give or take what the primes' margin absorbs. A product with such a factor needs
//! the other to be at most 8, and for one of size x it is at most ½ + x/16. Hence:
//!
//! - tight is 4/3: the inverse transform multiplies nothing above 16/3, and two of its products
//!   sum to 4/3;
//! - loose is 8/3: the forward one multiplies nothing above 10/3, and gives less than 2.

use bytemuck::{bytes_of, cast_slice, pod_read_unaligned};

use super::{
    Band, Lanes, MAX_BYTES, MAX_PIECES, PIECE_BYTES, PRIME_BITS, SPAN, expect_in, piece_bits,
    pieces,
};
use crate::system::simd::Doubles;

const TWO_52: f64 = (1_u64 << 52) as f64;
const TWO_104: f64 = TWO_52 * TWO_52;
/// Adding this rounds anything of size up to 2⁵¹ to a whole number, which the low bits then hold.
const ROUNDER: f64 = 1.5 * TWO_52;
const HALF_RANGE: f64 = (1_u64 << (PRIME_BITS - 1)) as f64;

#[derive(Clone, Copy)]
pub struct Modulus<V> {
    p: V,
    inverse: V,
}

#[inline(always)]
fn lane<T: bytemuck::Pod>(vector: &impl bytemuck::Pod, lane: usize) -> T {
    cast_slice(bytes_of(vector))[lane]
}

/// x less the nearest multiple of p, or nearly.
#[inline(always)]
fn remainder<L: Doubles>(lanes: L, m: Modulus<L::Vector>, x: L::Vector) -> L::Vector {
    let rounder = lanes.real(ROUNDER);
    lanes.fmsub(x, lanes.fsub(lanes.fmadd(rounder, x, m.inverse), rounder), m.p)
}

impl<L: Doubles<Vector = V>, V: bytemuck::Pod + Send + Sync> Lanes for L {
    const DOT_SHIFT: u64 = 0;
    const PRODUCT_BIAS: [u64; 2] = [(-ROUNDER).to_bits().wrapping_neg(), TWO_104.to_bits()];
    type Twiddle = V;
    type Modulus = Modulus<V>;
    type Layout = usize;

    #[inline(always)]
    fn modulus(self, p: u64) -> Modulus<V> {
        Modulus { p: self.real(p as f64), inverse: self.real(1.0 / p as f64) }
    }

    fn seed(p: u64, value: u64) -> u64 {
        (value as f64 - if value > p / 2 { p as f64 } else { 0.0 }).to_bits()
    }

    #[inline(always)]
    fn mul_seed(self, m: Modulus<V>, seed: V, by: V) -> V {
        self.reduce(m, self.mul(m, seed, by, 0), 0)
    }

    #[inline(always)]
    fn twiddle(self, m: Modulus<V>, seed: V) -> V {
        expect_in(self, m, Band::Reduced, &[seed]);
        seed
    }

    #[inline(always)]
    fn negate(self, _: Modulus<V>, w: V) -> V {
        self.plus(w, self.real(-0.0))
    }

    #[inline(always)]
    fn broadcast(self, twiddles: &V, index: usize) -> V {
        self.real(lane(twiddles, index))
    }

    #[inline(always)]
    fn sum(self, a: V, b: V) -> V {
        self.fadd(a, b)
    }

    #[inline(always)]
    fn difference(self, a: V, b: V) -> V {
        self.fsub(a, b)
    }

    #[inline(always)]
    fn offset(self, _: Modulus<V>, x: V, _: i64) -> V {
        x
    }

    #[inline(always)]
    fn reduce(self, m: Modulus<V>, x: V, _: i64) -> V {
        expect_in(self, m, Band::Factor, &[x]);
        remainder(self, m, x)
    }

    #[inline(always)]
    fn tighten(self, _: Modulus<V>, x: V) -> V {
        x
    }

    /// The rounded product less its rounding error is the exact one. The quotient suffers two
    /// roundings of 2⁻⁵³ each, so it is off by at most ½ + |x·w|/(p·2⁵²).
    #[inline(always)]
    fn mul(self, m: Modulus<V>, x: V, w: V, _: i64) -> V {
        expect_in(self, m, Band::Factor, &[x]);
        let rounded = self.fmul(x, w);
        self.fsub(remainder(self, m, rounded), self.fmsub(rounded, x, w))
    }

    #[inline(always)]
    fn butterfly(self, m: Modulus<V>, [a, b]: [V; 2], w: V) -> [V; 2] {
        let product = self.mul(m, b, w, 0);
        [self.fadd(a, product), self.fsub(a, product)]
    }

    #[inline(always)]
    fn for_dot<const N: usize>(self, m: Modulus<V>, x: V) -> V {
        self.reduce(m, x, 0)
    }

    /// Each b is at most 0.54, so each product is at most 0.68.
    #[inline(always)]
    fn dot<const N: usize>(self, m: Modulus<V>, a: [V; N], b: [V; N]) -> V {
        expect_in(self, m, Band::Reduced, &b);
        let mut sum = self.mul(m, a[0], b[0], 0);
        for i in 1..N {
            sum = self.fadd(sum, self.mul(m, a[i], b[i], 0));
        }
        self.reduce(m, sum, 0)
    }

    #[inline(always)]
    fn is_in(self, m: Modulus<V>, x: V, band: Band) -> bool {
        let multiple = match band {
            Band::Reduced => 0.54,
            Band::Tight => 4.0 / 3.0,
            Band::Loose => 8.0 / 3.0,
            Band::Factor => 7.0,
        };
        // The bits of absolute values are ordered as the values are.
        let sign = self.real(-0.0);
        let negated = self.or(x, sign);
        let limit = self.fmul(m.p, self.real(-multiple));
        !self.shares_bits(self.minus(limit, negated), sign)
    }

    #[inline(always)]
    fn embed(self, integer: V) -> V {
        self.fsub(self.or(integer, self.real(TWO_52)), self.real(TWO_52))
    }

    #[inline(always)]
    fn extract(self, factor: V) -> V {
        self.minus(self.fadd(factor, self.real(TWO_52)), self.real(TWO_52))
    }

    /// A reduced value passes p/2 by under 2⁻⁴⁸ of it, and that is 2⁻¹² short of `HALF_RANGE`.
    #[inline(always)]
    fn shorten(self, m: Modulus<V>, x: V) -> V {
        self.extract(self.fadd(self.reduce(m, x, 0), self.real(HALF_RANGE)))
    }

    #[inline(always)]
    fn lengthen(self, _: Modulus<V>, integer: V) -> V {
        self.fsub(self.embed(integer), self.real(HALF_RANGE))
    }

    #[inline(always)]
    fn lift(self, m: Modulus<V>, x: V) -> V {
        self.fadd(x, m.p)
    }

    /// Adding 2¹⁰⁴ rounds the product to h·2⁵², and the low bits then count h ≤ 2⁵² − 2. So
    /// −(2h + 3)·2⁵¹ is exact, and adding the product to that leaves its low half less `ROUNDER`.
    #[inline(always)]
    fn add_biased_product(self, [low_sum, high_sum]: [V; 2], a: V, b: V) -> [V; 2] {
        let high = self.fmadd(self.real(TWO_104), a, b);
        let low = self.fmadd(self.fsub(self.real(TWO_104 - ROUNDER), high), a, b);
        [self.minus(low_sum, low), self.plus(high_sum, high)]
    }

    #[inline(always)]
    fn runs_to_lanes(self, x: [V; 8]) -> [V; 8] {
        let mut tile = [x[0], x[2], x[4], x[6], x[1], x[3], x[5], x[7]];
        self.transpose(&mut tile[..4]);
        self.transpose(&mut tile[4..]);
        tile
    }

    #[inline(always)]
    fn lanes_to_runs(self, mut x: [V; 8]) -> [V; 8] {
        self.transpose(&mut x[..4]);
        self.transpose(&mut x[4..]);
        [x[0], x[4], x[1], x[5], x[2], x[6], x[3], x[7]]
    }

    #[inline(always)]
    fn layout(self, bytes: usize) -> usize {
        bytes
    }

    #[inline(always)]
    fn read_pieces<const PIECES: usize>(self, &width: &usize, bytes: &[u8; SPAN]) -> [V; PIECES] {
        // This spares each read its check.
        let width = width.min(MAX_BYTES);
        let mut spread = [self.splat(0); PIECES];
        for index in 0..PIECES {
            let mut words = [0_u64; 4];
            for lane in 0..4 {
                let start = lane * width + index * PIECE_BYTES;
                words[lane] = pod_read_unaligned(&bytes[start..start + 8]);
            }
            let bits = if index + 1 < PIECES { 8 * PIECE_BYTES } else { piece_bits(width, index) };
            spread[index] = self.and(bytemuck::cast(words), self.splat((1 << bits) - 1));
        }
        spread
    }

    /// Each word that is written covers the zeros above the piece before it.
    #[inline(always)]
    fn write_pieces<const BYTES: usize>(self, spread: [V; MAX_PIECES], bytes: &mut [u8; SPAN]) {
        let words: [[u64; 4]; MAX_PIECES] = bytemuck::cast(spread);
        for lane in 0..4 {
            for index in 0..pieces(BYTES) {
                let start = lane * BYTES + index * PIECE_BYTES;
                bytes[start..start + 8].copy_from_slice(&words[index][lane].to_le_bytes());
            }
        }
    }
}
