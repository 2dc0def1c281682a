//! Whole huge pages, from the kernel and back.

#![allow(unsafe_code)]

use std::ops::Range;
use std::ptr;

pub const HUGE_PAGE: usize = 1 << 21;
const ACCESS: libc::c_int = libc::PROT_READ | libc::PROT_WRITE;
const ANONYMOUS: libc::c_int = libc::MAP_PRIVATE | libc::MAP_ANON;

/// The address of `bytes` zeroed bytes, a multiple of the huge page and aligned to one.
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

/// Likewise, the pages that end at `end`, if that place is vacant.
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

/// The kernel took away a page of the target and would not give it back.
#[derive(Debug, PartialEq, Eq)]
pub struct Hole(pub usize);

/// Moves pages, with the memory behind them, over those at `target`. Where that cannot be done
/// they are unmapped, and the target keeps its own, or else it ends at a hole.
///
/// # Safety
/// Both ranges must have been mapped here, and be out of use.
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

#[cfg(target_os = "linux")]
unsafe fn remap(page: usize, target: usize) -> bool {
    let [page, target] = [page, target].map(ptr::with_exposed_provenance_mut::<libc::c_void>);
    let flags = libc::MREMAP_MAYMOVE | libc::MREMAP_FIXED;
    // SAFETY: as for `relocate`.
    unsafe { libc::mremap(page, HUGE_PAGE, HUGE_PAGE, flags, target) == target }
}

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

#[cfg(not(target_os = "linux"))]
unsafe fn remap(_: usize, _: usize) -> bool {
    false
}

#[cfg(not(target_os = "linux"))]
fn refill(_: usize) -> Result<(), Hole> {
    Ok(())
}

/// # Safety
/// The pages must have been mapped here, and be out of use.
pub unsafe fn unmap(pages: Range<usize>) {
    if !pages.is_empty() {
        // SAFETY: the caller's promise.
        unsafe { libc::munmap(ptr::with_exposed_provenance_mut(pages.start), pages.len()) };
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
