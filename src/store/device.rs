//! The folder that holds scratch files, and the count of what passes to and from it.

use std::fs::File;
use std::io;
use std::panic::{self, AssertUnwindSafe};
use std::path::PathBuf;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use crate::system::fs::{Caching, create_scratch, reserve};

/// A folder for scratch files, which go with the process however it ends.
pub struct Device {
    folder: PathBuf,
    caching: Caching,
    most_bytes: u64,
    held_bytes: AtomicU64,
    peak_bytes: AtomicU64,
    read_bytes: AtomicU64,
    written_bytes: AtomicU64,
}

/// What scratch files have taken so far.
#[derive(Clone, Copy, Debug, Default)]
pub struct Traffic {
    pub peak_bytes: u64,
    pub read_bytes: u64,
    pub written_bytes: u64,
}

impl Device {
    /// Its files bypass the page cache where they can: scratch that is read once would only push
    /// out what other programs keep there, and be written back long after it is dead.
    pub fn new(folder: PathBuf) -> Self {
        Self {
            folder,
            caching: Caching::Direct,
            most_bytes: u64::MAX,
            held_bytes: 0.into(),
            peak_bytes: 0.into(),
            read_bytes: 0.into(),
            written_bytes: 0.into(),
        }
    }

    /// For the tests' many tiny transfers. It is full at `most_bytes`.
    #[cfg(test)]
    pub fn cached(most_bytes: u64) -> Self {
        Self { caching: Caching::Cached, most_bytes, ..Self::new(std::env::temp_dir()) }
    }

    pub fn traffic(&self) -> Traffic {
        Traffic {
            peak_bytes: self.peak_bytes.load(Relaxed),
            read_bytes: self.read_bytes.load(Relaxed),
            written_bytes: self.written_bytes.load(Relaxed),
        }
    }

    /// A file of `bytes` bytes, to be `release`d when it is closed.
    pub(super) fn create(&self, bytes: u64) -> io::Result<File> {
        if self.held_bytes.load(Relaxed) + bytes > self.most_bytes {
            return Err(io::ErrorKind::StorageFull.into());
        }
        let file = create_scratch(&self.folder, self.caching)?;
        reserve(&file, bytes)?;
        self.hold(bytes);
        Ok(file)
    }

    pub fn hold(&self, bytes: u64) {
        self.peak_bytes.fetch_max(self.held_bytes.fetch_add(bytes, Relaxed) + bytes, Relaxed);
    }

    pub fn release(&self, bytes: u64) {
        self.held_bytes.fetch_sub(bytes, Relaxed);
    }

    pub fn count_read(&self, bytes: usize) {
        self.read_bytes.fetch_add(bytes as u64, Relaxed);
    }

    pub fn count_written(&self, bytes: usize) {
        self.written_bytes.fetch_add(bytes as u64, Relaxed);
    }
}

/// The payload with which the failure of a scratch file unwinds.
pub struct ScratchFailure(io::Error);

/// Passes a success through, and otherwise unwinds to [`catch_failure`].
pub(super) fn or_unwind<T>(outcome: io::Result<T>) -> T {
    outcome.unwrap_or_else(|error| panic::resume_unwind(Box::new(ScratchFailure(error))))
}

/// Does `work`, unless a scratch file fails on the way.
pub fn catch_failure<T>(work: impl FnOnce() -> T) -> io::Result<T> {
    panic::catch_unwind(AssertUnwindSafe(work)).map_err(|cause| {
        match cause.downcast::<ScratchFailure>() {
            Ok(failure) => failure.0,
            Err(other) => panic::resume_unwind(other),
        }
    })
}
