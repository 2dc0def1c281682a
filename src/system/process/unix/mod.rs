//! Processes on Unix.

#![allow(unsafe_code)]

#[cfg_attr(target_os = "linux", path = "linux.rs")]
#[cfg_attr(not(target_os = "linux"), path = "other.rs")]
mod os;

use std::ffi::OsString;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::Duration;
use std::{env, io};

use libc::{SIGALRM, SIGHUP, SIGINT, SIGKILL, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU};
use rustix::process::{Pid, Signal, kill_process};

pub use self::os::{ancestor_command_lines, out_of_memory_kills};
use super::{Termination, TerminationCause};

/// The command line, from the program's name on, with wildcards expanded. The shell has done that.
pub fn arguments() -> Vec<OsString> {
    env::args_os().collect()
}

pub fn host_name() -> String {
    rustix::system::uname().nodename().to_string_lossy().into_owned()
}

/// Keeps an idle machine from sleeping during `work`. On Unix that is left to the user's tools.
pub fn keeping_awake<R>(work: impl FnOnce() -> R) -> R {
    work()
}

/// Ends the process without allocating, and without running any destructor or exit handler.
pub fn exit_at_once(code: u8) -> ! {
    signal_hook::low_level::exit(code.into())
}

/// The processor time that the calling thread has used, in the kernel too.
pub fn thread_cpu_time() -> Duration {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: the call writes only `time`.
    let status = unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut time) };
    assert_eq!(status, 0, "this system has no CPU clock for a thread");
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}

/// Starts this program again with one argument, and with pipes for its three standard streams.
///
/// Where the system can, it kills the child, even a paused one, when the calling thread ends.
pub fn spawn_self(argument: &str) -> io::Result<Child> {
    let mut command = Command::new(own_executable());
    command.arg(argument).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    // SAFETY: the default action of a signal runs no code of ours. `die_with_parent` makes at most
    // one system call, and neither allocates nor locks.
    unsafe {
        // Our parent may have left SIGCHLD ignored, and the kernel would then forget how a child
        // ended.
        libc::signal(libc::SIGCHLD, libc::SIG_DFL);
        // This comes before the exec, since the child may be paused before it could ask for itself.
        command.pre_exec(os::die_with_parent);
    }
    command.spawn().map_err(|error| match error.kind() {
        io::ErrorKind::NotFound => io::Error::other(
            "this program's file is no longer where it was started, and /proc is not mounted",
        ),
        _ => error,
    })
}

/// A path by which this program can be started again.
fn own_executable() -> PathBuf {
    // Linux can still start this after an upgrade has replaced the file.
    let running = PathBuf::from("/proc/self/exe");
    let paths = [env::current_exe().ok(), Some(running.clone()), os::path_given_to_exec()];
    paths.into_iter().flatten().find(|path| path.exists()).unwrap_or(running)
}

/// The processor time that a child has used on all its threads, where the system tells.
pub fn cpu_time(child: &Child) -> Option<Duration> {
    os::cpu_time(child.id())
}

/// Stops or continues all the threads of a child, wherever they are in their work.
pub fn set_paused(child: &Child, is_paused: bool) -> io::Result<()> {
    Ok(kill_process(Pid::from_child(child), if is_paused { Signal::STOP } else { Signal::CONT })?)
}

/// Interprets the status with which a child ended.
pub fn termination(status: ExitStatus) -> Termination {
    let cause = match status.signal() {
        Some(SIGKILL) => TerminationCause::Killed,
        Some(SIGHUP | SIGINT | SIGQUIT | SIGTERM | SIGALRM | SIGUSR1 | SIGUSR2 | SIGXCPU) => {
            TerminationCause::Requested
        }
        _ => status.code().map_or(TerminationCause::Crashed, TerminationCause::Exited),
    };
    let description = match status.signal().and_then(signal_hook::low_level::signal_name) {
        Some(name) => format!("was killed by {name}"),
        None => format!("ended with {status}"),
    };
    Termination { cause, description }
}

#[cfg(test)]
mod tests {
    use libc::{SIGABRT, SIGBUS, SIGILL, SIGSEGV};

    use super::TerminationCause::{Crashed, Exited, Killed, Requested};
    use super::*;

    #[test]
    fn a_crash_is_told_from_a_kill_a_request_to_end_and_an_exit() {
        let cause = |raw_status| termination(ExitStatus::from_raw(raw_status)).cause;
        assert_eq!([SIGSEGV, SIGBUS, SIGILL, SIGABRT].map(cause), [Crashed; 4]);
        assert_eq!([SIGKILL, SIGTERM, SIGXCPU].map(cause), [Killed, Requested, Requested]);
        assert_eq!([0, 3 << 8, 101 << 8].map(cause), [0, 3, 101].map(Exited));
    }
}
