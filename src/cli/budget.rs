//! What a job may take of the memory and the disk, and the refusal of one that would take more.
//!
//! The pipeline knows limits only as numbers. Here each limit also has its source, such as a flag
//! or the cgroup, so that a refusal can name it.

use std::fmt;

use anyhow::Result;

use super::text;
use crate::pipeline::{Delivery, DiskLimit, Excess, Job, Limits, Plan, ScratchSpace};
use crate::system::memory;

/// A job that needs no more than this is not worth the time that it takes to ask the system.
const ALWAYS_FITS: u64 = 16 << 20;

/// The memory that the whole process may take at its peak.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    pub bytes: u64,
    /// What sets the budget, with a verb, as a message says it.
    source: &'static str,
    /// Whether `--max-memory` sets the budget.
    is_given: bool,
}

impl Budget {
    /// `max_memory` if it is given, and otherwise what the system leaves for so many threads.
    pub fn new(max_memory: Option<u64>, threads: usize) -> Self {
        if let Some(bytes) = max_memory {
            return Self { bytes, source: "--max-memory allows", is_given: true };
        }
        let headroom = memory::available(threads);
        Self { bytes: headroom.bytes, source: headroom.source(), is_given: false }
    }

    /// Adds the memory that the job's own files hold already. The system counts that as taken, but
    /// a plan's peak includes it.
    pub fn with_own_files(self, bytes: u64) -> Self {
        if self.is_given { self } else { Self { bytes: self.bytes.saturating_add(bytes), ..self } }
    }

    /// The words for needing `bytes` of memory, which is more than this budget.
    pub fn shortfall(self, bytes: u64) -> String {
        let (needed, left) = (text::bytes(bytes), text::bytes(self.bytes));
        format!("{needed} of memory, but {} only {left}", self.source)
    }
}

/// Whether `bytes` are so few that they fit without asking the system for a [`Budget`].
pub fn surely_fits(bytes: u64, max_memory: Option<u64>) -> bool {
    max_memory.is_none() && bytes <= ALWAYS_FITS && !memory::has_process_limit()
}

/// All that a job may take, and what sets each limit.
#[derive(Clone, Copy, Debug)]
pub struct Allowance {
    pub memory: Budget,
    pub delivery: Delivery,
    pub disk: Option<DiskAllowance>,
}

/// What a job may put in its work folder.
#[derive(Clone, Copy, Debug)]
pub struct DiskAllowance {
    pub limit: DiskLimit,
    /// A limit that equals this was set by `--max-disk`, and any other by the free space.
    pub max_disk: Option<u64>,
}

impl DiskAllowance {
    /// The words for needing `needed_bytes`, which is more than the limit that `excess` names.
    pub fn shortfall(self, excess: Excess, needed_bytes: u64) -> String {
        let (what, limit) = match excess {
            Excess::File => ("in one file of the work folder", self.limit.file_bytes),
            Excess::FolderAndOutput => ("of disk with the output", self.limit.shared_bytes),
            Excess::Scratch => ("for scratch files", self.limit.scratch.most_bytes),
            Excess::Folder | Excess::Memory => ("of disk", self.limit.folder_bytes),
        };
        let source = match excess {
            Excess::File => "ulimit -f allows",
            Excess::Scratch => "an even share in each --scratch-dir has room for",
            _ if self.max_disk == Some(limit) => "--max-disk allows",
            _ => "--work-dir has room for",
        };
        format!("{} {what}, but {source} only {}", text::bytes(needed_bytes), text::bytes(limit))
    }
}

impl Allowance {
    fn limits(self) -> Limits {
        let Self { memory, delivery, disk } = self;
        Limits { memory_bytes: memory.bytes, delivery, disk: disk.map(|it| it.limit) }
    }

    /// The best plan for `job` and, if even that does not fit, the refusal.
    pub fn plan(self, job: &Job) -> Result<(Plan, Option<TooLarge>)> {
        let limits = self.limits();
        let plan = job.plan_within(limits)?;
        let Some(excess) = limits.excess(&plan) else { return Ok((plan, None)) };
        let with_disk = Limits { disk: Some(DiskLimit::ENDLESS), ..limits };
        let too_large = TooLarge {
            digits: job.digits,
            shortfall: self.shortfall(excess, &plan),
            most_digits: self.most_digits(job),
            disk_would_help: self.disk.is_none() && with_disk.hold(&job.plan_within(with_disk)?),
        };
        Ok((plan, Some(too_large)))
    }

    /// The most digits for which [`Self::plan`] finds nothing in the way of a job like this one.
    pub fn most_digits(self, job: &Job) -> Option<u64> {
        let disk = self.disk.map(|DiskAllowance { limit, max_disk }| {
            let [folder_bytes, shared_bytes] = [limit.folder_bytes, limit.shared_bytes]
                .map(|bytes| with_margin(bytes, max_disk == Some(bytes)));
            let most_bytes = with_margin(limit.scratch.most_bytes, false);
            let scratch = ScratchSpace { most_bytes, ..limit.scratch };
            DiskLimit { folder_bytes, shared_bytes, scratch, ..limit }
        });
        let memory_bytes = with_margin(self.memory.bytes, self.memory.is_given);
        job.most_digits_within(Limits { memory_bytes, disk, ..self.limits() })
    }

    /// The words for what `plan` needs too much of.
    fn shortfall(self, excess: Excess, plan: &Plan) -> String {
        match (excess, self.disk) {
            (Excess::Folder, Some(disk)) => disk.shortfall(excess, plan.folder_disk_bytes),
            (Excess::FolderAndOutput, Some(disk)) => disk.shortfall(excess, plan.shared_disk_bytes),
            (Excess::Scratch, Some(disk)) => disk.shortfall(excess, plan.scratch_disk_bytes),
            (Excess::File, Some(disk)) => disk.shortfall(excess, plan.largest_file_bytes),
            _ if plan.memory_file_bytes > 0 => format!(
                "{} ({} of it is files that are kept in RAM)",
                self.memory.shortfall(plan.peak_memory_bytes),
                text::bytes(plan.memory_file_bytes)
            ),
            _ => self.memory.shortfall(plan.peak_memory_bytes),
        }
    }
}

/// A limit for advice on what would fit. What the system leaves free drifts, and the advice should
/// still hold when it is followed, so a limit that no flag has given is lowered a little.
fn with_margin(bytes: u64, is_given: bool) -> u64 {
    if is_given { bytes } else { bytes - bytes / 64 }
}

/// Fails with [`TooLarge`] unless the system has the memory to gather all the digits of `job`.
pub fn check_gathering(job: &Job) -> Result<()> {
    let plan = job.plan()?;
    if surely_fits(plan.peak_memory_bytes, None) {
        return Ok(());
    }
    let memory = Budget::new(None, plan.threads);
    let (_, too_large) =
        Allowance { memory, delivery: Delivery::Gathered, disk: None }.plan(job)?;
    too_large.map_or(Ok(()), |too_large| Err(too_large.into()))
}

/// The refusal of a job that would not fit in memory or on the disk.
#[derive(Clone, Debug, thiserror::Error)]
pub struct TooLarge {
    digits: u64,
    /// What the job needs, and which limit that exceeds, in words.
    pub shortfall: String,
    /// The most digits that would fit, if any would.
    pub most_digits: Option<u64>,
    /// Whether the job would fit with `--work-dir`.
    pub disk_would_help: bool,
}

impl fmt::Display for TooLarge {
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
