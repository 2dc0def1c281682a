//! Processes on Windows. The files under `unix/` describe each function.

#![allow(unsafe_code)]

use std::ffi::OsString;
use std::os::windows::io::{AsRawHandle, OwnedHandle};
use std::os::windows::process::CommandExt;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::OnceLock;
use std::time::Duration;
use std::{env, io, ptr};

use windows_sys::Win32::Foundation::{self as codes, FILETIME, HANDLE, NTSTATUS};
use windows_sys::Win32::System::JobObjects::{
    AssignProcessToJobObject, CreateJobObjectW, JOB_OBJECT_LIMIT_DIE_ON_UNHANDLED_EXCEPTION,
    JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE, JOBOBJECT_EXTENDED_LIMIT_INFORMATION,
    JobObjectExtendedLimitInformation, SetInformationJobObject,
};
use windows_sys::Win32::System::Power::{
    ES_CONTINUOUS, ES_SYSTEM_REQUIRED, SetThreadExecutionState,
};
use windows_sys::Win32::System::SystemInformation::{ComputerNameDnsHostname, GetComputerNameExW};
use windows_sys::Win32::System::Threading::{
    DETACHED_PROCESS, GetCurrentProcess, GetCurrentThread, GetProcessTimes, GetThreadTimes,
    TerminateProcess,
};
use windows_sys::core::BOOL;

use super::{Termination, TerminationCause};
use crate::system::win32::{check, owned, until_zero};

// Microsoft does not document these two, though its own tools use them and every Windows since XP
// has them. The documented way takes a snapshot of all the system's threads, which is too slow to
// repeat for each worker ten times a second, and misses a thread that is just starting.
#[link(name = "ntdll")]
unsafe extern "system" {
    fn NtSuspendProcess(process: HANDLE) -> NTSTATUS;
    fn NtResumeProcess(process: HANDLE) -> NTSTATUS;
}

/// The exceptions that faulty hardware most often causes.
const CRASHES: [(NTSTATUS, &str); 6] = [
    (codes::STATUS_ACCESS_VIOLATION, "an access violation"),
    (codes::STATUS_ILLEGAL_INSTRUCTION, "an illegal instruction"),
    (codes::STATUS_PRIVILEGED_INSTRUCTION, "a privileged instruction"),
    (codes::STATUS_IN_PAGE_ERROR, "a page that could not be read"),
    (codes::STATUS_STACK_OVERFLOW, "a stack overflow"),
    (codes::STATUS_STACK_BUFFER_OVERRUN, "an abort"),
];

/// No shell of Windows expands wildcards, so that is done here, as a Unix shell would.
pub fn arguments() -> Vec<OsString> {
    let expand = |word: OsString| match word.to_str().map(matching_files) {
        Some(files) if !files.is_empty() => files,
        _ => vec![word],
    };
    env::args_os().flat_map(expand).collect()
}

/// Only `*` and `?` are wildcards, since no file has those in its name. A bracket stands for
/// itself.
fn matching_files(word: &str) -> Vec<OsString> {
    if !word.contains(['*', '?']) {
        return Vec::new();
    }
    let options = glob::MatchOptions {
        case_sensitive: false,
        require_literal_separator: true,
        require_literal_leading_dot: true,
    };
    let files = glob::glob_with(&word.replace('[', "[[]"), options).into_iter().flatten();
    files.flatten().map(OsString::from).collect()
}

/// Only the launchers of Unix clusters are known by their command lines.
pub fn ancestor_command_lines() -> impl Iterator<Item = String> {
    std::iter::empty()
}

pub fn host_name() -> String {
    let mut name = [0; 256];
    // SAFETY: the buffer has that length. If the call fails, the name stays empty.
    unsafe { GetComputerNameExW(ComputerNameDnsHostname, name.as_mut_ptr(), &mut 256) };
    String::from_utf16_lossy(until_zero(&name))
}

/// Windows does not count a busy processor or disk as activity.
pub fn keeping_awake<R>(work: impl FnOnce() -> R) -> R {
    // SAFETY: it only sets flags.
    let set = |state| unsafe { SetThreadExecutionState(ES_CONTINUOUS | state) };
    set(ES_SYSTEM_REQUIRED);
    let result = work();
    set(0);
    result
}

pub fn exit_at_once(code: u8) -> ! {
    // SAFETY: a process may always end itself, and the call then does not return.
    unsafe { TerminateProcess(GetCurrentProcess(), code.into()) };
    std::process::abort()
}

/// Windows counts processor time in ticks of about 16 ms.
pub fn thread_cpu_time() -> Duration {
    // SAFETY: a thread's handle on itself is always valid.
    unsafe { times(GetThreadTimes, GetCurrentThread()) }.expect("a thread may ask for its own time")
}

pub fn cpu_time(child: &Child) -> Option<Duration> {
    // SAFETY: the child's handle is open.
    unsafe { times(GetProcessTimes, child.as_raw_handle()) }
}

type Time = *mut FILETIME;

/// The time in the kernel and outside it. The caller promises that `ask` suits the open `handle`.
unsafe fn times(
    ask: unsafe extern "system" fn(HANDLE, Time, Time, Time, Time) -> BOOL,
    handle: HANDLE,
) -> Option<Duration> {
    let [mut created, mut ended, mut kernel, mut user] = [FILETIME::default(); 4];
    // SAFETY: the caller's promise, and the four times are live.
    check(unsafe { ask(handle, &mut created, &mut ended, &mut kernel, &mut user) }).ok()?;
    let ticks =
        |time: FILETIME| u64::from(time.dwHighDateTime) << 32 | u64::from(time.dwLowDateTime);
    Some(Duration::from_nanos(100 * (ticks(kernel) + ticks(user))))
}

/// Windows refuses memory that it lacks, and kills nothing for it.
pub fn out_of_memory_kills() -> io::Result<u64> {
    Ok(0)
}

/// The child has no console, so Ctrl-C reaches only this process. It is born into this process's
/// job object, which kills it when this process ends in any way.
pub fn spawn_self(argument: &str) -> io::Result<Child> {
    /// The only handle on the job, which is closed when the process ends.
    static JOB: OnceLock<OwnedHandle> = OnceLock::new();
    if JOB.get().is_none() {
        let job = create_job().map(|job| JOB.get_or_init(|| job))?;
        // SAFETY: the job's handle is open, and a process's handle on itself is always valid.
        check(unsafe { AssignProcessToJobObject(job.as_raw_handle(), GetCurrentProcess()) })?;
    }
    let mut command = Command::new(env::current_exe()?);
    command.arg(argument).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command.creation_flags(DETACHED_PROCESS).spawn()
}

/// A job whose processes die with its last handle, and at a crash die without a dialog box.
fn create_job() -> io::Result<OwnedHandle> {
    let mut limits = JOBOBJECT_EXTENDED_LIMIT_INFORMATION::default();
    limits.BasicLimitInformation.LimitFlags =
        JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE | JOB_OBJECT_LIMIT_DIE_ON_UNHANDLED_EXCEPTION;
    let (class, size) = (JobObjectExtendedLimitInformation, size_of_val(&limits) as u32);
    // SAFETY: the job is new and has no name, and `limits` is live and has that size.
    unsafe {
        let job = owned(CreateJobObjectW(ptr::null(), ptr::null()))?;
        let limits = (&raw const limits).cast();
        check(SetInformationJobObject(job.as_raw_handle(), class, limits, size)).map(|()| job)
    }
}

/// Pauses are counted, so each must be ended before the next.
pub fn set_paused(child: &Child, is_paused: bool) -> io::Result<()> {
    let change = if is_paused { NtSuspendProcess } else { NtResumeProcess };
    // SAFETY: the child's handle is open, with all rights.
    match unsafe { change(child.as_raw_handle()) } {
        0.. => Ok(()),
        status => Err(io::Error::other(format!("status {status:#x}"))),
    }
}

/// A process that dies of an exception has the exception's status for its exit code. Such a status
/// has its top bit set.
pub fn termination(status: ExitStatus) -> Termination {
    let code = status.code().expect("every process has an exit code on Windows");
    let cause = match code {
        // A process is ended with the second of these when its user logs off.
        codes::STATUS_CONTROL_C_EXIT | codes::DBG_TERMINATE_PROCESS => TerminationCause::Requested,
        // With these, Windows refuses to start a process for lack of memory, or during a log-off.
        codes::STATUS_NO_MEMORY
        | codes::STATUS_COMMITMENT_LIMIT
        | codes::STATUS_DLL_INIT_FAILED
        | codes::STATUS_DLL_INIT_FAILED_LOGOFF => TerminationCause::Requested,
        ..0 => TerminationCause::Crashed,
        code => TerminationCause::Exited(code),
    };
    let description = match CRASHES.iter().find(|(crash, _)| *crash == code) {
        Some((_, name)) => format!("died of {name} ({code:#x})"),
        None => format!("ended with {status}"),
    };
    Termination { cause, description }
}

#[cfg(test)]
mod tests {
    use std::os::windows::process::ExitStatusExt;

    use super::TerminationCause::{Crashed, Exited, Requested};
    use super::*;

    #[test]
    fn a_crash_is_told_from_a_request_to_end_and_an_exit() {
        let cause = |code| termination(ExitStatus::from_raw(code)).cause;
        assert_eq!([0xc000_0005, 0xc000_001d, 0xc000_0409, 0x8000_0003].map(cause), [Crashed; 4]);
        assert_eq!([0xc000_013a, 0x4001_0004, 0xc000_012d].map(cause), [Requested; 3]);
        assert_eq!([0, 3, 101].map(cause), [0, 3, 101].map(Exited));
    }
}
