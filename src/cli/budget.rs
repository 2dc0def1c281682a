//! Refusing a job that would not fit in memory.

use std::fmt;

use anyhow::{Result, bail};

use super::text;
use crate::pipeline::{Job, Plan};
use crate::system::memory;

/// A job that needs no more than this is not worth the time that it takes to ask the system.
const ALWAYS_FITS: u64 = 16 << 20;

/// The memory that the whole process may take at its peak.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    pub bytes: u64,
    source: &'static str,
}

impl Budget {
    /// `max_memory` if it is given, and otherwise what the system leaves for so many threads.
    pub fn new(max_memory: Option<u64>, threads: usize) -> Self {
        if let Some(bytes) = max_memory {
            return Self { bytes, source: "--max-memory allows" };
        }
        let room = memory::available(threads);
        let source = match room.limit {
            memory::Limit::System => "the system has",
            memory::Limit::Cgroup => "the cgroup leaves",
            memory::Limit::Rlimit => "ulimit leaves",
        };
        Self { bytes: room.bytes, source }
    }

    /// Says that `bytes` are too many.
    pub fn shortfall(self, bytes: u64) -> String {
        let (needed, left) = (text::bytes(bytes), text::bytes(self.bytes));
        format!("{needed} of memory, but {} only {left}", self.source)
    }
}

/// Whether there is no need for a [`Budget`].
pub fn surely_fits(bytes: u64, max_memory: Option<u64>) -> bool {
    max_memory.is_none() && bytes <= ALWAYS_FITS && !memory::has_rlimit()
}

/// The job's plan if it fits in memory, and otherwise [`NoRoom`].
pub fn plan_within_memory(job: &Job, max_memory: Option<u64>) -> Result<Plan> {
    let plan = job.plan()?;
    if surely_fits(plan.peak_memory_bytes, max_memory) {
        return Ok(plan);
    }
    let budget = Budget::new(max_memory, plan.threads);
    if plan.peak_memory_bytes <= budget.bytes {
        return Ok(plan);
    }
    // What the system leaves drifts, and the advice should still hold when it is followed.
    let margin = if max_memory.is_some() { 0 } else { budget.bytes / 64 };
    bail!(NoRoom {
        digits: job.digits,
        shortfall: budget.shortfall(plan.peak_memory_bytes),
        most_digits: job.most_digits_within(budget.bytes - margin),
    })
}

/// A job that would not fit.
#[derive(Debug, thiserror::Error)]
pub struct NoRoom {
    digits: u64,
    pub shortfall: String,
    /// The most that would.
    pub most_digits: Option<u64>,
}

impl fmt::Display for NoRoom {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} digits need {}; ", text::count(self.digits), self.shortfall)?;
        match self.most_digits {
            Some(most) => write!(f, "the most that fits is -d {most}"),
            None => write!(f, "no -d fits in that"),
        }
    }
}
