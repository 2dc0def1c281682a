//! Residues as whole numbers in doubles, multiplied exactly by fused multiply-adds.
//!
//! A product is reduced in Barrett's way, with 1/p as a double: x·w − q·p, where q is the whole
//! number nearest to the computed x·w/p. Twiddles and seeds are both just the residue of w.
//!
//! Residues are signed, so offsets are ignored, and ranges are bounds on absolute values, in units
//! of p. A seed or a reduced value is at most ½, give or take what the primes' distance below 2⁴⁹
//! absorbs. In a product with such a factor, the other may be up to 8, so that q is below 2⁵¹. If
//! it is at most x, the product is at most ½ + x/16. The NTT's ranges follow from that:
//!
//! - `Tight` is 4/3. The first level of an inverse butterfly gives sums up to 8/3 and products up
//!   to 2/3. The second multiplies or reduces values up to 16/3, and adds two of those products,
//!   which makes 4/3 again.
//! - `Loose` is 8/3. A forward butterfly reduces its first input to ½, and the products of its
//!   first level are at most 2/3. The second level multiplies values up to 10/3, which gives 17/24.
//!   So the results are below 2, which is `Transformed`.

use bytemuck::{bytes_of, cast_slice};

use super::{
    Lanes, MAX_BYTES, MAX_PIECES, PIECE_BYTES, PRIME_BITS, ResidueRange, SPAN_BYTES, expect_in,
    pieces,
};
use crate::system::simd::{ByteShuffle, Doubles, NO_BYTE};

const TWO_52: f64 = (1_u64 << 52) as f64;
const TWO_104: f64 = TWO_52 * TWO_52;
/// Adding this rounds anything of size up to 2⁵¹ to a whole number, which the low bits then hold.
const ROUNDER: f64 = 1.5 * TWO_52;
/// 2⁴⁸, which `encode` adds to make a signed residue positive.
const HALF_RANGE: f64 = (1_u64 << (PRIME_BITS - 1)) as f64;

/// 2⁴⁸, the base in which a coefficient is cut into pieces.
const PIECE_WEIGHT: f64 = (1_u64 << (8 * PIECE_BYTES)) as f64;

/// p and the double nearest to 1/p, in every lane.
#[derive(Clone, Copy)]
pub struct DoublesModulus<V> {
    p: V,
    inverse: V,
}

/// How to move coefficients of so many `bytes` between memory and lanes. Each shuffle of 16 bytes
/// handles two pieces, which are 6 bytes each in memory, and a word each in the lanes.
#[derive(Clone, Copy)]
pub struct PieceShuffles {
    bytes: usize,
    picks: [ByteShuffle; MAX_PIECES / 2],
}

impl PieceShuffles {
    /// The shuffles from consecutive bytes to a word for each piece if `to_pieces`, and back if
    /// not.
    const fn new(bytes: usize, to_pieces: bool) -> Self {
        let (mut picks, mut byte) = ([[NO_BYTE; 16]; _], 0);
        while byte < bytes {
            let (pair, packed) = (byte / (2 * PIECE_BYTES), byte % (2 * PIECE_BYTES));
            let spread = packed / PIECE_BYTES * 8 + packed % PIECE_BYTES;
            let (target, source) = if to_pieces { (spread, packed) } else { (packed, spread) };
            (picks[pair][target], byte) = (source as u8, byte + 1);
        }
        Self { bytes, picks }
    }
}

#[inline(always)]
fn lane<T: bytemuck::Pod>(vector: &impl bytemuck::Pod, lane: usize) -> T {
    cast_slice(bytes_of(vector))[lane]
}

/// x − q·p, exactly, where q is the whole number nearest to x times the rounded 1/p.
#[inline(always)]
fn remainder<L: Doubles>(lanes: L, m: DoublesModulus<L::Vector>, x: L::Vector) -> L::Vector {
    let rounder = lanes.real(ROUNDER);
    lanes.fmsub(x, lanes.fsub(lanes.fmadd(rounder, x, m.inverse), rounder), m.p)
}

/// The residue of x·2⁴⁸ + `piece`, for an x of at most 1.1 and a piece that is an integer below
/// 2⁴⁸. It is at most 1.1 again, and so `Tight`.
///
/// Scaling by a power of two is exact, so this is `remainder` with the scale moved into p. The
/// quotient is below 0.55·2⁴⁹, so the rounding of 1/p moves it by less than 0.04. That leaves at
/// most 0.54, to which the piece adds a little over ½.
#[inline(always)]
fn append_piece<L: Doubles>(
    lanes: L,
    m: DoublesModulus<L::Vector>,
    x: L::Vector,
    piece: L::Vector,
) -> L::Vector {
    let (weight, inverse) = (lanes.real(PIECE_WEIGHT), lanes.real(1.0 / PIECE_WEIGHT));
    let scaled =
        DoublesModulus { p: lanes.fmul(m.p, inverse), inverse: lanes.fmul(m.inverse, weight) };
    lanes.fmadd(lanes.embed(piece), remainder(lanes, scaled, x), weight)
}

impl<L: Doubles<Vector = V>, V: bytemuck::Pod + Send + Sync> Lanes for L {
    const DOT_SHIFT: u64 = 0;
    const PRODUCT_BIAS: [u64; 2] = [(-ROUNDER).to_bits().wrapping_neg(), TWO_104.to_bits()];
    type Twiddle = V;
    type Modulus = DoublesModulus<V>;
    type PieceLayout = PieceShuffles;

    #[inline(always)]
    fn modulus(self, p: u64) -> DoublesModulus<V> {
        DoublesModulus { p: self.real(p as f64), inverse: self.real(1.0 / p as f64) }
    }

    fn seed(p: u64, value: u64) -> u64 {
        (value as f64 - if value > p / 2 { p as f64 } else { 0.0 }).to_bits()
    }

    #[inline(always)]
    fn mul_seed(self, m: DoublesModulus<V>, seed: V, by: V) -> V {
        self.reduce(m, self.mul(m, seed, by, 0), 0)
    }

    #[inline(always)]
    fn twiddle(self, m: DoublesModulus<V>, seed: V) -> V {
        expect_in(self, m, ResidueRange::Reduced, &[seed]);
        seed
    }

    #[inline(always)]
    fn approximate_twiddle(self, m: DoublesModulus<V>, seed: V, by: V) -> V {
        self.twiddle(m, self.mul_seed(m, seed, by))
    }

    /// Adding the bits of −0 as an integer flips the sign bit.
    #[inline(always)]
    fn negate(self, _: DoublesModulus<V>, w: V) -> V {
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
    fn offset(self, _: DoublesModulus<V>, x: V, _: i64) -> V {
        x
    }

    #[inline(always)]
    fn reduce(self, m: DoublesModulus<V>, x: V, _: i64) -> V {
        expect_in(self, m, ResidueRange::Factor, &[x]);
        remainder(self, m, x)
    }

    #[inline(always)]
    fn tighten(self, _: DoublesModulus<V>, x: V) -> V {
        x
    }

    /// With h the rounded x·w, a fused multiply-add gives the rounding error h − x·w exactly. So
    /// the result is (h − q·p) − (h − x·w) = x·w − q·p. The quotient q suffers the roundings of h
    /// and of 1/p, of 2⁻⁵³ each, so it differs from x·w/p by at most ½ + |x·w|/(p·2⁵²).
    #[inline(always)]
    fn mul(self, m: DoublesModulus<V>, x: V, w: V, _: i64) -> V {
        expect_in(self, m, ResidueRange::Factor, &[x]);
        let rounded = self.fmul(x, w);
        self.fsub(remainder(self, m, rounded), self.fmsub(rounded, x, w))
    }

    #[inline(always)]
    fn butterfly(self, m: DoublesModulus<V>, [a, b]: [V; 2], w: V) -> [V; 2] {
        let product = self.mul(m, b, w, 0);
        [self.fadd(a, product), self.fsub(a, product)]
    }

    #[inline(always)]
    fn for_dot(self, m: DoublesModulus<V>, x: V) -> V {
        self.reduce(m, x, 0)
    }

    /// Each aᵢ is at most 2 and each bᵢ at most 0.54, so each product is at most 0.64. The sum of
    /// two is `Tight` as it is, and the sum of four is reduced.
    #[inline(always)]
    fn dot<const N: usize>(self, m: DoublesModulus<V>, a: [V; N], b: [V; N]) -> V {
        expect_in(self, m, ResidueRange::Reduced, &b);
        let mut sum = self.mul(m, a[0], b[0], 0);
        for i in 1..N {
            sum = self.fadd(sum, self.mul(m, a[i], b[i], 0));
        }
        if N == 2 { sum } else { self.reduce(m, sum, 0) }
    }

    #[inline(always)]
    fn is_in(self, m: DoublesModulus<V>, x: V, range: ResidueRange) -> bool {
        let multiple = match range {
            ResidueRange::Reduced => 0.54,
            ResidueRange::Tight => 4.0 / 3.0,
            ResidueRange::Loose => 8.0 / 3.0,
            ResidueRange::Transformed => 2.0,
            ResidueRange::Factor => 7.0,
        };
        // The bits of absolute values are ordered as the values are.
        let sign = self.real(-0.0);
        let negated = self.or(x, sign);
        let limit = self.fmul(m.p, self.real(-multiple));
        !self.shares_bits(self.minus(limit, negated), sign)
    }

    /// The last bit of 2⁵² is worth 1, so putting an integer into its significand adds that
    /// integer.
    #[inline(always)]
    fn embed(self, integer: V) -> V {
        self.fsub(self.or(integer, self.real(TWO_52)), self.real(TWO_52))
    }

    #[inline(always)]
    fn extract(self, factor: V) -> V {
        self.minus(self.fadd(factor, self.real(TWO_52)), self.real(TWO_52))
    }

    /// A reduced value exceeds p/2 by less than 2⁻⁴⁸ of it, and p/2 is below `HALF_RANGE` by 2⁻¹²
    /// of it. So the sum lies in [0, 2⁴⁹).
    #[inline(always)]
    fn encode(self, m: DoublesModulus<V>, x: V) -> V {
        self.extract(self.fadd(self.reduce(m, x, 0), self.real(HALF_RANGE)))
    }

    #[inline(always)]
    fn decode(self, _: DoublesModulus<V>, integer: V) -> V {
        self.fsub(self.embed(integer), self.real(HALF_RANGE))
    }

    #[inline(always)]
    fn lift(self, m: DoublesModulus<V>, x: V) -> V {
        self.fadd(x, m.p)
    }

    /// Write a·b = h·2⁵² + l, with h ≤ 2⁵² − 2 the nearest whole number.
    ///
    /// Adding 2¹⁰⁴ rounds the product to h·2⁵², so the bits of `high` are those of 2¹⁰⁴, plus h.
    /// Then 2¹⁰⁴ − `ROUNDER` − `high` = −(2h + 3)·2⁵¹ is exact, and adding a·b to it leaves
    /// l − `ROUNDER`. That is negative, so the bits of `low` are those of −`ROUNDER`, minus l.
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
    fn layout(self, bytes: usize) -> PieceShuffles {
        static LAYOUTS: [PieceShuffles; MAX_BYTES + 1] = {
            let (mut layouts, mut bytes) = ([PieceShuffles::new(0, true); _], 0);
            while bytes <= MAX_BYTES {
                (layouts[bytes], bytes) = (PieceShuffles::new(bytes, true), bytes + 1);
            }
            layouts
        };
        LAYOUTS[bytes]
    }

    /// By Horner's rule, which needs no weights.
    #[inline(always)]
    fn read_residues<const PIECES: usize>(
        self,
        m: DoublesModulus<V>,
        _: &[V; PIECES],
        layout: &PieceShuffles,
        bytes: &[u8; SPAN_BYTES],
    ) -> V {
        // The `min` changes nothing, but lets the compiler drop the reads' bounds checks.
        let stride = layout.bytes.min(MAX_BYTES);
        let [a, b] = self.gather(bytes, stride, layout.picks[0]);
        let [c, d] = self.gather(&bytes[2 * PIECE_BYTES..], stride, layout.picks[1]);
        let pieces = [a, b, c, d];
        let mut residue = self.embed(pieces[PIECES - 1]);
        for index in (0..PIECES - 1).rev() {
            residue = append_piece(self, m, residue, pieces[index]);
        }
        residue
    }

    /// Each pair of pieces is written as 16 bytes, with zeros above its own. The next write covers
    /// those.
    #[inline(always)]
    fn write_pieces<const BYTES: usize>(
        self,
        [a, b, c, d]: [V; MAX_PIECES],
        bytes: &mut [u8; SPAN_BYTES],
    ) {
        let [low, high] = const { PieceShuffles::new(BYTES, false).picks };
        let pairs = [self.spread([a, b], low), self.spread([c, d], high)];
        for lane in 0..4 {
            for pair in 0..pieces(BYTES).div_ceil(2) {
                let start = lane * BYTES + 2 * PIECE_BYTES * pair;
                bytes[start..start + 16].copy_from_slice(&pairs[pair][lane]);
            }
        }
    }
}
