//! Every size at which the arithmetic changes its ways, and how long products take.
//!
//! `cargo bench --bench arithmetic` times the operations on both sides of each threshold, and
//! `cargo bench --bench peers` the whole program.

use crate::system::backend::Backend;
use crate::system::{cpu, threads};

/// Two factors that are both shorter than this go straight to GMP. Unless a transform was
/// kept, every plan would send them there, and planning would be much of their time.
pub const SHORT_LIMBS: usize = 96;

/// A product of no more limbs is made in memory, however little memory the job has.
pub const ALWAYS_IN_MEMORY_LIMBS: usize = 256;

/// A factor that is this many times as long as the other may be cut into pieces. The transform for
/// each piece then holds this many times the shorter factor.
pub const LOPSIDED_RATIO: usize = 6;

/// Two products with a common factor share its transform unless one is more than this many times as
/// long as the other. Sharing does the shorter product in two transforms of the longer length
/// instead of three of its own. That breaks even at 1.5, and a tenth later since transforms are
/// seldom full.
pub const COMMON_FACTOR_RATIO: f64 = 1.65;

/// The limbs that one task shifts or adds, or multiplies by a short factor.
pub const LIMBS_PER_TASK: usize = 1 << 13;

/// From this many limbs, products that do not wait for each other are made side by side.
pub const SHARED_PRODUCT_LIMBS: usize = 1 << 10;

/// From this many points, the threads of a team take different primes of an NTT.
pub const SHARED_PRIMES_POINTS: usize = 1 << 11;

/// From this many points, threads share the work on one block of an NTT for one prime.
pub const SHARED_BLOCK_POINTS: usize = 1 << 12;

/// The points in a block of an NTT that is transformed to the end inside the first-level cache. It
/// must be 8 times a power of four.
pub const LEAF_POINTS: usize = 2048;

/// From this many points, or half as many in a large team, an NTT takes several passes down the
/// columns of its grid while they are in the cache.
pub const GRID_POINTS: usize = 1 << 20;

/// From this many threads, a team is taken to be short of memory bandwidth, of shared cache and of
/// tasks, and so cuts its work finer and passes over memory less often.
pub const LARGE_TEAM: usize = 4;

/// The longest rows of an NTT's grid of which four, one for each factor of a sum, fit in a core's
/// cache. It must be 8 times a power of four.
pub const ROW_POINTS: usize = 1 << 15;

/// The points in the columns of an NTT's grid that are transformed together, so that they stay in a
/// core's cache.
pub const TILE_POINTS: usize = 1 << 15;

/// The fewest columns of an NTT's grid that are transformed together, since memory is slow to give
/// shorter runs.
pub const STRIP_POINTS: usize = 64;

/// The most rows in an NTT's grid, so that `STRIP_POINTS` columns still fit in a core's cache.
/// Longer transforms have longer rows instead.
pub const MOST_ROWS: usize = 1536;

/// While some columns of a grid are copied row by row, the row so many further on is prefetched.
pub const ROWS_AHEAD: usize = 2;

/// An NTT on disk overlaps its transfers with its arithmetic only if they are then still this many
/// pages long. Shorter ones lose more than the overlap gains.
pub const LEAST_OVERLAPPED_PAGES: usize = 4;

/// Starting a run of limbs on disk takes as long as moving this many bytes, for a product that has
/// `scratch_bytes` of memory. It grows from an SSD's figure to a hard disk's, since only a job with
/// gigabytes can make its runs long enough for a hard disk.
pub fn seek_bytes(scratch_bytes: usize) -> u64 {
    (scratch_bytes as u64 >> 13).clamp(1 << 15, 2 << 20)
}

/// From this many points, two threads work on one prime of an NTT at a time, which saves memory.
pub const SERIAL_PRIMES_POINTS: usize = 1 << 18;

/// From this many points, threads share the work on one block of an FFT.
pub const SHARED_FFT_POINTS: usize = 1 << 12;

/// The fewest bytes that one task takes through a pass of a transform.
pub const BYTES_PER_TASK: usize = 1 << 16;

/// A task's usual `size`, halved for a team of 24 threads and quartered for one of 48. Such a team
/// would otherwise be left waiting for the last few tasks.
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
    /// In a `Batch`, Karatsuba's method takes over from the schoolbook one at this many digits.
    pub karatsuba_digits: usize,
    /// Newton's method takes over from MPFR at this precision.
    pub newton_bits: u64,
    /// A product of n limbs by n takes about n·(log₂ n)² times this, caches included.
    seconds_per_limb: f64,
    /// The time of the product that `mul::pace` probes with, on a CPU for which `seconds_per_limb`
    /// holds.
    pub probe_seconds: f64,
}

impl Tuning {
    /// For AVX-512 IFMA, measured on Zen 4 and Zen 5. The 52-bit multipliers leave the FFT only the
    /// shortest products.
    pub(super) const IFMA: Self = Self {
        transform_limbs: 96,
        fft_limbs: 1_600,
        batch_bits: 52_000.0,
        karatsuba_digits: 44,
        newton_bits: 12_000,
        seconds_per_limb: 0.062e-9,
        probe_seconds: 53e-6,
    };

    /// For AVX2, measured on Zen 4. `fft_limbs` was chosen to suit Zen 1 too.
    pub(super) const DOUBLES: Self = Self {
        transform_limbs: 104,
        fft_limbs: 132_000,
        batch_bits: 28_000.0,
        karatsuba_digits: 28,
        newton_bits: 24_000,
        seconds_per_limb: 0.17e-9,
        probe_seconds: 115e-6,
    };

    /// For units that take a vector in two halves while GMP runs at full speed, measured on Zen 1.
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

    /// The shortest factor that is worth transforming in advance. That saves one of a product's
    /// three transforms, so the transform overtakes GMP that much sooner.
    pub fn least_kept_limbs(self) -> usize {
        self.transform_limbs / 3 * 2
    }

    /// The shortest factor with which a sum of two products is still made by one transform.
    pub fn least_summand_limbs(self) -> usize {
        self.transform_limbs / 4
    }

    /// Roughly how long one thread takes to multiply two numbers of `bits` bits, at a `pace` of 1.
    pub fn product_seconds(self, bits: f64) -> f64 {
        let limbs = bits / 64.0 + 16.0;
        self.seconds_per_limb * limbs * limbs.log2().max(14.0).powi(2)
    }
}

/// The most bits in the Q of a leaf of a series' tree, before the sieve cancels any.
pub const SERIES_LEAF_BITS: f64 = 4400.0;

/// The terms of a series that are summed as one `Batch`. With fewer a batch does not repay setting
/// it up, and with more it leaves the cache.
pub const SERIES_BATCH_TERMS: std::ops::RangeInclusive<u64> = 64..=5000;

/// A run of a series whose Q has fewer bits is not worth waking another thread for.
pub const SHARED_RUN_BITS: f64 = 50_000.0;

/// A merge of two runs keeps the transform of P for its second product if it is at most this
/// fraction of its tree, since the extra memory is then far from the peak of the tree.
pub const KEPT_P_SHARE: f64 = 0.3;

/// A merge whose products have more limbs than this never keeps the transform of P, because the
/// cache would lose as much as the kept transform saves.
pub const KEPT_P_LIMBS: usize = 1 << 16;
