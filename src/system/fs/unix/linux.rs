//! What only Linux can do with files.

use std::fs::{self, File};
use std::io;
use std::ops::Range;
use std::os::fd::AsRawFd;
use std::path::Path;

use rustix::fs::{Advice, AtFlags, CWD, FallocateFlags, Mode, OFlags, StatVfs};
use rustix::fs::{StatxAttributes, StatxFlags, XattrFlags};
use rustix::fs::{fremovexattr, fsetxattr, lgetxattr, llistxattr};
use rustix::io::Errno;

use crate::system::fs::Volume;

/// Linux's own errors for lost data: a wrong checksum, and a bad sector.
pub const LOST_DATA: &[Errno] = &[Errno::UCLEAN, Errno::NODATA];

/// Turns direct I/O on or off, if the file system has it.
pub fn set_direct(file: &File, is_direct: bool) {
    _ = rustix::fs::fcntl_setfl(file, if is_direct { OFlags::DIRECT } else { OFlags::empty() });
}

/// Of the cached pages that hold these bytes, starts to write the dirty ones and drops the clean.
pub fn evict(file: &File, bytes: Range<u64>) {
    let length = (bytes.end - bytes.start).try_into().ok();
    _ = rustix::fs::fadvise(file, bytes.start, length, Advice::DontNeed);
}

/// Gives a new file its length and, where possible, its disk space. That keeps the file in few
/// extents though it is written out of order, and finds a full disk early.
pub fn reserve(file: &File, bytes: u64) -> io::Result<()> {
    match rustix::fs::fallocate(file, FallocateFlags::empty(), 0, bytes) {
        Err(Errno::OPNOTSUPP | Errno::INVAL | Errno::INTR) => file.set_len(bytes),
        reserved => Ok(reserved?),
    }
}

pub fn is_mount_point(path: &Path) -> bool {
    has_attribute(path, StatxAttributes::MOUNT_ROOT)
}

pub fn is_append_only(path: &Path) -> bool {
    has_attribute(path, StatxAttributes::APPEND)
}

fn has_attribute(path: &Path, attribute: StatxAttributes) -> bool {
    rustix::fs::statx(CWD, path, AtFlags::empty(), StatxFlags::empty())
        .is_ok_and(|found| found.stx_attributes.contains(attribute))
}

/// Copies the extended attributes of the file at `path` to `heir`. It fails if the access control
/// list (ACL) was not copied. The other attributes are copied where that is allowed.
pub fn copy_attributes(path: &Path, heir: &File) -> io::Result<()> {
    /// By xattr(7), neither a value nor the list of names is longer than this.
    const MOST_BYTES: usize = 1 << 16;
    const POSIX_ACL: &[u8] = b"system.posix_acl_access";
    const ACLS: [&[u8]; 2] = [POSIX_ACL, b"system.nfs4_acl"];
    /// Prefixes of names. The other `security` attributes vouch for the old contents, and must go.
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

/// Opens a file only to ask about it, which needs no right to read it.
pub fn open_to_inspect(path: &Path) -> Option<File> {
    rustix::fs::open(path, OFlags::PATH | OFlags::CLOEXEC, Mode::empty()).ok().map(File::from)
}

/// Corrects `volume`, on which `file` lies, for the type of its file system.
pub fn refine_volume(volume: &mut Volume, file: &File, space: &StatVfs) {
    // The magic numbers are those of statfs(2), and of ZFS and bcachefs.
    const TMPFS: u32 = 0x0102_1994;
    const RAMFS: u32 = 0x8584_58f6;
    const BTRFS: u32 = 0x9123_683e;
    const ZFS: u32 = 0x2fc1_2fc1;
    const BCACHEFS: u32 = 0xca45_1a4e;
    const EXT4: u32 = 0xef53;
    match rustix::fs::fstatfs(file).map(|found| found.f_type as u32) {
        Ok(TMPFS | RAMFS) => volume.is_memory = true,
        // Their subvolumes and datasets each claim to be a device, but share one pool of space.
        Ok(BTRFS | ZFS | BCACHEFS) => volume.storage = pool(file).unwrap_or(volume.storage.clone()),
        // Its last blocks are reserved for root.
        Ok(EXT4) if is_real_root() => {
            volume.free_bytes = Some(space.f_bfree.saturating_mul(space.f_frsize));
        }
        _ => {}
    }
}

/// The root of a user namespace, as in a rootless container, is an ordinary user to the disk.
fn is_real_root() -> bool {
    let is_real = |map: String| map.split_whitespace().take(2).eq(["0", "0"]);
    rustix::process::geteuid().is_root()
        && fs::read_to_string("/proc/self/uid_map").map_or(true, is_real)
}

/// A name for the pool of devices that `file` lies on.
fn pool(file: &File) -> Option<String> {
    let facts = fs::read_to_string(format!("/proc/self/fdinfo/{}", file.as_raw_fd())).ok()?;
    let mount = facts.lines().find_map(|line| line.strip_prefix("mnt_id:"))?.trim();
    pool_among(&String::from_utf8_lossy(&fs::read("/proc/self/mountinfo").ok()?), mount)
}

/// Finds the pool of the mount with the number `mount` in the table `mounts`.
///
/// By proc_pid_mountinfo(5), a line has the mount's number first and its superblock's device
/// third. After a lone hyphen come its type and its source, which for ZFS is `POOL/DATASET`.
fn pool_among(mounts: &str, mount: &str) -> Option<String> {
    let line = mounts.lines().find(|line| line.split(' ').next() == Some(mount))?;
    let name = match line.split_once(" - ")?.1.strip_prefix("zfs ") {
        Some(source) => source.split(['/', ' ']).next(),
        None => line.split(' ').nth(2),
    };
    name.map(str::to_owned)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn subvolumes_and_datasets_are_known_by_their_pool() {
        let mounts = "\
            31 1 0:35 /@ / rw,relatime shared:1 - btrfs /dev/sda2 rw,subvol=/@\n\
            32 31 0:35 /@home /home rw,relatime - btrfs /dev/sda2 rw,subvol=/@home\n\
            3 31 0:41 / /other rw - btrfs /dev/sdb rw,subvol=/\n\
            41 31 0:51 / /tank rw - zfs tank rw,xattr\n\
            42 41 0:52 / /tank/pi rw - zfs tank/pi rw,xattr\n\
            43 31 0:53 / /fast rw - zfs fast/pi rw,xattr\n";
        let pool = |mount| pool_among(mounts, mount).unwrap();
        assert_eq!([pool("31"), pool("41")], [pool("32"), pool("42")]);
        assert!(pool("3") != pool("31") && pool("43") != pool("42"));
        assert_eq!(pool_among(mounts, "4"), None);
    }
}
