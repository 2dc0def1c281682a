//! Names, streams and processes on Windows. `unix.rs` describes each function.

#![allow(unsafe_code)]

use std::ffi::{OsString, c_void};
use std::fs::File;
use std::os::windows::ffi::OsStringExt;
pub use std::os::windows::fs::symlink_file as symlink;
use std::os::windows::io::{AsHandle, AsRawHandle, FromRawHandle, OwnedHandle};
use std::os::windows::process::CommandExt;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::{env, io, iter, mem, path, ptr};

use windows_sys::Win32::Foundation::{
    DBG_TERMINATE_PROCESS, ERROR_ACCESS_DENIED, FALSE, HANDLE, INVALID_HANDLE_VALUE, NTSTATUS,
    WAIT_TIMEOUT, WIN32_ERROR,
};
use windows_sys::Win32::System::Console::{
    CTRL_BREAK_EVENT, CTRL_CLOSE_EVENT, CTRL_SHUTDOWN_EVENT, GenerateConsoleCtrlEvent,
    SetConsoleCtrlHandler,
};
use windows_sys::Win32::System::Diagnostics::ToolHelp::{
    CreateToolhelp32Snapshot, PROCESSENTRY32W, Process32FirstW, Process32NextW, TH32CS_SNAPPROCESS,
    TH32CS_SNAPTHREAD, THREADENTRY32, Thread32First, Thread32Next,
};
use windows_sys::Win32::System::LibraryLoader::{GetModuleHandleW, GetProcAddress};
use windows_sys::Win32::System::ProcessStatus::{K32GetProcessMemoryInfo, PROCESS_MEMORY_COUNTERS};
use windows_sys::Win32::System::SystemInformation::{
    ComputerNameDnsHostname, GROUP_AFFINITY, GetComputerNameExW,
};
use windows_sys::Win32::System::Threading::{
    CREATE_NEW_PROCESS_GROUP, CreateRemoteThread, GetCurrentProcess, GetProcessAffinityMask,
    GetProcessId, GetThreadGroupAffinity, LPTHREAD_START_ROUTINE, OpenProcess, OpenThread,
    PROCESS_ALL_ACCESS, ResumeThread, SuspendThread, THREAD_ALL_ACCESS, TerminateProcess,
    WaitForSingleObject,
};
use windows_sys::core::{s, w};

use super::{BINARY, Signal};

#[link(name = "ntdll")]
unsafe extern "system" {
    fn NtSuspendProcess(process: HANDLE) -> NTSTATUS;
    fn NtResumeProcess(process: HANDLE) -> NTSTATUS;
}

pub const NULL_DEVICE: &str = "NUL";

/// The exit code that `Child::kill` and the Task Manager give.
const KILLED: u32 = 1;

/// A line for the command prompt.
pub fn shell(line: &str) -> Command {
    let folder = path::absolute(BINARY).unwrap().with_file_name("");
    let mut command = Command::new("cmd");
    command.args(["/d", "/c"]).raw_arg(line).stdin(Stdio::null());
    command.env("PATH", format!("{};{}", folder.display(), env::var("PATH").unwrap()));
    command
}

pub fn host_name() -> String {
    let (mut name, mut len) = ([0; 256], 256);
    // SAFETY: the buffer has that length.
    let succeeded =
        unsafe { GetComputerNameExW(ComputerNameDnsHostname, name.as_mut_ptr(), &mut len) };
    assert!(succeeded != 0);
    String::from_utf16(&name[..len as usize]).unwrap()
}

/// Half of a surrogate pair.
pub fn invalid_unicode() -> OsString {
    OsString::from_wide(&[0xd800])
}

/// Windows has no device that is always full, so this is a file that is open only for reading.
pub fn unwritable() -> (File, String) {
    (File::open(BINARY).unwrap(), error_in_words(ERROR_ACCESS_DENIED))
}

/// The system's message, which is in the user's language, without its closing full stop.
pub fn error_in_words(code: WIN32_ERROR) -> String {
    let message = io::Error::from_raw_os_error(code as i32).to_string();
    message.split(" (os error").next().unwrap().trim_end_matches('.').to_owned()
}

pub fn is_wine() -> bool {
    // SAFETY: both names end in a zero.
    unsafe { GetProcAddress(GetModuleHandleW(w!("ntdll")), s!("wine_get_version")) }.is_some()
}

/// Ctrl-Break can be sent only to a whole process group. A new group ignores Ctrl-C, and Wine 8
/// then drops every other event too. So there the command stays in our group, which must heed it.
pub fn heed_interrupts(command: &mut Command) -> &mut Command {
    if !is_wine() {
        return command.creation_flags(CREATE_NEW_PROCESS_GROUP);
    }
    // SAFETY: without a handler, it only clears a flag, which children inherit.
    unsafe { SetConsoleCtrlHandler(None, FALSE) };
    command
}

impl Signal {
    pub fn has_caused(self, status: ExitStatus) -> bool {
        status.code() == Some(if self == Self::Kill { KILLED as i32 } else { self.exit_code() })
    }

    pub fn in_words(self) -> &'static str {
        match self {
            Self::Dismiss => "1073807364",
            Self::Kill => "exit code: 1",
            Self::Crash => "an access violation",
            _ => unreachable!("no test ends a worker by {self:?}"),
        }
    }
}

/// Takes over the result of a function that opens something.
///
/// # Safety
/// The handle must be new, or one of the two values that stand for a failure.
pub unsafe fn owned(handle: HANDLE) -> Option<OwnedHandle> {
    let is_open = !handle.is_null() && handle != INVALID_HANDLE_VALUE;
    // SAFETY: the caller's promise.
    is_open.then(|| unsafe { OwnedHandle::from_raw_handle(handle) })
}

/// The entries of a snapshot of the system's processes or threads.
///
/// # Safety
/// The two functions must suit the `kind` of snapshot, and `entry` must state its own size.
unsafe fn snapshot<Entry: Copy>(
    kind: u32,
    mut entry: Entry,
    [first, next]: [unsafe extern "system" fn(HANDLE, *mut Entry) -> i32; 2],
) -> Vec<Entry> {
    // SAFETY: the snapshot is new, and the rest is the caller's promise.
    unsafe {
        let snapshot = owned(CreateToolhelp32Snapshot(kind, 0)).unwrap();
        let steps = iter::once(first).chain(iter::repeat(next));
        steps
            .map_while(|step| (step(snapshot.as_raw_handle(), &mut entry) != 0).then_some(entry))
            .collect()
    }
}

pub struct Process(OwnedHandle);

impl Process {
    pub fn of(child: &Child) -> Self {
        Self(child.as_handle().try_clone_to_owned().unwrap())
    }

    pub fn signal(&self, signal: Signal) {
        let handle = self.0.as_raw_handle();
        // SAFETY: the handle is open, with all rights, and no call touches this process's memory.
        unsafe {
            match signal {
                // This needs a console, and a process group.
                Signal::Interrupt
                    if !is_wine() && GenerateConsoleCtrlEvent(CTRL_BREAK_EVENT, self.id()) != 0 => {
                }
                Signal::Interrupt => self.deliver(CTRL_BREAK_EVENT),
                Signal::HangUp => self.deliver(CTRL_CLOSE_EVENT),
                Signal::Terminate => self.deliver(CTRL_SHUTDOWN_EVENT),
                Signal::Dismiss => {
                    assert!(TerminateProcess(handle, DBG_TERMINATE_PROCESS as u32) != 0)
                }
                Signal::Kill => assert!(TerminateProcess(handle, KILLED) != 0),
                // Nothing is ever mapped in the first 64 KiB.
                Signal::Crash => self.start_thread(0x1000, 0),
                Signal::Pause => assert!(NtSuspendProcess(handle) >= 0),
                Signal::Resume => assert!(NtResumeProcess(handle) >= 0),
            }
        }
    }

    /// The children have no console, so its events do not reach them.
    pub fn signal_group(&self, signal: Signal) {
        self.signal(signal);
        if matches!(signal, Signal::Pause | Signal::Resume) {
            // A child may have been started since the pause, and resuming that one does nothing.
            self.children().iter().for_each(|child| child.signal(signal));
        }
    }

    /// Delivers a control event as a console does: on a new thread, which starts in `CtrlRoutine`.
    /// A system library lies at the same address in every process.
    fn deliver(&self, event: u32) {
        // SAFETY: both names end in a zero.
        let routine =
            unsafe { GetProcAddress(GetModuleHandleW(w!("kernelbase")), s!("CtrlRoutine")) };
        self.start_thread(routine.unwrap() as usize, event as usize);
    }

    fn start_thread(&self, address: usize, argument: usize) {
        let (handle, argument) =
            (self.0.as_raw_handle(), ptr::without_provenance::<c_void>(argument));
        // SAFETY: the handle is open, and only the other process uses the address.
        unsafe {
            let start = mem::transmute::<usize, LPTHREAD_START_ROUTINE>(address);
            owned(CreateRemoteThread(handle, ptr::null(), 0, start, argument, 0, ptr::null_mut()))
                .unwrap();
        }
    }

    /// A stranger may name as its parent a dead process that had our number, so only the binary
    /// counts.
    pub fn children(&self) -> Vec<Self> {
        let entry =
            PROCESSENTRY32W { dwSize: size_of::<PROCESSENTRY32W>() as u32, ..Default::default() };
        // SAFETY: these list processes, and the entry states its size.
        let all = unsafe { snapshot(TH32CS_SNAPPROCESS, entry, [Process32FirstW, Process32NextW]) };
        let is_child = |entry: &&PROCESSENTRY32W| {
            entry.th32ParentProcessID == self.id()
                && String::from_utf16_lossy(&entry.szExeFile).starts_with("pidigits.exe\0")
        };
        // SAFETY: the handle is new.
        let open = |entry: &PROCESSENTRY32W| unsafe {
            owned(OpenProcess(PROCESS_ALL_ACCESS, FALSE, entry.th32ProcessID))
        };
        all.iter().filter(is_child).filter_map(open).map(Self).filter(Self::is_alive).collect()
    }

    pub fn is_alive(&self) -> bool {
        // SAFETY: the handle is open.
        unsafe { WaitForSingleObject(self.0.as_raw_handle(), 0) == WAIT_TIMEOUT }
    }

    /// Suspending a thread tells how many times it was suspended already.
    pub fn is_paused(&self) -> bool {
        // SAFETY: the handle is open, and the thread is another process's.
        let is_suspended = |thread: &OwnedHandle| unsafe {
            let earlier = SuspendThread(thread.as_raw_handle());
            ResumeThread(thread.as_raw_handle());
            earlier as i32 > 0
        };
        is_suspended(&self.threads()[0])
    }

    /// Each thread has its own affinity, and those that only wait are not pinned.
    pub fn is_pinned_to(&self, cpu: usize) -> bool {
        self.threads().iter().any(|thread| {
            let mut affinity = GROUP_AFFINITY::default();
            // SAFETY: the handle is open, and `affinity` is live.
            unsafe { GetThreadGroupAffinity(thread.as_raw_handle(), &mut affinity) };
            (affinity.Group, affinity.Mask) == (0, 1 << cpu)
        })
    }

    pub fn has_several_threads(&self) -> bool {
        self.threads().len() > 1
    }

    pub fn peak_resident_bytes(&self) -> u64 {
        let mut counters = PROCESS_MEMORY_COUNTERS::default();
        let size = size_of_val(&counters) as u32;
        // SAFETY: the handle is open, and `counters` is live and has that size.
        let succeeded =
            unsafe { K32GetProcessMemoryInfo(self.0.as_raw_handle(), &mut counters, size) };
        assert!(succeeded != 0);
        counters.PeakWorkingSetSize as u64
    }

    fn id(&self) -> u32 {
        // SAFETY: the handle is open.
        unsafe { GetProcessId(self.0.as_raw_handle()) }
    }

    fn threads(&self) -> Vec<OwnedHandle> {
        let entry =
            THREADENTRY32 { dwSize: size_of::<THREADENTRY32>() as u32, ..Default::default() };
        // SAFETY: these list threads, and the entry states its size.
        let all = unsafe { snapshot(TH32CS_SNAPTHREAD, entry, [Thread32First, Thread32Next]) };
        let id = self.id();
        let own = all.iter().filter(|entry| entry.th32OwnerProcessID == id);
        // SAFETY: the handle is new.
        own.filter_map(|entry| unsafe {
            owned(OpenThread(THREAD_ALL_ACCESS, FALSE, entry.th32ThreadID))
        })
        .collect()
    }
}

/// Those of the first processor group, where a CPU's number is its bit in a mask.
pub fn allowed_cpus() -> impl Iterator<Item = usize> {
    let (mut allowed, mut whole_group) = (0, 0);
    // SAFETY: a process's handle on itself is always valid, and both masks are live.
    unsafe { GetProcessAffinityMask(GetCurrentProcess(), &mut allowed, &mut whole_group) };
    // The mask is empty if the process has threads in several groups, and so may use any CPU.
    (0..usize::BITS as usize).filter(move |cpu| allowed == 0 || allowed >> cpu & 1 == 1)
}
