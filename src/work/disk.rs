//! The `Disk` trait, through which checkpoints reach a file system, and its real implementation.
//!
//! The trait assumes no more than NFS and Lustre promise: a rename is atomic, and a file that was
//! closed is seen whole by whoever opens it later. Locks only turn a second run away; no result
//! rests on them.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use crate::system;
use crate::system::fs::lock::{self, LockOutcome, Sharing};
use crate::system::fs::patiently;

/// After this many bytes, a file's pages are sent on to the disk and dropped from the cache.
const CACHED_BYTES: u64 = 8 << 20;
/// A file is synced each time this many bytes have been written. A signal cannot interrupt a sync,
/// so this bounds how long the process may take to stop.
const UNSYNCED_BYTES: u64 = 8 * CACHED_BYTES;

/// The file operations on one folder. Tests implement it with a disk that fails on purpose.
pub trait Disk: Send + Sync {
    /// The folder's path, as messages show it.
    fn path(&self) -> &Path;
    /// Creates the folder if it is missing.
    fn make(&self) -> io::Result<()>;
    /// The names of the regular files; none if there is no folder.
    fn list(&self) -> io::Result<Vec<String>>;
    fn size(&self, name: &str) -> io::Result<u64>;
    /// Tries to lock the file `name`. It never waits, and reports a lock held by another as busy.
    fn lock(&self, name: &str, sharing: Sharing) -> io::Result<Lock>;
    /// Creates a file for writing, and fails if one of that name exists.
    fn create(&self, name: &str) -> io::Result<Box<dyn NewFile>>;
    /// Opens a file for reading, and returns it together with its size in bytes.
    fn open(&self, name: &str) -> io::Result<(Box<dyn Read + Send>, u64)>;
    /// Drops what is cached of a file, so that the next read comes from the disk or the server.
    fn forget(&self, name: &str);
    fn rename(&self, from: &str, to: &str) -> io::Result<()>;
    fn remove(&self, name: &str) -> io::Result<()>;
    /// Syncs the folder itself, so that earlier renames and removals survive a power failure.
    fn sync(&self) -> io::Result<()>;
}

/// A newly created file, which is written from start to end.
pub trait NewFile: Send {
    fn append(&mut self, bytes: &[u8]) -> io::Result<()>;
    /// Syncs the contents, so that they survive a power failure, and closes the file.
    fn sync(self: Box<Self>) -> io::Result<()>;
}

pub type Lock = LockOutcome<Box<dyn Send + Sync>>;

/// A folder of the real file system.
pub struct Directory(pub PathBuf);

impl Disk for Directory {
    fn path(&self) -> &Path {
        &self.0
    }

    fn make(&self) -> io::Result<()> {
        if self.0.is_dir() {
            return Ok(());
        }
        fs::create_dir_all(&self.0)?;
        system::fs::sync_folder(&self.0.join(".."))
    }

    fn list(&self) -> io::Result<Vec<String>> {
        let entries = match fs::read_dir(&self.0) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
            entries => entries?,
        };
        let mut names = Vec::new();
        for entry in entries {
            let entry = entry?;
            // Another part may have renamed the file since it was listed, so an entry whose type
            // cannot be read is skipped.
            if entry.file_type().is_ok_and(|kind| kind.is_file()) {
                names.extend(entry.file_name().into_string());
            }
        }
        Ok(names)
    }

    fn size(&self, name: &str) -> io::Result<u64> {
        Ok(fs::symlink_metadata(self.0.join(name))?.len())
    }

    fn lock(&self, name: &str, sharing: Sharing) -> io::Result<Lock> {
        Ok(match lock::try_creating(&self.0.join(name), sharing)? {
            LockOutcome::Held(file) => LockOutcome::Held(Box::new(file)),
            LockOutcome::Busy => LockOutcome::Busy,
            LockOutcome::Unsupported => LockOutcome::Unsupported,
        })
    }

    fn create(&self, name: &str) -> io::Result<Box<dyn NewFile>> {
        Ok(Box::new(Uncached { file: File::create_new(self.0.join(name))?, passed: 0 }))
    }

    fn open(&self, name: &str) -> io::Result<(Box<dyn Read + Send>, u64)> {
        let file = patiently(|| File::open(self.0.join(name)))?;
        let size = file.metadata()?.len();
        Ok((Box::new(Uncached { file, passed: 0 }), size))
    }

    fn forget(&self, name: &str) {
        if let (Ok(file), Ok(size)) = (File::open(self.0.join(name)), self.size(name)) {
            system::fs::evict(&file, 0..size);
        }
    }

    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        let (from, to) = (self.0.join(from), self.0.join(to));
        match system::fs::rename(&from, &to) {
            // NFS may send a request twice, and report the failure of the second.
            Err(error) if error.kind() == io::ErrorKind::NotFound && to.is_file() => Ok(()),
            renamed => renamed,
        }
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        patiently(|| fs::remove_file(self.0.join(name)))
    }

    fn sync(&self) -> io::Result<()> {
        system::fs::sync_folder(&self.0)
    }
}

/// A file that is passed through once, and should not push anything out of the page cache.
struct Uncached {
    file: File,
    passed: u64,
}

impl Uncached {
    /// Counts `bytes` more as read or written, and evicts cached pages at intervals. Returns
    /// whether a sync is due.
    fn pass(&mut self, bytes: usize) -> bool {
        let before = self.passed;
        self.passed += bytes as u64;
        if before / CACHED_BYTES < self.passed / CACHED_BYTES {
            self.evict();
        }
        before / UNSYNCED_BYTES < self.passed / UNSYNCED_BYTES
    }

    /// Drops the file's recent pages from the page cache. The range reaches back past the last
    /// sync, because pages that were still dirty at an earlier call could not be dropped then.
    fn evict(&self) {
        system::fs::evict(&self.file, self.passed.saturating_sub(2 * UNSYNCED_BYTES)..self.passed);
    }
}

impl Read for Uncached {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.file.read(out).inspect(|&count| _ = self.pass(count))
    }
}

impl NewFile for Uncached {
    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.file.write_all(bytes)?;
        if self.pass(bytes.len()) { system::fs::sync(&self.file) } else { Ok(()) }
    }

    fn sync(self: Box<Self>) -> io::Result<()> {
        system::fs::sync(&self.file)?;
        self.evict();
        Ok(())
    }
}
