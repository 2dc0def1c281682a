//! Files and file systems, beyond what the standard library offers portably.

pub mod lock;
#[cfg_attr(unix, path = "unix/mod.rs")]
#[cfg_attr(windows, path = "windows/mod.rs")]
mod platform;
mod writer;

use std::fs::File;
use std::path::{Path, PathBuf};

#[cfg(test)]
pub use self::platform::error_codes;
// Making data last.
pub use self::platform::{close, is_lost_data, sync, sync_folder, sync_inherited};
// Reading and writing large files.
pub use self::platform::{create_scratch, evict, read_at, read_exact_at, reserve, write_all_at};
// Opening files, and learning beforehand what would fail.
pub use self::platform::allow_many_open_files;
pub use self::platform::{check_folder_writable, check_not_read_only, max_file_bytes};
pub use self::platform::{
    is_regular, is_same_file, open_device, open_no_follow, stdout, write_offset,
};
// Removing a file while the process dies.
pub use self::platform::PreparedPath;
// Names, and getting past the programs that may hold one for a moment.
pub use self::platform::{canonicalize, must_be_opened_once, patiently};
// Putting one file in the place of another.
pub use self::platform::inherit_folder_permissions;
pub use self::platform::{check_replaceable, create_replacement, exchange, rename};

pub use self::writer::Writer;

/// Whether a scratch file's transfers go through the system's cache.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Caching {
    #[cfg_attr(not(test), expect(dead_code, reason = "only tests make many tiny transfers"))]
    Cached,
    /// Straight to the disk, if the file system can do that. Every transfer must then be aligned to
    /// [`SECTOR_BYTES`], in memory and in the file.
    Direct,
}

/// The sector of nearly every disk divides this. Where it does not, transfers are cached after all.
pub const SECTOR_BYTES: usize = 4096;

/// How the name of a scratch file starts, on a system where it needs one.
pub const SCRATCH_PREFIX: &str = ".pidigits-scratch-";

/// Whether `path` is `other` or lies inside it. Both must be canonical as far as they exist. By
/// default, Windows and macOS take names that differ only in case for one name.
pub fn lies_within(path: &Path, other: &Path) -> bool {
    let fold = |path: &Path| PathBuf::from(path.to_string_lossy().to_lowercase());
    path.starts_with(other)
        || cfg!(any(windows, target_vendor = "apple")) && fold(path).starts_with(fold(other))
}

/// What a path that is to be written stands for. The platform supplies [`Target::find`].
pub enum Target {
    /// A file that is open already, such as the one behind `/dev/stdout`. It is written through.
    #[cfg_attr(windows, expect(dead_code, reason = "Windows has no names for open files"))]
    Descriptor(File),
    /// A device or a named pipe. Opening a pipe waits for its reader, and closing it ends its
    /// input.
    Device(PathBuf),
    /// A regular file, or the place for one: an absolute path without symbolic links.
    Regular(PathBuf),
}

/// A mounted file system. The platform supplies [`Volume::of_path`] and [`Volume::of_file`].
#[derive(Clone, Debug)]
pub struct Volume {
    /// What this user may still write. Some file systems cannot tell.
    pub free_bytes: Option<u64>,
    /// Every file takes a multiple of this many bytes.
    pub block_bytes: u64,
    /// Whether its files are kept in RAM, as those of tmpfs are.
    pub is_memory: bool,
    /// Names the device or the pool of devices that it takes its space from.
    storage: String,
}

impl Volume {
    /// Whether writing to one of the two leaves less free space on the other.
    pub fn shares_space_with(&self, other: &Self) -> bool {
        self.storage == other.storage
    }
}
