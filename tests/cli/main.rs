//! Tests that run the binary, a module for each topic. They are one crate so that they link once.

#![cfg_attr(
    target_vendor = "apple",
    allow(
        dead_code,
        unused_imports,
        reason = "the tests that need /proc or /dev/full are left out"
    )
)]

mod bbp;
mod bench;
#[cfg(target_os = "linux")]
mod ci;
mod compare;
mod compute;
#[cfg(target_os = "linux")]
mod container;
mod convert;
#[cfg(target_os = "linux")]
mod facility;
mod faults;
mod files;
mod find;
#[cfg(target_os = "linux")]
mod float_environment;
#[cfg(any(target_os = "linux", windows))]
mod memory;
mod output;
#[cfg(any(target_os = "linux", windows))]
mod parts;
mod positions;
mod published;
#[cfg(any(target_os = "linux", windows))]
mod resume;
mod scratch;
#[cfg(target_os = "linux")]
mod seccomp;
#[cfg(unix)]
mod setup;
#[cfg(any(target_os = "linux", windows))]
mod stress;
mod support;
#[cfg(unix)]
mod terminal;
mod trace;
mod usage;
#[cfg(target_os = "linux")]
mod volumes;
#[cfg(windows)]
mod windows;
mod work_area;
