//! Removing a file from within a signal handler.

#![allow(unsafe_code)]

use std::ffi::CString;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

/// A path in the system's own form, so that removing it needs no allocation.
pub struct PreparedPath(CString);

impl PreparedPath {
    pub fn new(path: &Path) -> io::Result<Self> {
        Ok(Self(CString::new(path.as_os_str().as_bytes())?))
    }

    /// Removes a file or an empty folder, and says whether the path is now free. It is
    /// async-signal-safe.
    pub fn remove(&self) -> bool {
        // SAFETY: the path is a C string.
        let is_removed =
            unsafe { libc::unlink(self.0.as_ptr()) == 0 || libc::rmdir(self.0.as_ptr()) == 0 };
        is_removed || io::Error::last_os_error().kind() == io::ErrorKind::NotFound
    }
}
