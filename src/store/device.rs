//! The folders that hold scratch files, and the count of what passes to and from them.

use std::fs::File;
use std::io;
use std::panic::{self, AssertUnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use crate::system::fs::{Caching, create_scratch, read_exact_at, reserve, write_all_at};

/// Where a job's scratch files go.
#[derive(Clone, Debug, Default)]
pub struct ScratchFolders {
    pub paths: Vec<PathBuf>,
    /// For tests and benchmarks: each folder acts as a disk that moves only so many bytes a second.
    pub throttle: Option<u64>,
}

/// The disks over which scratch files are spread. The files go with the process however it ends.
pub struct Device {
    disks: Vec<ScratchDisk>,
    caching: Caching,
    most_bytes: u64,
    held_bytes: AtomicU64,
    peak_bytes: AtomicU64,
    /// The traffic of the files that are no scratch files, such as checkpoints.
    others: Counters,
}

/// One folder of a [`Device`], which is taken to be on a disk of its own.
pub struct ScratchDisk {
    folder: PathBuf,
    throttle: Option<Throttle>,
    counters: Counters,
}

/// A simulated disk, which serves one request at a time.
struct Throttle {
    bytes_per_second: u64,
    turn: Mutex<()>,
}

impl Throttle {
    fn wait_for(&self, bytes: usize) {
        let _turn = self.turn.lock().unwrap_or_else(PoisonError::into_inner);
        std::thread::sleep(Duration::from_secs_f64(bytes as f64 / self.bytes_per_second as f64));
    }
}

#[derive(Default)]
struct Counters {
    read_bytes: AtomicU64,
    written_bytes: AtomicU64,
    requests: AtomicU64,
}

/// What has passed to and from some files so far.
#[derive(Clone, Copy, Debug, Default)]
pub struct Traffic {
    pub read_bytes: u64,
    pub written_bytes: u64,
    /// The reads and writes of scratch files. Each may cost a hard disk a seek.
    pub requests: u64,
}

impl Counters {
    fn add_to(&self, traffic: Traffic) -> Traffic {
        Traffic {
            read_bytes: traffic.read_bytes + self.read_bytes.load(Relaxed),
            written_bytes: traffic.written_bytes + self.written_bytes.load(Relaxed),
            requests: traffic.requests + self.requests.load(Relaxed),
        }
    }
}

impl Device {
    /// There must be at least one folder. Files bypass the page cache where they can: scratch that
    /// is read once would only push out what other programs keep there, and be written back long
    /// after it is dead.
    pub fn new(ScratchFolders { paths, throttle }: ScratchFolders) -> Self {
        assert!(!paths.is_empty());
        let disk = |folder| ScratchDisk {
            folder,
            throttle: throttle
                .map(|bytes_per_second| Throttle { bytes_per_second, turn: Mutex::new(()) }),
            counters: Counters::default(),
        };
        Self {
            disks: paths.into_iter().map(disk).collect(),
            caching: Caching::Direct,
            most_bytes: u64::MAX,
            held_bytes: 0.into(),
            peak_bytes: 0.into(),
            others: Counters::default(),
        }
    }

    /// So many `disks` for the tests' many tiny transfers. Together they are full at `most_bytes`.
    #[cfg(test)]
    pub fn cached(disks: usize, most_bytes: u64) -> Self {
        let folders = ScratchFolders { paths: vec![std::env::temp_dir(); disks], throttle: None };
        Self { caching: Caching::Cached, most_bytes, ..Self::new(folders) }
    }

    pub fn folders(&self) -> ScratchFolders {
        let paths = self.disks.iter().map(|disk| disk.folder.clone()).collect();
        ScratchFolders {
            paths,
            throttle: self.disks[0].throttle.as_ref().map(|it| it.bytes_per_second),
        }
    }

    pub fn disks(&self) -> &[ScratchDisk] {
        &self.disks
    }

    /// The traffic of all the disks, and of the other files that were counted.
    pub fn traffic(&self) -> Traffic {
        let all = self.disks.iter().map(|disk| &disk.counters).chain([&self.others]);
        all.fold(Traffic::default(), |traffic, counters| counters.add_to(traffic))
    }

    /// The most that all the files have taken at once.
    pub fn peak_bytes(&self) -> u64 {
        self.peak_bytes.load(Relaxed)
    }

    /// A file on each disk, of the size that `bytes` has for it. Their sum is to be `release`d when
    /// they are closed.
    pub(super) fn create(&self, bytes: &[u64]) -> Vec<File> {
        let total = bytes.iter().sum();
        let create = |disk: &ScratchDisk, bytes| {
            if self.held_bytes.load(Relaxed) + total > self.most_bytes {
                return Err(io::ErrorKind::StorageFull.into());
            }
            let file = create_scratch(&disk.folder, self.caching)?;
            if bytes > 0 {
                reserve(&file, bytes)?;
            }
            Ok(file)
        };
        let files =
            self.disks.iter().zip(bytes).map(|(it, &bytes)| it.or_unwind(create(it, bytes)));
        let files = files.collect();
        self.hold(total);
        files
    }

    pub fn hold(&self, bytes: u64) {
        self.peak_bytes.fetch_max(self.held_bytes.fetch_add(bytes, Relaxed) + bytes, Relaxed);
    }

    pub fn release(&self, bytes: u64) {
        self.held_bytes.fetch_sub(bytes, Relaxed);
    }

    /// Counts what was read from a file that is no scratch file.
    pub fn count_read(&self, bytes: usize) {
        self.others.read_bytes.fetch_add(bytes as u64, Relaxed);
    }

    /// Counts what was written to a file that is no scratch file.
    pub fn count_written(&self, bytes: usize) {
        self.others.written_bytes.fetch_add(bytes as u64, Relaxed);
    }
}

impl ScratchDisk {
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    pub fn traffic(&self) -> Traffic {
        self.counters.add_to(Traffic::default())
    }

    pub(super) fn read(&self, file: &File, out: &mut [u8], offset: u64) {
        self.or_unwind(read_exact_at(file, out, offset));
        self.count(&self.counters.read_bytes, out.len());
    }

    pub(super) fn write(&self, file: &File, bytes: &[u8], offset: u64) {
        self.or_unwind(write_all_at(file, bytes, offset));
        self.count(&self.counters.written_bytes, bytes.len());
    }

    fn count(&self, counter: &AtomicU64, bytes: usize) {
        counter.fetch_add(bytes as u64, Relaxed);
        self.counters.requests.fetch_add(1, Relaxed);
        if let Some(throttle) = &self.throttle {
            throttle.wait_for(bytes);
        }
    }

    /// Passes a success through, and otherwise unwinds to [`catch_failure`].
    pub(super) fn or_unwind<T>(&self, outcome: io::Result<T>) -> T {
        outcome.unwrap_or_else(|cause| {
            ScratchFailure { folder: Some(self.folder.clone()), cause }.unwind()
        })
    }
}

/// The payload with which the failure of a scratch file unwinds.
#[derive(Debug)]
pub struct ScratchFailure {
    /// The folder that failed, unless no single one is to blame.
    pub folder: Option<PathBuf>,
    pub cause: io::Error,
}

impl ScratchFailure {
    pub(super) fn unwind(self) -> ! {
        panic::resume_unwind(Box::new(self))
    }
}

/// Does `work`, unless a scratch file fails on the way.
pub fn catch_failure<T>(work: impl FnOnce() -> T) -> Result<T, ScratchFailure> {
    panic::catch_unwind(AssertUnwindSafe(work)).map_err(|cause| {
        match cause.downcast::<ScratchFailure>() {
            Ok(failure) => *failure,
            Err(other) => panic::resume_unwind(other),
        }
    })
}
