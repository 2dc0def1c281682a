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
    // SAFETY: all three ranges lie in the new mapping. The advice is only advice.
    unsafe {
        unmap(mapping..start);
        unmap(start + bytes..mapping + padded);
        #[cfg(target_os = "linux")]
        libc::madvise(ptr::with_exposed_provenance_mut(start), bytes, libc::MADV_HUGEPAGE);
    }
    Some(start)
}

/// Moves pages, with the memory behind them, over those at `target`. Where that cannot be done
/// they are unmapped, and the target keeps its own.
///
/// # Safety
/// Both ranges must come from `map`, and be out of use.
pub unsafe fn relocate(pages: Range<usize>, target: usize) {
    // One call can span only one of the kernel's mappings, and those end at huge pages.
    for page in pages.clone().step_by(HUGE_PAGE) {
        // SAFETY: the caller's promise.
        unsafe {
            if !remap(page, target + (page - pages.start)) {
                unmap(page..page + HUGE_PAGE);
            }
        }
    }
}

#[cfg(target_os = "linux")]
unsafe fn remap(page: usize, target: usize) -> bool {
    let [page, target] = [page, target].map(ptr::with_exposed_provenance_mut::<libc::c_void>);
    let flags = libc::MREMAP_MAYMOVE | libc::MREMAP_FIXED;
    // SAFETY: as for `relocate`.
    let has_moved = unsafe { libc::mremap(page, HUGE_PAGE, HUGE_PAGE, flags, target) == target };
    if !has_moved {
        // The kernel may have unmapped the target before it failed.
        // SAFETY: this fills a hole if there is one, and replaces nothing.
        unsafe {
            libc::mmap(target, HUGE_PAGE, ACCESS, ANONYMOUS | libc::MAP_FIXED_NOREPLACE, -1, 0)
        };
    }
    has_moved
}

#[cfg(not(target_os = "linux"))]
unsafe fn remap(_: usize, _: usize) -> bool {
    false
}

/// # Safety
/// The pages must come from `map`, and be out of use.
pub unsafe fn unmap(pages: Range<usize>) {
    if !pages.is_empty() {
        // SAFETY: the caller's promise.
        unsafe { libc::munmap(ptr::with_exposed_provenance_mut(pages.start), pages.len()) };
    }
}
