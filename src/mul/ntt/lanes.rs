//! What the transform needs of a vector unit.

use bytemuck::Pod;

use super::plan::MAX_PIECES;
use super::primes::Prime;

/// The most bytes that reading or writing one vector's coefficients may touch.
pub const SPAN: usize = 192;

/// Vectors of 64-bit lanes, which hold either integers or residues.
///
/// Residues are reduced lazily, and each back end says what these ranges are:
/// - *loose*: what a forward butterfly gives, and a multiplication takes;
/// - *shrunk*: what a forward butterfly can add a product to;
/// - *tight*: what a multiplication gives, and an inverse butterfly takes. Tight is also loose.
///
/// A *seed* is a constant in the form from which a twiddle is made. Every method must be
/// inlined into `enter`.
pub trait Lanes: Copy + Send + Sync {
    const WIDTH: usize;
    /// `dot` divides its result by 2^`DOT_SHIFT`.
    const DOT_SHIFT: u64;
    type Vector: Pod + Send + Sync;
    /// A constant that is ready to multiply by.
    type Twiddle: Pod + Send + Sync;
    type Modulus: Copy;

    fn enter<R>(self, kernel: impl FnOnce() -> R) -> R;

    // Constants.
    fn modulus(self, prime: Prime) -> Self::Modulus;
    fn seed(prime: Prime, value: u64) -> u64;
    /// The seed of a product.
    fn mul_seed(self, m: Self::Modulus, seed: Self::Vector, by: Self::Twiddle) -> Self::Vector;
    fn twiddle(self, m: Self::Modulus, seed: Self::Vector) -> Self::Twiddle;
    fn negate(self, m: Self::Modulus, w: Self::Twiddle) -> Self::Twiddle;
    fn broadcast(self, twiddles: &Self::Twiddle, lane: usize) -> Self::Twiddle;

    // Residues.
    /// Loose to tight.
    fn mul(self, m: Self::Modulus, x: Self::Vector, w: Self::Twiddle) -> Self::Vector;
    /// Tight to loose.
    fn sum(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// Tight to loose.
    fn difference(self, m: Self::Modulus, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// Tight to tight.
    fn add(self, m: Self::Modulus, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// Tight to tight.
    fn subtract(self, m: Self::Modulus, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// Loose to shrunk.
    fn shrink(self, m: Self::Modulus, x: Self::Vector) -> Self::Vector;
    /// `shrink`, where a back end with room for one more level may do nothing.
    fn shrink_lazily(self, m: Self::Modulus, x: Self::Vector) -> Self::Vector;
    /// `add`, where a back end with room for one more level may leave the sum unreduced.
    fn add_lazily(self, m: Self::Modulus, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// a + w·b and a − w·b, both loose, from a shrunk a and a loose b.
    fn butterfly(
        self,
        m: Self::Modulus,
        ab: [Self::Vector; 2],
        w: Self::Twiddle,
    ) -> [Self::Vector; 2];
    /// a₀b₀ + a₁b₁, tight, from a lazily shrunk a and a b that is shrunk or a multiple of that.
    fn dot(self, m: Self::Modulus, a: [Self::Vector; 2], b: [Self::Vector; 2]) -> Self::Vector;

    // Between residues and integers.
    /// An integer below 2⁵², as a residue or as a factor for `add_product`.
    fn embed(self, integer: Self::Vector) -> Self::Vector;
    /// A tight residue as a factor from 0 to 2p.
    fn lift(self, m: Self::Modulus, x: Self::Vector) -> Self::Vector;
    /// Adds a·b = low + high·2⁵² to two sums, for a below 2⁵¹; low lies strictly between ∓2⁵².
    fn add_product(
        self,
        low_high: [Self::Vector; 2],
        a: Self::Vector,
        b: Self::Vector,
    ) -> [Self::Vector; 2];

    // Integers.
    fn splat(self, word: u64) -> Self::Vector;
    fn plus(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn or(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn and(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn shift_left(self, x: Self::Vector, bits: usize) -> Self::Vector;
    fn shift_right(self, x: Self::Vector, bits: usize) -> Self::Vector;
    fn shares_bits(self, a: Self::Vector, b: Self::Vector) -> bool;

    // Rearranging.
    /// `x` moved up by one lane, with the last lane of `before` in the first.
    fn slide_one(self, before: Self::Vector, x: Self::Vector) -> Self::Vector;
    fn slide_two(self, before: Self::Vector, x: Self::Vector) -> Self::Vector;
    /// The first pair of lanes of `first`, then the other pairs of `rest` from the last down.
    fn reflect(self, first: Self::Vector, rest: Self::Vector) -> Self::Vector;
    /// Gives each run of eight residues a lane of its own.
    fn runs_to_lanes(self, tile: [Self::Vector; 8]) -> [Self::Vector; 8];
    fn lanes_to_runs(self, tile: [Self::Vector; 8]) -> [Self::Vector; 8];
    /// The pieces of the coefficients that `bytes` starts with, one coefficient to a lane.
    fn read_pieces<const PRIMES: usize>(self, bytes: &[u8; SPAN]) -> [Self::Vector; MAX_PIECES];
    /// The reverse, which may overwrite the rest of `bytes`.
    fn write_pieces<const PRIMES: usize>(
        self,
        pieces: [Self::Vector; MAX_PIECES],
        bytes: &mut [u8; SPAN],
    );
}
