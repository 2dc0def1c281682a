//! Scratch limbs, aligned for vectors and not cleared.

#![allow(unsafe_code)]

use std::alloc::{self, Layout};
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;

const CACHE_LINE: usize = 64;

/// Limbs that must be written before they are read. Clearing them would be a serial pass over
/// memory that the threads are about to fill.
pub struct Buffer {
    allocation: NonNull<u8>,
    limbs: NonNull<[u64]>,
}

// SAFETY: a buffer owns its memory, as a `Box<[u64]>` does.
unsafe impl Send for Buffer {}
// SAFETY: shared access only reads.
unsafe impl Sync for Buffer {}

impl Buffer {
    pub fn new(len: usize) -> Self {
        let layout = Self::layout(len);
        // SAFETY: the layout is never empty.
        let allocation = NonNull::new(unsafe { alloc::alloc(layout) })
            .unwrap_or_else(|| alloc::handle_alloc_error(layout));
        // SAFETY: the layout has a cache line to spare.
        let start = unsafe { allocation.add(allocation.align_offset(CACHE_LINE)) };
        let mut buffer =
            Self { allocation, limbs: NonNull::slice_from_raw_parts(start.cast(), len) };
        poison(&mut buffer);
        buffer
    }

    /// Aligning by hand is quicker than asking `malloc` to.
    fn layout(len: usize) -> Layout {
        Layout::array::<u64>(len + CACHE_LINE / 8).expect("a size within the address space")
    }
}

/// Lets the tests notice a limb that is read before it is written.
pub fn poison(limbs: &mut [u64]) {
    if cfg!(debug_assertions) {
        limbs.fill(0xdead_beef_dead_beef);
    }
}

impl Deref for Buffer {
    type Target = [u64];

    fn deref(&self) -> &[u64] {
        // SAFETY: the limbs are aligned and lie inside the allocation, which `self` owns.
        unsafe { self.limbs.as_ref() }
    }
}

impl DerefMut for Buffer {
    fn deref_mut(&mut self) -> &mut [u64] {
        // SAFETY: as in `deref`, and the borrow is exclusive.
        unsafe { self.limbs.as_mut() }
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        // SAFETY: `new` made this allocation with this layout.
        unsafe { alloc::dealloc(self.allocation.as_ptr(), Self::layout(self.limbs.len())) }
    }
}
