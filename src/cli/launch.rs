//! Starting a job within the memory and the disk that the flags and the machine allow.

use std::ops::ControlFlow;

use anyhow::Result;

use super::budget::{self, Budget, Disk};
use super::{exit, text, work};
use crate::error::Error;
use crate::pipeline::{self, Block, Job, Limits, Plan};
use crate::progress::Progress;
use crate::work::{Folder, Role};

/// A job, its plan and its work folder.
pub struct Launch {
    pub job: Job,
    pub plan: Plan,
    pub folder: Option<Folder>,
    /// Why the plan cannot be followed, if it cannot.
    obstacle: Option<anyhow::Error>,
}

/// All that bears on a plan besides the job.
#[derive(Clone, Copy)]
pub struct Terms<'a> {
    pub max_memory: Option<u64>,
    pub work: &'a work::Args,
    pub role: Role,
    /// Into how many parts the job is split. Each needs about its share of the disk.
    pub shares: u64,
    /// What the output takes of the work folder's disk.
    pub output_bytes: u64,
}

impl<'a> Terms<'a> {
    fn of_whole(max_memory: Option<u64>, work: &'a work::Args) -> Self {
        Self { max_memory, work, role: Role::Whole, shares: 1, output_bytes: 0 }
    }

    /// The quick plan. Refuses a job that no memory or disk would help.
    fn admit(self, job: &Job) -> Result<Plan> {
        let has_folder = self.work.work_dir.is_some();
        if has_folder && job.algorithm.streams() {
            let name = job.algorithm.name();
            return Err(exit::usage(format!("{name} keeps no checkpoints; leave out --work-dir")));
        }
        let disk = has_folder.then_some(Disk::ENDLESS.limit(job));
        job.plan_within(Limits { memory_bytes: u64::MAX, disk }).map_err(|error| {
            let most = job.most_digits_on_disk();
            let disk_would_do = (job.most_digits() + 1..=most).contains(&job.digits);
            match error {
                Error::OutOfRange { .. } if disk_would_do && !has_folder => {
                    exit::usage(format!("{error}; with --work-dir, up to {}", text::count(most)))
                }
                _ => error.into(),
            }
        })
    }

    fn disk(self, folder: &Folder) -> Disk {
        let is_given = self.work.max_disk.is_some();
        Disk {
            bytes: self.work.disk_bytes(folder).saturating_mul(self.shares),
            is_given,
            output_bytes: if is_given { 0 } else { self.output_bytes },
        }
    }
}

impl Launch {
    /// Opens the work folder, if one is named, and refuses a job that does not fit.
    pub fn prepare(job: Job, max_memory: Option<u64>, work: &work::Args) -> Result<Self> {
        Self::survey(job, Terms::of_whole(max_memory, work))?.cleared()
    }

    /// Plans a job that may not fit; see [`Self::cleared`].
    pub fn survey(job: Job, terms: Terms) -> Result<Self> {
        let quick = terms.admit(&job)?;
        let folder = terms.work.open(job.name(), terms.role, job.verify)?;
        if folder.is_none() && budget::surely_fits(quick.peak_memory_bytes, terms.max_memory) {
            return Ok(Self { job, plan: quick, folder, obstacle: None });
        }
        let memory = Budget::new(terms.max_memory, quick.threads);
        let disk = folder.as_ref().map(|folder| terms.disk(folder));
        let (plan, obstacle) = budget::plan_within(&job, memory, disk)?;
        Ok(Self { job, plan, folder, obstacle: obstacle.map(Into::into) })
    }

    /// Refuses a job that does not fit.
    pub fn cleared(mut self) -> Result<Self> {
        self.obstacle.take().map_or(Ok(self), Err)
    }

    /// Hands the digits to `sink` in order, until it fails or breaks off. Returns the steps taken.
    pub fn run(
        &self,
        progress: &Progress,
        mut sink: impl FnMut(Block) -> Result<ControlFlow<()>> + Send,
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

    /// Removes the job's files from the work folder, once the result is safe.
    pub fn finish(self) -> Result<()> {
        Ok(self.folder.map_or(Ok(()), Folder::finish)?)
    }
}

/// The most digits for which [`Launch::prepare`] would take a job like this one.
pub fn most_digits(job: &Job, max_memory: Option<u64>, work: &work::Args) -> Option<u64> {
    let free = || work.work_dir.as_deref().and_then(crate::work::free_bytes).unwrap_or(u64::MAX);
    let disk = work.work_dir.as_ref().map(|_| Disk {
        bytes: work.max_disk.unwrap_or_else(free),
        is_given: work.max_disk.is_some(),
        output_bytes: 0,
    });
    budget::most_digits(job, Budget::new(max_memory, job.threads), disk)
}
