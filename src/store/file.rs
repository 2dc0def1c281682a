//! Limbs in a scratch file, in pages that each carry a checksum.
//!
//! A page is always read or written whole. One that was never written counts as zeros, and is not
//! read.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU8, AtomicU64};

use bytemuck::{cast_slice, cast_slice_mut};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::device::or_unwind;
use super::{Buffer, Device, Overflow};
use crate::system::fs::{SECTOR_BYTES, read_exact_at, write_all_at};

/// Transfers are aligned to this, in memory and in the file, which lets them bypass the cache.
const PAGE_BYTES: usize = SECTOR_BYTES;
/// The limbs of a page, which ends with their checksum. Threads may write to a file at once, but
/// not to one page.
pub const PAGE_LIMBS: usize = PAGE_BYTES / 8 - 1;
/// The most pages in one transfer.
const TRANSFER_PAGES: usize = 64;
/// The most pages of a number that are in memory at once while it is passed over from end to end.
const CHUNK_PAGES: usize = 2048;

type Page = [u64; PAGE_LIMBS + 1];

static FILES_MADE: AtomicU64 = AtomicU64::new(0);

pub struct ScratchFile {
    file: File,
    device: Arc<Device>,
    len: usize,
    chunk_limbs: usize,
    /// Its number among all the scratch files of the process, which goes into its checksums.
    serial: u64,
    /// How often each page was written, from 1 to 255 and round again. It goes into the checksum
    /// with the page's place, so a write that the disk lost or misplaced is noticed too.
    generations: Vec<AtomicU8>,
}

impl ScratchFile {
    /// `len` limbs, all zero.
    pub fn new(overflow: &Overflow, len: usize) -> Self {
        let pages = len.div_ceil(PAGE_LIMBS);
        Self {
            file: or_unwind(overflow.device.create((pages * PAGE_BYTES) as u64)),
            device: Arc::clone(&overflow.device),
            len,
            chunk_limbs: (overflow.longest_in_memory / PAGE_LIMBS).clamp(1, CHUNK_PAGES)
                * PAGE_LIMBS,
            serial: FILES_MADE.fetch_add(1, Relaxed),
            generations: (0..pages).map(|_| AtomicU8::new(0)).collect(),
        }
    }

    pub(super) fn len(&self) -> usize {
        self.len
    }

    /// Keeps only the first `len` limbs.
    pub(super) fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }

    pub(super) fn chunk_limbs(&self) -> usize {
        self.chunk_limbs
    }

    pub fn read(&self, start: usize, out: &mut [u64]) {
        self.transfer(start..start + out.len(), |first, pages| {
            self.read_pages(first, pages);
            for (index, page) in (first..).zip(&*pages) {
                let Overlap { in_page, in_range } = Overlap::of(index, start..start + out.len());
                out[in_range].copy_from_slice(&page[in_page]);
            }
        });
    }

    pub fn write(&self, start: usize, limbs: &[u64]) {
        self.transfer(start..start + limbs.len(), |first, pages| {
            for (index, page) in (first..).zip(&mut *pages) {
                let Overlap { in_page, in_range } = Overlap::of(index, start..start + limbs.len());
                if in_page.len() < PAGE_LIMBS {
                    self.read_pages(index, std::slice::from_mut(page));
                }
                page[in_page].copy_from_slice(&limbs[in_range]);
                let generation = &self.generations[index];
                generation.store(generation.load(Relaxed) % u8::MAX + 1, Relaxed);
                page[PAGE_LIMBS] = self.checksum(index, page);
            }
            let offset = (first * PAGE_BYTES) as u64;
            or_unwind(write_all_at(&self.file, cast_slice(pages), offset));
            self.device.count_written(size_of_val(pages));
        });
    }

    /// Calls `step(first_page, buffer)` for each group of up to `TRANSFER_PAGES` of the pages that
    /// hold `limbs`. The buffer is aligned to a page, and nothing is read into it.
    fn transfer(&self, limbs: Range<usize>, mut step: impl FnMut(usize, &mut [Page])) {
        assert!(limbs.end <= self.len);
        if limbs.is_empty() {
            return;
        }
        let pages = limbs.start / PAGE_LIMBS..limbs.end.div_ceil(PAGE_LIMBS);
        let mut memory = Buffer::new((pages.len().min(TRANSFER_PAGES) + 1) * PAGE_BYTES / 8);
        let aligned = memory.as_ptr().align_offset(PAGE_BYTES);
        for first in pages.clone().step_by(TRANSFER_PAGES) {
            let count = TRANSFER_PAGES.min(pages.end - first);
            step(first, cast_slice_mut(&mut memory[aligned..][..count * PAGE_BYTES / 8]));
        }
    }

    fn read_pages(&self, first: usize, pages: &mut [Page]) {
        let is_written = |index: usize| self.generations[index].load(Relaxed) != 0;
        if (first..first + pages.len()).any(is_written) {
            let offset = (first * PAGE_BYTES) as u64;
            or_unwind(read_exact_at(&self.file, cast_slice_mut(pages), offset));
            self.device.count_read(size_of_val(pages));
        }
        for (index, page) in (first..).zip(pages) {
            if !is_written(index) {
                page.fill(0);
            } else if page[PAGE_LIMBS] != self.checksum(index, page) {
                or_unwind::<()>(Err(io::Error::other("it gave back other data than was written")));
            }
        }
    }

    fn checksum(&self, index: usize, page: &Page) -> u64 {
        let generation = u64::from(self.generations[index].load(Relaxed));
        let seed = self.serial.rotate_right(20) ^ (index as u64) << 8 ^ generation;
        xxh3_64_with_seed(cast_slice(&page[..PAGE_LIMBS]), seed)
    }

    #[cfg(test)]
    pub(super) fn raw(&self) -> &File {
        &self.file
    }
}

impl Drop for ScratchFile {
    fn drop(&mut self) {
        self.device.release((self.generations.len() * PAGE_BYTES) as u64);
    }
}

/// The limbs that a page and a range share, counted from the start of each.
struct Overlap {
    in_page: Range<usize>,
    in_range: Range<usize>,
}

impl Overlap {
    fn of(page: usize, range: Range<usize>) -> Self {
        let first = page * PAGE_LIMBS;
        let (start, end) = (range.start.max(first), range.end.min(first + PAGE_LIMBS));
        Self {
            in_page: start - first..end - first,
            in_range: start - range.start..end - range.start,
        }
    }
}
