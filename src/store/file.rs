//! Limbs in a scratch file, in pages that each carry a checksum.
//!
//! A page is always read or written whole. One that was never written counts as zeros, and is not
//! read. A *request* reads or writes some pages of one stripe, and so of one disk, in one go.

use std::fs::File;
use std::io;
use std::ops::{Range, RangeInclusive};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU8, AtomicU64};

use bytemuck::{cast_slice, cast_slice_mut};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::stripes::{DiskPage, Stripes};
use super::{Buffer, Device, Overflow};
use crate::system::fs::SECTOR_BYTES;

/// Transfers are aligned to this, in memory and in the file, which lets them bypass the cache.
const PAGE_BYTES: usize = SECTOR_BYTES;
/// The limbs of a page, which ends with their checksum. Threads may write to a file at once, but
/// not to one page.
pub const PAGE_LIMBS: usize = PAGE_BYTES / 8 - 1;
/// The pages in a stripe. A hard disk spends a twentieth of its time on seeking the longest.
const STRIPE_PAGES: RangeInclusive<usize> = 16..=8192;
/// A *chunk* is the pages of a number that are in memory at once while it is passed over from end
/// to end. It has up to so many stripes for each disk, so that few requests are cut short by its
/// ends.
const CHUNK_ROUNDS: usize = 4;

type Page = [u64; PAGE_LIMBS + 1];

static FILES_MADE: AtomicU64 = AtomicU64::new(0);

impl Overflow {
    /// The most limbs in one request. The more memory a job has, the longer its stripes are.
    pub fn stripe_limbs(&self) -> usize {
        let pages = self.longest_in_memory / PAGE_LIMBS / CHUNK_ROUNDS / self.device.disks().len();
        pages.clamp(*STRIPE_PAGES.start(), *STRIPE_PAGES.end()) * PAGE_LIMBS
    }

    /// Where the memory allows, a chunk is whole rounds of stripes, so that no disk waits for
    /// another.
    pub fn chunk_limbs(&self) -> usize {
        let round = self.device.disks().len() * self.stripe_limbs();
        match self.longest_in_memory / round {
            0 => (self.longest_in_memory / PAGE_LIMBS).max(1) * PAGE_LIMBS,
            rounds => rounds.min(CHUNK_ROUNDS) * round,
        }
    }
}

pub struct ScratchFile {
    /// Its part on each disk.
    parts: Vec<File>,
    stripes: Stripes,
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
        let (pages, serial) = (len.div_ceil(PAGE_LIMBS), FILES_MADE.fetch_add(1, Relaxed));
        let disks = overflow.device.disks().len();
        let stripes = Stripes { disks, pages: overflow.stripe_limbs() / PAGE_LIMBS, seed: serial };
        let bytes = Vec::from_iter(stripes.shares(pages).iter().map(|it| (it * PAGE_BYTES) as u64));
        Self {
            parts: overflow.device.create(&bytes),
            stripes,
            device: Arc::clone(&overflow.device),
            len,
            chunk_limbs: overflow.chunk_limbs(),
            serial,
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

    pub(super) fn disks(&self) -> usize {
        self.stripes.disks
    }

    /// The disk that has the limb at this index.
    pub(super) fn disk_of(&self, limb: usize) -> usize {
        self.stripes.locate(limb / PAGE_LIMBS).disk
    }

    /// How many limbs there are from this one to the end of its stripe.
    pub(super) fn rest_of_stripe(&self, limb: usize) -> usize {
        let stripe = self.stripes.pages * PAGE_LIMBS;
        stripe - limb % stripe
    }

    /// Reads some limbs of one stripe.
    pub(super) fn request_read(&self, start: usize, out: &mut [u64]) {
        let limbs = start..start + out.len();
        self.with_pages(limbs.clone(), |first, pages| {
            self.read_pages(first, pages);
            for (index, page) in (first..).zip(&*pages) {
                let Overlap { in_page, in_range } = Overlap::of(index, limbs.clone());
                out[in_range].copy_from_slice(&page[in_page]);
            }
        });
    }

    /// Writes some limbs of one stripe.
    pub(super) fn request_write(&self, start: usize, source: &[u64]) {
        let limbs = start..start + source.len();
        self.with_pages(limbs.clone(), |first, pages| {
            for (index, page) in (first..).zip(&mut *pages) {
                let Overlap { in_page, in_range } = Overlap::of(index, limbs.clone());
                if in_page.len() < PAGE_LIMBS {
                    self.read_pages(index, std::slice::from_mut(page));
                }
                page[in_page].copy_from_slice(&source[in_range]);
                let generation = &self.generations[index];
                generation.store(generation.load(Relaxed) % u8::MAX + 1, Relaxed);
                page[PAGE_LIMBS] = self.checksum(index, page);
            }
            let DiskPage { disk, index } = self.stripes.locate(first);
            let offset = (index * PAGE_BYTES) as u64;
            self.device.disks()[disk].write(&self.parts[disk], cast_slice(pages), offset);
        });
    }

    /// Calls `work(first_page, buffer)` for the pages that hold `limbs`. The buffer is aligned to a
    /// page, and nothing is read into it.
    fn with_pages(&self, limbs: Range<usize>, work: impl FnOnce(usize, &mut [Page])) {
        assert!(limbs.end <= self.len && limbs.len() <= self.rest_of_stripe(limbs.start));
        let pages = limbs.start / PAGE_LIMBS..limbs.end.div_ceil(PAGE_LIMBS);
        let mut memory = Buffer::new((pages.len() + 1) * PAGE_BYTES / 8);
        let aligned = memory.as_ptr().align_offset(PAGE_BYTES);
        work(pages.start, cast_slice_mut(&mut memory[aligned..][..pages.len() * PAGE_BYTES / 8]));
    }

    fn read_pages(&self, first: usize, pages: &mut [Page]) {
        let DiskPage { disk, index } = self.stripes.locate(first);
        let (part, disk) = (&self.parts[disk], &self.device.disks()[disk]);
        let is_written = |index: usize| self.generations[index].load(Relaxed) != 0;
        if (first..first + pages.len()).any(is_written) {
            disk.read(part, cast_slice_mut(pages), (index * PAGE_BYTES) as u64);
        }
        for (index, page) in (first..).zip(pages) {
            if !is_written(index) {
                page.fill(0);
            } else if page[PAGE_LIMBS] != self.checksum(index, page) {
                disk.or_unwind(Err(io::Error::other("it gave back other data than was written")))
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
        &self.parts[0]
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
