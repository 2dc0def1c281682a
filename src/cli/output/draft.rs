//! A regular file in the making: written beside its place, then renamed into it.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Seek};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use tempfile::{NamedTempFile, PersistError};

use crate::cli::text;
use crate::system::signals::RemovedOnSignal;
use crate::system::{durable, permissions, replace};

pub struct Draft {
    path: PathBuf,
    /// Made only when there is something to write, so that even SIGKILL during the long
    /// computation leaves nothing behind.
    temporary: Option<Temporary>,
}

struct Temporary {
    file: NamedTempFile,
    /// Dropped after the file is gone.
    _guard: Option<RemovedOnSignal>,
}

impl Draft {
    /// Fails now if writing would.
    pub fn new(path: PathBuf) -> io::Result<Self> {
        // A rename would ignore that the file is read-only.
        match rustix::fs::access(&path, rustix::fs::Access::WRITE_OK).map_err(io::Error::from) {
            Err(error) if error.kind() != ErrorKind::NotFound => return Err(error),
            _ => replace::check(&path, folder(&path))?,
        }
        // A folder that lets no file go would refuse the rename too.
        let trial = Temporary::beside(&path)?;
        trial.file.close()?;
        Ok(Self { path, temporary: None })
    }

    pub fn file(&mut self) -> io::Result<&mut File> {
        let temporary = self.take_temporary()?;
        Ok(self.temporary.insert(temporary).file.as_file_mut())
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn would_replace(&self, file: &File) -> bool {
        let identity = |found: io::Result<fs::Metadata>| found.ok().map(|it| (it.dev(), it.ino()));
        identity(file.metadata()).is_some_and(|it| Some(it) == identity(fs::metadata(&self.path)))
    }

    /// Root's reserve included. Some file systems cannot tell, and claim to have no blocks at all.
    pub fn free_bytes(&self) -> Option<u64> {
        let disk = rustix::fs::statvfs(folder(&self.path)).ok().filter(|disk| disk.f_blocks > 0)?;
        Some(disk.f_bfree.saturating_mul(disk.f_frsize))
    }

    /// Syncs first, so that a failed write shows as one. Reading then sees the kernel's copy.
    pub fn rewind(&mut self) -> io::Result<&File> {
        let file = self.file()?;
        durable::sync(file)?;
        file.rewind()?;
        Ok(file)
    }

    pub fn publish(mut self) -> io::Result<()> {
        let temporary = self.take_temporary()?;
        // Or a crash could leave the new name on a file whose contents never reached the disk.
        durable::sync(temporary.file.as_file())?;
        temporary.file.persist(&self.path).map_err(rescue)?;
        // A folder may be closed to reading, and the file is whole anyway.
        let _ = durable::sync_folder(folder(&self.path));
        Ok(())
    }

    fn take_temporary(&mut self) -> io::Result<Temporary> {
        self.temporary.take().map_or_else(|| Temporary::beside(&self.path), Ok)
    }
}

impl Temporary {
    fn beside(path: &Path) -> io::Result<Self> {
        let earlier = fs::symlink_metadata(path).ok().filter(fs::Metadata::is_file);
        // Private until it has the earlier file's permissions: whoever opened it could read on.
        let mode = if earlier.is_some() { 0o600 } else { 0o666 };
        let mut guard = None;
        let file = tempfile::Builder::new().prefix(".pidigits-").make_in(folder(path), |path| {
            guard = Some(RemovedOnSignal::new(path)?);
            File::options().read(true).write(true).create_new(true).mode(mode).open(path)
        })?;
        if let Some(earlier) = earlier {
            permissions::pass_on(path, &earlier, file.as_file());
        }
        Ok(Self { file, _guard: guard })
    }
}

/// Keeps a finished file that could not be given its name, since it may have taken days.
fn rescue(PersistError { error, mut file }: PersistError) -> io::Error {
    if !file.path().exists() {
        return error;
    }
    file.disable_cleanup(true);
    io::Error::other(format!("{error}; the finished file is kept as {}", text::path(file.path())))
}

fn folder(path: &Path) -> &Path {
    path.parent().unwrap_or(path)
}
