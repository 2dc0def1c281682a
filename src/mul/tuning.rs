//! Every size at which the arithmetic changes its ways, and how long products take.
//!
//! `cargo bench --bench arithmetic` measures both sides of each threshold.

use crate::system::backend::Backend;

/// Limbs that one task shifts or adds.
pub const LIMBS_PER_TASK: usize = 1 << 13;

/// A transform with fewer points for each prime stays on one thread.
pub const SHARED_TRANSFORM_POINTS: usize = 1 << 12;

/// Points in a block that is transformed whole, inside the first-level cache: 8·4ᵏ.
pub const LEAF_POINTS: usize = 2048;

/// From this length the primes take turns, which saves all but one copy of the second operand.
pub const FRUGAL_TRANSFORM_POINTS: usize = 1 << 17;

/// The thresholds and speed of one back end.
#[derive(Clone, Copy)]
pub struct Tuning {
    /// The transform takes over when the shorter operand has this many limbs.
    pub transform_limbs: usize,
    /// Numbers are multiplied in a `Batch` until their products have about this many bits.
    pub batch_bits: f64,
    /// Newton's method takes over from MPFR at this precision.
    pub newton_bits: u64,
    /// A product of n limbs by n takes about n·(log₂ n)^growth times this.
    seconds_per_limb: f64,
    growth: f64,
}

impl Tuning {
    pub fn of(backend: Backend) -> Self {
        match backend {
            #[cfg(target_arch = "x86_64")]
            Backend::Avx512(_) => Self {
                transform_limbs: 72,
                batch_bits: 30_000.0,
                newton_bits: 24_000,
                seconds_per_limb: 1.1e-9,
                growth: 1.0,
            },
            #[cfg(target_arch = "x86_64")]
            Backend::Avx2(_) => Self {
                transform_limbs: 128,
                batch_bits: 16_000.0,
                newton_bits: 80_000,
                seconds_per_limb: 2.4e-9,
                growth: 1.0,
            },
            Backend::Gmp => Self {
                transform_limbs: usize::MAX,
                batch_bits: 0.0,
                newton_bits: u64::MAX,
                seconds_per_limb: 0.6e-9,
                growth: 2.0,
            },
        }
    }

    /// Roughly how long one thread takes to multiply two numbers of `bits` bits.
    pub fn product_seconds(self, bits: f64) -> f64 {
        let limbs = bits / 64.0 + 16.0;
        self.seconds_per_limb * limbs * limbs.log2().powf(self.growth)
    }
}
