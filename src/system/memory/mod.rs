//! How much memory there is, and how much of it this process may take.

#[cfg_attr(unix, path = "unix/mod.rs")]
mod platform;

pub use self::platform::{available, has_process_limit, peak_resident_bytes, total};

/// The memory that this process can still take. The platform supplies [`Headroom::source`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Headroom {
    pub bytes: u64,
    limit: MemoryLimit,
}

/// Whose limit on memory is the tightest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum MemoryLimit {
    Machine,
    /// A group of processes, such as a container or a batch job.
    Group,
    Process,
}
