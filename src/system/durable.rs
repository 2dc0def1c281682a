//! Getting data to the disk, as surely as its file system allows.

use std::fs::File;
use std::io;
use std::path::Path;

use rustix::io::Errno;

/// Syncs a file. It fails if data may have been lost, but not because a sync is unsupported.
///
/// On macOS the standard library asks for `F_FULLFSYNC`, which SMB and others lack. A plain `fsync`
/// is the next best, and a file system without even that has nothing more to offer.
pub fn sync(file: &File) -> io::Result<()> {
    first_supported([&|| file.sync_all(), &|| Ok(rustix::fs::fsync(file)?)])
}

/// Makes the names that were created, renamed or removed in `folder` last.
pub fn sync_folder(folder: &Path) -> io::Result<()> {
    sync(&File::open(folder)?)
}

/// A real failure is never tried again: the kernel reports a lost write only once.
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
