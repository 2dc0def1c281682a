//! Locks on files, which the kernel releases however their process ends.

use std::fs::{File, TryLockError};
use std::io;
use std::path::Path;
use std::time::{Duration, Instant};

use super::{is_same_file, open_no_follow};

/// How long to wait for a lock. A process that has been killed keeps its locks until the kernel has
/// taken back all its memory and finished its last write, so a restart can find them still held.
pub const PATIENCE: Duration = Duration::from_secs(10);

/// The time between two tries at a busy lock.
const PAUSE: Duration = Duration::from_millis(10);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sharing {
    Exclusive,
    Shared,
}

/// What came of asking for a lock.
pub enum LockOutcome<T = File> {
    /// The lock is held until the value is dropped.
    Held(T),
    /// Another process holds it.
    Busy,
    /// The file system has no locks.
    Unsupported,
}

/// Opens or creates the file at `path`, and locks it. Never waits.
pub fn try_creating(path: &Path, sharing: Sharing) -> io::Result<LockOutcome> {
    try_lock(path, sharing, true)
}

/// Locks the file at `path` exclusively, and fails if there is none. Never waits.
pub fn try_existing(path: &Path) -> io::Result<LockOutcome> {
    try_lock(path, Sharing::Exclusive, false)
}

/// Repeats `attempt` while the lock is busy, but for no longer than `patience`.
pub fn wait<T>(
    patience: Duration,
    mut attempt: impl FnMut() -> io::Result<LockOutcome<T>>,
) -> io::Result<LockOutcome<T>> {
    let start = Instant::now();
    loop {
        match attempt()? {
            LockOutcome::Busy if start.elapsed() < patience => std::thread::sleep(PAUSE),
            outcome => return Ok(outcome),
        }
    }
}

fn try_lock(path: &Path, sharing: Sharing, creates: bool) -> io::Result<LockOutcome> {
    // NFS wants a file open for reading to share it, and for writing to own it.
    let mut options = File::options();
    let file =
        open_no_follow(options.read(true).write(true).create(creates).truncate(false), path)?;
    let locked = match sharing {
        Sharing::Exclusive => file.try_lock(),
        Sharing::Shared => file.try_lock_shared(),
    };
    match locked {
        Ok(()) => {}
        Err(TryLockError::WouldBlock) => return Ok(LockOutcome::Busy),
        // File systems without locks answer with many different errors.
        Err(TryLockError::Error(_)) => return Ok(LockOutcome::Unsupported),
    }
    // The last holder may have removed the file after we opened it, and such a lock guards nothing.
    Ok(if is_same_file(&file, path) { LockOutcome::Held(file) } else { LockOutcome::Busy })
}
