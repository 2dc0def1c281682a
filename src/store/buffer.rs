//! Scratch limbs, aligned for vectors and not cleared.

#![allow(unsafe_code)]

use std::alloc::{self, Layout};
use std::mem::MaybeUninit;
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;

use crate::system::simd::CACHE_LINE;
use crate::system::{heap, threads};

/// The limbs in the smallest page of any system.
const SMALLEST_PAGE_LIMBS: usize = 512;
const HUGE_PAGE_LIMBS: usize = 1 << 18;

/// Limbs that start with no particular value. Clearing them would be a serial pass over memory
/// that the threads are about to fill.
pub struct Buffer {
    allocation: NonNull<u8>,
    layout: Layout,
    limbs: NonNull<[u64]>,
}

// SAFETY: a buffer owns its memory, as a `Box<[u64]>` does.
unsafe impl Send for Buffer {}
// SAFETY: shared access only reads.
unsafe impl Sync for Buffer {}

impl Buffer {
    pub fn new(len: usize) -> Self {
        // Aligning by hand is quicker than asking `malloc` to.
        let layout =
            Layout::array::<u64>(len + CACHE_LINE / 8).expect("a size within the address space");
        // SAFETY: the layout is never empty.
        let allocation = NonNull::new(unsafe { alloc::alloc(layout) })
            .unwrap_or_else(|| alloc::handle_alloc_error(layout));
        // SAFETY: the layout has a cache line to spare.
        let start = unsafe { allocation.add(allocation.align_offset(CACHE_LINE)) };
        // SAFETY: `len` limbs from there lie in the allocation, which nothing else refers to.
        let fresh = unsafe { std::slice::from_raw_parts_mut(start.cast().as_ptr(), len) };
        Self { allocation, layout, limbs: unspecified(fresh).into() }
    }

    /// Keeps only the first `len` limbs. No memory is freed.
    pub fn truncate(&mut self, len: usize) {
        self.limbs = NonNull::from(&mut self[..len]);
    }
}

/// Limbs on the stack that start with no particular value, for kernels that are too short to repay
/// a call to the allocator.
#[repr(align(64))]
pub struct Scratch<const LEN: usize>([MaybeUninit<u64>; LEN]);

impl<const LEN: usize> Scratch<LEN> {
    #[inline(always)]
    pub fn new() -> Self {
        Self([MaybeUninit::uninit(); LEN])
    }

    pub fn limbs(&mut self) -> &mut [u64] {
        unspecified(&mut self.0)
    }
}

/// Initialises limbs, to no particular value, without passing over them.
///
/// The compiler must take it that the assembly has written every limb, so they are ordinary
/// integers from then on, provided that the memory keeps whatever it holds. An allocator may have
/// told the kernel to drop a page that is not written to (`MADV_FREE`), so each page is written
/// to, unless it is from our own pool, which never does that.
pub fn unspecified(limbs: &mut [MaybeUninit<u64>]) -> &mut [u64] {
    if cfg!(debug_assertions) {
        // Lets the tests notice a limb that is read before it is written.
        limbs.fill(MaybeUninit::new(0xdead_beef_dead_beef));
    } else if !heap::serves(size_of_val(limbs)) {
        let last = limbs.len().checked_sub(1);
        for index in (0..limbs.len()).step_by(SMALLEST_PAGE_LIMBS).chain(last) {
            limbs[index].write(0);
        }
    } else if limbs.len() > 2 * HUGE_PAGE_LIMBS && threads::team_size() > 1 {
        // The first task of a strided pass would otherwise wait for the clearing of every page.
        threads::map(limbs.chunks_mut(HUGE_PAGE_LIMBS), |page| _ = page[0].write(0));
    }
    let start = limbs.as_mut_ptr();
    // SAFETY: the assembly is empty, and stands for writing every limb, as argued above.
    unsafe {
        std::arch::asm!("/* {} */", in(reg) start, options(nostack, preserves_flags));
        std::slice::from_raw_parts_mut(start.cast(), limbs.len())
    }
}

impl Deref for Buffer {
    type Target = [u64];

    fn deref(&self) -> &[u64] {
        // SAFETY: the limbs are initialised, and lie inside the allocation that `self` owns.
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
        unsafe { alloc::dealloc(self.allocation.as_ptr(), self.layout) }
    }
}
