//! The end of a run that was given no end: the spigot without `-d`.
//!
//! Such a run cannot be planned in advance. It goes on for as long as its next block of digits fits
//! in memory, or until it reaches the spigot's limit.

use std::sync::OnceLock;

use anyhow::anyhow;

use crate::cli::budget::{self, Budget};
use crate::cli::{exit, text};
use crate::pipeline::{self, Job};

/// Decides when an endless run must stop.
pub struct EndlessRun<'a> {
    job: &'a Job,
    max_memory: Option<u64>,
    /// The system is asked only when a block is large enough for that to matter.
    budget: OnceLock<Budget>,
}

impl<'a> EndlessRun<'a> {
    pub fn new(job: &'a Job, max_memory: Option<u64>) -> Self {
        Self { job, max_memory, budget: OnceLock::new() }
    }

    /// Whether the block that follows the first `count` digits fits in memory.
    pub fn can_go_on(&self, count: u64) -> bool {
        let bytes = pipeline::next_block_memory_bytes(self.job, count);
        budget::surely_fits(bytes, self.max_memory) || bytes <= self.budget().bytes
    }

    /// The error that says why the run has stopped after `count` digits.
    pub fn stopped_after(&self, count: u64) -> anyhow::Error {
        let stopped = format!("stopped after {} digits", text::count(count));
        if count == self.job.digits {
            return exit::usage(format!("{stopped}, the most that can be streamed"));
        }
        let bytes = pipeline::next_block_memory_bytes(self.job, count);
        anyhow!("{stopped}: more would need {}", self.budget().shortfall(bytes))
    }

    fn budget(&self) -> Budget {
        *self.budget.get_or_init(|| Budget::new(self.max_memory, self.job.threads))
    }
}
