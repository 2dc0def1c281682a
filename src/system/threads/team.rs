//! The threads of one job, and what each knows of it.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::sync::{Arc, Weak};
use std::{panic, thread};

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::record;
use super::spawn::spawn_scoped;
use crate::error::{Error, Result};
use crate::system::float;

type Setting = dyn Any + Send + Sync;

/// One thread's hold on its team's setting. Each has a cache line of its own to count uses in.
#[repr(align(128))]
struct Handle(Arc<Setting>);

thread_local! {
    static TEAM_SIZE: Cell<usize> = const { Cell::new(1) };
    /// Weak, because workers outlive their team by a moment, and its setting must not.
    static HANDLE: RefCell<Weak<Handle>> = const { RefCell::new(Weak::new()) };
}

/// The threads of one job.
pub struct Team {
    /// `None` for a team of one, or one that is recorded: its caller does the work.
    pool: Option<ThreadPool>,
    /// One for each thread.
    handles: Vec<Arc<Handle>>,
}

impl Team {
    pub fn new(threads: usize) -> Result<Self> {
        Self::with_setting(threads, Arc::new(()))
    }

    /// A team whose every thread can read `setting`, through [`with_setting`].
    pub fn with_setting(threads: usize, setting: Arc<Setting>) -> Result<Self> {
        let threads = threads.max(1);
        let handles: Vec<_> = (0..threads).map(|_| Arc::new(Handle(setting.clone()))).collect();
        let lent: Vec<_> = handles.iter().map(Arc::downgrade).collect();
        let builder = ThreadPoolBuilder::new().num_threads(threads).start_handler(move |index| {
            float::reset_environment();
            TEAM_SIZE.set(threads);
            HANDLE.set(lent[index].clone());
        });
        let pool = (threads > 1 && !record::is_on()).then(|| builder.build()).transpose();
        let pool = pool.map_err(|error| Error::NoThreads { cause: error.to_string() })?;
        record::team_started(threads);
        Ok(Self { pool, handles })
    }

    /// Has the team do `work`. The caller's thread does nothing else meanwhile.
    pub fn run<R: Send>(&self, work: impl FnOnce() -> R + Send) -> R {
        match &self.pool {
            None if record::is_on() => self.run_on_caller(self.handles.len(), work),
            None => self.run_on_caller(1, work),
            Some(pool) if is_foreign_worker(pool) => self.run_through_proxy(pool, work),
            Some(pool) => pool.install(work),
        }
    }

    fn run_on_caller<R>(&self, team_size: usize, work: impl FnOnce() -> R) -> R {
        let _former = Membership::replace(team_size, Arc::downgrade(&self.handles[0]));
        work()
    }

    /// A worker of another pool would run that pool's tasks while it waited in `install`, beneath
    /// whatever locks our caller holds. So a plain thread waits there in its place.
    fn run_through_proxy<R: Send>(&self, pool: &ThreadPool, work: impl FnOnce() -> R + Send) -> R {
        let mut work = Some(work);
        let outcome = thread::scope(|scope| {
            let proxy = || work.take().map(|work| pool.install(work));
            let proxy = spawn_scoped(thread::Builder::new(), scope, proxy).ok()?;
            proxy.join().unwrap_or_else(|payload| panic::resume_unwind(payload))
        });
        // With no thread to spare for a proxy, the caller can still do the work itself.
        outcome.unwrap_or_else(|| self.run_on_caller(1, work.expect("no proxy took the work")))
    }
}

fn is_foreign_worker(pool: &ThreadPool) -> bool {
    rayon::current_thread_index().is_some() && pool.current_thread_index().is_none()
}

/// What a thread knew of its team. Dropping it puts that back, after a panic too.
struct Membership {
    team_size: usize,
    handle: Weak<Handle>,
}

impl Membership {
    fn replace(team_size: usize, handle: Weak<Handle>) -> Self {
        Self { team_size: TEAM_SIZE.replace(team_size), handle: HANDLE.replace(handle) }
    }
}

impl Drop for Membership {
    fn drop(&mut self) {
        TEAM_SIZE.set(self.team_size);
        HANDLE.set(std::mem::take(&mut self.handle));
    }
}

/// The number of threads in the caller's team.
pub fn team_size() -> usize {
    TEAM_SIZE.get()
}

/// Reads the setting of the caller's team, if it has one of this type.
pub fn with_setting<T: Any, R>(read: impl FnOnce(Option<&T>) -> R) -> R {
    let handle = HANDLE.with_borrow(Weak::upgrade);
    read(handle.as_ref().and_then(|handle| handle.0.downcast_ref()))
}

/// Does `work` without sharing it, and so without taking up any other task meanwhile.
pub fn alone<R>(work: impl FnOnce() -> R) -> R {
    let _former = Membership::replace(1, HANDLE.with_borrow(Weak::clone));
    work()
}

#[cfg(test)]
mod tests {
    use std::panic::AssertUnwindSafe;
    use std::sync::{Barrier, OnceLock};

    use super::*;
    use crate::system::threads::map;

    fn team(threads: usize, setting: u32) -> Team {
        Team::with_setting(threads, Arc::new(setting)).unwrap()
    }

    fn membership() -> (usize, Option<u32>) {
        (team_size(), with_setting(|setting| setting.copied()))
    }

    #[test]
    fn every_thread_reads_the_setting() {
        for threads in [1, 3] {
            let all_arrived = Barrier::new(threads);
            let look = |_| {
                all_arrived.wait();
                membership()
            };
            let seen = team(threads, 7).run(|| map(0..threads, look));
            assert_eq!(seen, vec![(threads, Some(7)); threads]);
            assert_eq!(membership(), (1, None));
        }
        assert!(team(1, 7).run(|| with_setting(|other: Option<&String>| other.is_none())));
    }

    #[test]
    fn the_setting_ends_with_its_team() {
        let setting = Arc::new(7);
        Team::with_setting(3, setting.clone()).unwrap().run(|| ());
        assert_eq!(Arc::strong_count(&setting), 1);
    }

    #[test]
    fn a_team_within_a_team_leaves_it_as_it_was_even_after_a_panic() {
        for (outer, inner) in [(1, 1), (1, 3), (2, 1), (2, 3)] {
            team(outer, 7).run(|| {
                let inner_team = team(inner, 8);
                assert_eq!(inner_team.run(membership), (inner, Some(8)));
                let fail = || inner_team.run(|| panic::resume_unwind(Box::new("lost")));
                let payload = panic::catch_unwind::<_, ()>(AssertUnwindSafe(fail)).unwrap_err();
                assert_eq!(payload.downcast_ref(), Some(&"lost"));
                assert_eq!(membership(), (outer, Some(7)));
            });
        }
    }

    #[test]
    fn an_initialiser_that_works_alone_keeps_its_tasks_and_the_setting() {
        let table = OnceLock::new();
        let fill = || alone(|| map(0..64, |_| (thread::current().id(), membership())));
        let sizes = team(3, 7).run(|| {
            map(0..64, |_| {
                table.get_or_init(fill);
                team_size()
            })
        });
        let table = table.get().unwrap();
        assert_eq!(*table, [(table[0].0, (1, Some(7))); 64]);
        assert_eq!(sizes, [3; 64]);
    }
}
