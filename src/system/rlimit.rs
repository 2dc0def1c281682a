//! The limits that Unix's `ulimit` sets, which bear on both memory and files.

#![allow(unsafe_code)]

/// Something that `ulimit` limits, in bytes.
#[derive(Clone, Copy, Debug)]
pub enum Resource {
    AddressSpace,
    Data,
    FileSize,
}

/// The soft limit, which is the one in force. It is `None` if there is none, or a sandbox hides it.
pub fn get(resource: Resource) -> Option<u64> {
    let resource = match resource {
        Resource::AddressSpace => libc::RLIMIT_AS,
        Resource::Data => libc::RLIMIT_DATA,
        Resource::FileSize => libc::RLIMIT_FSIZE,
    };
    let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: libc::RLIM_INFINITY };
    // SAFETY: the pointer is to a live `rlimit`.
    unsafe { libc::getrlimit(resource, &mut limit) };
    (limit.rlim_cur != libc::RLIM_INFINITY).then_some(limit.rlim_cur as _)
}
