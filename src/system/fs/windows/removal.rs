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
    /// an open file keeps its name until the process has ended, and so its folder stays for now.
    pub fn remove(&self) -> bool {
        let path = self.0.as_ptr();
        // SAFETY: the name ends in a zero.
        let is_removed = unsafe { DeleteFileW(path) != 0 || RemoveDirectoryW(path) != 0 };
        is_removed || io::Error::last_os_error().kind() == io::ErrorKind::NotFound
    }
}
