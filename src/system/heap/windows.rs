//! Whole pages, from Windows and back. `unix.rs` describes each function.
//!
//! Windows first *reserves* addresses, which costs nothing, and then *commits* pages among them,
//! which counts against the limit of RAM and page file together. Any pages of one reservation can
//! be committed or decommitted, but the reservation can only be released whole.
//!
//! So mapped pages are committed ones, and a reservation is released when none is left. Each ends
//! with a page that is never committed. The pool thus never joins ranges of two reservations, which
//! no call may span.

#![allow(unsafe_code)]

use std::ffi::c_void;
use std::ops::Range;
use std::ptr;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use windows_sys::Win32::System::Memory::{
    MEM_COMMIT, MEM_DECOMMIT, MEM_RELEASE, MEM_RESERVE, MEMORY_BASIC_INFORMATION, PAGE_NOACCESS,
    PAGE_READWRITE, VirtualAlloc, VirtualFree, VirtualQuery,
};

/// The pool's unit. Windows's own large pages need a privilege, and cannot be decommitted.
pub const HUGE_PAGE: usize = 1 << 21;
/// A reservation leaves this many bytes below its first pages, for the pool to grow into.
const SPARE_BYTES: usize = 1 << 30;

/// The base of the latest reservation, or 0 once that is released. Only there are pages mapped
/// below others, since any other reserved place may be a stranger's, such as a thread's stack.
static NEWEST: AtomicUsize = AtomicUsize::new(0);

/// Nothing is ever moved here, so no move can fail.
#[derive(Debug, PartialEq, Eq)]
pub struct Hole(pub usize);

fn at(address: usize) -> *mut c_void {
    ptr::with_exposed_provenance_mut(address)
}

/// The pages from `address` on that are all in one state, and in one reservation or in none.
fn region(address: usize) -> MEMORY_BASIC_INFORMATION {
    let mut region = MEMORY_BASIC_INFORMATION::default();
    // SAFETY: it only asks, takes any address, and `region` is live.
    unsafe { VirtualQuery(at(address), &mut region, size_of_val(&region)) };
    region
}

pub fn map(bytes: usize) -> Option<usize> {
    let reserved = bytes.checked_add(SPARE_BYTES + 2 * HUGE_PAGE)?;
    // SAFETY: a new reservation touches nothing that exists.
    let base = unsafe { VirtualAlloc(ptr::null(), reserved, MEM_RESERVE, PAGE_NOACCESS) };
    if base.is_null() {
        return None;
    }
    let start = (base.expose_provenance() + SPARE_BYTES).next_multiple_of(HUGE_PAGE);
    // SAFETY: the pages lie in the new reservation, and nothing else has been given any of that.
    unsafe {
        if !commit(start..start + bytes) {
            VirtualFree(base, 0, MEM_RELEASE);
            return None;
        }
    }
    NEWEST.store(base.addr(), Relaxed);
    Some(start)
}

pub fn map_below(end: usize, bytes: usize) -> Option<Range<usize>> {
    let pages = end.checked_sub(bytes)?..end;
    let below = region(pages.start);
    let is_vacant = below.State == MEM_RESERVE
        && below.RegionSize >= bytes
        && below.AllocationBase.addr() == NEWEST.load(Relaxed);
    // SAFETY: the pages are reserved by the pool, and not committed.
    (is_vacant && unsafe { commit(pages.clone()) }).then_some(pages)
}

/// Its caller promises that the pages are reserved by the pool, and out of use.
unsafe fn commit(pages: Range<usize>) -> bool {
    // SAFETY: the caller's promise.
    !unsafe { VirtualAlloc(at(pages.start), pages.len(), MEM_COMMIT, PAGE_READWRITE) }.is_null()
}

/// Windows cannot move pages. They are unmapped, and the target keeps its own.
///
/// # Safety
/// The pages must have been mapped here, and be out of use.
pub unsafe fn relocate(pages: Range<usize>, _target: usize) -> Result<(), Hole> {
    // SAFETY: the caller's promise.
    unsafe { unmap(pages) };
    Ok(())
}

/// # Safety
/// The pages must have been mapped here, and be out of use.
pub unsafe fn unmap(pages: Range<usize>) {
    if pages.is_empty() {
        return;
    }
    // SAFETY: the caller's promise.
    unsafe { VirtualFree(at(pages.start), pages.len(), MEM_DECOMMIT) };
    let base = region(pages.start).AllocationBase;
    // Pages that were once committed may be a region apart from those that never were.
    let next =
        |last: &MEMORY_BASIC_INFORMATION| Some(region(last.BaseAddress.addr() + last.RegionSize));
    let regions = std::iter::successors(Some(region(base.addr())), next);
    if regions.take_while(|it| it.AllocationBase == base).all(|it| it.State == MEM_RESERVE) {
        _ = NEWEST.compare_exchange(base.addr(), 0, Relaxed, Relaxed);
        // SAFETY: no page of the reservation is committed, so none is in use.
        unsafe { VirtualFree(base, 0, MEM_RELEASE) };
    }
}

/// Windows's heap, which serves the small blocks, has no settings to speak of.
///
/// # Safety
/// It asks for nothing on this system.
pub unsafe fn tune_malloc() {}

#[cfg(test)]
mod tests {
    use windows_sys::Win32::System::Memory::MEM_FREE;

    use super::*;

    #[test]
    fn pages_are_mapped_below_others_and_never_twice() {
        let taken = map(2 * HUGE_PAGE).unwrap();
        assert_eq!(map_below(taken + HUGE_PAGE, HUGE_PAGE), None);
        assert_eq!(map_below(0, HUGE_PAGE), None);
        // Another test may make a later reservation in between, but hardly every time.
        assert!((0..10).any(|_| map_below(map(HUGE_PAGE).unwrap(), HUGE_PAGE).is_some()));
    }

    #[test]
    fn a_reservation_is_released_with_its_last_page() {
        // Another thread's reservation may take the place at once, but hardly every time.
        let is_released = |_| {
            let first = map(2 * HUGE_PAGE).unwrap();
            // SAFETY: the pages are new, and unused.
            unsafe { unmap(first..first + HUGE_PAGE) };
            assert_eq!(region(first).State, MEM_RESERVE);
            // SAFETY: as above.
            unsafe { unmap(first + HUGE_PAGE..first + 2 * HUGE_PAGE) };
            region(first).State == MEM_FREE
        };
        assert!((0..10).any(is_released));
    }
}
