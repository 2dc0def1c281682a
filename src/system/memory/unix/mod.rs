//! The memory on Unix.
//!
//! Most figures come from Linux's `/proc` and cgroup files. Where those are missing, as on
//! macOS, the free or the physical memory and the rlimits are all that is known.

mod cgroup;
mod table;

use std::path::Path;

use self::table::{field, read};
use super::{Headroom, MemoryLimit};
use crate::system::rlimit::{self, Resource};

/// The address space of a thread's stack, with its guard page and its stack for signals.
const THREAD_BYTES: u64 = (2 << 20) + (64 << 10);

/// Each rlimit on memory, and the line of `/proc/self/status` that counts against it.
const RLIMITS: [(Resource, &str); 2] =
    [(Resource::AddressSpace, "VmSize"), (Resource::Data, "VmData")];

impl Headroom {
    /// Names the limit, in words that go before an amount: "the cgroup leaves".
    pub fn source(self) -> &'static str {
        match self.limit {
            MemoryLimit::Machine => "the system has",
            MemoryLimit::Group => "the cgroup leaves",
            MemoryLimit::Process => "ulimit leaves",
        }
    }
}

/// What this process can take without swapping or being refused, if it runs so many threads.
pub fn available(threads: usize) -> Headroom {
    available_under(Path::new("/"), threads, rlimit::get)
}

/// The RAM, or the cgroup's limit if that is less.
pub fn total() -> u64 {
    let limits = cgroup::limits(Path::new("/"));
    limits.iter().map(|limit| limit.bytes).fold(physical(), u64::min)
}

/// Whether `ulimit -v` or `ulimit -d` is set. It is quick, since it reads no file.
pub fn has_process_limit() -> bool {
    RLIMITS.iter().any(|&(resource, _)| rlimit::get(resource).is_some())
}

/// The most that this process has held in RAM.
pub fn peak_resident_bytes() -> u64 {
    field(&read("/proc/self/status"), "VmHWM").unwrap_or_else(max_resident_bytes)
}

/// Does the work of [`available`]. Tests give it a made-up `root` folder and made-up rlimits.
fn available_under(
    root: &Path,
    threads: usize,
    rlimit: impl Fn(Resource) -> Option<u64>,
) -> Headroom {
    let free = field(&read(root.join("proc/meminfo")), "MemAvailable");
    let free = free.or_else(free_on_macos).unwrap_or_else(physical);
    let cgroups = cgroup::limits(root).into_iter().map(|limit| Headroom {
        bytes: limit.bytes.saturating_sub(limit.used),
        limit: MemoryLimit::Group,
    });
    // A team's threads come on top of the main one, and one more may watch its progress.
    let stacks = THREAD_BYTES * if threads > 1 { threads as u64 + 1 } else { 1 };
    let rlimits = RLIMITS.iter().filter_map(|&(resource, usage)| {
        let limit = rlimit(resource)?;
        let mapped = field(&read(root.join("proc/self/status")), usage).unwrap_or(0);
        Some(Headroom { bytes: limit.saturating_sub(mapped + stacks), limit: MemoryLimit::Process })
    });
    let system = Headroom { bytes: free, limit: MemoryLimit::Machine };
    cgroups.chain(rlimits).fold(system, |a, b| std::cmp::min_by_key(a, b, |it| it.bytes))
}

/// The pages that are free, or that macOS can empty without swapping: those that programs have
/// marked as purgeable, and the cache of files. On Apple silicon a page has 16 KiB.
#[cfg(target_vendor = "apple")]
fn free_on_macos() -> Option<u64> {
    use crate::system::sysctl;

    let reclaimable = [c"vm.page_purgeable_count", c"vm.page_pageable_external_count"];
    let reclaimable: u64 = reclaimable.into_iter().filter_map(sysctl::number).sum();
    let pages = sysctl::number(c"vm.page_free_count")? + reclaimable;
    Some(pages * sysctl::number(c"vm.pagesize").unwrap_or(rustix::param::page_size() as u64))
}

#[cfg(not(target_vendor = "apple"))]
fn free_on_macos() -> Option<u64> {
    None
}

/// The size of the RAM, or `u64::MAX` if even that is unknown.
#[allow(unsafe_code)]
fn physical() -> u64 {
    // SAFETY: `sysconf` has no preconditions.
    let ask = |name| u64::try_from(unsafe { libc::sysconf(name) }).ok();
    let pages = ask(libc::_SC_PHYS_PAGES).zip(ask(libc::_SC_PAGESIZE));
    pages.map_or(u64::MAX, |(count, bytes)| count.saturating_mul(bytes))
}

/// The peak by `getrusage`. On Linux it includes that of the program which ran before `exec`.
#[allow(unsafe_code)]
fn max_resident_bytes() -> u64 {
    // SAFETY: all zeros is a valid `rusage`, and the pointer is to a live one.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::getrusage(libc::RUSAGE_SELF, &mut usage);
        usage
    };
    usage.ru_maxrss as u64 * if cfg!(target_vendor = "apple") { 1 } else { 1024 }
}

#[cfg(test)]
mod tests;
