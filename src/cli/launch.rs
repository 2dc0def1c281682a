//! Starting a job within the memory and the disk that the flags and the machine allow.
//!
//! That takes three steps, between which a command can do things of its own. [`AdmittedJob::new`]
//! refuses a job that no machine could do, and touches no file. [`AdmittedJob::plan`] opens the
//! work folder and makes a plan, which a dry run shows even if it does not fit.
//! [`Launch::check_fits`] then refuses a plan that does not fit.

use std::ops::ControlFlow;
use std::time::Duration;

use anyhow::Result;

use super::budget::{self, Allowance, Budget, DiskAllowance, TooLarge};
use super::output::Space;
use super::writer::Destination;
use super::{exit, text, work};
use crate::error::Error;
use crate::pipeline::{self, Delivery, DigitBlock, DiskLimit, Job, Limits, Plan, Remaining};
use crate::progress::Progress;
use crate::work::{Folder, Part, Role};

/// A job, its plan and its work folder.
pub struct Launch {
    pub job: Job,
    pub plan: Plan,
    pub folder: Option<Folder>,
    /// Why the plan cannot be followed, if it cannot.
    too_large: Option<TooLarge>,
}

/// A job that enough memory and disk would allow.
pub struct AdmittedJob<'a> {
    job: Job,
    /// The job's plan if memory and disk were unlimited.
    quick: Plan,
    work: &'a work::Args,
}

/// What bears on a job's plan, besides the job and the flags of its work folder.
pub struct LaunchOptions<'a> {
    pub max_memory: Option<u64>,
    /// What the process may do in the work folder.
    pub role: Role,
    /// The part that is planned, in a dry run too.
    pub part: Option<Part>,
    /// Where the digits will be written, if that may take space.
    pub destination: Option<&'a Destination>,
}

impl<'a> AdmittedJob<'a> {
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

    /// Opens the work folder, if one is named, and plans the job, whether it fits or not.
    pub fn plan(self, options: LaunchOptions) -> Result<Launch> {
        let Self { job, quick, work } = self;
        let folder = work.open(job.name(), options.role, job.verify)?;
        if folder.is_none() && budget::surely_fits(quick.peak_memory_bytes, options.max_memory) {
            return Ok(Launch { job, plan: quick, folder, too_large: None });
        }
        let (plan, too_large) = self.allowance(&options, folder.as_ref())?.plan(&job)?;
        Ok(Launch { job, plan, folder, too_large })
    }

    /// What the job may take of the memory and of the disk that holds `folder`.
    fn allowance(&self, options: &LaunchOptions, folder: Option<&Folder>) -> Result<Allowance> {
        let per_digit = |output: &Space| output.bytes as f64 / self.job.digits.max(1) as f64;
        let mut memory = Budget::new(options.max_memory, self.quick.threads);
        let output_space = options.destination.and_then(Destination::space);
        let (mut output, mut disk) = (output_space.as_ref(), None);
        if let Some(folder) = folder {
            let space = self.work.space(folder)?;
            let DiskAllowance { mut limit, max_disk } = space.disk(output);
            // An output on the folder's disk is counted with the folder, and not again below.
            let beside = output.take_if(|output| space.shares_space_with(output));
            limit.output_bytes_per_digit = beside.map_or(0.0, per_digit);
            limit.remaining = Remaining::of(&self.job, folder, options.part);
            if options.part.is_some() {
                // A part stores its result however soon it is done.
                limit.interval = Duration::ZERO;
            }
            if limit.is_memory {
                memory = memory.with_own_files(space.occupied_bytes);
            }
            disk = Some(DiskAllowance { limit, max_disk });
        }
        // An output in RAM takes from what the system has free. It does not count towards
        // `--max-memory`, which bounds only what the run itself holds.
        let in_memory = output.filter(|it| it.volume.is_memory && options.max_memory.is_none());
        let delivery = Delivery::Written { memory_per_digit: in_memory.map_or(0.0, per_digit) };
        Ok(Allowance { memory, delivery, disk })
    }
}

impl Launch {
    /// Opens the work folder, if one is named, and refuses a job that does not fit.
    pub fn prepare(job: Job, max_memory: Option<u64>, work: &work::Args) -> Result<Self> {
        let options =
            LaunchOptions { max_memory, role: Role::Whole, part: None, destination: None };
        let mut launch = AdmittedJob::new(job, work)?.plan(options)?;
        launch.check_fits()?;
        launch.weigh_disks();
        Ok(launch)
    }

    /// Fails with [`TooLarge`] if the plan does not fit in memory or on the work folder's disk.
    pub fn check_fits(&self) -> Result<()> {
        self.too_large.clone().map_or(Ok(()), |too_large| Err(too_large.into()))
    }

    /// Probes the disks of a job that computes on them, so that its progress counts their time.
    pub fn weigh_disks(&mut self) {
        if let Some(folder) = self.folder.as_ref().filter(|_| self.plan.strategy.is_on_disk()) {
            self.plan = self.plan.with_disk_speed(&self.job, self.plan.probe_disk_speed(folder));
        }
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
    let delivery = Delivery::Written { memory_per_digit: 0.0 };
    Allowance { memory, delivery, disk: None }.most_digits(job)
}
