//! Stand-ins, on any other Unix, for what only Linux can do with files. `linux.rs` describes each.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::path::Path;

use rustix::fs::StatVfs;
use rustix::io::Errno;

use crate::system::fs::Volume;

pub const LOST_DATA: &[Errno] = &[];

/// macOS has no direct I/O as such, but can be told not to keep a file's pages.
#[cfg(target_vendor = "apple")]
pub fn set_direct(file: &File, is_direct: bool) {
    _ = rustix::fs::fcntl_nocache(file, is_direct);
}

#[cfg(not(target_vendor = "apple"))]
pub fn set_direct(_: &File, _: bool) {}

pub fn evict(_: &File, _: Range<u64>) {}

pub fn reserve(file: &File, bytes: u64) -> io::Result<()> {
    file.set_len(bytes)
}

pub fn is_mount_point(_: &Path) -> bool {
    false
}

pub fn is_append_only(_: &Path) -> bool {
    false
}

pub fn copy_attributes(_: &Path, _: &File) -> io::Result<()> {
    Ok(())
}

pub fn open_to_inspect(_: &Path) -> Option<File> {
    None
}

pub fn refine_volume(_: &mut Volume, _: &File, _: &StatVfs) {}
