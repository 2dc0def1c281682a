//! This process, the processes above it, and the workers that it starts.

#[cfg_attr(unix, path = "unix/mod.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod platform;

pub use self::platform::{
    ancestor_command_lines, arguments, exit_at_once, host_name, keeping_awake, thread_cpu_time,
};
pub use self::platform::{cpu_time, out_of_memory_kills, set_paused, spawn_self, termination};

/// How a child process ended.
pub struct Termination {
    pub cause: TerminationCause,
    /// Words that follow "the process", such as "was killed by SIGSEGV".
    pub description: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TerminationCause {
    /// It ended by itself, with this exit code.
    Exited(i32),
    /// A person, a batch system or a limit asked it to end.
    Requested,
    /// It was killed outright, which is also what the system does when memory runs out.
    #[cfg_attr(windows, allow(dead_code, reason = "Windows kills with an exit code"))]
    Killed,
    /// It made an illegal access or instruction, or aborted.
    Crashed,
}
