//! The space that a work folder and its scratch folders have on their file systems.

use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::cli::budget::DiskAllowance;
use crate::cli::output::Space;
use crate::pipeline::{DiskLimit, ScratchSpace};
use crate::system;
use crate::system::fs::{Volume, max_file_bytes};

/// What is known about the space of a work folder when a job is planned.
pub struct FolderSpace {
    pub(super) path: PathBuf,
    pub(super) volume: Option<Volume>,
    /// One for each scratch folder.
    pub(super) scratch_volumes: Vec<Option<Volume>>,
    pub(super) max_disk: Option<u64>,
    /// The least time between checkpoints.
    pub(super) interval: Duration,
    /// What the job's files take already. A plan's peak includes them.
    pub occupied_bytes: u64,
}

impl FolderSpace {
    /// Whether `output` draws on the same free space as the folder.
    pub fn shares_space_with(&self, output: &Space) -> bool {
        self.is_own(&output.volume)
    }

    fn is_own(&self, volume: &Volume) -> bool {
        self.volume.as_ref().is_some_and(|own| own.shares_space_with(volume))
    }

    /// The part of the scratch files that lies on volumes for which `counts` holds.
    fn share_of_scratch(&self, counts: impl Fn(Option<&Volume>) -> bool) -> f64 {
        let counted = self.scratch_volumes.iter().filter(|volume| counts(volume.as_ref()));
        counted.count() as f64 / self.scratch_volumes.len() as f64
    }

    /// The most that all scratch files may take, so that its share of them fits on each volume but
    /// the work folder's, beside the `output` if that goes there.
    fn scratch_room(&self, output: Option<&Space>) -> u64 {
        let room = |volume: &Volume| {
            let beside = output.filter(|output| output.volume.shares_space_with(volume));
            let free = volume.free_bytes?.saturating_sub(beside.map_or(0, |output| output.bytes));
            let share =
                self.share_of_scratch(|it| it.is_some_and(|it| it.shares_space_with(volume)));
            Some((free as f64 / share) as u64)
        };
        let others = self.scratch_volumes.iter().flatten().filter(|volume| !self.is_own(volume));
        others.filter_map(room).min().unwrap_or(u64::MAX)
    }

    /// The limits on the folders, for a job with an `output` on any disk.
    ///
    /// `--max-disk` stands in for the free space as far as the folders go. It says nothing of an
    /// output beside the work folder, so the two together are still held to what is free.
    pub fn disk(&self, any_output: Option<&Space>) -> DiskAllowance {
        let output = any_output.filter(|output| self.shares_space_with(output));
        let free = self.volume.as_ref().and_then(|volume| volume.free_bytes).unwrap_or(u64::MAX);
        let reclaimable = output.map_or(0, |output| output.reclaimable_bytes);
        let available = free.saturating_add(self.occupied_bytes + reclaimable);
        let folder_bytes = self.max_disk.unwrap_or(available);
        let is_inside = output.is_some_and(|output| self.contains(output.path.as_deref()));
        let shared_bytes = match output {
            Some(_) if is_inside => available.min(folder_bytes),
            Some(_) => available,
            None => u64::MAX,
        };
        // A folder whose volume is unknown is taken to lie with the work folder.
        let here = self.share_of_scratch(|volume| volume.is_none_or(|it| self.is_own(it)));
        let scratch = ScratchSpace {
            folders: self.scratch_volumes.len(),
            in_folder: self.max_disk.map_or(here, |_| 1.0),
            in_shared: if self.max_disk == Some(shared_bytes) { 1.0 } else { here },
            in_memory: self.share_of_scratch(|volume| volume.is_some_and(|it| it.is_memory)),
            most_bytes: self.max_disk.map_or_else(|| self.scratch_room(any_output), |_| u64::MAX),
        };
        let limit = DiskLimit {
            folder_bytes,
            shared_bytes,
            scratch,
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
