//! What only Linux tells about processes, or does for them.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;
use std::time::Duration;
use std::{fs, io, iter};

use rustix::process::{Signal, set_parent_process_death_signal};

/// The command lines of this process's parent, of its parent, and so on, with spaces between the
/// words. They end where /proc shows no more.
pub fn ancestor_command_lines() -> impl Iterator<Item = String> {
    let pids = iter::successors(parent_of("self"), |pid| parent_of(pid));
    pids.map_while(|pid| Some(read(&pid, "cmdline")?.replace('\0', " ")))
}

/// The number of a process's parent as /proc has it, which may not be its number in our own PID
/// namespace.
fn parent_of(pid: &str) -> Option<String> {
    let status = read(pid, "status")?;
    status.lines().find_map(|line| Some(line.strip_prefix("PPid:")?.trim().to_owned()))
}

fn read(pid: &str, file: &str) -> Option<String> {
    let bytes = fs::read(format!("/proc/{pid}/{file}")).ok()?;
    Some(String::from_utf8_lossy(&bytes).into_owned())
}

/// The path by which this program was started, which is known without /proc. A relative one still
/// holds, since this program never changes its directory.
pub fn path_given_to_exec() -> Option<PathBuf> {
    std::path::absolute(OsStr::from_bytes(rustix::param::linux_execfn().to_bytes())).ok()
}

/// Has the kernel kill the calling process when the thread that started it ends.
pub fn die_with_parent() -> io::Result<()> {
    Ok(set_parent_process_death_signal(Some(Signal::KILL))?)
}

/// The processor time that a process has used on all its threads, where the system tells.
///
/// It asks the process's clock rather than /proc, which may be missing, or may belong to another
/// PID namespace, where the same number is some other process.
pub fn cpu_time(pid: u32) -> Option<Duration> {
    let (pid, mut clock) = (pid.try_into().ok()?, 0);
    // SAFETY: all zeros is a valid `timespec`, and both pointers are to live values.
    let time = unsafe {
        let mut time: libc::timespec = std::mem::zeroed();
        let is_known = libc::clock_getcpuclockid(pid, &mut clock) == 0
            && libc::clock_gettime(clock, &mut time) == 0;
        is_known.then_some(time)?
    };
    Some(Duration::new(time.tv_sec as u64, time.tv_nsec as u32))
}

/// How many processes the kernel has killed for lack of memory, in any cgroup, since it started.
/// The error says, in words for the user, why that is not known.
pub fn out_of_memory_kills() -> io::Result<u64> {
    let counters = fs::read_to_string("/proc/vmstat").unwrap_or_default();
    let kills = counters.lines().find_map(|line| line.strip_prefix("oom_kill ")?.parse().ok());
    kills.ok_or_else(|| io::Error::other("/proc/vmstat gives no count of out-of-memory kills"))
}

#[cfg(test)]
mod tests {
    use std::thread;
    use std::time::Instant;

    use super::*;

    #[test]
    fn processor_time_counts_every_thread_and_is_unknown_for_no_process() {
        let used = || cpu_time(std::process::id()).unwrap();
        let goal = used() + Duration::from_millis(20);
        let start = Instant::now();
        let spin = move || while used() < goal && start.elapsed().as_secs() < 60 {};
        thread::spawn(spin).join().unwrap();
        assert!(used() >= goal);
        // Linux gives out no number past 2²².
        assert_eq!(cpu_time((1 << 22) + 1), None);
    }
}
