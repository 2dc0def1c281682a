//! Reading and writing at an offset, through the page cache or past it.
//!
//! None of these uses the file's own position, so several threads may share one file.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::os::unix::fs::FileExt;

use super::os::set_direct;

/// Has the file's transfers go straight to the disk, if its file system can do that.
pub fn bypass_cache(file: &File) {
    set_direct(file, true);
}

/// Reads up to `out.len()` bytes, and returns how many. Zero means the end of the file.
pub fn read_at(file: &File, out: &mut [u8], offset: u64) -> io::Result<usize> {
    file.read_at(out, offset)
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
