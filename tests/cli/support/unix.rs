//! Names, streams and processes on Unix. `windows.rs` offers the same.

#![allow(unsafe_code)]

use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::os::unix::ffi::OsStrExt;
pub use std::os::unix::fs::symlink;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, ExitStatus, Stdio};

use rustix::process::{self, Pid, kill_process, kill_process_group};

use super::{BINARY, Signal};

pub const NULL_DEVICE: &str = "/dev/null";

/// A line for `sh`, in which `pidigits` is the binary.
pub fn shell(line: &str) -> Command {
    let folder = std::path::Path::new(BINARY).parent().unwrap().display();
    let mut command = Command::new("sh");
    command.args(["-c", line]).stdin(Stdio::null());
    command.env("PATH", format!("{folder}:{}", std::env::var("PATH").unwrap()));
    command
}

pub fn is_wine() -> bool {
    false
}

pub fn host_name() -> String {
    rustix::system::uname().nodename().to_string_lossy().into_owned()
}

pub fn invalid_unicode() -> OsString {
    OsStr::from_bytes(b"\xff").into()
}

/// A stream to which every write fails, and the words in which that is reported.
pub fn unwritable() -> (File, String) {
    (File::options().write(true).open("/dev/full").unwrap(), "No space left".to_owned())
}

/// Puts the command in a process group of its own, ready for any [`Signal`].
///
/// A shell starts its background jobs with SIGINT ignored, and `nohup` ignores SIGHUP. The binary
/// would inherit that, and keep it.
pub fn heed_interrupts(command: &mut Command) -> &mut Command {
    // SAFETY: `signal` is async-signal-safe, and the default action runs no code.
    unsafe {
        command.process_group(0).pre_exec(|| {
            libc::signal(libc::SIGINT, libc::SIG_DFL);
            libc::signal(libc::SIGHUP, libc::SIG_DFL);
            Ok(())
        })
    }
}

impl Signal {
    fn native(self) -> process::Signal {
        match self {
            Self::HangUp => process::Signal::HUP,
            Self::Interrupt => process::Signal::INT,
            Self::Terminate | Self::Dismiss => process::Signal::TERM,
            Self::Kill => process::Signal::KILL,
            Self::Crash => process::Signal::SEGV,
            Self::Pause => process::Signal::STOP,
            Self::Resume => process::Signal::CONT,
        }
    }

    pub fn has_caused(self, status: ExitStatus) -> bool {
        status.signal() == Some(self.native().as_raw())
    }

    /// What a stress test says of a worker that this has ended.
    pub fn in_words(self) -> &'static str {
        match self {
            Self::Dismiss => "SIGTERM",
            Self::Kill => "SIGKILL",
            Self::Crash => "SIGSEGV",
            _ => unreachable!("no test ends a worker by {self:?}"),
        }
    }
}

pub struct Process(Pid);

impl Process {
    pub fn of(child: &Child) -> Self {
        Self(Pid::from_child(child))
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(self.0, signal.native()).unwrap();
    }

    /// To the process and its children at once, as a terminal does.
    pub fn signal_group(&self, signal: Signal) {
        kill_process_group(self.0, signal.native()).unwrap();
    }
}

#[cfg(target_os = "linux")]
impl Process {
    /// Those that are alive.
    pub fn children(&self) -> Vec<Self> {
        let names = fs::read_dir("/proc").unwrap().map(|entry| entry.unwrap().file_name());
        let all = names.filter_map(|name| Pid::from_raw(name.to_str()?.parse().ok()?)).map(Self);
        let own = Some(self.0.as_raw_nonzero().to_string());
        all.filter(|other| other.status("PPid") == own && other.is_alive()).collect()
    }

    pub fn is_alive(&self) -> bool {
        self.status("State").is_some_and(|state| !state.starts_with(['Z', 'X']))
    }

    pub fn is_paused(&self) -> bool {
        self.status("State").unwrap().starts_with('T')
    }

    pub fn is_pinned_to(&self, cpu: usize) -> bool {
        self.status("Cpus_allowed_list") == Some(cpu.to_string())
    }

    pub fn has_several_threads(&self) -> bool {
        self.status("Threads").is_some_and(|threads| threads != "1")
    }

    pub fn peak_resident_bytes(&self) -> u64 {
        self.peak_so_far().unwrap()
    }

    /// The peak of resident bytes, or `None` if the process has just ended.
    pub fn peak_so_far(&self) -> Option<u64> {
        self.bytes("VmHWM")
    }

    pub fn resident_bytes(&self) -> u64 {
        self.bytes("VmRSS").unwrap()
    }

    fn bytes(&self, name: &str) -> Option<u64> {
        Some(self.status(name)?.trim_end_matches("kB").trim().parse::<u64>().unwrap() << 10)
    }

    pub fn proc_file(&self, name: &str) -> String {
        format!("/proc/{}/{name}", self.0.as_raw_nonzero())
    }

    /// A line of `/proc/PID/status`.
    fn status(&self, name: &str) -> Option<String> {
        let table = fs::read_to_string(self.proc_file("status")).ok()?;
        table.lines().find_map(|line| Some(line.strip_prefix(name)?.strip_prefix(":\t")?.into()))
    }
}

/// The CPUs that the tests may use.
#[cfg(target_os = "linux")]
pub fn allowed_cpus() -> impl Iterator<Item = usize> {
    let allowed = rustix::thread::sched_getaffinity(None).unwrap();
    (0..rustix::thread::CpuSet::MAX_CPU).filter(move |&cpu| allowed.is_set(cpu))
}
