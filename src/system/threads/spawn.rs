//! Starting a thread outside any team.
//!
//! Whether a new thread inherits its parent's floating-point environment and CPUs depends on the
//! system, and on any library that wraps `pthread_create`, so each sets its own.

use std::io;
use std::thread::{Builder, JoinHandle, Scope, ScopedJoinHandle};

use crate::system::cpu;
use crate::system::float::in_default_environment;

pub fn spawn(work: impl FnOnce() + Send + 'static) -> io::Result<JoinHandle<()>> {
    Builder::new().spawn(|| begin(work))
}

pub fn spawn_scoped<'scope, R: Send + 'scope>(
    builder: Builder,
    scope: &'scope Scope<'scope, '_>,
    work: impl FnOnce() -> R + Send + 'scope,
) -> io::Result<ScopedJoinHandle<'scope, R>> {
    builder.spawn_scoped(scope, || begin(work))
}

fn begin<R>(work: impl FnOnce() -> R) -> R {
    cpu::place_new_thread();
    in_default_environment(work)
}
