//! The CPUs on Windows. `linux.rs` describes each function.
//!
//! Windows divides the logical CPUs into *processor groups* of at most 64, and a thread's affinity
//! is a mask within one group. A new thread inherits no affinity, and before Windows 11 all threads
//! start in one group. So each thread of ours places itself, and they are dealt out over the
//! groups.

#![allow(unsafe_code)]

mod topology;

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{LazyLock, Mutex, PoisonError};
use std::{io, ptr};

use windows_sys::Win32::System::Registry::{HKEY_LOCAL_MACHINE, RRF_RT_REG_SZ, RegGetValueW};
use windows_sys::Win32::System::SystemInformation::GROUP_AFFINITY;
use windows_sys::Win32::System::Threading::{
    GetCurrentProcess, GetCurrentThread, GetProcessAffinityMask, GetThreadGroupAffinity,
    SetThreadGroupAffinity,
};
use windows_sys::core::w;

use self::topology::{GroupMask, Topology};
use super::{Cpu, CpuList};
use crate::system::win32::{check, until_zero};

pub const CAN_PIN: bool = true;

static TOPOLOGY: LazyLock<Topology> = LazyLock::new(Topology::read);
/// The CPUs that [`pin`] was last given, if it has been called.
static PINNED: Mutex<Option<CpuList>> = Mutex::new(None);
/// How many threads have been placed.
static PLACED: AtomicUsize = AtomicUsize::new(0);

/// All the CPUs, unless the process has been given an affinity, as by `start /affinity`.
pub fn allowed() -> CpuList {
    static ALLOWED: LazyLock<CpuList> = LazyLock::new(|| {
        let (mut mask, mut whole_group, mut thread) = (0, 0, GROUP_AFFINITY::default());
        // SAFETY: the handles of the caller are always valid, and the results are live. Both masks
        // stay zero if the process has threads in several groups.
        unsafe {
            GetProcessAffinityMask(GetCurrentProcess(), &mut mask, &mut whole_group);
            GetThreadGroupAffinity(GetCurrentThread(), &mut thread);
        }
        match mask == whole_group {
            true => TOPOLOGY.all(),
            false => TOPOLOGY.cpus_in(&[GroupMask { group: thread.Group, mask }]),
        }
    });
    ALLOWED.clone()
}

pub fn quota() -> usize {
    allowed().count().max(1)
}

/// The new threads of the whole process are confined, whichever thread starts them.
pub fn pin(cpus: &CpuList) -> io::Result<()> {
    *PINNED.lock().unwrap_or_else(PoisonError::into_inner) = Some(cpus.clone());
    place(cpus, 0)
}

pub fn place_new_thread() {
    let pinned = PINNED.lock().unwrap_or_else(PoisonError::into_inner).clone();
    if let Some(cpus) = pinned.or_else(|| TOPOLOGY.has_several_groups().then(allowed)) {
        // A thread that stays where it is only runs more slowly.
        _ = place(&cpus, PLACED.fetch_add(1, Relaxed));
    }
}

/// Confines the calling thread to those of `cpus` that share a group with the one whose turn it is.
fn place(cpus: &CpuList, turn: usize) -> io::Result<()> {
    let GroupMask { group, mask } = TOPOLOGY.mask_for(cpus, turn).ok_or(io::ErrorKind::NotFound)?;
    let affinity = GROUP_AFFINITY { Mask: mask, Group: group, Reserved: [0; 3] };
    // SAFETY: a thread's handle on itself is always valid, and the former affinity may be null.
    check(unsafe { SetThreadGroupAffinity(GetCurrentThread(), &affinity, ptr::null_mut()) })
}

pub fn model_name() -> String {
    let mut name = [0_u16; 256];
    let mut bytes = size_of_val(&name) as u32;
    // SAFETY: both names end in a zero, and the buffer has that many bytes.
    let status = unsafe {
        RegGetValueW(
            HKEY_LOCAL_MACHINE,
            w!("HARDWARE\\DESCRIPTION\\System\\CentralProcessor\\0"),
            w!("ProcessorNameString"),
            RRF_RT_REG_SZ,
            ptr::null_mut(),
            name.as_mut_ptr().cast(),
            &mut bytes,
        )
    };
    let name = String::from_utf16_lossy(until_zero(&name));
    let name = Vec::from_iter(name.split_whitespace()).join(" ");
    if status == 0 && !name.is_empty() { name } else { std::env::consts::ARCH.to_owned() }
}

pub fn describe(number: usize) -> Cpu {
    TOPOLOGY.describe(number)
}
