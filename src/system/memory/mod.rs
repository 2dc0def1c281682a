//! How much memory there is, and how much of it this process may take.
//!
//! Most of it comes from Linux's `/proc` and cgroup files. Where those are missing, the physical
//! memory and the rlimits are all that is known.

mod cgroup;

use std::fs;
use std::path::Path;

use super::process::{self, Resource};

/// The address space of a thread's stack, with its guard page and its stack for signals.
const THREAD_BYTES: u64 = (2 << 20) + (64 << 10);

/// Each rlimit on memory, and the line of `/proc/self/status` that counts against it.
const RLIMITS: [(Resource, &str); 2] =
    [(Resource::AddressSpace, "VmSize"), (Resource::Data, "VmData")];

/// The memory that can still be taken, and what decides that.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Room {
    pub bytes: u64,
    pub limit: Limit,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    System,
    Cgroup,
    Rlimit,
}

/// What this process can take without swapping or being refused, if it runs so many threads.
pub fn available(threads: usize) -> Room {
    available_under(Path::new("/"), threads, process::limit)
}

/// The RAM, or the cgroup's limit if that is less.
pub fn total() -> u64 {
    let limits = cgroup::limits(Path::new("/"));
    limits.iter().map(|limit| limit.bytes).fold(physical(), u64::min)
}

/// Whether `ulimit -v` or `ulimit -d` is set. Unlike the rest, it reads no file.
pub fn has_rlimit() -> bool {
    RLIMITS.iter().any(|&(resource, _)| process::limit(resource).is_some())
}

/// The most that this process has held in RAM.
pub fn peak_resident_bytes() -> u64 {
    field(&read("/proc/self/status"), "VmHWM").unwrap_or_else(process::max_resident_bytes)
}

fn available_under(root: &Path, threads: usize, rlimit: impl Fn(Resource) -> Option<u64>) -> Room {
    let free = field(&read(root.join("proc/meminfo")), "MemAvailable").unwrap_or_else(physical);
    let cgroups = cgroup::limits(root)
        .into_iter()
        .map(|limit| Room { bytes: limit.bytes.saturating_sub(limit.used), limit: Limit::Cgroup });
    // A team's threads come on top of the main one, and one more may watch its progress.
    let stacks = THREAD_BYTES * if threads > 1 { threads as u64 + 1 } else { 1 };
    let rlimits = RLIMITS.iter().filter_map(|&(resource, usage)| {
        let limit = rlimit(resource)?;
        let mapped = field(&read(root.join("proc/self/status")), usage).unwrap_or(0);
        Some(Room { bytes: limit.saturating_sub(mapped + stacks), limit: Limit::Rlimit })
    });
    let system = Room { bytes: free, limit: Limit::System };
    cgroups.chain(rlimits).fold(system, |a, b| std::cmp::min_by_key(a, b, |room| room.bytes))
}

fn physical() -> u64 {
    process::physical_memory_bytes().unwrap_or(u64::MAX)
}

/// Empty if the file is missing.
fn read(path: impl AsRef<Path>) -> String {
    String::from_utf8_lossy(&fs::read(path).unwrap_or_default()).into_owned()
}

/// The bytes in a line such as `MemAvailable: 123 kB` or `inactive_file 123`.
fn field(table: &str, name: &str) -> Option<u64> {
    table.lines().find_map(|line| {
        let mut words = line.split_whitespace();
        words.next().filter(|word| word.trim_end_matches(':') == name)?;
        let number: u64 = words.next()?.parse().ok()?;
        number.checked_mul(if words.next() == Some("kB") { 1024 } else { 1 })
    })
}

#[cfg(test)]
mod tests;
