//! The `pidigits` command.

#![allow(unsafe_code)]

use pidigits::unstable::{self, Heap};

#[global_allocator]
static HEAP: Heap = Heap;

fn main() -> std::process::ExitCode {
    // SAFETY: the heap is the global allocator, and nothing has run yet.
    unsafe { unstable::install_heap(unstable::out_of_memory) };
    unstable::main()
}
