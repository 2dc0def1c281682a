//! Tests that run the binary, a module for each topic. They are one crate so that they link once.

mod bbp;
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
#[cfg(target_os = "linux")]
mod memory;
mod output;
#[cfg(target_os = "linux")]
mod parts;
mod positions;
mod published;
#[cfg(target_os = "linux")]
mod resume;
#[cfg(target_os = "linux")]
mod seccomp;
mod setup;
mod stress;
mod support;
mod terminal;
mod trace;
mod usage;
#[cfg(target_os = "linux")]
mod volumes;
