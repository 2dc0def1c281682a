//! Opening files, and asking beforehand whether they could be written.

use std::fs::{self, File, OpenOptions};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{self, Path};

use rustix::fs::{Access, access};

use crate::system::rlimit::{self, Resource};

/// Opens `path`, but fails if its last part is a symbolic link. If it is a terminal, that does not
/// become the controlling terminal of the process.
pub fn open_no_follow(options: &mut OpenOptions, path: &Path) -> io::Result<File> {
    options.custom_flags(libc::O_NOFOLLOW | libc::O_NOCTTY).open(path)
}

/// Opens a device or a named pipe for writing, with the checks that a shell's `>` would meet.
///
/// Linux's `fs.protected_fifos` and `fs.protected_regular` act only on an open with `O_CREAT`.
pub fn open_device(path: &Path) -> io::Result<File> {
    open_no_follow(File::options().write(true).create(true).truncate(false), path)
}

/// Opens, renames or removes a file by `operation`, and tries again while another program is in the
/// way. On Unix none ever is.
pub fn patiently<T>(mut operation: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    operation()
}

/// Whether merely asking about `path` would use up what it stands for. On Unix that never does.
pub fn must_be_opened_once(_path: &Path) -> bool {
    false
}

/// Whether `file` is a regular file, and not a pipe, a terminal or another device.
pub fn is_regular(file: &File) -> bool {
    file.metadata().is_ok_and(|found| found.is_file())
}

/// Whether `path` names the open `file`. If either cannot be looked at, it does not.
pub fn is_same_file(file: &File, path: &Path) -> bool {
    let identity = |found: io::Result<fs::Metadata>| found.ok().map(|it| (it.dev(), it.ino()));
    identity(file.metadata()).is_some_and(|it| Some(it) == identity(fs::metadata(path)))
}

/// Fails if `path` exists and may not be written. It asks without opening the file.
pub fn check_not_read_only(path: &Path) -> io::Result<()> {
    match access(path, Access::WRITE_OK).map_err(io::Error::from) {
        Err(error) if error.kind() != ErrorKind::NotFound => Err(error),
        _ => Ok(()),
    }
}

/// Fails as making a file in `folder` would, or making `folder` itself if it is missing.
pub fn check_folder_writable(folder: &Path) -> io::Result<()> {
    let folder = path::absolute(folder)?;
    let nearest = folder.ancestors().find(|path| path.exists()).unwrap_or(&folder);
    if !nearest.is_dir() {
        return Err(rustix::io::Errno::NOTDIR.into());
    }
    Ok(access(nearest, Access::WRITE_OK | Access::EXEC_OK)?)
}

/// Raises the limit on open files, which starts at 1,024 or less, as far as a job could need and
/// the system allows.
pub fn allow_many_open_files() {
    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
    /// The most that macOS grants.
    const ENOUGH: u64 = 10_240;
    let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
    let raised = maximum.map_or(ENOUGH, |maximum| maximum.min(ENOUGH));
    if current.is_some_and(|current| current < raised) {
        _ = setrlimit(Resource::Nofile, Rlimit { current: Some(raised), maximum });
    }
}

/// The size of the largest file that this process may write, if there is a limit.
pub fn max_file_bytes() -> Option<u64> {
    rlimit::get(Resource::FileSize)
}
