//! What a supervisor and its child processes need from the kernel.

use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::Command;
use std::time::{Duration, Instant};
use std::{env, fs, thread};

pub fn host_name() -> String {
    rustix::system::uname().nodename().to_string_lossy().into_owned()
}

/// A path by which this program can be started again.
pub fn own_executable() -> PathBuf {
    // Linux can still start this after an upgrade has replaced the file.
    let running = PathBuf::from("/proc/self/exe");
    let paths = [env::current_exe().ok(), Some(running.clone()), path_given_to_exec()];
    paths.into_iter().flatten().find(|path| path.exists()).unwrap_or(running)
}

/// It needs no /proc. A relative path still holds, since this program never changes its directory.
#[cfg(target_os = "linux")]
fn path_given_to_exec() -> Option<PathBuf> {
    use std::ffi::OsStr;
    use std::os::unix::ffi::OsStrExt;

    let path = OsStr::from_bytes(rustix::param::linux_execfn().to_bytes());
    std::path::absolute(path).ok()
}

#[cfg(not(target_os = "linux"))]
fn path_given_to_exec() -> Option<PathBuf> {
    None
}

/// The processor time that a process has used on all its threads, where the system tells.
///
/// It asks the process's clock rather than /proc, which may be missing, or may belong to another
/// PID namespace, where the same number is some other process.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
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

#[cfg(not(target_os = "linux"))]
pub fn cpu_time(_pid: u32) -> Option<Duration> {
    None
}

/// How many processes the kernel has killed for lack of memory, in any cgroup, since it started.
pub fn out_of_memory_kills() -> Option<u64> {
    let counters = fs::read_to_string("/proc/vmstat").ok()?;
    counters.lines().find_map(|line| line.strip_prefix("oom_kill ")?.parse().ok())
}

/// Has Linux kill the command's process, even a stopped one, when the thread that started it ends.
///
/// It holds from before the exec, since the process may be stopped before it could ask for itself.
#[allow(unsafe_code)]
pub fn dying_with_parent(mut command: Command) -> Command {
    let ask = || {
        #[cfg(target_os = "linux")]
        rustix::process::set_parent_process_death_signal(Some(rustix::process::Signal::KILL))?;
        Ok(())
    };
    // SAFETY: `ask` makes one system call, and neither allocates nor locks.
    unsafe { command.pre_exec(ask) };
    command
}

/// Waits until `condition` holds, but no longer than `longest`.
pub fn wait(longest: Duration, mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() && start.elapsed() < longest {
        thread::sleep(Duration::from_millis(2));
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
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
