//! The floating-point environment that all our arithmetic assumes.
//!
//! Every error bound counts on IEEE 754's defaults: results are rounded to nearest, subnormal
//! numbers are kept, and no exception traps. Each thread has its own settings for these, and a host
//! program or a preloaded library may have changed them. So every way into our code passes through
//! [`in_default_environment`]: the binary's `main`, the library's functions, and each new thread.

#![allow(unsafe_code)]

#[cfg_attr(target_arch = "x86_64", path = "x86_64.rs")]
#[cfg_attr(target_arch = "aarch64", path = "aarch64.rs")]
#[cfg_attr(not(any(target_arch = "x86_64", target_arch = "aarch64")), path = "portable.rs")]
mod registers;
#[cfg(all(test, any(target_arch = "x86_64", target_arch = "aarch64")))]
mod tests;

use std::hint::black_box;

use self::registers::Environment;

/// Does `work` in the default environment. Afterwards the thread has its former one again, with the
/// exception flags as they were, even if `work` panics.
pub fn in_default_environment<R>(work: impl FnOnce() -> R) -> R {
    let _former = Restored(Environment::replace_with_default());
    // The compiler takes arithmetic to be independent of the environment, and may move it across
    // a change of it. It cannot move anything out of a function that it does not know.
    black_box(call as fn(_) -> R)(work)
}

fn call<R>(work: impl FnOnce() -> R) -> R {
    work()
}

/// Puts an environment back when it is dropped.
struct Restored(Environment);

impl Drop for Restored {
    fn drop(&mut self) {
        self.0.install();
    }
}
