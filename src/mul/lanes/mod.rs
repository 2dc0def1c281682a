//! Modular arithmetic in vectors. Every kernel of the NTT is written once, over the trait
//! [`Lanes`].
//!
//! It has two implementations. `ifma` holds residues as unsigned integers, for AVX-512's 52-bit
//! multipliers. `doubles` holds them as signed whole numbers in doubles, for AVX2 and NEON.

mod doubles;
#[cfg(target_arch = "x86_64")]
mod ifma;
#[cfg(all(test, target_arch = "x86_64"))]
mod tests;

use bytemuck::Pod;

use crate::system::simd::Vectors;

/// Every prime is a little below 2 to this power.
pub const PRIME_BITS: usize = 49;
/// The bits in each factor that the multipliers take. Numbers that are longer are written in digits
/// of this size.
pub const DIGIT_BITS: usize = 52;
/// A coefficient of the NTT is too wide for a lane, so it is read and written in *pieces* of this
/// many bytes. The last piece may be shorter.
pub const PIECE_BYTES: usize = 6;
/// The most pieces in a coefficient.
pub const MAX_PIECES: usize = 4;
/// The most bytes in a coefficient.
pub const MAX_BYTES: usize = 20;
/// The most bytes that reading or writing one vector's coefficients may touch.
pub const SPAN_BYTES: usize = 192;

/// The pieces in a coefficient of `bytes` bytes.
pub const fn pieces(bytes: usize) -> usize {
    bytes.div_ceil(PIECE_BYTES)
}

/// The bits in piece `index` of a coefficient of `bytes` bytes.
#[inline(always)]
pub fn piece_bits(bytes: usize, index: usize) -> usize {
    8 * PIECE_BYTES.min(bytes - PIECE_BYTES * index)
}

#[inline(always)]
pub fn low_bits<L: Lanes>(lanes: L, x: L::Vector, bits: usize) -> L::Vector {
    lanes.and(x, lanes.splat((1 << bits) - 1))
}

/// A range that residues keep to at some stage of the NTT, in units of the prime p. The figures are
/// for unsigned residues; `doubles` has its own for signed ones.
#[derive(Clone, Copy)]
pub enum ResidueRange {
    /// [0, 1.05): what `reduce` gives.
    Reduced,
    /// [0, 2): what a multiplication gives. The first forward pass takes this range, and the
    /// inverse passes keep to it.
    Tight,
    /// [1, 7): the range between forward passes.
    Loose,
    /// [0, 5.05): what the last forward pass leaves, for the pointwise product.
    Transformed,
    /// [0, 8): all that fits in 52 bits, and so all that `mul` and `reduce` take.
    Factor,
}

/// In the unit tests, asserts that each of `vectors` is in `range`. Elsewhere it does nothing, for
/// it makes a transform ten times slower, which would leave the binary's tests no time for large
/// jobs.
#[inline(always)]
pub fn expect_in<L: Lanes>(lanes: L, m: L::Modulus, range: ResidueRange, vectors: &[L::Vector]) {
    if cfg!(all(test, debug_assertions)) {
        let mut is_in = true;
        for index in 0..vectors.len() {
            is_in &= lanes.is_in(m, vectors[index], range);
        }
        assert!(is_in);
    }
}

/// Vectors that hold residues modulo a prime p just below 2⁴⁹.
///
/// Residues are reduced lazily: any number in a stated range may stand for its class. Ranges are in
/// units of p, so "[0, 2)" means 0 ≤ x < 2p. They are written for unsigned residues, which must lie
/// in [0, 8) to be multiplied. An `offset` adds that multiple of p to a result, at little or no
/// cost, so that a later difference cannot be negative. An implementation with signed residues
/// ignores every offset, and argues its own ranges. The unit tests assert the [`ResidueRange`] of
/// all that goes into a multiplication or a reduction, and of all that enters or leaves a pass.
///
/// A constant w to multiply by has two forms. Its *seed* takes one word, and is what tables store.
/// Its *twiddle* is made from the seed, and has whatever more `mul` needs.
///
/// Every method must be inlined into [`Vectors::enter`].
pub trait Lanes: Vectors {
    /// `dot` divides its result by 2^`DOT_SHIFT` modulo p, as Montgomery's reduction does.
    const DOT_SHIFT: u64;
    /// What `add_biased_product` adds to the low and to the high sum besides the product, modulo
    /// 2⁶⁴.
    const PRODUCT_BIAS: [u64; 2];
    /// A constant that is ready to multiply by.
    type Twiddle: Pod + Send + Sync;
    /// The prime and the constants that reduce by it, in every lane.
    type Modulus: Copy;
    /// Where the pieces of a vector's coefficients lie among their bytes.
    type PieceLayout;

    // Constants.
    /// The constants for a prime that is 1 modulo 2²⁶.
    fn modulus(self, p: u64) -> Self::Modulus;
    /// The seed of a `value` below p.
    fn seed(p: u64, value: u64) -> u64;
    /// The seed of the product of two constants.
    fn mul_seed(self, m: Self::Modulus, seed: Self::Vector, by: Self::Twiddle) -> Self::Vector;
    /// The twiddle for each lane's seed.
    fn twiddle(self, m: Self::Modulus, seed: Self::Vector) -> Self::Twiddle;
    /// The twiddle of the product of two constants, in fewer steps than `mul_seed` and `twiddle`
    /// take, but with wider ranges. With it, `mul` gives `offset` + [0, 1 + x/7.1), and with its
    /// negation `offset` + (−x/64, 1 + x/8).
    fn approximate_twiddle(
        self,
        m: Self::Modulus,
        seed: Self::Vector,
        by: Self::Twiddle,
    ) -> Self::Twiddle;
    /// The twiddle of −w.
    fn negate(self, m: Self::Modulus, w: Self::Twiddle) -> Self::Twiddle;
    /// The twiddle of one `lane`, in every lane.
    fn broadcast(self, twiddles: &Self::Twiddle, lane: usize) -> Self::Twiddle;

    // Residues.
    fn sum(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn difference(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// x + `offset`·p
    fn offset(self, m: Self::Modulus, x: Self::Vector, offset: i64) -> Self::Vector;
    /// x, reduced from [0, 8) to `offset` + [0, 1.05).
    fn reduce(self, m: Self::Modulus, x: Self::Vector, offset: i64) -> Self::Vector;
    /// x, which is the sum of two products, reduced from [−2, 2) to [0, 2).
    fn tighten(self, m: Self::Modulus, x: Self::Vector) -> Self::Vector;
    /// x·w, for x in [0, 8). The result is in `offset` + [0, 1 + x/8).
    fn mul(self, m: Self::Modulus, x: Self::Vector, w: Self::Twiddle, offset: i64) -> Self::Vector;
    /// a + w·b and a − w·b, for b in [0, 8). The product is taken in [−1, 1), so both are within 1
    /// of a.
    fn butterfly(
        self,
        m: Self::Modulus,
        ab: [Self::Vector; 2],
        w: Self::Twiddle,
    ) -> [Self::Vector; 2];
    /// Prepares a residue in the `Transformed` range to be one of the bᵢ of `dot`.
    fn for_dot(self, m: Self::Modulus, x: Self::Vector) -> Self::Vector;
    /// Σ aᵢ·bᵢ/2^`DOT_SHIFT`, in [0, 2), for two or four terms. Each aᵢ is in the `Transformed`
    /// range, and each bᵢ is from `for_dot`.
    fn dot<const N: usize>(
        self,
        m: Self::Modulus,
        a: [Self::Vector; N],
        b: [Self::Vector; N],
    ) -> Self::Vector;
    /// Whether every lane is in `range`, for assertions.
    fn is_in(self, m: Self::Modulus, x: Self::Vector, range: ResidueRange) -> bool;

    // Between residues and integers.
    /// An integer below 2⁵², as a residue or as a factor for `add_product`.
    fn embed(self, integer: Self::Vector) -> Self::Vector;
    /// The integer that `embed` made this factor from.
    fn extract(self, factor: Self::Vector) -> Self::Vector;
    /// A `Loose` or `Tight` residue as an integer of `PRIME_BITS` bits, to be stored on disk.
    fn encode(self, m: Self::Modulus, x: Self::Vector) -> Self::Vector;
    /// The residue that `encode` made this integer from, in a range that is both `Loose` and
    /// `Tight`.
    fn decode(self, m: Self::Modulus, integer: Self::Vector) -> Self::Vector;
    /// A result of `mul` with no offset, as a factor for `add_product` that lies in [0, 2p].
    fn lift(self, m: Self::Modulus, x: Self::Vector) -> Self::Vector;
    /// Splits the integer a·b into low + high·2⁵², and adds the halves to two sums of integers,
    /// each with its `PRODUCT_BIAS`. A caller that adds many products takes all the bias off at
    /// once.
    fn add_biased_product(
        self,
        low_high: [Self::Vector; 2],
        a: Self::Vector,
        b: Self::Vector,
    ) -> [Self::Vector; 2];
    /// Splits the integer a·b into low + high·2⁵², and adds the halves to two sums of integers. The
    /// low half may be negative, but its absolute value is below 2⁵².
    #[inline(always)]
    fn add_product(
        self,
        low_high: [Self::Vector; 2],
        a: Self::Vector,
        b: Self::Vector,
    ) -> [Self::Vector; 2] {
        let ([low, high], bias) = (self.add_biased_product(low_high, a, b), Self::PRODUCT_BIAS);
        [self.minus(low, self.splat(bias[0])), self.minus(high, self.splat(bias[1]))]
    }

    // Rearranging.
    /// Transposes eight vectors, so that each run of eight consecutive residues has a lane of its
    /// own, and vector k has residue k of every run.
    fn runs_to_lanes(self, tile: [Self::Vector; 8]) -> [Self::Vector; 8];
    /// The inverse of `runs_to_lanes`.
    fn lanes_to_runs(self, tile: [Self::Vector; 8]) -> [Self::Vector; 8];
    /// Where the pieces lie, for consecutive coefficients of so many `bytes` each.
    fn layout(self, bytes: usize) -> Self::PieceLayout;
    /// The residues, in [0, 2), of the coefficients that `bytes` starts with, one in each lane.
    /// `weights[k]` is the twiddle of 2⁴⁸ᵏ, the weight of piece k; the first is not used.
    fn read_residues<const PIECES: usize>(
        self,
        m: Self::Modulus,
        weights: &[Self::Twiddle; PIECES],
        layout: &Self::PieceLayout,
        bytes: &[u8; SPAN_BYTES],
    ) -> Self::Vector;
    /// Writes a coefficient of `BYTES` bytes for each lane, from its `pieces`, one after another.
    /// It may overwrite the rest of `bytes`.
    fn write_pieces<const BYTES: usize>(
        self,
        pieces: [Self::Vector; MAX_PIECES],
        bytes: &mut [u8; SPAN_BYTES],
    );
}
