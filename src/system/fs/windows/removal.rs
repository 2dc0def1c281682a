//! Removing a file while the process dies.

use std::io;
use std::path::Path;

use windows_sys::Win32::Storage::FileSystem::{DeleteFileW, RemoveDirectoryW};

use crate::system::win32::wide;

pub struct PreparedPath(Vec<u16>);

impl PreparedPath {
    pub fn new(path: &Path) -> io::Result<Self> {
        Ok(Self(wide(path)))
    }

    /// The standard library opens files so that they may be deleted. On FAT and on network shares,
    /// an open file keeps its name until the process has ended, and so its folder stays, empty.
    pub fn remove(&self) {
        // SAFETY: the name ends in a zero.
        _ = unsafe { DeleteFileW(self.0.as_ptr()) != 0 || RemoveDirectoryW(self.0.as_ptr()) != 0 };
    }
}
