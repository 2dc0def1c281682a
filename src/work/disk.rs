//! All that is asked of a file system, and the real one.
//!
//! It is no more than NFS and Lustre promise: a rename is atomic, and a file that was closed is
//! seen whole by whoever opens it later. Locks only turn a second run away; no result rests on them.

use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Write};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use rustix::io::Errno;

use crate::system::durable;

/// After this many bytes, a file's pages are sent on to the disk and dropped from the cache.
const CACHED_BYTES: u64 = 8 << 20;
/// No signal interrupts a sync, so none may have more than this to wait for.
const UNSYNCED_BYTES: u64 = 8 * CACHED_BYTES;

/// One folder.
pub trait Disk: Send + Sync {
    /// For messages.
    fn path(&self) -> &Path;
    /// Creates the folder if it is missing.
    fn make(&self) -> io::Result<()>;
    /// The names of the regular files; none if there is no folder.
    fn list(&self) -> io::Result<Vec<String>>;
    fn size(&self, name: &str) -> io::Result<u64>;
    /// Never waits.
    fn lock(&self, name: &str, is_shared: bool) -> io::Result<Lock>;
    /// Fails if the name is taken.
    fn create(&self, name: &str) -> io::Result<Box<dyn Sink>>;
    /// With the file's size.
    fn open(&self, name: &str) -> io::Result<(Box<dyn Read + Send>, u64)>;
    fn rename(&self, from: &str, to: &str) -> io::Result<()>;
    fn remove(&self, name: &str) -> io::Result<()>;
    /// Makes the changes of names last.
    fn sync(&self) -> io::Result<()>;
}

/// A new file.
pub trait Sink: Send {
    fn append(&mut self, bytes: &[u8]) -> io::Result<()>;
    /// Makes the contents last, and closes the file.
    fn sync(self: Box<Self>) -> io::Result<()>;
}

pub enum Lock {
    /// Until this is dropped.
    Held(#[expect(dead_code, reason = "it is kept only to be dropped")] Box<dyn Send + Sync>),
    Busy,
    Unsupported,
}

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
        // A parent that may not be read cannot be synced, and that need not stop the run.
        _ = durable::sync_folder(&self.0.join(".."));
        Ok(())
    }

    fn list(&self) -> io::Result<Vec<String>> {
        let entries = match fs::read_dir(&self.0) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
            entries => entries?,
        };
        let mut names = Vec::new();
        for entry in entries {
            let entry = entry?;
            // Another part may have renamed the file since.
            if entry.file_type().is_ok_and(|kind| kind.is_file()) {
                names.extend(entry.file_name().into_string());
            }
        }
        Ok(names)
    }

    fn size(&self, name: &str) -> io::Result<u64> {
        Ok(fs::symlink_metadata(self.0.join(name))?.len())
    }

    fn lock(&self, name: &str, is_shared: bool) -> io::Result<Lock> {
        let path = self.0.join(name);
        // NFS wants a file open for reading to share it, and for writing to own it.
        let file = (File::options().read(true).write(true).create(true).truncate(false))
            .custom_flags(libc::O_NOFOLLOW)
            .open(&path)?;
        match if is_shared { file.try_lock_shared() } else { file.try_lock() } {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => return Ok(Lock::Busy),
            Err(TryLockError::Error(error)) => {
                let lacking = [Errno::NOSYS, Errno::NOLCK, Errno::NOTSUP, Errno::OPNOTSUPP];
                let lacks = Errno::from_io_error(&error).is_some_and(|it| lacking.contains(&it));
                return if lacks { Ok(Lock::Unsupported) } else { Err(error) };
            }
        }
        // A run that finished just now has removed the file that we hold.
        let inode = file.metadata()?.ino();
        let is_current = fs::metadata(&path).is_ok_and(|named| named.ino() == inode);
        Ok(if is_current { Lock::Held(Box::new(file)) } else { Lock::Busy })
    }

    fn create(&self, name: &str) -> io::Result<Box<dyn Sink>> {
        Ok(Box::new(Uncached { file: File::create_new(self.0.join(name))?, passed: 0 }))
    }

    fn open(&self, name: &str) -> io::Result<(Box<dyn Read + Send>, u64)> {
        let file = File::open(self.0.join(name))?;
        let size = file.metadata()?.len();
        Ok((Box::new(Uncached { file, passed: 0 }), size))
    }

    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        let (from, to) = (self.0.join(from), self.0.join(to));
        match fs::rename(from, &to) {
            // NFS may send a request twice, and report the failure of the second.
            Err(error) if error.kind() == io::ErrorKind::NotFound && to.is_file() => Ok(()),
            renamed => renamed,
        }
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        fs::remove_file(self.0.join(name))
    }

    fn sync(&self) -> io::Result<()> {
        durable::sync_folder(&self.0)
    }
}

/// A file that is passed through once, and should not push anything out of the page cache.
struct Uncached {
    file: File,
    passed: u64,
}

impl Uncached {
    /// Returns whether enough has passed to be synced.
    fn pass(&mut self, bytes: usize) -> bool {
        let before = self.passed;
        self.passed += bytes as u64;
        if before / CACHED_BYTES < self.passed / CACHED_BYTES {
            evict(&self.file, self.passed);
        }
        before / UNSYNCED_BYTES < self.passed / UNSYNCED_BYTES
    }
}

impl Read for Uncached {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.file.read(out).inspect(|&count| _ = self.pass(count))
    }
}

impl Sink for Uncached {
    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.file.write_all(bytes)?;
        if self.pass(bytes.len()) { durable::sync(&self.file) } else { Ok(()) }
    }

    fn sync(self: Box<Self>) -> io::Result<()> {
        durable::sync(&self.file)?;
        evict(&self.file, self.passed);
        Ok(())
    }
}

/// Of the pages not long before `end`, starts to write the dirty ones and drops the clean ones.
#[cfg(target_os = "linux")]
fn evict(file: &File, end: u64) {
    let start = end.saturating_sub(2 * UNSYNCED_BYTES);
    _ = rustix::fs::fadvise(
        file,
        start,
        (end - start).try_into().ok(),
        rustix::fs::Advice::DontNeed,
    );
}

#[cfg(not(target_os = "linux"))]
fn evict(_: &File, _: u64) {}

/// What this user may still write to the file system on which `folder` is, or would be made.
pub fn free_bytes(folder: &Path) -> Option<u64> {
    let folder = std::path::absolute(folder).ok()?;
    let found = folder.ancestors().find_map(|folder| rustix::fs::statvfs(folder).ok())?;
    Some(found.f_bavail.saturating_mul(found.f_frsize))
}
