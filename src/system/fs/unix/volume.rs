//! Finding the file system that a file lies on, and its free space.

use std::fs::{self, File, Metadata};
use std::os::unix::fs::MetadataExt;
use std::path::{self, Path};

use rustix::fs::StatVfs;

use super::os;
use crate::system::fs::Volume;

impl Volume {
    /// The volume that `path` lies on, or would lie on once it and its folders are made.
    pub fn of_path(path: &Path) -> Option<Self> {
        path::absolute(path).ok()?.ancestors().find_map(|path| {
            let (found, space) = (fs::metadata(path).ok()?, rustix::fs::statvfs(path).ok()?);
            Some(Self::new(&found, &space, os::open_to_inspect(path).as_ref()))
        })
    }

    /// The volume that an open file lies on.
    pub fn of_file(file: &File) -> Option<Self> {
        Some(Self::new(&file.metadata().ok()?, &rustix::fs::fstatvfs(file).ok()?, Some(file)))
    }

    fn new(found: &Metadata, space: &StatVfs, file: Option<&File>) -> Self {
        let mut volume = Self {
            // A file system that cannot tell its free space claims to have no blocks at all.
            free_bytes: (space.f_blocks > 0).then(|| space.f_bavail.saturating_mul(space.f_frsize)),
            // A network file system may give the size of its transfers instead of its blocks.
            block_bytes: space.f_frsize.clamp(1, 4096),
            is_memory: false,
            storage: format!("device {}", found.dev()),
        };
        if let Some(file) = file {
            os::refine_volume(&mut volume, file, space);
        }
        volume
    }
}
