//! Fork-join parallelism that costs nothing on one thread.
//!
//! Work is shared only inside a [`Team`] of several, so a one-thread job never starts rayon, and
//! never borrows the pool of a program that calls the library.
//!
//! A thread that waits in [`join`] or [`map`] runs other tasks of its team meanwhile. So whatever
//! holds a lock that a task may want, as a `OnceLock`'s initialiser does, must work [`alone`].

pub mod record;
mod spawn;
mod team;

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use rayon::prelude::*;

pub use self::spawn::{spawn, spawn_scoped};
pub use self::team::{Team, alone, team_size};
use crate::system::cpu;

/// The most threads that a job may ask for.
pub const MAX_THREADS: usize = 1024;

/// The CPUs that this process may use, with affinity and cgroup quota respected.
pub fn available() -> usize {
    cpu::quota().min(MAX_THREADS)
}

/// Roughly how many times as fast as one thread a team is, with its losses to waiting and to memory
/// bandwidth.
pub fn speed_up(threads: usize) -> f64 {
    (threads as f64).powf(0.9)
}

/// Sleeps until `condition` holds, but no longer than `longest`.
pub fn wait_until(longest: Duration, mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() && start.elapsed() < longest {
        std::thread::sleep(Duration::from_millis(2));
    }
}

/// Runs both closures, side by side if the work is `worth_sharing` and there is a team.
pub fn join<A: Send, B: Send>(
    worth_sharing: bool,
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    if !worth_sharing || team_size() == 1 {
        return (first(), second());
    }
    let (mut first, mut second) = (Slot::Waiting(first), Slot::Waiting(second));
    fork(&mut || first.run(|work| work()), &mut || second.run(|work| work()));
    (first.result(), second.result())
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
    let slots: Vec<_> = items.map(|item| Mutex::new(Slot::Waiting(item))).collect();
    let open = |index: usize| slots[index].lock().unwrap_or_else(PoisonError::into_inner);
    for_each_index(slots.len(), &|index| open(index).run(&task));
    (0..slots.len()).map(|index| open(index).result()).collect()
}

/// Holds a task's input, and later its result. Passing both through slots lets rayon see only `dyn`
/// closures, so that its code is compiled once and not for each of hundreds of types.
enum Slot<T, R> {
    Waiting(T),
    Empty,
    Done(R),
}

impl<T, R> Slot<T, R> {
    fn run(&mut self, task: impl FnOnce(T) -> R) {
        if let Self::Waiting(item) = std::mem::replace(self, Self::Empty) {
            *self = Self::Done(task(item));
        }
    }

    fn result(&mut self) -> R {
        let Self::Done(result) = std::mem::replace(self, Self::Empty) else {
            unreachable!("a task that fails unwinds through its fork");
        };
        result
    }
}

fn fork(first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
    if record::is_on() { record::join(first, second) } else { _ = rayon::join(first, second) }
}

fn for_each_index(count: usize, task: &(dyn Fn(usize) + Sync)) {
    if record::is_on() {
        record::for_each(0..count, task);
    } else {
        (0..count).into_par_iter().with_max_len(1).for_each(task);
    }
}
