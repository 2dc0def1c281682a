//! What the machine offers: instruction sets, threads and memory.

pub mod backend;
#[cfg(target_arch = "x86_64")]
pub mod simd;
pub mod threads;
