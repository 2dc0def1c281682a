//! Every size at which the arithmetic changes its ways, and how long products take.
//!
//! `cargo bench --bench arithmetic` times the operations on both sides of each threshold, and
//! `cargo bench --bench peers` the whole program.

use crate::system::backend::Backend;

/// Limbs that one task shifts or adds.
pub const LIMBS_PER_TASK: usize = 1 << 13;

/// From this length, threads share the primes of a transform.
pub const SHARED_PRIMES_POINTS: usize = 1 << 11;

/// From this length, they share the parts of one prime's block.
pub const SHARED_BLOCK_POINTS: usize = 1 << 13;

/// Points in a block that is transformed whole, inside the first-level cache: 8·4ᵏ.
pub const LEAF_POINTS: usize = 2048;

/// From this length, several passes run down the columns of a grid at one visit.
pub const GRID_POINTS: usize = 1 << 19;

/// Four rows of this many points fit in a core's cache: 8·4ᵏ.
pub const ROW_POINTS: usize = 1 << 15;

/// A tile of columns has about this many points, to stay in a core's cache too.
pub const TILE_POINTS: usize = 1 << 15;

/// But it is at least this wide, for memory is slow to give shorter runs.
pub const STRIP_POINTS: usize = 64;

/// So it has at most this many rows. Longer transforms have longer rows.
pub const MOST_ROWS: usize = 1536;

/// From this length the primes take turns, which saves all but one copy of the second operand.
pub const FRUGAL_TRANSFORM_POINTS: usize = 1 << 18;

/// From this length, threads share the parts of an FFT's block.
pub const SHARED_FFT_POINTS: usize = 1 << 12;

/// The least that one task takes through a pass of a transform.
pub const BYTES_PER_TASK: usize = 1 << 16;

/// What one core is taken to have of its own cache.
pub const CACHE_BYTES: usize = 1 << 20;

/// The thresholds and speed of one back end.
#[derive(Clone, Copy)]
pub struct Tuning {
    /// A transform takes over when the shorter operand has this many limbs.
    pub transform_limbs: usize,
    /// Or this many, if its transform serves several products.
    pub kept_limbs: usize,
    /// The NTT takes over from the FFT for products of more limbs.
    pub fft_limbs: usize,
    /// Numbers are multiplied in a `Batch` until their products have about this many bits.
    pub batch_bits: f64,
    /// Newton's method takes over from MPFR at this precision.
    pub newton_bits: u64,
    /// A product of n limbs by n takes about n·(log₂ n)² times this, caches included.
    seconds_per_limb: f64,
    /// On a CPU for which that holds, the product of `pace` takes this long.
    pub probe_seconds: f64,
}

impl Tuning {
    pub fn of(backend: Backend) -> Self {
        let t = Self::of0(backend);
        if backend.lanes() == 0 {
            return t;
        }
        Self {
            transform_limbs: knob(0, t.transform_limbs),
            kept_limbs: knob(1, t.kept_limbs),
            fft_limbs: knob(2, t.fft_limbs),
            batch_bits: knob(3, t.batch_bits as usize) as f64,
            newton_bits: knob(4, t.newton_bits as usize) as u64,
            ..t
        }
    }
    pub fn of0(backend: Backend) -> Self {
        match backend.lanes() {
            8 => Self {
                transform_limbs: 64,
                kept_limbs: 48,
                fft_limbs: 16_000,
                batch_bits: 33_000.0,
                newton_bits: 12_000,
                seconds_per_limb: 0.062e-9,
                probe_seconds: 50e-6,
            },
            4 => Self {
                transform_limbs: 64,
                kept_limbs: 48,
                fft_limbs: 120_000,
                batch_bits: 16_500.0,
                newton_bits: 16_000,
                seconds_per_limb: 0.17e-9,
                probe_seconds: 100e-6,
            },
            _ => Self {
                transform_limbs: usize::MAX,
                kept_limbs: usize::MAX,
                fft_limbs: 0,
                batch_bits: 0.0,
                newton_bits: u64::MAX,
                seconds_per_limb: 0.72e-9,
                probe_seconds: 500e-6,
            },
        }
    }

    /// Roughly how long one thread takes to multiply two numbers of `bits` bits, at a `pace` of 1.
    pub fn product_seconds(self, bits: f64) -> f64 {
        let limbs = bits / 64.0 + 16.0;
        self.seconds_per_limb * limbs * limbs.log2().max(14.0).powi(2)
    }
}

pub static KNOBS: std::sync::LazyLock<Vec<std::sync::atomic::AtomicUsize>> =
    std::sync::LazyLock::new(|| {
        (0..20)
            .map(|i| std::env::var(format!("K{i}")).map_or(0, |v| v.parse().unwrap()).into())
            .collect()
    });
pub fn knob(i: usize, default: usize) -> usize {
    match KNOBS[i].load(std::sync::atomic::Ordering::Relaxed) {
        0 => default,
        v => v,
    }
}
