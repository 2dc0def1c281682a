//! Files that may be written, and that rename(2) would still refuse to replace.

use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::{fs, io};

/// Fails if a new file in `folder` is sure not to be allowed to take the place of `path`.
pub fn check(path: &Path, folder: &Path) -> io::Result<()> {
    let Ok(file) = fs::metadata(path) else { return Ok(()) };
    let folder = fs::metadata(folder)?;
    let is_sticky = folder.mode() & 0o1000 != 0;
    let may_remove = [0, file.uid(), folder.uid()].contains(&rustix::process::geteuid().as_raw());
    let obstacle = if is_sticky && !may_remove {
        Some("another user's file in a sticky folder")
    } else {
        fixed_in_place(path)
    };
    obstacle.map_or(Ok(()), |what| {
        Err(io::Error::other(format!("it is {what}, which cannot be replaced; name another file")))
    })
}

/// A single file that is shared with a container is a mount point.
#[cfg(target_os = "linux")]
fn fixed_in_place(path: &Path) -> Option<&'static str> {
    use rustix::fs::{AtFlags, CWD, StatxAttributes, StatxFlags, statx};
    let found = statx(CWD, path, AtFlags::empty(), StatxFlags::empty()).ok()?.stx_attributes;
    [
        (StatxAttributes::MOUNT_ROOT, "a mount point"),
        (StatxAttributes::APPEND, "an append-only file"),
    ]
    .into_iter()
    .find_map(|(attribute, what)| found.contains(attribute).then_some(what))
}

#[cfg(not(target_os = "linux"))]
fn fixed_in_place(_: &Path) -> Option<&'static str> {
    None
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
