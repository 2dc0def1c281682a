//! How much memory the arithmetic of a job may take, and where the rest goes.

use std::sync::Arc;

use super::{Device, ScratchFile};
use crate::error::Result;
use crate::system::threads::{self, Team};

/// GMP's integers end at 2³¹ limbs, and a product has as many as both its factors.
const MOST_LIMBS_IN_MEMORY: usize = 1 << 30;

/// The limits that a team of threads works within. A team without any takes the quickest ways.
#[derive(Clone)]
pub struct Room {
    /// The most memory that a product may take besides its factors and its result. Products that
    /// run side by side share this.
    pub product_bytes: usize,
    pub overflow: Option<Overflow>,
}

/// The disk that takes what memory cannot.
#[derive(Clone)]
pub struct Overflow {
    pub device: Arc<Device>,
    /// Longer numbers lie on the disk.
    pub longest_in_memory: usize,
    /// A product reads its factors more often if that keeps its scratch files below this.
    pub product_bytes: u64,
}

impl Room {
    /// Sends small numbers down the paths of large ones.
    #[cfg(test)]
    pub fn tiny(longest_in_memory: usize, product_bytes: usize) -> Self {
        let device = Arc::new(Device::cached(u64::MAX));
        let overflow = Overflow {
            device,
            longest_in_memory,
            product_bytes: (product_bytes as u64).saturating_mul(4),
        };
        Self { product_bytes, overflow: Some(overflow) }
    }

    /// A team whose arithmetic keeps to this room.
    pub fn team(self, threads: usize) -> Result<Team> {
        Team::with_setting(threads, Arc::new(self))
    }

    /// The most memory that a product may take in the caller's team.
    pub fn product_bytes() -> usize {
        threads::with_setting(|room: Option<&Self>| room.map_or(usize::MAX, |it| it.product_bytes))
    }

    pub fn overflow() -> Option<Overflow> {
        threads::with_setting(|room: Option<&Self>| room?.overflow.clone())
    }

    /// Whether a number of `len` limbs goes to the disk.
    pub fn overflows(len: usize) -> bool {
        threads::with_setting(|room: Option<&Self>| {
            let overflow = room.and_then(|room| room.overflow.as_ref());
            overflow.is_some_and(|it| len > it.longest_in_memory.min(MOST_LIMBS_IN_MEMORY))
        })
    }

    /// A file for `len` limbs, if so many go to the disk.
    pub fn file_for(len: usize) -> Option<ScratchFile> {
        Self::overflows(len).then(Self::overflow).flatten().map(|it| ScratchFile::new(&it, len))
    }
}
