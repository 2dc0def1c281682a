//! Finding out what a folder holds, and claiming it.

use std::time::Duration;

use super::disk::{Disk, Lock};
use super::name::{FileName, LOCK};
use super::{JobName, Key, Notice, Part};
use crate::error::{FolderError, Result};
use crate::store::ScratchFolders;
use crate::system::fs::SCRATCH_PREFIX;
use crate::system::fs::lock::{self, Sharing};

/// What a process does in a folder.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Does the whole job, or all that is left of it, with the folder to itself.
    Whole,
    /// Computes one share of the job, while any number of other parts may use the folder.
    Part(Part),
    /// Only looks, as a dry run does. It takes no lock, and changes nothing.
    ReadOnly,
}

pub struct Settings {
    pub job: JobName,
    pub role: Role,
    /// Where scratch files go. If it names no folder, they go to the work folder.
    pub scratch: ScratchFolders,
    /// The least time between checkpoints.
    pub interval: Duration,
    /// Whether work must be checked against hardware faults before it is stored.
    pub verify: bool,
    /// How long to wait for the lock. The pauses before a failed read is retried are fractions of
    /// this time.
    pub patience: Duration,
    pub notify: Box<dyn Fn(Notice) + Send + Sync>,
}

/// The files of one job.
#[derive(Default)]
pub(super) struct Survey {
    pub pieces: Vec<Key>,
    /// Unfinished pieces, and scratch files that a power cut has left on Windows.
    pub drafts: Vec<String>,
}

impl Survey {
    /// Refuses a folder that holds another job or a newer format.
    pub fn of(disk: &dyn Disk, own: &JobName) -> Result<Self> {
        let folder = || disk.path().to_owned();
        let mut survey = Self::default();
        for name in disk.list().map_err(FolderError::disk("read", folder()))? {
            match FileName::parse(&name) {
                None if name.starts_with(SCRATCH_PREFIX) => survey.drafts.push(name),
                None => {}
                Some(FileName::Newer { version }) => {
                    return Err(FolderError::NewerFormat { folder: folder(), version }.into());
                }
                Some(FileName::Piece { job, .. } | FileName::Draft { job }) if job != *own => {
                    let job = job.to_string();
                    return Err(FolderError::OtherJob { folder: folder(), job }.into());
                }
                Some(FileName::Piece { key, .. }) => survey.pieces.push(key),
                Some(FileName::Draft { .. }) => survey.drafts.push(name),
            }
        }
        Ok(survey)
    }
}

/// Makes the folder and locks it, unless it is another job's, which is left just as it was.
pub(super) fn claim(disk: &dyn Disk, settings: &Settings) -> Result<Lock> {
    let folder = || disk.path().to_owned();
    Survey::of(disk, &settings.job)?;
    disk.make().map_err(FolderError::disk("create", folder()))?;
    let sharing = if settings.role == Role::Whole { Sharing::Exclusive } else { Sharing::Shared };
    let lock = lock::wait(settings.patience, || disk.lock(LOCK, sharing));
    match lock.map_err(FolderError::disk("lock", folder().join(LOCK)))? {
        Lock::Busy => Err(FolderError::Busy { folder: folder() }.into()),
        Lock::Unsupported if settings.role == Role::Whole => {
            (settings.notify)(Notice::Unlocked);
            Ok(Lock::Unsupported)
        }
        lock => Ok(lock),
    }
}
