//! The twiddle factors of an FFT, made once for each length.
//!
//! A *block* of s points is a polynomial modulo xˢ − e^(iθ), and θ is the block's angle. The whole
//! transform is one block, with θ = π/2. A pass of radix r cuts a block into r parts, multiplies
//! part k by the twiddle uᵏ, where u = e^(iθ/r), and takes DFTs across the parts. Result m is then
//! the block modulo x^(s/r) − u·e^(2πim/r), so its angle is (θ + 2πm)/r. Thus a block needs only
//! r − 1 twiddles, however long it is.
//!
//! Most blocks lie within the *leaves*, the short blocks that are finished in the first-level
//! cache, and a table for them all would be as long as the transform. But after d passes in a leaf
//! of angle θ, each block's angle is θ/rᵈ plus the angle that it would have in the *base leaf*,
//! whose θ is 0. So each twiddle is that of the base leaf times a *rotation*, which depends only on
//! the leaf, the pass and k. Only those two factors are stored, and `leaf` multiplies them as it
//! goes.
//!
//! Angles are integers, in parts of `TURN`.

use std::sync::OnceLock;

use super::radices::Radices;
use super::roots::{RootOfUnity, TURN, root};
use super::size::{MOST_POINTS, ODD_FACTORS};
use crate::store::Buffer;
use crate::system::simd::Vectors;

/// The twiddles of every pass of one transform.
pub struct Twiddles {
    /// The passes above the leaves, from the first on.
    pub upper: Vec<Pass>,
    /// For each pass within a leaf, the rotations of every leaf: the powers of e^(iθ/rᵈ⁺¹) for pass
    /// d.
    pub leaf_rotations: Vec<Pass>,
}

/// The twiddles of one pass.
pub struct Pass {
    pub radix: usize,
    /// u, u², …, uʳ⁻¹ for each block in turn.
    powers: Vec<RootOfUnity>,
    /// The powers of e^(2πi/r), from the 0th on, which the DFTs of odd radix need.
    pub dft_roots: [RootOfUnity; 8],
}

impl Pass {
    /// The pass over blocks that have these `angles`.
    fn new(radix: usize, angles: &[u64]) -> Self {
        let r = radix as u64;
        let powers = angles.iter().flat_map(|angle| (1..r).map(move |k| root(angle / r * k)));
        let dft_roots = std::array::from_fn(|k| root(TURN / r * k as u64));
        Self { radix, powers: powers.collect(), dft_roots }
    }

    /// u, u², …, uʳ⁻¹ for the block with this index.
    #[inline(always)]
    pub fn powers(&self, block: usize) -> &[RootOfUnity] {
        &self.powers[block * (self.radix - 1)..][..self.radix - 1]
    }
}

/// The angles of the blocks that a pass makes from blocks with these `angles`, in the order in
/// which they lie in memory.
fn split(radix: usize, angles: &[u64]) -> Vec<u64> {
    let r = radix as u64;
    angles.iter().flat_map(|angle| (0..r).map(move |m| (angle + m * TURN) / r)).collect()
}

impl Twiddles {
    /// The twiddles for a transform of so many `points`, which are made at the first call.
    pub fn of<L: Vectors>(points: usize) -> &'static Self {
        const OCTAVES: usize = MOST_POINTS.ilog2() as usize + 1;
        /// Indexed by the vectors' width (4 or 8), the length's odd factor and its
        /// exponent of two.
        static MADE: [[[OnceLock<Twiddles>; OCTAVES]; ODD_FACTORS.len()]; 2] =
            [const { [const { [const { OnceLock::new() }; _] }; _] }; _];
        let twos = points.trailing_zeros() as usize;
        MADE[L::WIDTH / 8][(points >> twos) / 2][twos].get_or_init(|| Self::new(points, L::WIDTH))
    }

    fn new(points: usize, width: usize) -> Self {
        let passes = Radices::new(points, width);
        let mut angles = vec![TURN / 4];
        let (mut upper, mut leaf_rotations) = (Vec::new(), Vec::new());
        for radix in passes.upper() {
            upper.push(Pass::new(radix, &angles));
            angles = split(radix, &angles);
        }
        for _ in 0..passes.in_leaf {
            leaf_rotations.push(Pass::new(width, &angles));
            angles.iter_mut().for_each(|angle| *angle /= width as u64);
        }
        Self { upper, leaf_rotations }
    }
}

/// The most passes in a leaf.
pub const LEAF_PASSES: usize = 4;

/// The twiddles of the base leaf, whose angle is 0: one table for each of its passes.
///
/// A table is a list of *groups*, each for as many consecutive blocks as there are lanes, with a
/// block in each lane. A group has the complex vectors u, u², …, uʳ⁻¹, and each of those is a
/// vector of real parts and then one of imaginary parts. The first pass has only one block, which
/// fills every lane.
pub fn base_leaf_twiddles<L: Vectors>() -> &'static [Buffer] {
    static MADE: [OnceLock<Vec<Buffer>>; 2] = [const { OnceLock::new() }; _];
    MADE[L::WIDTH / 8].get_or_init(|| {
        let width = L::WIDTH;
        let levels = std::iter::successors(Some(vec![0]), |angles| Some(split(width, angles)));
        let table = |angles: Vec<u64>| {
            let pass = Pass::new(width, &angles);
            let mut words = Buffer::new(angles.len().div_ceil(width) * (width - 1) * 2 * width);
            for (place, word) in words.iter_mut().enumerate() {
                let (lane, part, twiddle) = (place % width, place / width % 2, place / width / 2);
                let block = (twiddle / (width - 1) * width + lane) % angles.len();
                *word = pass.powers(block)[twiddle % (width - 1)][part].to_bits();
            }
            words
        };
        levels.take(Radices::new(MOST_POINTS, width).in_leaf).map(table).collect()
    })
}
