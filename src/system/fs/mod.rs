//! Files and file systems, beyond what the standard library offers portably.

pub mod lock;
#[cfg_attr(unix, path = "unix/mod.rs")]
mod platform;

use std::fs::File;
use std::path::PathBuf;

#[cfg(test)]
pub use self::platform::error_codes;
// Making data last.
pub use self::platform::{close, is_lost_data, sync, sync_folder, sync_inherited};
// Reading and writing large files.
pub use self::platform::{bypass_cache, evict, read_at, read_exact_at, reserve, write_all_at};
// Opening files, and learning beforehand what would fail.
pub use self::platform::{check_folder_writable, check_not_read_only, max_file_bytes};
pub use self::platform::{is_same_file, open_device, open_no_follow, stdout, write_offset};
// Putting one file in the place of another.
pub use self::platform::{check_replaceable, create_replacement, exchange};

/// What a path that is to be written stands for. The platform supplies [`Target::find`].
pub enum Target {
    /// A file that is open already, such as the one behind `/dev/stdout`. It is written through.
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
