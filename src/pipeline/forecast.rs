//! The time and the disk traffic of a job with a work folder, from the plans of its products.
//!
//! Each phase lists its *stretches*: the pieces of work that lie between two chances of a
//! checkpoint. They are estimated in the workspace of the job's plan, as they are for the progress
//! of a real run. The time is that of the arithmetic, plus that of all the traffic at the disk's
//! speed.

use super::check::{self, CheckEffort};
use super::checkpoints::Checkpoints;
use super::job::{GUARD_BITS, Job};
use super::plan::Plan;
use super::strategy::Strategy;
use crate::algorithms::Stretch;
use crate::ball::Precision;
use crate::error::Result;
use crate::mul::{self, Effort};
use crate::radix::ConversionEffort;
use crate::store::{self, ScratchFolders};
use crate::system::threads;
use crate::work::Folder;

/// The bytes a second of a disk that cannot be probed: a hard disk's.
const ASSUMED_DISK_SPEED: f64 = 200e6;
/// The most that a probe of the disk writes in one trial.
const MOST_PROBE_BYTES: u64 = 128 << 20;

/// What a whole job will take, and how much of that the folder has behind it.
#[derive(Clone, Copy, Debug)]
pub struct Forecast {
    pub seconds: f64,
    /// The traffic of scratch files and checkpoints, without the output.
    pub effort: Effort,
    /// The longest time without a checkpoint.
    pub longest_stretch_seconds: f64,
    /// The fraction of the work that the folder holds, if no checkpoint is damaged.
    pub done: f64,
}

impl Plan {
    /// Times the disks that take most of the job's traffic, in bytes a second. The probe's file is
    /// no larger than one of the job's own.
    pub fn probe_disk_speed(&self, folder: &Folder) -> f64 {
        let (mut folders, longest_in_memory) = match self.strategy {
            Strategy::Disk { longest_in_memory, .. } => {
                (folder.device().folders(), longest_in_memory)
            }
            _ => (
                ScratchFolders { paths: vec![folder.location().to_owned()], throttle: None },
                usize::MAX,
            ),
        };
        // A dry run does not make the work folder, which would lie on the disk of its parent.
        for path in &mut folders.paths {
            while !path.exists() && path.pop() {}
            path.push(".");
        }
        let most_bytes = (self.peak_disk_bytes / 16).min(self.largest_file_bytes.max(1 << 16) / 2);
        store::measure_speed(folders, longest_in_memory, most_bytes.min(MOST_PROBE_BYTES))
            .unwrap_or(ASSUMED_DISK_SPEED)
    }

    /// Makes the progress of the job count its traffic at `disk_speed`, in bytes a second.
    pub fn with_disk_speed(self, job: &Job, disk_speed: f64) -> Self {
        let clock_seconds =
            self.strategy.slowdown() * mul::pace(job.backend) / threads::speed_up(self.threads);
        Self { seconds_per_byte: 1.0 / disk_speed / clock_seconds, ..self }
    }

    /// The forecast for disks that move `disk_speed` bytes a second.
    pub fn forecast(&self, job: &Job, folder: &Folder, disk_speed: f64) -> Result<Forecast> {
        let precision = job.precision(GUARD_BITS);
        let clock = Clock {
            // Outside the plan's workspace, the job's phases are its arithmetic alone.
            per_arithmetic_second: self.seconds(job.backend) / job.phase_seconds(precision).total(),
            disk_speed,
            interval: folder.interval().as_secs_f64(),
            verifies: job.verify,
        };
        let alone = Self { threads: 1, ..self.with_disk_speed(job, disk_speed) };
        alone.in_team(Some(folder), || {
            Ok(clock.forecast(&stretches(job, precision), done(job, folder)))
        })
    }
}

/// What turns efforts into time.
struct Clock {
    per_arithmetic_second: f64,
    disk_speed: f64,
    /// The least seconds between checkpoints.
    interval: f64,
    verifies: bool,
}

impl Clock {
    fn seconds(&self, effort: Effort) -> f64 {
        self.per_arithmetic_second * effort.arithmetic_seconds
            + effort.moved_bytes() / self.disk_speed
    }

    /// The chance that a checkpoint falls due during some work.
    fn chance_of_checkpoint(&self, effort: Effort) -> f64 {
        let seconds = self.seconds(effort);
        if seconds > self.interval { 1.0 } else { seconds / self.interval.max(f64::MIN_POSITIVE) }
    }

    fn forecast(&self, stretches: &[Stretch], done: f64) -> Forecast {
        let unsaved: Effort = stretches.iter().map(|it| it.effort * it.count).sum();
        let saves = self.seconds(unsaved) > self.interval;
        let (mut effort, mut longest) = (Effort::default(), 0.0_f64);
        for stretch in stretches {
            let is_repeated = saves && self.verifies && stretch.is_checked_by_repeating;
            let work = stretch.effort * if is_repeated { 2.0 } else { 1.0 };
            let piece = Effort { written_bytes: stretch.piece_bits / 8.0, ..Effort::default() };
            let saving = piece + Effort::reading(stretch.piece_bits as usize / 64);
            let chance = if saves { self.chance_of_checkpoint(stretch.exposure) } else { 0.0 };
            effort = effort + (work + saving * chance) * stretch.count;
            longest = longest.max(self.seconds(work + saving));
        }
        let seconds = self.seconds(effort);
        // A stretch may begin just before a checkpoint would have been due.
        Forecast {
            seconds,
            effort,
            longest_stretch_seconds: (self.interval + longest).min(seconds),
            done,
        }
    }
}

fn stretches(job: &Job, precision: Precision) -> Vec<Stretch> {
    /// Work with checkpoints all through is counted as so many stretches.
    const MANY: f64 = 64.0;
    let (mut stretches, bits) = (job.algorithm.stretches(precision), precision.bits() as f64);
    let in_many = |effort: Effort, piece_bits: f64| Stretch {
        count: MANY,
        exposure: effort,
        ..Stretch::new(effort * (1.0 / MANY), piece_bits / MANY)
    };
    if job.verify {
        let CheckEffort { power, product, bbp } = check::effort(precision, job.base);
        stretches.extend([
            Stretch::new(power, bits),
            Stretch::new(product, 0.0),
            in_many(bbp, bits),
        ]);
    }
    let ConversionEffort { whole, first_block } =
        ConversionEffort::new(job.base, job.digits, job.backend);
    // The digits are kept in a scratch file too, and π in binary is saved before them.
    let later_blocks = whole + first_block * -1.0 + Effort::writing(precision.limbs());
    stretches.extend([Stretch::new(first_block, bits), in_many(later_blocks, bits)]);
    stretches
}

/// The fraction of the work of `job` that `folder` holds, from 0 to 1.
pub(super) fn done(job: &Job, folder: &Folder) -> f64 {
    let (checkpoints, precision) = (Checkpoints { folder, job }, job.precision(GUARD_BITS));
    let seconds = job.phase_seconds(precision);
    let mut done = job.algorithm.done_seconds(precision, folder);
    if checkpoints.has_ball() {
        let converted = checkpoints.stored_digits() as f64 / job.digits.max(1) as f64;
        let checked = if checkpoints.has_checked_ball() { seconds.check } else { 0.0 };
        done = seconds.enclosing() + checked + converted * seconds.conversion;
    }
    (done / seconds.total()).min(1.0)
}
