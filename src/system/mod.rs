//! What the machine offers: instruction sets, threads and memory.

pub mod affinity;
pub mod ancestors;
pub mod backend;
pub mod cpu;
pub mod descriptor;
pub mod durable;
pub mod float;
pub mod heap;
pub mod lifecycle;
pub mod lock;
pub mod memory;
pub mod permissions;
pub mod process;
pub mod replace;
pub mod signals;
pub mod simd;
pub mod threads;
pub mod topology;
pub mod uncached;
pub mod volume;
