//! How much memory there is, and how much of it this process may take.

#[cfg_attr(unix, path = "unix/mod.rs")]
#[cfg_attr(windows, path = "windows.rs")]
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_peak_and_the_headroom_lie_within_the_machines_memory() {
        let touched = std::hint::black_box(vec![1_u8; 32 << 20]);
        assert!((touched.len() as u64..total()).contains(&peak_resident_bytes()));
        assert!((1..=total()).contains(&available(1).bytes));
    }
}
