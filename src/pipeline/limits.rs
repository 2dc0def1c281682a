//! What a job may take of the memory and the disk, and how much of the job is left to take it.

use std::time::Duration;

use super::Job;
use super::checkpoints::Checkpoints;
use super::job::GUARD_BITS;
use crate::work::{Folder, Part};

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub memory_bytes: u64,
    /// What the output takes of that memory, if it goes to a file system in RAM other than the
    /// work folder's.
    pub output_memory_per_digit: f64,
    /// Present if there is a work folder.
    pub disk: Option<DiskLimit>,
}

#[derive(Clone, Copy, Debug)]
pub struct DiskLimit {
    /// For the files of the work folder.
    pub folder_bytes: u64,
    /// For those and the output together.
    pub shared_bytes: u64,
    /// Zero unless the output draws on the same space as the work folder.
    pub output_bytes_per_digit: f64,
    /// For any one file.
    pub file_bytes: u64,
    /// Whether the folder's files are kept in RAM, and so count as memory too.
    pub is_memory: bool,
    /// A job that ends well within this time writes no checkpoint.
    pub interval: Duration,
    pub remaining: Remaining,
}

/// The work that is left, as far as that bears on the disk.
#[derive(Clone, Copy, Debug)]
pub enum Remaining {
    Everything,
    /// Everything, in so many parts that share the folder, and then in their join.
    Parts {
        count: u64,
    },
    /// Some of the algorithm, whose pieces will take this much at most, those in the folder included.
    Algorithm {
        checkpoint_bytes: u64,
    },
    /// The folder holds π in binary, and it needs no more checking.
    Conversion,
}

impl Limits {
    pub fn of_memory(memory_bytes: u64) -> Self {
        Self { memory_bytes, output_memory_per_digit: 0.0, disk: None }
    }

    /// The same for a job with another number of digits, for which no piece is of use.
    pub(super) fn for_another_job(self) -> Self {
        let afresh = |disk: DiskLimit| match disk.remaining {
            Remaining::Parts { .. } => disk,
            _ => DiskLimit { remaining: Remaining::Everything, ..disk },
        };
        Self { disk: self.disk.map(afresh), ..self }
    }
}

impl DiskLimit {
    pub const ENDLESS: Self = Self {
        folder_bytes: u64::MAX,
        shared_bytes: u64::MAX,
        output_bytes_per_digit: 0.0,
        file_bytes: u64::MAX,
        is_memory: false,
        interval: Duration::ZERO,
        remaining: Remaining::Everything,
    };
}

impl Remaining {
    /// It takes the pieces of `folder` to be intact.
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
