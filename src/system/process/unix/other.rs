//! Stand-ins, on any other Unix, for what only Linux does for processes. `linux.rs` describes each.

use std::io;
use std::path::PathBuf;
use std::time::Duration;

pub fn ancestor_command_lines() -> impl Iterator<Item = String> {
    std::iter::empty()
}

pub fn path_given_to_exec() -> Option<PathBuf> {
    None
}

pub fn die_with_parent() -> io::Result<()> {
    Ok(())
}

pub fn cpu_time(_: u32) -> Option<Duration> {
    None
}

pub fn out_of_memory_kills() -> io::Result<u64> {
    Err(io::Error::other("this system gives no count of out-of-memory kills"))
}
