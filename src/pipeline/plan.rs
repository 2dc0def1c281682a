//! Choosing the quickest way to do a job within the memory and the disk that it may take.

use super::footprint::{Footprint, Lean, Spill};
use super::job::GUARD_BITS;
use super::{DiskLimit, Job, Limits};
use crate::algorithms::Formula;
use crate::error::{Result, within};
use crate::mul;
use crate::mul::tuning::LARGE_TEAM;
use crate::store::{Buffer, MemoryLimit, Overflow, Workspace};
use crate::system::backend::Backend;
use crate::system::heap;
use crate::system::threads::{MAX_THREADS, Team};
use crate::work::Folder;

/// A thread must have this much to do to repay starting it.
const SECONDS_PER_THREAD: f64 = 0.0005;
const WORTH_PROBING_SECONDS: f64 = 0.1;
/// How much longer the leaner ways take than the quick one.
const FRUGAL_SLOWDOWN: f64 = 1.2;
const DISK_SLOWDOWN: f64 = 2.0;
/// A job is taken to write no checkpoint if none would fall due though it ran this much slower
/// than planned.
const CHECKPOINT_CAUTION: f64 = 10.0;

/// What a job will take.
#[derive(Clone, Copy, Debug, Default)]
pub struct Plan {
    pub way: Way,
    /// Fewer than asked for when the job is too small to share, or memory too scarce.
    pub threads: usize,
    pub steps: u64,
    /// Of the whole process and the files that it keeps in RAM; never an underestimate.
    pub peak_memory_bytes: u64,
    /// The part of that which is files.
    pub memory_file_bytes: u64,
    /// In the work folder: checkpoints and scratch files.
    pub peak_disk_bytes: u64,
    /// The same, with the output if that lies on the same disk.
    pub needed_disk_bytes: u64,
    /// Of the files in the work folder.
    pub largest_file_bytes: u64,
    /// On a nominal CPU, and so the same on every run; see [`Plan::seconds`].
    pub nominal_seconds: f64,
}

#[derive(Clone, Copy, Debug, Default)]
pub enum Way {
    #[default]
    Quick,
    /// In memory still, with leaner products and fewer kept transforms.
    Frugal(Lean),
    /// Long numbers lie in the work folder.
    Disk(Lean, Spill),
}

/// The limit that a plan passes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Excess {
    Memory,
    Folder,
    FolderAndOutput,
    File,
}

impl Limits {
    pub fn hold(self, plan: &Plan) -> bool {
        self.excess(plan).is_none()
    }

    pub fn excess(self, plan: &Plan) -> Option<Excess> {
        let disk = self.disk.unwrap_or(DiskLimit::ENDLESS);
        if plan.peak_memory_bytes > self.memory_bytes {
            Some(Excess::Memory)
        } else if plan.peak_disk_bytes > disk.folder_bytes {
            Some(Excess::Folder)
        } else if plan.needed_disk_bytes > disk.shared_bytes {
            Some(Excess::FolderAndOutput)
        } else {
            (plan.largest_file_bytes > disk.file_bytes).then_some(Excess::File)
        }
    }
}

impl Job {
    /// The quick plan, with all the digits gathered in memory. Refuses a job past the limits of
    /// the arithmetic.
    pub fn plan(&self) -> Result<Plan> {
        let threads = self.useful_threads(self.most_digits())?;
        let peak_memory_bytes = Footprint::of(self, threads).gathering().quick_bytes();
        Ok(Plan { peak_memory_bytes, ..self.timed(Way::Quick, threads) })
    }

    /// For digits that leave as they come: the quickest plan that fits in the memory, or else the
    /// one that needs least of it. Ask `limits` whether they hold it.
    pub fn plan_within(&self, limits: Limits) -> Result<Plan> {
        if self.algorithm.streams() {
            return self.plan();
        }
        let most =
            if limits.disk.is_some() { self.most_digits_on_disk() } else { self.most_digits() };
        let mut threads = self.useful_threads(most)?;
        // A smaller team is the last resort.
        loop {
            let footprint = Footprint::of(self, threads).with_disk(limits.disk);
            let plan = self.plan_for(footprint, limits);
            if plan.peak_memory_bytes <= limits.memory_bytes || threads == 1 {
                return Ok(plan);
            }
            threads /= 2;
        }
    }

    /// As [`Self::plan_within`], for one size of team.
    fn plan_for(&self, quick: Footprint, limits: Limits) -> Plan {
        let plan = |footprint: Footprint, way, process_bytes: u64| {
            let spill = if let Way::Disk(_, spill) = way { Some(spill) } else { None };
            let memory_file_bytes = footprint.memory_file_bytes(spill, limits);
            let timed = self.timed(way, footprint.threads);
            let longest_seconds = CHECKPOINT_CAUTION * timed.nominal_seconds;
            let saves = limits.disk.is_some_and(|it| it.interval.as_secs_f64() <= longest_seconds);
            Plan {
                peak_memory_bytes: process_bytes + memory_file_bytes,
                memory_file_bytes,
                peak_disk_bytes: footprint.folder_bytes(spill),
                needed_disk_bytes: footprint.folder_and_output_bytes(spill),
                largest_file_bytes: footprint.largest_file_bytes(spill, saves),
                ..timed
            }
        };

        let lean = quick.with_threads_within(limits.memory_bytes);
        let memory_beside =
            |spill| limits.memory_bytes.saturating_sub(lean.memory_file_bytes(spill, limits));
        let mut plans = Vec::new();
        if self.digits <= self.most_digits() {
            plans.push(plan(quick, Way::Quick, quick.quick_bytes()));
            if plans[0].peak_memory_bytes <= limits.memory_bytes {
                return plans[0];
            }
            let frugal = lean.frugal(memory_beside(None));
            plans.push(plan(lean, Way::Frugal(frugal), frugal.peak_bytes));
        }
        if let Some(disk) = limits.disk {
            let product_bytes = lean.product_scratch_bytes(disk);
            let files = Spill { longest_in_memory: 0, product_bytes };
            let (memory, spill) = lean.on_disk(memory_beside(Some(files)), product_bytes);
            plans.push(plan(lean, Way::Disk(memory, spill), memory.peak_bytes));
        }
        // All that fit tie, and the first of them wins.
        let best = plans.into_iter().min_by_key(|it| it.peak_memory_bytes.max(limits.memory_bytes));
        best.expect("the digits are within the limit of one way")
    }

    /// The most digits for which the quick plan of a job like this one fits in `bytes`, if any does.
    pub fn most_digits_within(&self, bytes: u64) -> Option<u64> {
        self.most_digits_that(|job| job.plan().is_ok_and(|plan| plan.peak_memory_bytes <= bytes))
    }

    /// The same, by any way.
    pub fn most_digits_held_by(&self, limits: Limits) -> Option<u64> {
        let limits = limits.for_another_job();
        self.most_digits_that(|job| job.plan_within(limits).is_ok_and(|plan| limits.hold(&plan)))
    }

    fn most_digits_that(&self, fits: impl Fn(Self) -> bool) -> Option<u64> {
        let fits = |digits| fits(Self { digits, ..*self });
        let (mut fitting, mut too_many) = (fits(0).then_some(0)?, self.most_digits_on_disk() + 1);
        while too_many - fitting > 1 {
            let middle = fitting.midpoint(too_many);
            if fits(middle) { fitting = middle } else { too_many = middle }
        }
        Some(fitting)
    }

    fn useful_threads(&self, most_digits: u64) -> Result<usize> {
        within("the number of digits", self.digits, 0..=most_digits)?;
        within("the number of threads", self.threads as u64, 1..=MAX_THREADS as u64)?;
        if self.threads == 1 {
            return Ok(1);
        }
        let Plan { steps, nominal_seconds: seconds, .. } = self.timed(Way::Quick, 1);
        // Each step of an iteration waits for the last, so only its own work can be shared.
        let sharable = match self.algorithm.formula() {
            Formula::Iteration(_) => seconds / steps.max(1) as f64,
            Formula::Sum(_) | Formula::Spigot => seconds,
        };
        Ok(self.threads.min((sharable / SECONDS_PER_THREAD) as usize).max(1))
    }

    /// A plan but for its sizes.
    fn timed(&self, way: Way, threads: usize) -> Plan {
        let precision = self.precision(GUARD_BITS);
        let slowdown = match way {
            Way::Quick => 1.0,
            Way::Frugal(_) => FRUGAL_SLOWDOWN,
            Way::Disk(..) => DISK_SLOWDOWN,
        };
        let nominal_seconds = slowdown * self.budget(precision).on_threads(threads);
        Plan { way, threads, steps: self.steps(precision), nominal_seconds, ..Plan::default() }
    }
}

impl Way {
    pub fn name(self) -> &'static str {
        match self {
            Self::Quick => "quick",
            Self::Frugal(_) => "frugal",
            Self::Disk(..) => "on disk",
        }
    }
}

impl Plan {
    /// A forecast for this CPU, which is probed unless the job is too short to repay that.
    pub fn seconds(&self, backend: Backend) -> f64 {
        let is_long = self.nominal_seconds * self.threads as f64 >= WORTH_PROBING_SECONDS;
        self.nominal_seconds * if is_long { mul::pace(backend) } else { 1.0 }
    }

    /// Has a large team clear the heap's pages at once, so that it does not wait for a few of them
    /// in each long product.
    pub(super) fn claim_memory(&self, job: &Job) {
        if matches!(self.way, Way::Quick)
            && self.threads >= LARGE_TEAM
            && let bytes = Footprint::of(job, self.threads).likely_bytes()
            && heap::serves(bytes)
        {
            drop(Buffer::new(bytes / size_of::<u64>()));
        }
    }

    /// Threads whose arithmetic keeps to the plan.
    pub(super) fn team(&self, folder: Option<&Folder>) -> Result<Team> {
        let (lean, overflow) = match self.way {
            Way::Quick => return Team::new(self.threads),
            Way::Frugal(lean) => (lean, None),
            Way::Disk(lean, Spill { longest_in_memory, product_bytes }) => {
                let device = folder.expect("the plan was made for a folder").device().clone();
                (
                    lean,
                    Some(Overflow { device, longest_in_memory, scratch_file_bytes: product_bytes }),
                )
            }
        };
        Workspace { scratch: MemoryLimit::Bytes(lean.product_bytes), overflow }.team(self.threads)
    }
}
