//! Refusing a job that would not fit in memory, or on the disk.

use std::fmt;

use anyhow::{Result, bail};

use super::text;
use crate::pipeline::{DiskLimit, Job, Limits, Plan};
use crate::system::memory;

/// A job that needs no more than this is not worth the time that it takes to ask the system.
const ALWAYS_FITS: u64 = 16 << 20;

/// The memory that the whole process may take at its peak.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    pub bytes: u64,
    source: &'static str,
    is_given: bool,
}

impl Budget {
    /// `max_memory` if it is given, and otherwise what the system leaves for so many threads.
    pub fn new(max_memory: Option<u64>, threads: usize) -> Self {
        if let Some(bytes) = max_memory {
            return Self { bytes, source: "--max-memory allows", is_given: true };
        }
        let room = memory::available(threads);
        let source = match room.limit {
            memory::Limit::System => "the system has",
            memory::Limit::Cgroup => "the cgroup leaves",
            memory::Limit::Rlimit => "ulimit leaves",
        };
        Self { bytes: room.bytes, source, is_given: false }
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

/// The room that a work folder has.
#[derive(Clone, Copy, Debug)]
pub struct Disk {
    pub bytes: u64,
    /// By `--max-disk`.
    pub is_given: bool,
    /// What the job's output will take of it.
    pub output_bytes: u64,
}

impl Disk {
    pub const ENDLESS: Self = Self { bytes: u64::MAX, is_given: true, output_bytes: 0 };

    pub fn limit(self, job: &Job) -> DiskLimit {
        let output_bytes_per_digit = self.output_bytes as f64 / job.digits.max(1) as f64;
        DiskLimit { bytes: self.bytes, output_bytes_per_digit }
    }

    fn shortfall(self, bytes: u64) -> String {
        let (needed, left) = (text::bytes(bytes), text::bytes(self.bytes));
        let output = if self.output_bytes > 0 { " with the output" } else { "" };
        let source = if self.is_given { "--max-disk allows" } else { "--work-dir has room for" };
        format!("{needed} of disk{output}, but {source} only {left}")
    }
}

/// What the system leaves drifts, and advice should still hold when it is followed.
fn steady(bytes: u64, is_given: bool) -> u64 {
    if is_given { bytes } else { bytes - bytes / 64 }
}

/// The plan for all the digits at once if it fits in memory, and otherwise [`NoRoom`].
pub fn plan_within_memory(job: &Job, max_memory: Option<u64>) -> Result<Plan> {
    let plan = job.plan()?;
    if surely_fits(plan.peak_memory_bytes, max_memory) {
        return Ok(plan);
    }
    let budget = Budget::new(max_memory, plan.threads);
    if plan.peak_memory_bytes <= budget.bytes {
        return Ok(plan);
    }
    bail!(NoRoom {
        digits: job.digits,
        shortfall: budget.shortfall(plan.peak_memory_bytes),
        most_digits: job.most_digits_within(steady(budget.bytes, budget.is_given)),
        disk_would_help: false,
    })
}

/// The best plan for digits that leave as they come, and what stands in its way.
pub fn plan_within(
    job: &Job,
    memory: Budget,
    disk: Option<Disk>,
) -> Result<(Plan, Option<NoRoom>)> {
    let limits = Limits { memory_bytes: memory.bytes, disk: disk.map(|disk| disk.limit(job)) };
    let plan = job.plan_within(limits)?;
    if limits.hold(&plan) {
        return Ok((plan, None));
    }
    let shortfall = match disk {
        Some(disk) if plan.peak_memory_bytes <= memory.bytes => {
            disk.shortfall(plan.needed_disk_bytes)
        }
        _ => memory.shortfall(plan.peak_memory_bytes),
    };
    let with_disk = Limits { disk: Some(Disk::ENDLESS.limit(job)), ..limits };
    let disk_would_help = disk.is_none() && with_disk.hold(&job.plan_within(with_disk)?);
    let most_digits = most_digits(job, memory, disk);
    Ok((plan, Some(NoRoom { digits: job.digits, shortfall, most_digits, disk_would_help })))
}

/// The most digits for which [`plan_within`] finds nothing in the way of a job like this one.
pub fn most_digits(job: &Job, memory: Budget, disk: Option<Disk>) -> Option<u64> {
    let disk = disk.map(|it| Disk { bytes: steady(it.bytes, it.is_given), ..it }.limit(job));
    job.most_digits_held_by(Limits { memory_bytes: steady(memory.bytes, memory.is_given), disk })
}

/// A job that would not fit.
#[derive(Debug, thiserror::Error)]
pub struct NoRoom {
    digits: u64,
    pub shortfall: String,
    /// The most that would.
    pub most_digits: Option<u64>,
    /// Whether it would with `--work-dir`.
    pub disk_would_help: bool,
}

impl fmt::Display for NoRoom {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} digits need {}; ", text::count(self.digits), self.shortfall)?;
        if self.disk_would_help {
            f.write_str("add --work-dir to use a disk, or else ")?;
        }
        match self.most_digits {
            Some(most) => write!(f, "the most that fits is -d {most}"),
            None => write!(f, "no -d fits in that"),
        }
    }
}
