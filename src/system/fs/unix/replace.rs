//! Putting a new file in the place of an earlier one, with the earlier one's permissions.

use std::fs::{self, File, Metadata, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
use std::path::Path;

use rustix::fs::{CWD, RenameFlags, renameat_with};

use super::os::{copy_attributes, is_append_only, is_mount_point};

/// Fails if a new file in `folder` is sure not to be allowed to take the place of `path`.
///
/// These are the cases in which the folder may be written, and rename(2) would still refuse.
pub fn check_replaceable(path: &Path, folder: &Path) -> io::Result<()> {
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
        // A single file that is shared with a container is one, for example.
        "a mount point"
    } else if is_append_only(path) {
        "an append-only file"
    } else {
        return Ok(());
    };
    Err(io::Error::other(format!("it is {obstacle}, which cannot be replaced; name another file")))
}

/// Swaps two names atomically. Not every file system can.
pub fn exchange(one: &Path, other: &Path) -> io::Result<()> {
    Ok(renameat_with(CWD, one, CWD, other, RenameFlags::EXCHANGE)?)
}

/// Creates a file at `path`, with the permissions of the regular file at `earlier` if there is one.
pub fn create_replacement(path: &Path, earlier: &Path) -> io::Result<File> {
    let found = fs::symlink_metadata(earlier).ok().filter(Metadata::is_file);
    // It is private until it has those permissions: whoever opened it before then could read on.
    let mode = if found.is_some() { 0o600 } else { 0o666 };
    let file = File::options().read(true).write(true).create_new(true).mode(mode).open(path)?;
    if let Some(found) = found {
        pass_on_permissions(earlier, &found, &file);
    }
    Ok(file)
}

/// Gives a new folder the permissions of an `earlier` one, as far as there is one and that works.
pub fn inherit_folder_permissions(folder: &Path, earlier: &Path) {
    _ = fs::metadata(earlier).and_then(|found| fs::set_permissions(folder, found.permissions()));
}

/// Gives `heir` the owner, group, mode and, on Linux, the ACL and other extended attributes of the
/// file at `path`. Where one cannot be passed on, nobody else gains access by that.
fn pass_on_permissions(path: &Path, earlier: &Metadata, heir: &File) {
    // Only root may give a file away, and some file systems have no owners or modes.
    let _ = fchown(heir, None, Some(earlier.gid()));
    let _ = fchown(heir, Some(earlier.uid()), None);
    let has_group = heir.metadata().is_ok_and(|heir| heir.gid() == earlier.gid());
    let has_acl = copy_attributes(path, heir).is_ok();
    let _ = heir.set_permissions(Permissions::from_mode(mode(earlier.mode(), has_group, has_acl)));
}

/// The mode for a new file, given the `earlier` mode and whether the group and the ACL were passed
/// on.
///
/// Another group gets no more than everyone had. Under an ACL the group's bits are only a mask, and
/// without the ACL they would become the group's rights, so then the owner alone has access.
fn mode(earlier: u32, has_group: bool, has_acl: bool) -> u32 {
    let others_as_group = (earlier & 0o007) << 3;
    match (has_acl, has_group) {
        (true, true) => earlier & 0o777,
        (true, false) => earlier & (0o707 | others_as_group),
        (false, _) => earlier & 0o700,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_cannot_be_passed_on_narrows_the_mode() {
        assert_eq!(mode(0o100664, true, true), 0o664);
        assert_eq!(mode(0o100664, false, true), 0o644);
        assert_eq!(mode(0o100660, false, true), 0o600);
        assert_eq!(mode(0o100664, true, false), 0o600);
    }

    #[test]
    #[cfg(target_os = "linux")]
    fn a_mount_point_is_refused_and_a_plain_file_is_not() {
        let refusal = check_replaceable(Path::new("/proc"), Path::new("/")).unwrap_err();
        assert!(refusal.to_string().contains("mount point"), "{refusal}");
        let file = tempfile::NamedTempFile::new().unwrap();
        check_replaceable(file.path(), file.path().parent().unwrap()).unwrap();
    }
}
