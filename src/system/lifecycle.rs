//! What a supervisor and its child processes need from the kernel.

use std::os::unix::process::CommandExt;
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};
use std::{fs, io, thread};

use super::signals;

pub fn host_name() -> String {
    rustix::system::uname().nodename().to_string_lossy().into_owned()
}

/// The processor time that a process has used on all its threads, where the system tells.
pub fn cpu_time(pid: u32) -> Option<Duration> {
    let ticks = ticks_used(&fs::read_to_string(format!("/proc/{pid}/stat")).ok()?)?;
    Some(Duration::from_millis(ticks * 1000 / rustix::param::clock_ticks_per_second()))
}

/// Fields 14 and 15 of proc_pid_stat(5). Field 2, the name, may hold spaces and brackets.
fn ticks_used(stat: &str) -> Option<u64> {
    let (_, from_third) = stat.rsplit_once(')')?;
    from_third.split_whitespace().skip(11).take(2).map(|ticks| ticks.parse::<u64>().ok()).sum()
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

/// Notes the signals that ask a process to end, so that it can end in its own way.
#[derive(Default)]
pub struct Interruption(Arc<AtomicUsize>);

impl Interruption {
    pub fn listen() -> io::Result<Self> {
        let latest = Self::default();
        // It is ignored under `nohup`.
        let hang_up = (signals::disposition(libc::SIGHUP) != libc::SIG_IGN).then_some(libc::SIGHUP);
        for signal in [libc::SIGINT, libc::SIGTERM].into_iter().chain(hang_up) {
            signal_hook::flag::register_usize(signal, latest.0.clone(), signal as usize)?;
        }
        Ok(latest)
    }

    pub fn signal(&self) -> Option<i32> {
        Some(self.0.load(Ordering::Relaxed) as i32).filter(|&signal| signal != 0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn user_and_system_time_are_added_whatever_the_name() {
        let stat = "7 (a) b (c) R 1 7 7 0 -1 4194304 90 0 0 0 250 17 3 4 20 0 1 0 555";
        assert_eq!(ticks_used(stat), Some(267));
    }
}
