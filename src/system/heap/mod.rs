//! The binary's allocator, for Rust and GMP alike.
//!
//! `malloc` maps each large block afresh, in small pages, and then the kernel takes longer to
//! clear the scratch of a product than the product takes. Large blocks therefore come from a pool
//! of huge pages. The library never installs this: a program's allocator is its own business.

#![allow(unsafe_code)]

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod platform;
mod pool;

use std::alloc::{GlobalAlloc, Layout, System};
use std::ffi::c_void;
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

pub use self::pool::SLACK_BYTES;
use self::pool::{GRAIN, Pool};

/// Smaller blocks are left to `malloc`.
const POOLED_BYTES: usize = 1 << 16;
/// From this size, zeroed memory is mapped afresh, so that the threads that fill it clear it.
const LAZILY_ZEROED_BYTES: usize = 1 << 23;

static POOL: Mutex<Pool> = Mutex::new(Pool::new());
/// What to call when memory runs out. It is set exactly if the heap has been installed.
static ON_EXHAUSTION: OnceLock<fn(usize) -> !> = OnceLock::new();

fn pool() -> MutexGuard<'static, Pool> {
    POOL.lock().unwrap_or_else(PoisonError::into_inner)
}

fn is_pooled(layout: Layout) -> bool {
    layout.size() >= POOLED_BYTES && layout.align() <= GRAIN
}

/// Passes `block` on, unless it is null and there is a handler for that.
fn or_exhausted(block: *mut u8, bytes: usize) -> *mut u8 {
    match ON_EXHAUSTION.get() {
        Some(give_up) if block.is_null() => give_up(bytes),
        _ => block,
    }
}

/// A global allocator that reuses large blocks.
pub struct Heap;

// SAFETY: the layout alone decides whether a block is the pool's or the system's. The pool gives
// out disjoint ranges aligned to `GRAIN`, and its own book-keeping is too small to be pooled.
unsafe impl GlobalAlloc for Heap {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let block = match is_pooled(layout) {
            true => pool().take(layout.size()),
            // SAFETY: the caller's promises are passed on.
            false => unsafe { System.alloc(layout) },
        };
        or_exhausted(block, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        if is_pooled(layout) && layout.size() >= LAZILY_ZEROED_BYTES {
            let block = pool().take_zeroed(layout.size());
            return or_exhausted(block, layout.size());
        }
        // SAFETY: the caller's promises are passed on, and a block has `layout.size()` bytes.
        unsafe {
            let block = self.alloc(layout);
            if !block.is_null() {
                block.write_bytes(0, layout.size());
            }
            block
        }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the block came from the same place with the same layout.
        unsafe {
            match is_pooled(layout) {
                true => pool().give_back(block, layout.size()),
                false => System.dealloc(block, layout),
            }
        }
    }
}

/// Whether every block of this size, Rust's or GMP's, comes from the pool.
pub fn serves(bytes: usize) -> bool {
    bytes >= POOLED_BYTES && ON_EXHAUSTION.get().is_some()
}

/// Has GMP and MPFR allocate from the `Heap`, and any failure call `on_exhaustion` with the size.
///
/// ```compile_fail,E0133
/// pidigits::unstable::install_heap(|_| std::process::abort());
/// ```
///
/// # Safety
/// `Heap` must be the global allocator, GMP must not have allocated anything yet, and no other
/// thread may be running.
pub unsafe fn install(on_exhaustion: fn(usize) -> !) {
    fn layout(bytes: usize) -> Layout {
        Layout::from_size_align(bytes.max(1), align_of::<u64>()).expect("GMP's sizes are modest")
    }
    extern "C" fn allocate(bytes: usize) -> *mut c_void {
        // SAFETY: the layout is not empty.
        unsafe { Heap.alloc(layout(bytes)).cast() }
    }
    unsafe extern "C" fn reallocate(
        block: *mut c_void,
        bytes: usize,
        new_bytes: usize,
    ) -> *mut c_void {
        // SAFETY: GMP passes a block of its own, with the size that it asked for.
        unsafe { Heap.realloc(block.cast(), layout(bytes), new_bytes.max(1)).cast() }
    }
    unsafe extern "C" fn free(block: *mut c_void, bytes: usize) {
        // SAFETY: GMP passes a block of its own, with the size that it asked for.
        unsafe { Heap.dealloc(block.cast(), layout(bytes)) }
    }

    ON_EXHAUSTION.get_or_init(|| on_exhaustion);
    // SAFETY: no other thread is running.
    unsafe { platform::tune_malloc() };
    // SAFETY: no block is live, and these functions never return null.
    unsafe {
        gmp_mpfr_sys::gmp::set_memory_functions(Some(allocate), Some(reallocate), Some(free))
    };
}
