//! Going back after a failed check, so that a flipped bit costs some work and not the run.

use std::panic::{self, AssertUnwindSafe};

use super::{Checked, Folder, Notice};
use crate::error::{Error, FolderError, Result, Stage};
use crate::store::ScratchFailure;

/// How often a task is tried. Hardware that fails so often at one task is not worth waiting for.
const ATTEMPTS: u32 = 3;

impl Folder {
    /// Runs `task` until its checks pass, at most `ATTEMPTS` times. The task must not depend on any
    /// stored piece that could be wrong, since none is removed. So after giving up, the checkpoints
    /// are still there for a better machine.
    pub fn retrying<T>(&self, mut task: impl FnMut() -> Result<T>) -> Result<T> {
        let mut attempt = 1;
        loop {
            let stage = match self.catching(&mut task) {
                Err(Error::FailedCheck { stage }) => stage,
                outcome => return outcome,
            };
            let maker = self.own_origin(Checked::No);
            if attempt == ATTEMPTS {
                return Err(FolderError::Unreliable { stage, maker: maker.to_string() }.into());
            }
            self.notify(Notice::Redoing { stage, maker, from_the_start: false });
            attempt += 1;
        }
    }

    /// Repeats a job that takes up whatever the folder holds, until its checks pass.
    ///
    /// A failure may come from a stored piece. So the first failure removes the pieces that were
    /// never checked, and any later one removes them all, which no wrong piece can survive.
    pub fn redoing<T>(&self, mut job: impl FnMut() -> Result<T>) -> Result<T> {
        let mut attempt = 1;
        loop {
            let stage = match self.catching(&mut job) {
                Err(Error::FailedCheck { stage }) => stage,
                outcome => return outcome,
            };
            self.begin_redoing();
            let mut trusted = Vec::new();
            for key in self.keys() {
                if attempt == 1 && self.origin(&key)?.is_some_and(|it| it.checked == Checked::Yes) {
                    trusted.push(key);
                }
            }
            self.discard(|key| !trusted.contains(key))?;
            if attempt == ATTEMPTS {
                return Err(Error::FailedCheck { stage });
            }
            let maker = self.own_origin(Checked::No);
            self.notify(Notice::Redoing { stage, maker, from_the_start: trusted.is_empty() });
            attempt += 1;
        }
    }

    /// Runs `task`. A flipped bit can break an assertion before any check has seen it, so under
    /// `--verify` a panic counts as a failed check. The failure of a scratch file also unwinds, but
    /// is the disk's fault, and goes on its way to `store::catch_failure`.
    fn catching<T>(&self, task: impl FnOnce() -> Result<T>) -> Result<T> {
        panic::catch_unwind(AssertUnwindSafe(task)).unwrap_or_else(|cause| {
            if !self.verifies() || cause.is::<ScratchFailure>() {
                panic::resume_unwind(cause);
            }
            Err(Error::FailedCheck { stage: Stage::Algorithm })
        })
    }
}

/// Turns the verdict of a check on an algorithm's arithmetic into the error that is retried here.
pub fn confirm(is_right: bool) -> Result<()> {
    Stage::Algorithm.confirm(is_right)
}
