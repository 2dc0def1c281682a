//! Modular arithmetic in vectors. Every kernel of the NTT is written once, over this trait.

mod doubles;
#[cfg(target_arch = "x86_64")]
mod ifma;
#[cfg(all(test, target_arch = "x86_64"))]
mod tests;

use bytemuck::Pod;

use crate::system::simd::Vectors;

/// Every prime is a little below 2 to this power.
pub const PRIME_BITS: usize = 49;
/// The multipliers take this many bits.
pub const DIGIT_BITS: usize = 52;
/// A coefficient is moved in pieces of this size, which a multiplier takes whole.
pub const PIECE_BYTES: usize = 6;
pub const MAX_PIECES: usize = 4;
/// The widest coefficient.
pub const MAX_BYTES: usize = 20;
/// The most bytes that reading or writing one vector's coefficients may touch.
pub const SPAN_BYTES: usize = 192;

/// The pieces in a coefficient of `bytes` bytes.
pub const fn pieces(bytes: usize) -> usize {
    bytes.div_ceil(PIECE_BYTES)
}

/// The bits in piece `index` of such a coefficient.
#[inline(always)]
pub fn piece_bits(bytes: usize, index: usize) -> usize {
    8 * PIECE_BYTES.min(bytes - PIECE_BYTES * index)
}

#[inline(always)]
pub fn low_bits<L: Lanes>(lanes: L, x: L::Vector, bits: usize) -> L::Vector {
    lanes.and(x, lanes.splat((1 << bits) - 1))
}

/// A range that residues keep to, in units of p.
#[derive(Clone, Copy)]
pub enum ResidueRange {
    /// [0, 1.01)
    Reduced,
    /// [0, 2)
    Tight,
    /// [1, 7)
    Loose,
    /// [0, 5.01): what the last forward butterfly leaves.
    Transformed,
    /// [0, 8): all that a multiplier takes.
    Factor,
}

/// In the unit tests, asserts that each of `vectors` is in `band`. That makes a transform ten times
/// slower, which would leave the binary's tests no time for large jobs.
#[inline(always)]
pub fn expect_in<L: Lanes>(lanes: L, m: L::Modulus, band: ResidueRange, vectors: &[L::Vector]) {
    if cfg!(all(test, debug_assertions)) {
        let mut is_in = true;
        for index in 0..vectors.len() {
            is_in &= lanes.is_in(m, vectors[index], band);
        }
        assert!(is_in);
    }
}

/// Vectors that hold residues modulo a prime p just below 2⁴⁹.
///
/// Residues are reduced lazily. Their ranges are written in units of p, for a back end whose
/// multipliers take anything in [0, 8); one whose residues are signed ignores every `offset`, and
/// argues its own ranges. The unit tests assert the [`ResidueRange`] of all that goes into a multiplier
/// or a reduction, and of all that enters or leaves a stage.
///
/// A *seed* is a constant in the form from which a twiddle is made. Every method must be
/// inlined into `enter`.
pub trait Lanes: Vectors {
    /// `dot` divides its result by 2^`DOT_SHIFT`.
    const DOT_SHIFT: u64;
    const PRODUCT_BIAS: [u64; 2];
    /// A constant that is ready to multiply by.
    type Twiddle: Pod + Send + Sync;
    type Modulus: Copy;
    /// Where the pieces of a vector's coefficients lie among their bytes.
    type PieceLayout;

    // Constants.
    /// For a prime that is 1 modulo 2²⁶.
    fn modulus(self, p: u64) -> Self::Modulus;
    fn seed(p: u64, value: u64) -> u64;
    /// The seed of a product.
    fn mul_seed(self, m: Self::Modulus, seed: Self::Vector, by: Self::Twiddle) -> Self::Vector;
    fn twiddle(self, m: Self::Modulus, seed: Self::Vector) -> Self::Twiddle;
    /// That of a product, made sooner. With it `mul` gives `offset` + [0, 1 + x/7.1), and with its
    /// negation `offset` + (−x/64, 1 + x/8).
    fn approximate_twiddle(
        self,
        m: Self::Modulus,
        seed: Self::Vector,
        by: Self::Twiddle,
    ) -> Self::Twiddle;
    fn negate(self, m: Self::Modulus, w: Self::Twiddle) -> Self::Twiddle;
    fn broadcast(self, twiddles: &Self::Twiddle, lane: usize) -> Self::Twiddle;

    // Residues.
    fn sum(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn difference(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// Moves the range by `offset`.
    fn offset(self, m: Self::Modulus, x: Self::Vector, offset: i64) -> Self::Vector;
    /// Into `offset` + [0, 1.01).
    fn reduce(self, m: Self::Modulus, x: Self::Vector, offset: i64) -> Self::Vector;
    /// The sum of two products, from [−2, 2) to tight.
    fn tighten(self, m: Self::Modulus, x: Self::Vector) -> Self::Vector;
    /// x·w, in `offset` + [0, 1 + x/8).
    fn mul(self, m: Self::Modulus, x: Self::Vector, w: Self::Twiddle, offset: i64) -> Self::Vector;
    /// a + w·b and a − w·b, both within 1 of a.
    fn butterfly(
        self,
        m: Self::Modulus,
        ab: [Self::Vector; 2],
        w: Self::Twiddle,
    ) -> [Self::Vector; 2];
    /// A transformed residue as a b for `dot`.
    fn for_dot(self, m: Self::Modulus, x: Self::Vector) -> Self::Vector;
    /// Σ aᵢbᵢ, tight, for two or four terms. Each a is transformed, or is the product of such a
    /// value with a twiddle, and each b is from `for_dot`.
    fn dot<const N: usize>(
        self,
        m: Self::Modulus,
        a: [Self::Vector; N],
        b: [Self::Vector; N],
    ) -> Self::Vector;
    /// For assertions.
    fn is_in(self, m: Self::Modulus, x: Self::Vector, band: ResidueRange) -> bool;

    // Between residues and integers.
    /// An integer below 2⁵², as a residue or as a factor for `add_product`.
    fn embed(self, integer: Self::Vector) -> Self::Vector;
    /// The reverse of `embed`.
    fn extract(self, factor: Self::Vector) -> Self::Vector;
    /// A loose or tight residue as some integer of `PRIME_BITS` bits.
    fn shorten(self, m: Self::Modulus, x: Self::Vector) -> Self::Vector;
    /// The residue again, both loose and tight.
    fn lengthen(self, m: Self::Modulus, integer: Self::Vector) -> Self::Vector;
    /// A product as a factor in [0, 2].
    fn lift(self, m: Self::Modulus, x: Self::Vector) -> Self::Vector;
    /// As `add_product`, but each sum also gains its `PRODUCT_BIAS`.
    fn add_biased_product(
        self,
        low_high: [Self::Vector; 2],
        a: Self::Vector,
        b: Self::Vector,
    ) -> [Self::Vector; 2];
    /// Adds a·b = low + high·2⁵² to two sums; low lies strictly between ∓2⁵².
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
    /// Gives each run of eight residues a lane of its own.
    fn runs_to_lanes(self, tile: [Self::Vector; 8]) -> [Self::Vector; 8];
    fn lanes_to_runs(self, tile: [Self::Vector; 8]) -> [Self::Vector; 8];
    /// For coefficients of so many bytes.
    fn layout(self, bytes: usize) -> Self::PieceLayout;
    /// The tight residues of the coefficients that `bytes` starts with, one to a lane. The
    /// `weights` are the places of their pieces.
    fn read_residues<const PIECES: usize>(
        self,
        m: Self::Modulus,
        weights: &[Self::Twiddle; PIECES],
        layout: &Self::PieceLayout,
        bytes: &[u8; SPAN_BYTES],
    ) -> Self::Vector;
    /// Writes the coefficients that have these pieces, and may overwrite the rest of `bytes`.
    fn write_pieces<const BYTES: usize>(
        self,
        pieces: [Self::Vector; MAX_PIECES],
        bytes: &mut [u8; SPAN_BYTES],
    );
}
