//! The memory on Windows. `unix/mod.rs` describes each function.
//!
//! Windows promises no more memory than its RAM and page files hold together. So a process can be
//! refused while RAM is still free, if others have *committed* much that they have not touched.

#![allow(unsafe_code)]

use std::ptr;
use std::sync::LazyLock;

use windows_sys::Win32::System::JobObjects::{
    JOB_OBJECT_LIMIT_JOB_MEMORY, JOB_OBJECT_LIMIT_PROCESS_MEMORY,
    JOBOBJECT_EXTENDED_LIMIT_INFORMATION, JobObjectExtendedLimitInformation,
    QueryInformationJobObject,
};
use windows_sys::Win32::System::ProcessStatus::{K32GetProcessMemoryInfo, PROCESS_MEMORY_COUNTERS};
use windows_sys::Win32::System::SystemInformation::{GlobalMemoryStatusEx, MEMORYSTATUSEX};
use windows_sys::Win32::System::Threading::GetCurrentProcess;

use super::{Headroom, MemoryLimit};

impl Headroom {
    pub fn source(self) -> &'static str {
        match self.limit {
            MemoryLimit::Machine => "the system has",
            MemoryLimit::Group | MemoryLimit::Process => "the job object leaves",
        }
    }
}

/// A thread's stack is committed only as it is used, so threads take nothing in advance.
pub fn available(_threads: usize) -> Headroom {
    let status = status();
    let bytes = status.ullAvailPhys.min(status.ullAvailPageFile);
    let left = |limit: Headroom| Headroom {
        bytes: limit.bytes.saturating_sub(own_use().PagefileUsage as u64),
        ..limit
    };
    let machine = Headroom { bytes, limit: MemoryLimit::Machine };
    job_limits().map(left).fold(machine, |a, b| std::cmp::min_by_key(a, b, |it| it.bytes))
}

pub fn total() -> u64 {
    job_limits().map(|limit| limit.bytes).fold(status().ullTotalPhys, u64::min)
}

pub fn has_process_limit() -> bool {
    job_limits().next().is_some()
}

pub fn peak_resident_bytes() -> u64 {
    own_use().PeakWorkingSetSize as u64
}

fn status() -> MEMORYSTATUSEX {
    let mut status = MEMORYSTATUSEX::default();
    status.dwLength = size_of_val(&status) as u32;
    // SAFETY: `status` is live, and states its size.
    unsafe { GlobalMemoryStatusEx(&mut status) };
    status
}

fn own_use() -> PROCESS_MEMORY_COUNTERS {
    let mut counters = PROCESS_MEMORY_COUNTERS::default();
    let size = size_of_val(&counters) as u32;
    // SAFETY: `counters` is live, and has that size.
    unsafe { K32GetProcessMemoryInfo(GetCurrentProcess(), &mut counters, size) };
    counters
}

/// The limits on committed memory of the job object that this process is in, as in a container.
///
/// They are asked for only once. A process that has started workers is directly in a job of its
/// own, which hides the limits of the one around it.
fn job_limits() -> impl Iterator<Item = Headroom> {
    static LIMITS: LazyLock<Vec<Headroom>> = LazyLock::new(|| present_job_limits().collect());
    LIMITS.iter().copied()
}

fn present_job_limits() -> impl Iterator<Item = Headroom> {
    let mut job = JOBOBJECT_EXTENDED_LIMIT_INFORMATION::default();
    let (class, size) = (JobObjectExtendedLimitInformation, size_of_val(&job) as u32);
    // SAFETY: `job` is live, and has that size. A null handle stands for the process's own job.
    // Without one the call fails, and no limit is set.
    unsafe {
        QueryInformationJobObject(
            ptr::null_mut(),
            class,
            (&raw mut job).cast(),
            size,
            ptr::null_mut(),
        )
    };
    let limit = |flag, bytes: usize, limit| {
        let is_set = job.BasicLimitInformation.LimitFlags & flag != 0;
        is_set.then_some(Headroom { bytes: bytes as u64, limit })
    };
    let of_job = limit(JOB_OBJECT_LIMIT_JOB_MEMORY, job.JobMemoryLimit, MemoryLimit::Group);
    let own = limit(JOB_OBJECT_LIMIT_PROCESS_MEMORY, job.ProcessMemoryLimit, MemoryLimit::Process);
    of_job.into_iter().chain(own)
}
