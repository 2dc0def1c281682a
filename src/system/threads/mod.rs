//! Fork-join parallelism that costs nothing on one thread.
//!
//! Work is shared only inside a [`Team`] of several, so a one-thread job never starts rayon, and
//! never borrows the pool of a program that calls the library.
//!
//! A thread that waits in [`join`] or [`map`] runs other tasks of its team meanwhile. So whatever
//! holds a lock that a task may want, as a `OnceLock`'s initialiser does, must work [`alone`].

mod team;

use std::num::NonZeroUsize;

use rayon::prelude::*;

pub use self::team::{Team, alone, setting, team_size};

/// The most threads that a job may ask for.
pub const MAX_THREADS: usize = 1024;

/// The CPUs that this process may use, with affinity and cgroup quota respected.
pub fn available() -> usize {
    std::thread::available_parallelism().map_or(1, NonZeroUsize::get).min(MAX_THREADS)
}

/// Runs both closures, side by side if the work is `worth_sharing` and there is a team.
pub fn join<A: Send, B: Send>(
    worth_sharing: bool,
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    if worth_sharing && team_size() > 1 { rayon::join(first, second) } else { (first(), second()) }
}

/// Applies `task` to each item, sharing them among the team, and keeps their order.
pub fn map<T: Send, R: Send>(
    items: impl IntoIterator<Item = T>,
    task: impl Fn(T) -> R + Sync + Send,
) -> Vec<R> {
    let items = items.into_iter();
    if team_size() == 1 || items.size_hint().1 == Some(1) {
        return items.map(task).collect();
    }
    items.collect::<Vec<T>>().into_par_iter().with_max_len(1).map(task).collect()
}

/// Tells the scaling benchmark that a pass over a block of `block_bytes` reads or writes `bytes`.
#[inline(always)]
pub fn traffic(_bytes: usize, _block_bytes: usize) {}
