//! The pool of large blocks, which keeps the free ranges of the memory that it has mapped.
//!
//! When no range is long enough, the pool grows, and moves its free pages there. So the process
//! never holds much more than the most that was live at once, which is what a plan can predict,
//! and the kernel clears each page only once.

#![allow(unsafe_code)]

use std::collections::BTreeMap;
use std::ops::Range;
use std::ptr;

use super::platform::{self as pages, HUGE_PAGE, Hole};

/// Sizes are rounded up to this. It is less than a page, so that arrays of equal length do not
/// all compete for the same sets of the cache.
pub const GRAIN: usize = 256;

/// The most that the pool holds beyond the most that was ever in use at once. Gaps shorter than two
/// [`PAGE`]s can come on top, since they cannot be unmapped.
pub const SLACK_BYTES: usize = 6 << 20;
/// A multiple of every system's page size.
const PAGE: usize = 1 << 16;

pub struct Pool {
    /// The free ranges, as a map from start address to end address. No two touch.
    free: BTreeMap<usize, usize>,
    /// The start of the pages that were last mapped.
    newest: usize,
    live_bytes: usize,
    most_live_bytes: usize,
}

impl Pool {
    pub const fn new() -> Self {
        Self { free: BTreeMap::new(), newest: 0, live_bytes: 0, most_live_bytes: 0 }
    }

    fn ranges(&self) -> impl Iterator<Item = Range<usize>> {
        self.free.iter().map(|(&start, &end)| start..end)
    }

    /// Takes a block from the shortest free range that holds it, or else grows the pool. The result
    /// is null if the system has no more memory.
    pub fn take(&mut self, bytes: usize) -> *mut u8 {
        if let Some(best) =
            self.ranges().filter(|range| range.len() >= bytes).min_by_key(Range::len)
        {
            self.free.remove(&best.start);
            return self.carve(best, bytes);
        }
        // Blocks are carved from the top, so the newest pages may start with a free remnant. Pages
        // that are mapped just below join up with it, and then it is not wasted.
        let remnant = self.free.get(&self.newest).map_or(0, |end| end - self.newest);
        let lacking = (bytes - remnant).next_multiple_of(HUGE_PAGE);
        let whole = bytes.next_multiple_of(HUGE_PAGE);
        let fresh = match pages::map_below(self.newest, lacking) {
            Some(fresh) => fresh,
            None => match pages::map(whole) {
                Some(start) => start..start + whole,
                // Under a limit on address space, the free pages may have to go first.
                None => return self.take_zeroed(bytes),
            },
        };
        let remnant = fresh.end..self.free.remove(&fresh.end).unwrap_or(fresh.end);
        if self.fill_with_spare(fresh.clone()).is_err() {
            self.insert(remnant);
            return self.take_zeroed(bytes);
        }
        self.adopt(fresh.start..remnant.end, bytes)
    }

    /// Moves free pages over the `fresh` ones, so that the process holds no more memory than
    /// before. If that fails, the fresh pages are unmapped.
    fn fill_with_spare(&mut self, fresh: Range<usize>) -> Result<(), Hole> {
        let mut filled = fresh.start;
        while let Some(spare) = self.withdraw(fresh.end - filled) {
            filled += spare.len();
            // SAFETY: the spare pages are no longer listed, and the new ones are not yet.
            let moved = unsafe { pages::relocate(spare.clone(), filled - spare.len()) };
            // SAFETY: all but the hole is still ours, and was never given out.
            moved.inspect_err(|&Hole(page)| unsafe {
                pages::unmap(fresh.start..page);
                pages::unmap(page + HUGE_PAGE..fresh.end);
            })?;
        }
        Ok(())
    }

    /// Takes a block of newly mapped pages, after unmapping as many free ones. It may be null.
    pub fn take_zeroed(&mut self, bytes: usize) -> *mut u8 {
        let mapped = bytes.next_multiple_of(HUGE_PAGE);
        let mut released = 0;
        while let Some(spare) = self.withdraw(mapped - released) {
            released += spare.len();
            // SAFETY: the pages were free, and are no longer listed.
            unsafe { pages::unmap(spare) };
        }
        pages::map(mapped).map_or(ptr::null_mut(), |start| self.adopt(start..start + mapped, bytes))
    }

    /// # Safety
    /// The block must have been taken with this size, and be out of use.
    pub unsafe fn give_back(&mut self, block: *mut u8, bytes: usize) {
        self.live_bytes -= bytes;
        self.insert(block.addr()..block.addr() + bytes.next_multiple_of(GRAIN));
    }

    /// Carves a block from new pages, and unmaps the gaps between other blocks if they add up to
    /// too much. That splits huge pages, so it is a last resort.
    fn adopt(&mut self, pages: Range<usize>, bytes: usize) -> *mut u8 {
        self.newest = pages.start;
        let block = self.carve(pages, bytes);
        let allowed = self.most_live_bytes - self.live_bytes + SLACK_BYTES;
        while self.ranges().map(|range| range.len()).sum::<usize>() > allowed
            && let Some(gap) =
                self.ranges().max_by_key(Range::len).filter(|gap| gap.len() >= 2 * PAGE)
        {
            let pages = gap.start.next_multiple_of(PAGE)..gap.end / PAGE * PAGE;
            self.remove(gap, &pages);
            // SAFETY: the pages were free, and are no longer listed.
            unsafe { pages::unmap(pages) };
        }
        block
    }

    /// Takes `part` out of the free `range`.
    fn remove(&mut self, range: Range<usize>, part: &Range<usize>) {
        self.free.remove(&range.start);
        self.insert(range.start..part.start);
        self.insert(part.end..range.end);
    }

    /// Cuts a block from the top of `range`, since the pool grows downwards, and lists the rest as
    /// free.
    fn carve(&mut self, range: Range<usize>, bytes: usize) -> *mut u8 {
        self.live_bytes += bytes;
        self.most_live_bytes = self.most_live_bytes.max(self.live_bytes);
        let start = range.end - bytes.next_multiple_of(GRAIN);
        self.insert(range.start..start);
        ptr::with_exposed_provenance_mut(start)
    }

    /// Lists a range as free, merged with any free neighbours.
    fn insert(&mut self, mut range: Range<usize>) {
        if range.is_empty() {
            return;
        }
        range.end = self.free.remove(&range.end).unwrap_or(range.end);
        match self.free.range_mut(..range.start).next_back() {
            Some((_, end)) if *end == range.start => *end = range.end,
            _ => _ = self.free.insert(range.start, range.end),
        }
    }

    /// Takes up to `bytes` of whole huge pages off the list, from the shortest range that has any.
    fn withdraw(&mut self, bytes: usize) -> Option<Range<usize>> {
        let whole_pages = |range: &Range<usize>| {
            let start = range.start.next_multiple_of(HUGE_PAGE);
            start..(range.end / HUGE_PAGE * HUGE_PAGE).min(start + bytes)
        };
        let range =
            self.ranges().filter(|range| !whole_pages(range).is_empty()).min_by_key(Range::len)?;
        let pages = whole_pages(&range);
        self.remove(range, &pages);
        Some(pages)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_never_overlap_and_the_pool_stays_near_the_most_that_was_live() {
        let mut random = fastrand::Rng::with_seed(11);
        let mut pool = Pool::new();
        let mut live: Vec<Range<usize>> = Vec::new();
        let mut most_live = 0;
        for _ in 0..3000 {
            if live.len() > random.usize(..12) {
                let block = live.swap_remove(random.usize(..live.len()));
                // SAFETY: it was taken below, and is forgotten.
                unsafe {
                    pool.give_back(ptr::with_exposed_provenance_mut(block.start), block.len())
                };
                continue;
            }
            let bytes = random.usize(1..40 << 20);
            let start = pool.take(bytes).addr();
            assert!(start != 0 && start.is_multiple_of(GRAIN));
            assert!(live.iter().all(|other| other.end <= start || start + bytes <= other.start));
            live.push(start..start + bytes);
            most_live = most_live.max(live.iter().map(Range::len).sum());
            let held: usize = pool.ranges().chain(live.clone()).map(|range| range.len()).sum();
            assert!(held <= most_live + SLACK_BYTES + HUGE_PAGE);
        }
    }
}
