//! Every size at which the arithmetic changes its ways, and how long products take.
//!
//! `cargo bench --bench arithmetic` times the operations on both sides of each threshold, and
//! `cargo bench --bench peers` the whole program.

use crate::system::backend::Backend;
use crate::system::{cpu, threads};

/// Shorter factors go straight to GMP, for choosing a route would be much of their time.
pub const SHORT_LIMBS: usize = 96;

/// Limbs that one task shifts or adds.
pub const LIMBS_PER_TASK: usize = 1 << 13;

/// From this length, products that do not wait for each other are made side by side.
pub const SHARED_PRODUCT_LIMBS: usize = 1 << 10;

/// From this length, threads share the primes of a transform.
pub const SHARED_PRIMES_POINTS: usize = 1 << 11;

/// From this length, they share the parts of one prime's block.
pub const SHARED_BLOCK_POINTS: usize = 1 << 12;

/// Points in a block that is transformed whole, inside the first-level cache: 8·4ᵏ.
pub const LEAF_POINTS: usize = 2048;

/// From this length, several passes run down the columns of a grid at one visit. A large team's
/// do from half of it.
pub const GRID_POINTS: usize = 1 << 20;

/// A team of this many is short of bandwidth, of shared cache and of tasks.
pub const LARGE_TEAM: usize = 4;

/// Four rows of this many points fit in a core's cache: 8·4ᵏ.
pub const ROW_POINTS: usize = 1 << 15;

/// A tile of columns has about this many points, to stay in a core's cache too.
pub const TILE_POINTS: usize = 1 << 15;

/// But it is at least this wide, for memory is slow to give shorter runs.
pub const STRIP_POINTS: usize = 64;

/// So it has at most this many rows. Longer transforms have longer rows.
pub const MOST_ROWS: usize = 1536;

/// While one row of a strip is copied, the one so many further on is fetched.
pub const ROWS_AHEAD: usize = 2;

/// On disk, narrower panels lose more by their short transfers than they gain by overlapping them.
pub const LEAST_OVERLAPPED_PAGES: usize = 4;

/// From this length two threads take the primes in turn, which saves all but one copy of the second operand.
pub const FRUGAL_TRANSFORM_POINTS: usize = 1 << 18;

/// From this length, threads share the parts of an FFT's block.
pub const SHARED_FFT_POINTS: usize = 1 << 12;

/// The least that one task takes through a pass of a transform.
pub const BYTES_PER_TASK: usize = 1 << 16;

/// What one task takes of something, if in most teams it takes `size`. A team of dozens would be
/// left waiting for the last few of those.
pub fn task_size(size: usize) -> usize {
    size >> (threads::team_size() / 24).min(2)
}

/// The thresholds and speed of one back end on this CPU.
#[derive(Clone, Copy)]
pub struct Tuning {
    /// A transform overtakes GMP's tuned code when two equal factors have this many limbs.
    pub transform_limbs: usize,
    /// The NTT takes over from the FFT for products of more limbs. The FFT's digits narrow as it
    /// grows, and its points take three times the memory.
    pub fft_limbs: usize,
    /// Numbers are multiplied in a `Batch` until their products have about this many bits.
    pub batch_bits: f64,
    /// There, Karatsuba's method takes over at this many digits.
    pub karatsuba_digits: usize,
    /// Newton's method takes over from MPFR at this precision.
    pub newton_bits: u64,
    /// A product of n limbs by n takes about n·(log₂ n)² times this, caches included.
    seconds_per_limb: f64,
    /// On a CPU for which that holds, the product of `pace` takes this long.
    pub probe_seconds: f64,
}

impl Tuning {
    /// From Zen 4 and Zen 5. The 52-bit multipliers leave the FFT only the shortest products.
    const IFMA: Self = Self {
        transform_limbs: 96,
        fft_limbs: 1_600,
        batch_bits: 52_000.0,
        karatsuba_digits: 44,
        newton_bits: 12_000,
        seconds_per_limb: 0.062e-9,
        probe_seconds: 53e-6,
    };

    /// From Zen 4, but for `fft_limbs`, which suits Zen 1 too.
    const DOUBLES: Self = Self {
        transform_limbs: 104,
        fft_limbs: 132_000,
        batch_bits: 28_000.0,
        karatsuba_digits: 28,
        newton_bits: 24_000,
        seconds_per_limb: 0.17e-9,
        probe_seconds: 115e-6,
    };

    /// From Zen 1, for units that take a vector in two halves while GMP runs at full speed.
    const HALF_WIDTH: Self = Self { transform_limbs: 256, newton_bits: 48_000, ..Self::DOUBLES };

    const GMP: Self = Self {
        transform_limbs: usize::MAX,
        fft_limbs: 0,
        batch_bits: 0.0,
        karatsuba_digits: 0,
        newton_bits: u64::MAX,
        seconds_per_limb: 0.72e-9,
        probe_seconds: 490e-6,
    };

    pub fn of(backend: Backend) -> Self {
        match backend.lanes() {
            0 => Self::GMP,
            8 => Self::IFMA,
            _ if cpu::halves_vectors() => Self::HALF_WIDTH,
            _ => Self::DOUBLES,
        }
    }

    /// Whether a transform beats GMP on factors of these lengths. GMP's time goes with their
    /// product and a transform's with their sum, so it is their harmonic mean that counts.
    pub fn favours_transform(self, a: usize, b: usize) -> bool {
        let least = self.transform_limbs as u128;
        2 * a as u128 * b as u128 >= least * (a + b).max(1) as u128
    }

    /// Roughly how long one thread takes to multiply two numbers of `bits` bits, at a `pace` of 1.
    pub fn product_seconds(self, bits: f64) -> f64 {
        let limbs = bits / 64.0 + 16.0;
        self.seconds_per_limb * limbs * limbs.log2().max(14.0).powi(2)
    }
}
