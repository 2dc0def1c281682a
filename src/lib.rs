//! Proved digits of π.

mod algorithms;
mod ball;
mod bbp;
mod cli;
mod compare;
mod digits;
mod error;
mod fault;
mod mul;
mod names;
mod pipeline;
mod progress;
mod system;
mod trace;

/// What the binary and the benchmarks need. **Unstable**: any release may change or remove it.
#[doc(hidden)]
pub mod unstable {
    pub use crate::cli::main;
}
