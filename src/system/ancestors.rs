//! The processes that this one descends from.

use std::{fs, iter};

/// The command lines of this process's parent, of its parent, and so on, with spaces between the
/// words. They end where Linux's /proc shows no more, and other systems give none.
pub fn command_lines() -> impl Iterator<Item = String> {
    let pids = iter::successors(parent_of("self"), |pid| parent_of(pid));
    pids.map_while(|pid| Some(read(&pid, "cmdline")?.replace('\0', " ")))
}

/// Its number as /proc has it, which may not be its number in our own PID namespace.
fn parent_of(pid: &str) -> Option<String> {
    let status = read(pid, "status")?;
    status.lines().find_map(|line| Some(line.strip_prefix("PPid:")?.trim().to_owned()))
}

fn read(pid: &str, file: &str) -> Option<String> {
    let bytes = fs::read(format!("/proc/{pid}/{file}")).ok()?;
    Some(String::from_utf8_lossy(&bytes).into_owned())
}
