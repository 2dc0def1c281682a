//! The processor: its logical CPUs, where each sits, and confining a thread to some of them.

mod list;
#[cfg_attr(target_os = "linux", path = "linux.rs")]
#[cfg_attr(windows, path = "windows/mod.rs")]
#[cfg_attr(not(any(target_os = "linux", windows)), path = "other.rs")]
mod platform;
mod vector_width;

pub use self::list::{CpuList, CpuOrder};
pub use self::platform::{CAN_PIN, allowed, describe, model_name, pin, place_new_thread, quota};
pub use self::vector_width::halves_vectors;

/// Two cores count as alike if the lower rating is at least this part of the higher. Favoured cores
/// are rated a few percent above the rest, and cores of another design differ by far more.
const LIKE_RATING: f64 = 0.9;

/// A logical CPU. What the system does not tell is left at its default.
#[derive(Clone, Debug, Default)]
pub struct Cpu {
    pub number: usize,
    /// The physical core, numbered within its package.
    pub core: Option<u32>,
    pub package: Option<u32>,
    /// The logical CPUs of the same core.
    pub siblings: CpuList,
    /// The second-level cache, divided among the logical CPUs that share it.
    pub own_cache_bytes: Option<u64>,
    pub design: CoreDesign,
}

/// What sets the cores of a hybrid or mixed-cache processor apart. Where nothing is known, all
/// cores are alike.
#[derive(Clone, Debug, Default)]
pub struct CoreDesign {
    cache_sizes: Vec<String>,
    /// In kilohertz.
    top_frequency: u32,
    /// The scheduler's rating of the core's speed.
    capacity: u32,
}

impl CoreDesign {
    /// Whether cores of the two designs should be about equally fast.
    pub fn is_like(&self, other: &Self) -> bool {
        let close = |a: u32, b: u32| f64::from(a.min(b)) >= LIKE_RATING * f64::from(a.max(b));
        self.cache_sizes == other.cache_sizes
            && close(self.top_frequency, other.top_frequency)
            && close(self.capacity, other.capacity)
    }
}
