//! Whole huge pages, from a Unix kernel and back, and the settings of its `malloc`.

#![allow(unsafe_code)]

use std::ops::Range;
use std::ptr;

pub const HUGE_PAGE: usize = 1 << 21;
const ACCESS: libc::c_int = libc::PROT_READ | libc::PROT_WRITE;
const ANONYMOUS: libc::c_int = libc::MAP_PRIVATE | libc::MAP_ANON;

/// Maps `bytes` zeroed bytes, which must be whole huge pages, and returns their aligned address.
pub fn map(bytes: usize) -> Option<usize> {
    let padded = bytes.checked_add(HUGE_PAGE)?;
    // SAFETY: a new anonymous mapping touches nothing that exists.
    let mapping = unsafe { libc::mmap(ptr::null_mut(), padded, ACCESS, ANONYMOUS, -1, 0) };
    if mapping == libc::MAP_FAILED {
        return None;
    }
    let mapping = mapping.expose_provenance();
    let start = mapping.next_multiple_of(HUGE_PAGE);
    // SAFETY: both ranges lie in the new mapping.
    unsafe {
        unmap(mapping..start);
        unmap(start + bytes..mapping + padded);
    }
    ask_for_huge_pages(start..start + bytes);
    Some(start)
}

/// Maps `bytes` zeroed bytes of whole huge pages that end at the address `end`, if that place is
/// vacant.
pub fn map_below(end: usize, bytes: usize) -> Option<Range<usize>> {
    let pages = end.checked_sub(bytes)?..end;
    let wanted = ptr::with_exposed_provenance_mut(pages.start);
    // SAFETY: the address is only a hint, so this touches nothing that exists.
    let mapping = unsafe { libc::mmap(wanted, bytes, ACCESS, ANONYMOUS, -1, 0) };
    if mapping.expose_provenance() == pages.start {
        ask_for_huge_pages(pages.clone());
        return Some(pages);
    }
    if mapping != libc::MAP_FAILED {
        // SAFETY: it was made just now, elsewhere.
        unsafe { libc::munmap(mapping, bytes) };
    }
    None
}

#[cfg_attr(not(target_os = "linux"), allow(unused))]
fn ask_for_huge_pages(pages: Range<usize>) {
    #[cfg(target_os = "linux")]
    // SAFETY: the advice is only advice.
    unsafe {
        let start = ptr::with_exposed_provenance_mut(pages.start);
        libc::madvise(start, pages.len(), libc::MADV_HUGEPAGE);
    }
}

/// The address of a page that a failed move has unmapped, and that could not be mapped again.
#[derive(Debug, PartialEq, Eq)]
pub struct Hole(pub usize);

/// Moves `pages`, with the memory behind them, over the pages at `target`, which saves the kernel
/// from clearing those. A page that cannot be moved is unmapped, and its target is mapped afresh.
///
/// Afterwards all of `pages` is unmapped, even if a [`Hole`] was left in the target.
///
/// # Safety
/// Both ranges must have been mapped here, and be out of use.
#[cfg(target_os = "linux")]
pub unsafe fn relocate(pages: Range<usize>, target: usize) -> Result<(), Hole> {
    // One call can span only one of the kernel's mappings, and those end at huge pages.
    for page in pages.clone().step_by(HUGE_PAGE) {
        let target = target + (page - pages.start);
        // SAFETY: the caller's promise.
        unsafe {
            if !remap(page, target) {
                unmap(page..page + HUGE_PAGE);
                refill(target).inspect_err(|_| unmap(page + HUGE_PAGE..pages.end))?;
            }
        }
    }
    Ok(())
}

/// Moves one huge page, and says whether that worked. Its caller promises what `relocate` asks for.
#[cfg(target_os = "linux")]
unsafe fn remap(page: usize, target: usize) -> bool {
    let [page, target] = [page, target].map(ptr::with_exposed_provenance_mut::<libc::c_void>);
    let flags = libc::MREMAP_MAYMOVE | libc::MREMAP_FIXED;
    // SAFETY: both pages were mapped here, and are out of use.
    unsafe { libc::mremap(page, HUGE_PAGE, HUGE_PAGE, flags, target) == target }
}

/// Maps the target of a failed move again.
///
/// A move that fails may have unmapped its target first, and another thread may since have been
/// given that place. So it is ours only if we can map it anew.
#[cfg(target_os = "linux")]
fn refill(page: usize) -> Result<(), Hole> {
    let wanted = ptr::with_exposed_provenance_mut(page);
    let flags = ANONYMOUS | libc::MAP_FIXED_NOREPLACE;
    // SAFETY: this replaces nothing.
    let mapping = unsafe { libc::mmap(wanted, HUGE_PAGE, ACCESS, flags, -1, 0) };
    if mapping != wanted && mapping != libc::MAP_FAILED {
        // SAFETY: a kernel before 4.17 took the address as a hint, and made this just now.
        unsafe { libc::munmap(mapping, HUGE_PAGE) };
    }
    if mapping == wanted { Ok(()) } else { Err(Hole(page)) }
}

/// Only Linux can move pages. Elsewhere they are unmapped, and the target keeps its own.
///
/// # Safety
/// The pages must have been mapped here, and be out of use.
#[cfg(not(target_os = "linux"))]
pub unsafe fn relocate(pages: Range<usize>, _target: usize) -> Result<(), Hole> {
    // SAFETY: the caller's promise.
    unsafe { unmap(pages) };
    Ok(())
}

/// Gives pages back to the kernel.
///
/// # Safety
/// The pages must have been mapped here, and be out of use.
pub unsafe fn unmap(pages: Range<usize>) {
    if !pages.is_empty() {
        // SAFETY: the caller's promise.
        unsafe { libc::munmap(ptr::with_exposed_provenance_mut(pages.start), pages.len()) };
    }
}

/// Adapts glibc's `malloc`, which serves the small blocks, to many short-lived numbers.
///
/// # Safety
/// No other thread may be running.
pub unsafe fn tune_malloc() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: `mallopt` only sets options, and no other thread is running.
    unsafe {
        use crate::system::rlimit;

        // By default the top of the heap is given back and faulted in again at every merge.
        libc::mallopt(libc::M_TRIM_THRESHOLD, 1 << 21);
        // And it grows by a system call every few pages, which stops the other threads too.
        libc::mallopt(libc::M_TOP_PAD, 1 << 20);
        // Each thread's own arena would reserve 64 MiB of the address space that is limited.
        if rlimit::get(rlimit::Resource::AddressSpace).is_some() {
            libc::mallopt(libc::M_ARENA_MAX, 1);
        }
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn pages_that_are_in_use_are_never_mapped_again() {
        let taken = map(2 * HUGE_PAGE).unwrap();
        assert_eq!(map_below(taken + HUGE_PAGE, HUGE_PAGE), None);
        assert_eq!(map_below(0, HUGE_PAGE), None);
    }

    #[test]
    fn a_place_that_cannot_be_mapped_anew_is_a_hole() {
        let taken = map(HUGE_PAGE).unwrap();
        assert_eq!(refill(taken), Err(Hole(taken)));
        // No process has the last pages of the address space.
        let beyond = HUGE_PAGE.wrapping_neg() - HUGE_PAGE;
        // SAFETY: the pages are new, and the target is nobody's.
        assert_eq!(unsafe { relocate(taken..taken + HUGE_PAGE, beyond) }, Err(Hole(beyond)));
    }
}
