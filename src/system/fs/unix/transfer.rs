//! Reading and writing at an offset, through the page cache or past it.
//!
//! None of these uses the file's own position, so several threads may share one file.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::os::unix::fs::FileExt;
use std::path::Path;

use super::os::set_direct;
use crate::system::fs::Caching;

/// A file in `folder` that has no name, so that it goes with the process however that ends.
pub fn create_scratch(folder: &Path, caching: Caching) -> io::Result<File> {
    tempfile::tempfile_in(folder).inspect(|file| set_direct(file, caching == Caching::Direct))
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
        set_direct(&file, true);
        write_all_at(&file, b"3.14159", 1).unwrap();
        set_direct(&file, true);
        read_exact_at(&file, &mut read, 3).unwrap();
        assert_eq!(&read, b"1415");
    }
}
