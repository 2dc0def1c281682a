//! What an output will take of its file system.

use std::path::PathBuf;

use crate::cli::text;
use crate::system::fs::{Volume, max_file_bytes};

/// The bytes in some files, of which all but the last are alike.
#[derive(Clone, Copy, Debug)]
pub struct FileSizes {
    pub before_last: u64,
    pub each: u64,
    pub last: u64,
}

impl FileSizes {
    pub fn one(bytes: u64) -> Self {
        Self { before_last: 0, each: bytes, last: bytes }
    }

    pub(super) fn largest(self) -> u64 {
        if self.before_last > 0 { self.each } else { self.last }
    }

    /// Each file takes whole blocks of `volume`, which counts when they are many.
    pub(super) fn bytes_on(self, volume: &Volume) -> u64 {
        self.before_last * self.each.next_multiple_of(volume.block_bytes) + self.last
    }
}

pub struct Space {
    pub volume: Volume,
    /// Without symbolic links. A descriptor has none.
    pub path: Option<PathBuf>,
    /// How much less will be free afterwards.
    pub bytes: u64,
    pub largest_file_bytes: u64,
    /// What a real run would free first, by removing the drafts of dead ones.
    pub reclaimable_bytes: u64,
}

impl Space {
    /// Why the output is sure not to fit, if it is.
    pub(super) fn shortfall(&self) -> Option<String> {
        let most = max_file_bytes().unwrap_or(u64::MAX);
        if self.largest_file_bytes > most {
            let [needed, most] = [self.largest_file_bytes, most].map(text::bytes);
            return Some(format!("a file of {needed} is too large; ulimit -f allows only {most}"));
        }
        let free = self.volume.free_bytes?.saturating_add(self.reclaimable_bytes);
        (self.bytes > free).then(|| {
            let [needed, free] = [self.bytes, free].map(text::bytes);
            format!("it needs {needed}, but its disk has room for only {free}")
        })
    }
}
