//! The radix of each pass of an FFT.
//!
//! A pass of radix r cuts every block of points into r smaller blocks, so the radices multiply to
//! the length. The last passes are made within *leaves*, blocks that fit in the first-level cache,
//! and their radix is the number of lanes in a vector. The *upper* passes cut the whole into
//! leaves. They take the odd primes of the length first, then any power of two that is left over,
//! and then the number of lanes again.
//!
//! For example, 5·2¹³ points in vectors of eight lanes have upper passes of radix 5, 2 and 8, and
//! then 80 leaves of 8³ points.

/// A leaf is at most this long, so that all its operands and twiddles share the first-level cache.
const LEAF_POINTS: usize = 512;

/// The radices for one length and one width of vector.
#[derive(Clone, Copy)]
pub struct Radices {
    /// The lanes in a vector.
    width: usize,
    /// The number of leaves, which is the product of the upper radices.
    leaves: usize,
    /// The number of passes within a leaf. There are at least two, because the last two are made
    /// together on a square of `width` vectors.
    pub in_leaf: usize,
}

impl Radices {
    pub fn new(points: usize, width: usize) -> Self {
        // A leaf is at most half the points, because the first pass, which reads the limbs, must be
        // an upper one.
        let most_bits = points.trailing_zeros().min((points / 2).min(LEAF_POINTS).ilog2());
        let in_leaf = most_bits / width.ilog2();
        Self { width, leaves: points >> (in_leaf * width.ilog2()), in_leaf: in_leaf as usize }
    }

    /// The radix of each pass above the leaves, from the first on.
    pub fn upper(self) -> impl Iterator<Item = usize> {
        let (twos, step) = (self.leaves.trailing_zeros(), self.width.ilog2());
        let [first, second] = match self.leaves >> twos {
            9 => [3, 3],
            odd => [odd, 1],
        };
        let uneven = [first, second, 1 << (twos % step)];
        let even = std::iter::repeat_n(self.width, (twos / step) as usize);
        uneven.into_iter().filter(|&radix| radix > 1).chain(even)
    }
}
