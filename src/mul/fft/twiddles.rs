//! The twiddles of a transform.
//!
//! A block of s points is a polynomial modulo xˢ − e^(iθ). With u = e^(iθ/r), a pass of radix r
//! multiplies its kth part by uᵏ, and takes DFTs across the parts. The mth result is then the
//! block modulo x^(s/r) − u·e^(2πim/r). The whole has θ = π/2.
//!
//! Within a leaf, u is the u of a leaf with θ = 0 times a root that depends on the leaf and the
//! pass alone. So the tables are short, and the leaves' twiddles are made as they are needed.

use std::sync::OnceLock;

use super::roots::{RootOfUnity, TURN, root};
use super::size::{MOST_POINTS, Passes};
use crate::store::Buffer;
use crate::system::simd::Vectors;

pub struct Twiddles {
    /// The passes above the leaves, from the top.
    pub upper: Vec<Pass>,
    /// For each pass within a leaf, what turns the plain leaf's twiddles into each leaf's.
    pub leaf_turns: Vec<Pass>,
}

pub struct Pass {
    pub radix: usize,
    /// u, u², … for each block.
    powers: Vec<RootOfUnity>,
    /// The powers of e^(2πi/r), for the DFTs.
    pub unity: [RootOfUnity; 8],
}

impl Pass {
    /// For blocks with these values of θ.
    fn new(radix: usize, angles: &[u64]) -> Self {
        let r = radix as u64;
        let powers = angles.iter().flat_map(|angle| (1..r).map(move |k| root(angle / r * k)));
        let unity = std::array::from_fn(|k| root(TURN / r * k as u64));
        Self { radix, powers: powers.collect(), unity }
    }

    #[inline(always)]
    pub fn powers(&self, block: usize) -> &[RootOfUnity] {
        &self.powers[block * (self.radix - 1)..][..self.radix - 1]
    }
}

/// The θ of the blocks that a pass makes.
fn split(radix: usize, angles: &[u64]) -> Vec<u64> {
    let r = radix as u64;
    angles.iter().flat_map(|angle| (0..r).map(move |m| (angle + m * TURN) / r)).collect()
}

impl Twiddles {
    pub fn of<L: Vectors>(points: usize) -> &'static Self {
        const OCTAVES: usize = MOST_POINTS.ilog2() as usize + 1;
        /// By width, by the odd factor of the length, and by its power of two.
        static MADE: [[[OnceLock<Twiddles>; OCTAVES]; 4]; 2] =
            [const { [const { [const { OnceLock::new() }; _] }; _] }; _];
        let twos = points.trailing_zeros() as usize;
        MADE[L::WIDTH / 8][(points >> twos) / 2][twos].get_or_init(|| Self::new(points, L::WIDTH))
    }

    fn new(points: usize, width: usize) -> Self {
        let passes = Passes::new(points, width);
        let mut angles = vec![TURN / 4];
        let (mut upper, mut leaf_turns) = (Vec::new(), Vec::new());
        for radix in passes.upper() {
            upper.push(Pass::new(radix, &angles));
            angles = split(radix, &angles);
        }
        for _ in 0..passes.in_leaf {
            leaf_turns.push(Pass::new(width, &angles));
            angles.iter_mut().for_each(|angle| *angle /= width as u64);
        }
        Self { upper, leaf_turns }
    }
}

/// The most passes in a leaf.
pub const LEAF_PASSES: usize = 4;

/// The twiddles of a leaf with θ = 0, for each of its passes. They come in groups of as many
/// blocks as there are lanes: u for each block, then u², and so on; real parts, then imaginary.
pub fn plain_leaf<L: Vectors>() -> &'static [Buffer] {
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
        levels.take(Passes::new(MOST_POINTS, width).in_leaf).map(table).collect()
    })
}
