//! Passing on to a new file what says who may use the one that it replaces.

use std::fs::{File, Metadata, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::Path;

/// Gives `heir` the owner, group, mode and, on Linux, the ACL and other extended attributes of the
/// file at `path`. Where one cannot be passed on, nobody else gains access by that.
pub fn pass_on(path: &Path, earlier: &Metadata, heir: &File) {
    // Only root may give a file away, and some file systems have no owners or modes.
    let _ = fchown(heir, None, Some(earlier.gid()));
    let _ = fchown(heir, Some(earlier.uid()), None);
    let has_group = heir.metadata().is_ok_and(|heir| heir.gid() == earlier.gid());
    let has_acl = copy_attributes(path, heir).is_ok();
    let _ = heir.set_permissions(Permissions::from_mode(mode(earlier.mode(), has_group, has_acl)));
}

/// Under an ACL the group's bits are a mask, which without it would become the group's rights.
fn mode(earlier: u32, has_group: bool, has_acl: bool) -> u32 {
    let others_as_group = (earlier & 0o007) << 3;
    match (has_acl, has_group) {
        (true, true) => earlier & 0o777,
        (true, false) => earlier & (0o707 | others_as_group),
        (false, _) => earlier & 0o700,
    }
}

/// Fails if the ACL was not copied. The other attributes are copied where that is allowed.
#[cfg(target_os = "linux")]
fn copy_attributes(path: &Path, heir: &File) -> io::Result<()> {
    use rustix::fs::{XattrFlags, fremovexattr, fsetxattr, lgetxattr, llistxattr};
    use rustix::io::Errno;

    /// Of a value and of the list of names, by xattr(7).
    const MOST_BYTES: usize = 1 << 16;
    const POSIX_ACL: &[u8] = b"system.posix_acl_access";
    const ACLS: [&[u8]; 2] = [POSIX_ACL, b"system.nfs4_acl"];
    /// The other `security` attributes vouch for the old contents.
    const ALSO_KEPT: [&[u8]; 3] = [b"user.", b"security.selinux", b"security.SMACK64"];

    let (mut names, mut value) = (vec![0; MOST_BYTES], vec![0; MOST_BYTES]);
    let length = match llistxattr(path, &mut names[..]) {
        Err(Errno::NOTSUP) => return Ok(()),
        listed => listed?,
    };
    // A new file starts with its folder's default ACL, which the earlier one may have shed.
    let _ = fremovexattr(heir, POSIX_ACL);
    let mut copy = |name| {
        let length = lgetxattr(path, name, &mut value[..])?;
        fsetxattr(heir, name, &value[..length], XattrFlags::empty())
    };
    for name in names[..length].split(|&byte| byte == 0) {
        if ACLS.contains(&name) {
            copy(name)?;
        } else if ALSO_KEPT.iter().any(|prefix| name.starts_with(prefix)) {
            let _ = copy(name);
        }
    }
    Ok(())
}

#[cfg(not(target_os = "linux"))]
fn copy_attributes(_: &Path, _: &File) -> io::Result<()> {
    Ok(())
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
}
