//! Starting a job within the memory and the disk that the flags and the machine allow.

use std::ops::ControlFlow;
use std::time::Duration;

use anyhow::Result;

use super::budget::{self, Allowance, Budget, DiskAllowance};
use super::output::Space;
use super::writer::Destination;
use super::{exit, text, work};
use crate::error::Error;
use crate::pipeline::{self, DigitBlock, DiskLimit, Job, Limits, Plan, Remaining};
use crate::progress::Progress;
use crate::work::{Folder, Part, Role};

/// A job, its plan and its work folder.
pub struct Launch {
    pub job: Job,
    pub plan: Plan,
    pub folder: Option<Folder>,
    /// Why the plan cannot be followed, if it cannot.
    obstacle: Option<anyhow::Error>,
}

/// A job that enough memory and disk would allow.
pub struct Admitted<'a> {
    job: Job,
    quick: Plan,
    work: &'a work::Args,
}

/// All else that bears on a job's plan.
pub struct Terms<'a> {
    pub max_memory: Option<u64>,
    pub role: Role,
    /// The part that is planned, in a dry run too.
    pub part: Option<Part>,
    pub output: Option<&'a Destination>,
}

impl<'a> Admitted<'a> {
    /// Refuses a job that no memory or disk would help.
    pub fn new(job: Job, work: &'a work::Args) -> Result<Self> {
        let has_folder = work.work_dir.is_some();
        if has_folder && job.algorithm.streams() {
            let name = job.algorithm.name();
            return Err(exit::usage(format!("{name} keeps no checkpoints; leave out --work-dir")));
        }
        let disk = has_folder.then_some(DiskLimit::ENDLESS);
        let quick = job.plan_within(Limits { disk, ..Limits::of_memory(u64::MAX) });
        let quick = quick.map_err(|error| {
            let most = job.most_digits_on_disk();
            let disk_would_do = (job.most_digits() + 1..=most).contains(&job.digits);
            match error {
                Error::OutOfRange { .. } if disk_would_do && !has_folder => {
                    exit::usage(format!("{error}; with --work-dir, up to {}", text::count(most)))
                }
                _ => error.into(),
            }
        })?;
        Ok(Self { job, quick, work })
    }

    /// Opens the work folder, and plans a job that may not fit; see [`Launch::cleared`].
    pub fn survey(self, terms: Terms) -> Result<Launch> {
        let Self { job, quick, work } = self;
        let folder = work.open(job.name(), terms.role, job.verify)?;
        if folder.is_none() && budget::surely_fits(quick.peak_memory_bytes, terms.max_memory) {
            return Ok(Launch { job, plan: quick, folder, obstacle: None });
        }
        let (plan, obstacle) = self.allowance(&terms, folder.as_ref())?.plan(&job)?;
        Ok(Launch { job, plan, folder, obstacle: obstacle.map(Into::into) })
    }

    fn allowance(&self, terms: &Terms, folder: Option<&Folder>) -> Result<Allowance> {
        let per_digit = |output: &Space| output.bytes as f64 / self.job.digits.max(1) as f64;
        let mut memory = Budget::new(terms.max_memory, self.quick.threads);
        let space = terms.output.and_then(Destination::space);
        let (mut output, mut disk) = (space.as_ref(), None);
        if let Some(folder) = folder {
            let room = self.work.space(folder)?;
            let beside = output.take_if(|output| room.shares_space_with(output));
            let DiskAllowance { mut limit, max_disk } = room.disk(beside);
            limit.output_bytes_per_digit = beside.map_or(0.0, per_digit);
            limit.remaining = Remaining::of(&self.job, folder, terms.part);
            if terms.part.is_some() {
                // A part stores its result however soon it is done.
                limit.interval = Duration::ZERO;
            }
            if limit.is_memory {
                memory = memory.with_own_files(room.occupied_bytes);
            }
            disk = Some(DiskAllowance { limit, max_disk });
        }
        // `--max-memory` bounds what the run holds, and the output is handed over to the user.
        let in_memory = output.filter(|it| it.volume.is_memory && terms.max_memory.is_none());
        Ok(Allowance { memory, output_memory_per_digit: in_memory.map_or(0.0, per_digit), disk })
    }
}

impl Launch {
    /// Opens the work folder, if one is named, and refuses a job that does not fit.
    pub fn prepare(job: Job, max_memory: Option<u64>, work: &work::Args) -> Result<Self> {
        let terms = Terms { max_memory, role: Role::Whole, part: None, output: None };
        Admitted::new(job, work)?.survey(terms)?.cleared()
    }

    /// Refuses a job that does not fit.
    pub fn cleared(mut self) -> Result<Self> {
        self.obstacle.take().map_or(Ok(self), Err)
    }

    /// Hands the digits to `sink` in order, until it fails or breaks off. Returns the steps taken.
    pub fn run(
        &self,
        progress: &Progress,
        mut sink: impl FnMut(DigitBlock) -> Result<ControlFlow<()>> + Send,
    ) -> Result<u64> {
        let mut failure = None;
        let steps =
            pipeline::run(&self.job, &self.plan, self.folder.as_ref(), progress, &mut |block| {
                sink(block).unwrap_or_else(|error| {
                    failure = Some(error);
                    ControlFlow::Break(())
                })
            });
        failure.map_or(Ok(()), Err)?;
        Ok(steps?)
    }

    /// Removes the job's files from the work folder. Call it only once the result is written.
    pub fn finish(self) -> Result<()> {
        work::finish(self.folder)
    }
}

/// The most digits for which [`Launch::prepare`] would take a job like this one without a folder.
pub fn most_digits(job: &Job, max_memory: Option<u64>) -> Option<u64> {
    let memory = Budget::new(max_memory, job.threads);
    Allowance { memory, output_memory_per_digit: 0.0, disk: None }.most_digits(job)
}
