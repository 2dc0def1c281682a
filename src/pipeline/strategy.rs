//! The three ways in which a job can use memory, from the fastest to the one that needs least.

use crate::error::Result;
use crate::store::{MemoryLimit, Overflow, Workspace};
use crate::system::threads::Team;
use crate::work::Folder;

/// How a job uses memory. *Scratch* is what a product takes besides its factors and its result.
#[derive(Clone, Copy, Debug, Default)]
pub enum Strategy {
    /// Everything is done by the fastest method, whatever memory that takes.
    #[default]
    Quick,
    /// All numbers stay in memory, but the scratch of products is limited, so they take slower
    /// methods and keep fewer transforms.
    Frugal { scratch_bytes: usize },
    /// The scratch of products is limited, and long numbers lie in files of the work folder.
    Disk {
        scratch_bytes: usize,
        /// A number of more limbs than this lies on the disk.
        longest_in_memory: usize,
        /// What the scratch files of one product may take.
        scratch_file_bytes: u64,
    },
}

impl Strategy {
    /// The name that `--dry-run` prints.
    pub fn name(self) -> &'static str {
        match self {
            Self::Quick => "quick",
            Self::Frugal { .. } => "frugal",
            Self::Disk { .. } => "on disk",
        }
    }

    pub fn is_on_disk(self) -> bool {
        matches!(self, Self::Disk { .. })
    }

    /// Roughly how many times as long the arithmetic takes as with the quick strategy, which keeps
    /// transforms for later products.
    pub(super) fn slowdown(self) -> f64 {
        match self {
            Self::Quick => 1.0,
            Self::Frugal { .. } | Self::Disk { .. } => 1.2,
        }
    }

    /// What the scratch files of one product may take, or `None` if there are no scratch files.
    pub(super) fn scratch_file_bytes(self) -> Option<u64> {
        let Self::Disk { scratch_file_bytes, .. } = self else { return None };
        Some(scratch_file_bytes)
    }

    /// A team of `threads` whose arithmetic keeps to this strategy. Its estimates count a byte on
    /// disk as `seconds_per_byte` of arithmetic.
    pub(super) fn team(
        self,
        threads: usize,
        folder: Option<&Folder>,
        seconds_per_byte: f64,
    ) -> Result<Team> {
        let (scratch_bytes, overflow) = match self {
            Self::Quick => return Team::new(threads),
            Self::Frugal { scratch_bytes } => (scratch_bytes, None),
            Self::Disk { scratch_bytes, longest_in_memory, scratch_file_bytes } => {
                let device = folder.expect("the plan was made for a folder").device().clone();
                (
                    scratch_bytes,
                    Some(Overflow {
                        device,
                        longest_in_memory,
                        scratch_file_bytes,
                        seconds_per_byte,
                    }),
                )
            }
        };
        let scratch = MemoryLimit::Bytes(scratch_bytes);
        Workspace { scratch, overflow, ..Workspace::UNLIMITED }.team(threads)
    }
}
