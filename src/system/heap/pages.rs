//! Whole huge pages, from the kernel and back.

#![allow(unsafe_code)]

use std::ops::Range;
use std::ptr;

pub const HUGE_PAGE: usize = 1 << 21;

/// The address of `bytes` zeroed bytes, a multiple of the huge page and aligned to one.
pub fn map(bytes: usize) -> Option<usize> {
    let padded = bytes.checked_add(HUGE_PAGE)?;
    let (access, flags) = (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANON);
    // SAFETY: a new anonymous mapping touches nothing that exists.
    let mapping = unsafe { libc::mmap(ptr::null_mut(), padded, access, flags, -1, 0) };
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

/// # Safety
/// The pages must come from `map`, and be out of use.
pub unsafe fn unmap(pages: Range<usize>) {
    if !pages.is_empty() {
        // SAFETY: the caller's promise.
        unsafe { libc::munmap(ptr::with_exposed_provenance_mut(pages.start), pages.len()) };
    }
}
