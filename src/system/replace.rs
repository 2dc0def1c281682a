//! Places that may be written, and where rename(2) would still refuse to put a file.

use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::{fs, io};

use self::attributes::{is_append_only, is_mount_point};

/// Fails if a new file in `folder` is sure not to be allowed to take the place of `path`.
pub fn check(path: &Path, folder: &Path) -> io::Result<()> {
    if is_append_only(folder) {
        return Err(io::Error::other(
            "its folder is append-only, so nothing can be renamed there; name another folder",
        ));
    }
    let Ok(file) = fs::symlink_metadata(path) else { return Ok(()) };
    let folder = fs::metadata(folder)?;
    let is_sticky = folder.mode() & 0o1000 != 0;
    let may_remove = [0, file.uid(), folder.uid()].contains(&rustix::process::geteuid().as_raw());
    let obstacle = if is_sticky && !may_remove {
        "another user's file in a sticky folder"
    } else if is_mount_point(path) {
        // As is a single file that is shared with a container.
        "a mount point"
    } else if is_append_only(path) {
        "an append-only file"
    } else {
        return Ok(());
    };
    Err(io::Error::other(format!("it is {obstacle}, which cannot be replaced; name another file")))
}

/// Swaps two names at one stroke. Not every file system can.
pub fn exchange(one: &Path, other: &Path) -> io::Result<()> {
    use rustix::fs::{CWD, RenameFlags, renameat_with};

    Ok(renameat_with(CWD, one, CWD, other, RenameFlags::EXCHANGE)?)
}

#[cfg(target_os = "linux")]
mod attributes {
    use rustix::fs::{AtFlags, CWD, StatxAttributes, StatxFlags, statx};

    use super::Path;

    pub fn is_mount_point(path: &Path) -> bool {
        has(path, StatxAttributes::MOUNT_ROOT)
    }

    pub fn is_append_only(path: &Path) -> bool {
        has(path, StatxAttributes::APPEND)
    }

    fn has(path: &Path, attribute: StatxAttributes) -> bool {
        statx(CWD, path, AtFlags::empty(), StatxFlags::empty())
            .is_ok_and(|found| found.stx_attributes.contains(attribute))
    }
}

#[cfg(not(target_os = "linux"))]
mod attributes {
    use super::Path;

    pub fn is_mount_point(_: &Path) -> bool {
        false
    }

    pub fn is_append_only(_: &Path) -> bool {
        false
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn a_mount_point_is_refused_and_a_plain_file_is_not() {
        let refusal = check(Path::new("/proc"), Path::new("/")).unwrap_err();
        assert!(refusal.to_string().contains("mount point"), "{refusal}");
        let file = tempfile::NamedTempFile::new().unwrap();
        check(file.path(), file.path().parent().unwrap()).unwrap();
    }
}
