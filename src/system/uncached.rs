//! Keeping files that are passed through once out of the page cache.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::os::unix::fs::FileExt;

/// Has the file's transfers go straight to the disk, if its file system can do that.
pub fn bypass_cache(file: &File) {
    set_direct(file, true);
}

pub fn read_exact_at(file: &File, out: &mut [u8], offset: u64) -> io::Result<()> {
    or_through_cache(file, || file.read_exact_at(out, offset))
}

pub fn write_all_at(file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
    or_through_cache(file, || file.write_all_at(bytes, offset))
}

/// A direct transfer must be aligned to the disk's sectors, whose size not every kernel tells. One
/// that is refused is repeated through the cache, and so are all the file's later ones.
fn or_through_cache(file: &File, mut transfer: impl FnMut() -> io::Result<()>) -> io::Result<()> {
    transfer().or_else(|error| {
        if error.kind() != ErrorKind::InvalidInput {
            return Err(error);
        }
        set_direct(file, false);
        transfer()
    })
}

#[cfg(target_os = "linux")]
fn set_direct(file: &File, is_direct: bool) {
    use rustix::fs::OFlags;

    _ = rustix::fs::fcntl_setfl(file, if is_direct { OFlags::DIRECT } else { OFlags::empty() });
}

#[cfg(not(target_os = "linux"))]
fn set_direct(_: &File, _: bool) {}

/// Of the cached pages that hold these bytes, starts to write the dirty ones and drops the clean.
#[cfg(target_os = "linux")]
pub fn evict(file: &File, bytes: Range<u64>) {
    let length = (bytes.end - bytes.start).try_into().ok();
    _ = rustix::fs::fadvise(file, bytes.start, length, rustix::fs::Advice::DontNeed);
}

#[cfg(not(target_os = "linux"))]
pub fn evict(_: &File, _: Range<u64>) {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_transfer_that_is_smaller_than_a_sector_goes_through_the_cache() {
        let (file, mut read) = (tempfile::tempfile().unwrap(), [0; 4]);
        bypass_cache(&file);
        write_all_at(&file, b"3.14159", 1).unwrap();
        bypass_cache(&file);
        read_exact_at(&file, &mut read, 3).unwrap();
        assert_eq!(&read, b"1415");
    }
}
