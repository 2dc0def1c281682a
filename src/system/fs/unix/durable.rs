//! Getting data to the disk, as surely as its file system allows.

use std::fs::{self, File};
use std::io;
use std::os::fd::{AsRawFd, IntoRawFd};
use std::os::unix::fs::FileTypeExt;
use std::path::Path;

use rustix::io::Errno;

use super::os;

/// Syncs a file. It fails if data may have been lost, but not because a sync is unsupported.
///
/// On macOS the standard library asks for `F_FULLFSYNC`, which SMB and others lack. A plain `fsync`
/// is the next best, and a file system without even that has nothing more to offer.
pub fn sync(file: &File) -> io::Result<()> {
    first_supported([&|| file.sync_all(), &|| Ok(rustix::fs::fsync(file)?)])
}

/// Makes the names that were created, renamed or removed in `folder` last.
///
/// A folder that may be written but not read cannot be opened to sync it, and that is no error.
pub fn sync_folder(folder: &Path) -> io::Result<()> {
    match File::open(folder) {
        Err(error) if error.kind() == io::ErrorKind::PermissionDenied => Ok(()),
        opened => sync(&opened?),
    }
}

/// Syncs whatever an inherited descriptor stands for. A pipe or a terminal has nothing to sync.
///
/// A shell may have made the file just now, so its name is synced too if the system tells it.
pub fn sync_inherited(file: &File) -> io::Result<()> {
    let kind = file.metadata()?.file_type();
    if !kind.is_file() && !kind.is_block_device() {
        return Ok(());
    }
    sync(file)?;
    let path = fs::read_link(format!("/proc/self/fd/{}", file.as_raw_fd())).unwrap_or_default();
    path.parent().filter(|folder| folder.is_dir()).map_or(Ok(()), sync_folder)
}

/// Closes a file. Unlike dropping it, this reports the failed writes that NFS saves up until then.
#[allow(unsafe_code)]
pub fn close(file: File) -> io::Result<()> {
    // SAFETY: the descriptor was the file's own, and the file is gone.
    match unsafe { libc::close(file.into_raw_fd()) } {
        0 => Ok(()),
        _ => Err(io::Error::last_os_error()),
    }
}

/// Whether a read failed because the file's data is lost, and not for a reason such as permissions.
///
/// Besides EIO, file systems answer a wrong checksum with EBADMSG or EILSEQ. NFS answers ESTALE for
/// a file that its server no longer finds.
pub fn is_lost_data(error: &io::Error) -> bool {
    let losses = [Errno::IO, Errno::BADMSG, Errno::ILSEQ, Errno::STALE];
    Errno::from_io_error(error)
        .is_some_and(|errno| losses.contains(&errno) || os::LOST_DATA.contains(&errno))
}

/// The result of the first of `ways` that the file system supports, or success if it supports none.
///
/// A real failure is final: the kernel reports a lost write only once, so a second try would pass.
fn first_supported(ways: [&dyn Fn() -> io::Result<()>; 2]) -> io::Result<()> {
    let mut results = ways.into_iter().map(|way| way());
    results.find(|result| !result.as_ref().is_err_and(is_unsupported)).unwrap_or(Ok(()))
}

fn is_unsupported(error: &io::Error) -> bool {
    let refusals = [Errno::INVAL, Errno::NOTSUP, Errno::OPNOTSUPP, Errno::NOTTY, Errno::NOSYS];
    Errno::from_io_error(error).is_some_and(|errno| refusals.contains(&errno))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn outcome(full: Result<(), Errno>, plain: Result<(), Errno>) -> Result<(), Errno> {
        first_supported([&|| Ok(full?), &|| Ok(plain?)])
            .map_err(|error| Errno::from_io_error(&error).unwrap())
    }

    #[test]
    fn the_plain_sync_decides_only_where_the_full_one_is_unsupported() {
        assert_eq!(outcome(Ok(()), Err(Errno::IO)), Ok(()));
        assert_eq!(outcome(Err(Errno::IO), Ok(())), Err(Errno::IO));
        assert_eq!(outcome(Err(Errno::NOTSUP), Ok(())), Ok(()));
        assert_eq!(outcome(Err(Errno::NOTSUP), Err(Errno::NOSPC)), Err(Errno::NOSPC));
        assert_eq!(outcome(Err(Errno::NOTTY), Err(Errno::INVAL)), Ok(()));
    }
}
