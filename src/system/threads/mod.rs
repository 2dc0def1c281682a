//! Fork-join parallelism that costs nothing on one thread.
//!
//! Work is shared only inside a [`Team`] of several, so a one-thread job never starts rayon, and
//! never borrows the pool of a program that calls the library.
//!
//! A thread that waits in [`join`] or [`map`] runs other tasks of its team meanwhile. So whatever
//! holds a lock that a task may want, as a `OnceLock`'s initialiser does, must work [`alone`].

pub mod record;
mod team;

use std::num::NonZeroUsize;

use rayon::prelude::*;

pub use self::record::traffic;
pub use self::team::{Team, alone, team_size, with_setting};

/// The most threads that a job may ask for.
pub const MAX_THREADS: usize = 1024;

/// The CPUs that this process may use, with affinity and cgroup quota respected.
pub fn available() -> usize {
    std::thread::available_parallelism().map_or(1, NonZeroUsize::get).min(MAX_THREADS)
}

/// Runs both closures, side by side if the work is `worth_sharing` and there is a team.
#[cfg_attr(any(feature = "scaling", test), track_caller)]
pub fn join<A: Send, B: Send>(
    worth_sharing: bool,
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    if !worth_sharing || team_size() == 1 {
        return (first(), second());
    }
    if record::is_on() { record::join(first, second) } else { rayon::join(first, second) }
}

/// Applies `task` to each item, sharing them among the team, and keeps their order.
#[cfg_attr(any(feature = "scaling", test), track_caller)]
pub fn map<T: Send, R: Send>(
    items: impl IntoIterator<Item = T>,
    task: impl Fn(T) -> R + Sync + Send,
) -> Vec<R> {
    let items = items.into_iter();
    if team_size() == 1 || items.size_hint().1 == Some(1) {
        return items.map(task).collect();
    }
    let items: Vec<T> = items.collect();
    if record::is_on() {
        return record::map(items, task);
    }
    items.into_par_iter().with_max_len(1).map(task).collect()
}
