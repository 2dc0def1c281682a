//! The threads of one job, and what each knows of it.

use std::cell::Cell;
use std::sync::Arc;
use std::{panic, thread};

use rayon::{ThreadBuilder, ThreadPool, ThreadPoolBuilder};

use super::record;
use super::spawn::{spawn, spawn_scoped};
use crate::error::{Error, Result};

/// Sets up thread-local state, calls its argument once, and puts the state back.
type Context = dyn Fn(&mut dyn FnMut()) + Send + Sync;

thread_local! {
    static TEAM_SIZE: Cell<usize> = const { Cell::new(1) };
}

/// The threads of one job.
pub struct Team {
    /// `None` for a team of one, or one that is recorded: its caller does the work.
    pool: Option<ThreadPool>,
    size: usize,
    context: Arc<Context>,
}

impl Team {
    pub fn new(threads: usize) -> Result<Self> {
        Self::within(threads, |work| work())
    }

    /// A team each of whose threads does all its work inside a call of `context`.
    pub fn within(
        threads: usize,
        context: impl Fn(&mut dyn FnMut()) + Send + Sync + 'static,
    ) -> Result<Self> {
        let (size, context) = (threads.max(1), Arc::new(context) as Arc<Context>);
        let start = |worker: ThreadBuilder| {
            let context = Arc::clone(&context);
            spawn(move || as_member(size, &*context, || worker.run())).map(drop)
        };
        let builder = ThreadPoolBuilder::new().num_threads(size).spawn_handler(start);
        let pool = (size > 1 && !record::is_on()).then(|| builder.build()).transpose();
        let pool = pool.map_err(|error| Error::NoThreads { cause: error.to_string() })?;
        Ok(Self { pool, size, context })
    }

    /// Has the team do `work`. The caller's thread does nothing else meanwhile.
    pub fn run<R: Send>(&self, work: impl FnOnce() -> R + Send) -> R {
        match &self.pool {
            None if record::is_on() => as_member(self.size, &*self.context, work),
            None => as_member(1, &*self.context, work),
            Some(pool) if is_foreign_worker(pool) => self.run_through_proxy(pool, work),
            Some(pool) => pool.install(work),
        }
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
        outcome
            .unwrap_or_else(|| as_member(1, &*self.context, work.expect("no proxy took the work")))
    }
}

fn is_foreign_worker(pool: &ThreadPool) -> bool {
    rayon::current_thread_index().is_some() && pool.current_thread_index().is_none()
}

fn as_member<R>(team_size: usize, context: &Context, work: impl FnOnce() -> R) -> R {
    let _former = FormerSize(TEAM_SIZE.replace(team_size));
    let (mut work, mut result) = (Some(work), None);
    context(&mut || result = work.take().map(|work| work()));
    result.expect("a context calls its work once")
}

/// The size of the team that a thread was in before. Dropping it puts that back, after a panic too.
struct FormerSize(usize);

impl Drop for FormerSize {
    fn drop(&mut self) {
        TEAM_SIZE.set(self.0);
    }
}

/// The number of threads in the caller's team.
pub fn team_size() -> usize {
    TEAM_SIZE.get()
}

/// Does `work` without sharing it, and so without taking up any other task meanwhile.
pub fn alone<R>(work: impl FnOnce() -> R) -> R {
    let _former = FormerSize(TEAM_SIZE.replace(1));
    work()
}
