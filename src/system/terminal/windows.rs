//! Consoles on Windows. `unix.rs` describes each function.

#![allow(unsafe_code)]

use std::io::{self, IsTerminal};
use std::os::windows::io::AsRawHandle;

use windows_sys::Win32::System::Console::{
    ENABLE_PROCESSED_OUTPUT, ENABLE_VIRTUAL_TERMINAL_PROCESSING, GetConsoleMode,
    GetConsoleProcessList, SetConsoleMode,
};
use windows_sys::Win32::System::Threading::{
    GetStartupInfoW, STARTF_TITLEISLINKNAME, STARTUPINFOW,
};

/// A console must be asked to obey them, and before Windows 10 it refuses. A terminal that is no
/// console is the pipe of MSYS2 or Cygwin, which always does.
pub fn obeys_escapes(stream: impl IsTerminal + AsRawHandle) -> bool {
    let (handle, mut mode) = (stream.as_raw_handle(), 0);
    let wanted = ENABLE_PROCESSED_OUTPUT | ENABLE_VIRTUAL_TERMINAL_PROCESSING;
    // SAFETY: both calls take any handle, and `mode` is live.
    stream.is_terminal()
        && unsafe {
            GetConsoleMode(handle, &mut mode) == 0 || SetConsoleMode(handle, mode | wanted) != 0
        }
}

/// A shell shares its console with the programs that it starts, so a console with no other process
/// is our own. But `start` and the task scheduler make such consoles too, and there nobody may be
/// watching. A double click differs in giving no arguments, or in coming through a shortcut.
pub fn closes_on_exit() -> bool {
    let (mut processes, mut startup) = ([0; 2], STARTUPINFOW::default());
    // SAFETY: the list has room for two, and `startup` is live.
    let is_alone = unsafe {
        GetStartupInfoW(&mut startup);
        GetConsoleProcessList(processes.as_mut_ptr(), 2) == 1
    };
    let was_clicked =
        std::env::args_os().len() == 1 || startup.dwFlags & STARTF_TITLEISLINKNAME != 0;
    is_alone && was_clicked && io::stdin().is_terminal() && io::stderr().is_terminal()
}
