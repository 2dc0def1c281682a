//! The file system that a file lies on: its free space, and what else draws on that space.

use std::fs::{self, File, Metadata};
use std::os::unix::fs::MetadataExt;
use std::path::{self, Path};

use rustix::fs::StatVfs;

#[derive(Clone, Debug)]
pub struct Volume {
    /// What this user may still write. Some file systems cannot tell.
    pub free_bytes: Option<u64>,
    /// Every file takes a multiple of this.
    pub block_bytes: u64,
    /// Whether its files are kept in RAM, as those of tmpfs are.
    pub is_memory: bool,
    pool: Pool,
}

/// What a file system takes its space from.
#[derive(Clone, Debug, PartialEq, Eq)]
enum Pool {
    Device(u64),
    /// The subvolumes of btrfs and the datasets of ZFS each claim to be a device, but share one pool.
    #[cfg_attr(not(target_os = "linux"), expect(dead_code))]
    Named(String),
}

/// The kinds of file system that need to be told apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(not(target_os = "linux"), expect(dead_code))]
enum Kind {
    Memory,
    /// Several file systems may share its space.
    Pooled,
    /// Only root may use its last blocks.
    WithReserve,
    Other,
}

impl Volume {
    /// The one that `path` lies on, or would once it and its folders are made.
    pub fn of_path(path: &Path) -> Option<Self> {
        path::absolute(path).ok()?.ancestors().find_map(|path| {
            let (found, space) = (fs::metadata(path).ok()?, rustix::fs::statvfs(path).ok()?);
            Some(Self::new(&found, &space, platform::open(path).as_ref()))
        })
    }

    pub fn of_file(file: &File) -> Option<Self> {
        Some(Self::new(&file.metadata().ok()?, &rustix::fs::fstatvfs(file).ok()?, Some(file)))
    }

    /// Whether writing to one leaves less room on the other.
    pub fn shares_space_with(&self, other: &Self) -> bool {
        self.pool == other.pool
    }

    fn new(found: &Metadata, space: &StatVfs, file: Option<&File>) -> Self {
        let kind = file.map_or(Kind::Other, platform::kind);
        let has_reserve = kind == Kind::WithReserve && platform::is_root();
        let free_blocks = if has_reserve { space.f_bfree } else { space.f_bavail };
        let pool = file.filter(|_| kind == Kind::Pooled).and_then(platform::pool);
        Self {
            // One that cannot tell claims to have no blocks at all.
            free_bytes: (space.f_blocks > 0).then(|| free_blocks.saturating_mul(space.f_frsize)),
            // A network file system may give the size of its transfers instead.
            block_bytes: space.f_frsize.clamp(1, 4096),
            is_memory: kind == Kind::Memory,
            pool: pool.unwrap_or(Pool::Device(found.dev())),
        }
    }
}

#[cfg(target_os = "linux")]
mod platform {
    use std::os::fd::AsRawFd;

    use rustix::fs::{Mode, OFlags};

    use super::*;

    /// For asking about the file, which needs no right to read it.
    pub fn open(path: &Path) -> Option<File> {
        rustix::fs::open(path, OFlags::PATH | OFlags::CLOEXEC, Mode::empty()).ok().map(File::from)
    }

    /// By the magic numbers in statfs(2), and those of ZFS and bcachefs.
    pub fn kind(file: &File) -> Kind {
        const TMPFS: u32 = 0x0102_1994;
        const RAMFS: u32 = 0x8584_58f6;
        const BTRFS: u32 = 0x9123_683e;
        const ZFS: u32 = 0x2fc1_2fc1;
        const BCACHEFS: u32 = 0xca45_1a4e;
        const EXT4: u32 = 0xef53;
        match rustix::fs::fstatfs(file).map(|found| found.f_type as u32) {
            Ok(TMPFS | RAMFS) => Kind::Memory,
            Ok(BTRFS | ZFS | BCACHEFS) => Kind::Pooled,
            Ok(EXT4) => Kind::WithReserve,
            _ => Kind::Other,
        }
    }

    /// The root of a user namespace, as in a rootless container, is an ordinary user to the disk.
    pub fn is_root() -> bool {
        let is_real = |map: String| map.split_whitespace().take(2).eq(["0", "0"]);
        rustix::process::geteuid().is_root()
            && fs::read_to_string("/proc/self/uid_map").map_or(true, is_real)
    }

    pub fn pool(file: &File) -> Option<Pool> {
        let facts = fs::read_to_string(format!("/proc/self/fdinfo/{}", file.as_raw_fd())).ok()?;
        let mount = facts.lines().find_map(|line| line.strip_prefix("mnt_id:"))?.trim();
        pool_among(&String::from_utf8_lossy(&fs::read("/proc/self/mountinfo").ok()?), mount)
    }

    /// By proc_pid_mountinfo(5), a line has the mount's number first and its superblock's device
    /// third; after a lone hyphen come its type and its source, which for ZFS is `POOL/DATASET`.
    pub(super) fn pool_among(mounts: &str, mount: &str) -> Option<Pool> {
        let line = mounts.lines().find(|line| line.split(' ').next() == Some(mount))?;
        let name = match line.split_once(" - ")?.1.strip_prefix("zfs ") {
            Some(source) => source.split(['/', ' ']).next(),
            None => line.split(' ').nth(2),
        };
        name.map(|name| Pool::Named(name.to_owned()))
    }
}

#[cfg(not(target_os = "linux"))]
mod platform {
    use super::*;

    pub fn open(_: &Path) -> Option<File> {
        None
    }

    pub fn kind(_: &File) -> Kind {
        Kind::Other
    }

    pub fn is_root() -> bool {
        false
    }

    pub fn pool(_: &File) -> Option<Pool> {
        None
    }
}

/// Fails as making a file in `folder` would, or making `folder` itself if it is missing.
pub fn check_writable(folder: &Path) -> std::io::Result<()> {
    use rustix::fs::Access;

    let folder = path::absolute(folder)?;
    let nearest = folder.ancestors().find(|path| path.exists()).unwrap_or(&folder);
    if !nearest.is_dir() {
        return Err(rustix::io::Errno::NOTDIR.into());
    }
    Ok(rustix::fs::access(nearest, Access::WRITE_OK | Access::EXEC_OK)?)
}

#[cfg(all(test, target_os = "linux"))]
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
        let pool = |mount| platform::pool_among(mounts, mount).unwrap();
        assert_eq!([pool("31"), pool("41")], [pool("32"), pool("42")]);
        assert!(pool("3") != pool("31") && pool("43") != pool("42"));
        assert_eq!(platform::pool_among(mounts, "4"), None);
    }
}
