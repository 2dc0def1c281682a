//! The space that a work folder has on its file system.

use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::cli::budget::DiskAllowance;
use crate::cli::output::Space;
use crate::pipeline::DiskLimit;
use crate::system;
use crate::system::fs::{Volume, max_file_bytes};

/// What is known about the space of a work folder when a job is planned.
pub struct FolderSpace {
    pub(super) path: PathBuf,
    pub(super) volume: Option<Volume>,
    pub(super) max_disk: Option<u64>,
    /// The least time between checkpoints.
    pub(super) interval: Duration,
    /// What the job's files take already. A plan's peak includes them.
    pub occupied_bytes: u64,
}

impl FolderSpace {
    /// Whether `output` draws on the same free space as the folder.
    pub fn shares_space_with(&self, output: &Space) -> bool {
        self.volume.as_ref().is_some_and(|volume| volume.shares_space_with(&output.volume))
    }

    /// The limits on the folder, with an `output` that shares its space.
    ///
    /// `--max-disk` stands in for the free space as far as the folder goes. It says nothing of an
    /// output beside the folder, so the two together are still held to what is free.
    pub fn disk(&self, output: Option<&Space>) -> DiskAllowance {
        let free = self.volume.as_ref().and_then(|volume| volume.free_bytes).unwrap_or(u64::MAX);
        let reclaimable = output.map_or(0, |output| output.reclaimable_bytes);
        let available = free.saturating_add(self.occupied_bytes + reclaimable);
        let folder_bytes = self.max_disk.unwrap_or(available);
        let shared_bytes = match output {
            Some(output) if self.contains(output.path.as_deref()) => available.min(folder_bytes),
            Some(_) => available,
            None => u64::MAX,
        };
        let limit = DiskLimit {
            folder_bytes,
            shared_bytes,
            file_bytes: max_file_bytes().unwrap_or(u64::MAX),
            is_memory: self.volume.as_ref().is_some_and(|volume| volume.is_memory),
            interval: self.interval,
            ..DiskLimit::ENDLESS
        };
        DiskAllowance { limit, max_disk: self.max_disk }
    }

    /// Whether `path`, which must be free of symbolic links, lies inside the folder.
    fn contains(&self, path: Option<&Path>) -> bool {
        let folder = system::fs::canonicalize(&self.path).ok();
        path.zip(folder).is_some_and(|(path, folder)| path.starts_with(folder))
    }
}
