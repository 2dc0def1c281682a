//! The `pidigits` command.

fn main() -> std::process::ExitCode {
    pidigits::unstable::main()
}
