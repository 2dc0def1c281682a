//! The machine and its operating system. No module outside this one knows either.
//!
//! Each folder is one facility. Its `mod.rs` has the portable types and logic, and re-exports the
//! rest from a private module `platform`, whose file is chosen by the target. So that list of
//! re-exports is what a new platform has to supply. Under `unix/`, a module `os` is chosen in the
//! same way: `linux.rs` has what only Linux offers, and `other.rs` does without.

pub mod backend;
pub mod cpu;
pub mod float;
pub mod fs;
pub mod heap;
pub mod memory;
pub mod process;
#[cfg(unix)]
mod rlimit;
pub mod signals;
pub mod simd;
#[cfg(target_vendor = "apple")]
mod sysctl;
pub mod terminal;
pub mod threads;
#[cfg(windows)]
mod win32;
