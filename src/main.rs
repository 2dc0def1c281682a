//! The `pidigits` command.

#[global_allocator]
static HEAP: pidigits::unstable::Heap = pidigits::unstable::Heap;

fn main() -> std::process::ExitCode {
    pidigits::unstable::main()
}
