//! Fork-join parallelism that costs nothing on one thread.
//!
//! Work is shared only inside a [`Team`] of several, so a one-thread job never starts rayon, and
//! never borrows the pool of a program that calls the library.

use std::cell::Cell;
use std::num::NonZeroUsize;

use rayon::prelude::*;

use crate::error::{Error, Result};

/// The most threads that a job may ask for.
pub const MAX_THREADS: usize = 1024;

thread_local! {
    static TEAM_SIZE: Cell<usize> = const { Cell::new(1) };
}

/// The CPUs that this process may use, with affinity and cgroup quota respected.
pub fn available() -> usize {
    std::thread::available_parallelism().map_or(1, NonZeroUsize::get).min(MAX_THREADS)
}

/// The threads of one job.
pub struct Team(Option<rayon::ThreadPool>);

impl Team {
    pub fn new(threads: usize) -> Result<Self> {
        if threads <= 1 {
            return Ok(Self(None));
        }
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .start_handler(move |_| TEAM_SIZE.set(threads))
            .build()
            .map(|pool| Self(Some(pool)))
            .map_err(|error| Error::NoThreads { cause: error.to_string() })
    }

    pub fn run<R: Send>(&self, work: impl FnOnce() -> R + Send) -> R {
        match &self.0 {
            Some(pool) => pool.install(work),
            None => work(),
        }
    }
}

/// The number of threads in the caller's team.
pub fn team_size() -> usize {
    TEAM_SIZE.get()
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
