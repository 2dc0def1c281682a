//! What a job may take of the memory and the disk, and how much of the job is still to be done.

use std::time::Duration;

use super::checkpoints::Checkpoints;
use super::job::{GUARD_BITS, Job};
use crate::work::{Folder, Part};

/// What a job's plan must keep within.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// The most memory for the whole process, and for any of its files that are kept in RAM.
    pub memory_bytes: u64,
    pub delivery: Delivery,
    /// The limits of the work folder, if there is one.
    pub disk: Option<DiskLimit>,
}

/// Where the digits go, as far as that bears on the memory.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Delivery {
    /// They leave the process as they come.
    Written {
        /// The bytes of memory that each digit still takes. It is zero unless the output goes to a
        /// file system in RAM other than the work folder's.
        memory_per_digit: f64,
    },
    /// They are all gathered in memory, by [`super::compute`], which has only the quick strategy.
    Gathered,
}

/// What a job may put in its work folder and its scratch folders.
#[derive(Clone, Copy, Debug)]
pub struct DiskLimit {
    /// The most that the checkpoints may take, with the part `scratch.in_folder` of the scratch
    /// files.
    pub folder_bytes: u64,
    /// The most that the checkpoints and the output may take, with the part `scratch.in_shared` of
    /// the scratch files.
    pub shared_bytes: u64,
    pub scratch: ScratchSpace,
    /// The bytes of output for each digit, or zero unless the output draws on the same free space
    /// as the work folder.
    pub output_bytes_per_digit: f64,
    /// The most that any one file may take.
    pub file_bytes: u64,
    /// Whether the work folder's files are kept in RAM, and so count as memory too.
    pub is_memory: bool,
    /// The least time between checkpoints. A job that ends well within it writes none.
    pub interval: Duration,
    pub remaining: Remaining,
}

/// Where the scratch files lie. They are spread evenly over their folders.
#[derive(Clone, Copy, Debug)]
pub struct ScratchSpace {
    pub folders: usize,
    /// The parts of them that count towards `folder_bytes`, towards `shared_bytes`, and as memory.
    pub in_folder: f64,
    pub in_shared: f64,
    pub in_memory: f64,
    /// The most that they may take together, as far as other disks than the work folder's go.
    pub most_bytes: u64,
}

/// A limit on some of a job's files, with the part of each kind that counts towards it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Quota {
    pub bytes: u64,
    pub checkpoints: f64,
    pub scratch: f64,
    pub output_bytes_per_digit: f64,
}

impl Quota {
    /// All the files but the output, with no limit.
    pub const EVERYTHING: Self =
        Self { bytes: u64::MAX, checkpoints: 1.0, scratch: 1.0, output_bytes_per_digit: 0.0 };
}

/// The work that is left, as far as that bears on the disk.
#[derive(Clone, Copy, Debug)]
pub enum Remaining {
    Everything,
    /// Everything is left. It will be computed in `count` parts that share the folder, and then
    /// joined.
    Parts {
        count: u64,
    },
    /// Some of the algorithm is left. Its checkpoints will take at most `checkpoint_bytes`,
    /// including those that are in the folder already.
    Algorithm {
        checkpoint_bytes: u64,
    },
    /// Only the conversion is left: the folder holds π in binary, and that needs no more checking.
    Conversion,
}

impl Limits {
    /// The limits for a job without a work folder, whose digits leave the memory as they come.
    pub fn of_memory(memory_bytes: u64) -> Self {
        Self { memory_bytes, delivery: Delivery::Written { memory_per_digit: 0.0 }, disk: None }
    }

    /// The limits for a job whose digits are all gathered in memory.
    pub fn gathering(memory_bytes: u64) -> Self {
        Self { memory_bytes, delivery: Delivery::Gathered, disk: None }
    }

    /// These limits for a job with another number of digits, which can use none of the checkpoints.
    pub(super) fn for_another_job(self) -> Self {
        let afresh = |disk: DiskLimit| match disk.remaining {
            Remaining::Parts { .. } => disk,
            _ => DiskLimit { remaining: Remaining::Everything, ..disk },
        };
        Self { disk: self.disk.map(afresh), ..self }
    }
}

impl DiskLimit {
    /// A work folder without any limit.
    pub const ENDLESS: Self = Self {
        folder_bytes: u64::MAX,
        shared_bytes: u64::MAX,
        scratch: ScratchSpace {
            folders: 1,
            in_folder: 1.0,
            in_shared: 1.0,
            in_memory: 0.0,
            most_bytes: u64::MAX,
        },
        output_bytes_per_digit: 0.0,
        file_bytes: u64::MAX,
        is_memory: false,
        interval: Duration::ZERO,
        remaining: Remaining::Everything,
    };

    /// The quotas of `folder_bytes`, `shared_bytes` and `scratch.most_bytes`.
    pub(super) fn quotas(self) -> [Quota; 3] {
        let (Self { scratch, output_bytes_per_digit, .. }, all) = (self, Quota::EVERYTHING);
        [
            Quota { bytes: self.folder_bytes, scratch: scratch.in_folder, ..all },
            Quota {
                bytes: self.shared_bytes,
                scratch: scratch.in_shared,
                output_bytes_per_digit,
                ..all
            },
            Quota { bytes: scratch.most_bytes, checkpoints: 0.0, ..all },
        ]
    }

    /// The files that are kept in RAM. They have nothing to spare, since they take memory from the
    /// numbers.
    pub(super) fn in_memory(self) -> Quota {
        let checkpoints = f64::from(u8::from(self.is_memory));
        let output_bytes_per_digit = checkpoints * self.output_bytes_per_digit;
        Quota { bytes: 0, checkpoints, scratch: self.scratch.in_memory, output_bytes_per_digit }
    }
}

impl Remaining {
    /// What is left of `job`, or of a `part` of it, if the checkpoints in `folder` are intact.
    pub fn of(job: &Job, folder: &Folder, part: Option<Part>) -> Self {
        let (checkpoints, keys) = (Checkpoints { folder, job }, folder.keys());
        if checkpoints.has_checked_ball() || checkpoints.has_ball() && !job.verify {
            return Self::Conversion;
        }
        match part {
            Some(part) => Self::Parts { count: part.count() },
            None if keys.is_empty() => Self::Everything,
            None => Self::Algorithm {
                checkpoint_bytes: job.algorithm.checkpoint_bytes(job.precision(GUARD_BITS), &keys),
            },
        }
    }
}
