//! Choosing the quickest way to do a job within the memory and the disk that it may take.
//!
//! The strategies are tried in the order of their speed: quick, frugal, and on disk. If none fits,
//! they are tried again with half the threads. Planning only evaluates the model in `footprint`, so
//! jobs of any size can be planned at once.

use super::footprint::{Footprint, MemoryPlan};
use super::job::{GUARD_BITS, Job};
use super::limits::{Delivery, DiskLimit, Limits, Quota};
use super::strategy::Strategy;
use crate::algorithms::Formula;
use crate::error::{FolderError, Result, within};
use crate::mul;
use crate::mul::tuning::LARGE_TEAM;
use crate::store::{self, Buffer, ScratchFailure};
use crate::system::backend::Backend;
use crate::system::heap;
use crate::system::threads::MAX_THREADS;
use crate::work::Folder;

/// A thread must have this much work to repay starting it.
const SECONDS_PER_THREAD: f64 = 0.0005;
/// A job with less work than this does not repay timing the CPU for its forecast.
const WORTH_PROBING_SECONDS: f64 = 0.1;
/// A job is assumed to write no checkpoint if none would fall due even if it took this many times
/// as long as planned.
const CHECKPOINT_CAUTION: f64 = 10.0;
/// A job on disk gets this much more, since a plan does not know the speed of the disk.
const DISK_CAUTION: f64 = 1.6;

/// How a job will be done, and what it will take.
#[derive(Clone, Copy, Debug, Default)]
pub struct Plan {
    pub strategy: Strategy,
    /// Fewer than asked for when the job is too small to share, or memory too scarce.
    pub threads: usize,
    /// How many terms or iterations the algorithm takes.
    pub steps: u64,
    /// The peak of the whole process and of the files that it keeps in RAM. It is never too low.
    pub peak_memory_bytes: u64,
    /// How much of `peak_memory_bytes` is files.
    pub memory_file_bytes: u64,
    /// The peak of the checkpoints and all the scratch files.
    pub peak_disk_bytes: u64,
    /// The peaks of what counts towards the limits `folder_bytes`, `shared_bytes` and
    /// `scratch.most_bytes` of a [`DiskLimit`].
    pub folder_disk_bytes: u64,
    pub shared_disk_bytes: u64,
    pub scratch_disk_bytes: u64,
    /// The size of the largest file in the work folder.
    pub largest_file_bytes: u64,
    /// The time of the arithmetic on a nominal CPU, which is the same on every run.
    /// [`Plan::seconds`] is for this CPU, and [`Plan::forecast`] adds the disks.
    pub nominal_seconds: f64,
    /// What a byte of traffic counts for in the job's progress, in seconds of arithmetic.
    pub seconds_per_byte: f64,
}

/// Which limit a plan exceeds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Excess {
    Memory,
    Folder,
    FolderAndOutput,
    Scratch,
    File,
}

impl Limits {
    /// Whether `plan` keeps within all of these limits.
    pub fn hold(self, plan: &Plan) -> bool {
        self.excess(plan).is_none()
    }

    /// The first of these limits that `plan` exceeds, if it exceeds any.
    pub fn excess(self, plan: &Plan) -> Option<Excess> {
        let disk = self.disk.unwrap_or(DiskLimit::ENDLESS);
        if plan.peak_memory_bytes > self.memory_bytes {
            Some(Excess::Memory)
        } else if plan.folder_disk_bytes > disk.folder_bytes {
            Some(Excess::Folder)
        } else if plan.shared_disk_bytes > disk.shared_bytes {
            Some(Excess::FolderAndOutput)
        } else if plan.scratch_disk_bytes > disk.scratch.most_bytes {
            Some(Excess::Scratch)
        } else {
            (plan.largest_file_bytes > disk.file_bytes).then_some(Excess::File)
        }
    }
}

impl Job {
    /// The plan of [`super::compute`]: the quick strategy, with all the digits gathered in memory.
    /// Fails if the job is past the limits of the arithmetic.
    pub fn plan(&self) -> Result<Plan> {
        let threads = self.useful_threads(self.most_digits())?;
        let peak_memory_bytes = Footprint::new(self, threads).gathering().quick().process_bytes;
        Ok(Plan { peak_memory_bytes, ..self.timed(Strategy::Quick, threads) })
    }

    /// The quickest plan that fits in the memory of `limits` or, if none does, the one that needs
    /// the least memory. So the plan may exceed a limit, which [`Limits::excess`] tells.
    pub fn plan_within(&self, limits: Limits) -> Result<Plan> {
        // Gathered digits and the spigot have only the quick strategy, so there is nothing to
        // choose.
        let output_per_digit = match limits.delivery {
            Delivery::Written { memory_per_digit } if !self.algorithm.streams() => memory_per_digit,
            _ => return self.plan(),
        };
        let most =
            if limits.disk.is_some() { self.most_digits_on_disk() } else { self.most_digits() };
        let mut threads = self.useful_threads(most)?;
        loop {
            let footprint = Footprint::new(self, threads).with_files(limits.disk, output_per_digit);
            let plan = self.best_strategy(footprint, limits);
            if plan.peak_memory_bytes <= limits.memory_bytes || threads == 1 {
                return Ok(plan);
            }
            threads /= 2;
        }
    }

    /// For the team of `footprint`, the plan with the quickest strategy that fits in memory or, if
    /// none does, with the one that needs the least.
    fn best_strategy(&self, footprint: Footprint, limits: Limits) -> Plan {
        let plan = |footprint: Footprint, MemoryPlan { strategy, process_bytes }| {
            let scratch_files = strategy.scratch_file_bytes();
            let memory_file_bytes = footprint.memory_file_bytes(scratch_files);
            let timed = self.timed(strategy, footprint.threads);
            let waiting = if scratch_files.is_some() { DISK_CAUTION } else { 1.0 };
            let longest_seconds = CHECKPOINT_CAUTION * waiting * timed.nominal_seconds;
            let saves = limits.disk.is_some_and(|it| it.interval.as_secs_f64() <= longest_seconds);
            let [folder_disk_bytes, shared_disk_bytes, scratch_disk_bytes] = limits
                .disk
                .unwrap_or(DiskLimit::ENDLESS)
                .quotas()
                .map(|quota| footprint.disk_bytes(scratch_files, quota));
            Plan {
                peak_memory_bytes: process_bytes + memory_file_bytes,
                memory_file_bytes,
                peak_disk_bytes: footprint.disk_bytes(scratch_files, Quota::EVERYTHING),
                folder_disk_bytes,
                shared_disk_bytes,
                scratch_disk_bytes,
                largest_file_bytes: footprint.largest_file_bytes(scratch_files, saves),
                ..timed
            }
        };

        let scarce = footprint.with_threads_within(limits.memory_bytes);
        let process_limit = |scratch_files| {
            limits.memory_bytes.saturating_sub(scarce.memory_file_bytes(scratch_files))
        };
        let quick = plan(footprint, footprint.quick());
        if quick.peak_memory_bytes <= limits.memory_bytes {
            return quick;
        }
        let mut plans = vec![quick, plan(scarce, scarce.frugal(process_limit(None)))];
        if let Some(disk) = limits.disk {
            let files = scarce.scratch_file_bytes(disk);
            plans.push(plan(scarce, scarce.on_disk(process_limit(Some(files)), files)));
        }
        // All the plans that fit have the same key, and the first of those is taken.
        let best = plans.into_iter().min_by_key(|it| it.peak_memory_bytes.max(limits.memory_bytes));
        best.unwrap_or(quick)
    }

    /// The most digits for which a job like this one has a plan that keeps within `limits`, or
    /// `None` if not even a job without digits has. It is found by bisection.
    pub fn most_digits_within(&self, limits: Limits) -> Option<u64> {
        let limits = limits.for_another_job();
        let fits =
            |digits| Self { digits, ..*self }.plan_within(limits).is_ok_and(|it| limits.hold(&it));
        let (mut fitting, mut too_many) = (fits(0).then_some(0)?, self.most_digits_on_disk() + 1);
        while too_many - fitting > 1 {
            let middle = fitting.midpoint(too_many);
            if fits(middle) { fitting = middle } else { too_many = middle }
        }
        Some(fitting)
    }

    /// As many of the job's threads as it has work for. Fails if the job asks for more than
    /// `most_digits`, or for an impossible number of threads.
    fn useful_threads(&self, most_digits: u64) -> Result<usize> {
        within("the number of digits", self.digits, 0..=most_digits)?;
        within("the number of threads", self.threads as u64, 1..=MAX_THREADS as u64)?;
        if self.threads == 1 {
            return Ok(1);
        }
        let Plan { steps, nominal_seconds: seconds, .. } = self.timed(Strategy::Quick, 1);
        // Each step of an iteration waits for the last, so only its own work can be shared.
        let sharable = match self.algorithm.formula() {
            Formula::Iteration(_) => seconds / steps.max(1) as f64,
            Formula::Sum(_) | Formula::Spigot => seconds,
        };
        Ok(self.threads.min((sharable / SECONDS_PER_THREAD) as usize).max(1))
    }

    /// A plan with its steps and its time, in which all sizes are still zero.
    fn timed(&self, strategy: Strategy, threads: usize) -> Plan {
        let precision = self.precision(GUARD_BITS);
        let nominal_seconds =
            strategy.slowdown() * self.phase_seconds(precision).on_threads(threads);
        Plan { strategy, threads, steps: self.steps(precision), nominal_seconds, ..Plan::default() }
    }
}

impl Plan {
    /// A forecast of the time on this CPU, which is timed for that unless the job is too short to
    /// repay it.
    pub fn seconds(&self, backend: Backend) -> f64 {
        let is_long = self.nominal_seconds * self.threads as f64 >= WORTH_PROBING_SECONDS;
        self.nominal_seconds * if is_long { mul::pace(backend) } else { 1.0 }
    }

    /// Has a large team touch, all at once, the pages of the heap that the job will need. The
    /// kernel clears a page when it is first touched, and otherwise the whole team would wait for a
    /// few such pages in each long product. The heap keeps the pages when the buffer is dropped.
    pub(super) fn touch_memory(&self, job: &Job) {
        if matches!(self.strategy, Strategy::Quick)
            && self.threads >= LARGE_TEAM
            && let bytes = Footprint::new(job, self.threads).likely_bytes()
            && heap::serves(bytes)
        {
            drop(Buffer::new(bytes / size_of::<u64>()));
        }
    }

    /// Does `work` with a team of threads that keeps to this plan. If a scratch file fails
    /// meanwhile, that is returned as an error of the `folder`.
    pub(super) fn in_team<T: Send>(
        &self,
        folder: Option<&Folder>,
        work: impl FnOnce() -> Result<T> + Send,
    ) -> Result<T> {
        let team = self.strategy.team(self.threads, folder, self.seconds_per_byte)?;
        store::catch_failure(|| team.run(work)).map_err(
            |ScratchFailure { folder: failed, cause }| {
                let location = failed.or(folder.map(|folder| folder.location().to_owned()));
                FolderError::disk("keep scratch files in", location.unwrap_or_default())(cause)
            },
        )?
    }
}
