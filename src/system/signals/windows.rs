//! The console's control events, which are Windows's signals. `unix.rs` describes each function.
//!
//! Windows calls the handler on a new thread, while the others go on.

#![allow(unsafe_code)]

use std::ffi::c_int;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU32};

use windows_sys::Win32::Foundation::TRUE;
use windows_sys::Win32::System::Console::{
    CTRL_BREAK_EVENT, CTRL_C_EVENT, CTRL_CLOSE_EVENT, SetConsoleCtrlHandler,
};
use windows_sys::Win32::System::Diagnostics::Debug::{
    SEM_FAILCRITICALERRORS, SEM_NOGPFAULTERRORBOX, SetErrorMode,
};
use windows_sys::core::BOOL;

use super::Signal;
use super::temporary::remove_temporary_files;
use crate::system::process::exit_at_once;

/// Whether an [`Interruption`] notes the events.
static IS_LISTENING: AtomicBool = AtomicBool::new(false);
/// One more than the latest event that it has noted, or 0.
static NOTED: AtomicU32 = AtomicU32::new(0);

/// The other events are a log-off and a shutdown.
fn signal_of(event: u32) -> Signal {
    match event {
        CTRL_C_EVENT | CTRL_BREAK_EVENT => Signal::Interrupt,
        CTRL_CLOSE_EVENT => Signal::HangUp,
        _ => Signal::Terminate,
    }
}

/// If the parent has had Ctrl-C ignored, Windows does not call the handler for it.
pub fn install_handlers() {
    // SAFETY: the handler is a function, and so lasts as long as the process.
    unsafe { SetConsoleCtrlHandler(Some(handle), TRUE) };
    for number in [SIGABRT, SIGFPE] {
        // SAFETY: this handler, too, is a function.
        unsafe { signal(number, crash) };
    }
}

/// GMP and MPFR raise these two signals of the C runtime when they find their data corrupt.
const SIGABRT: c_int = 22;
const SIGFPE: c_int = 8;

unsafe extern "C" {
    fn signal(number: c_int, handler: extern "C" fn(c_int)) -> usize;
}

/// The C runtime would exit with 3, which is our code for a refusal by the system. Rust's `abort`
/// ends the process with the status of a crash.
extern "C" fn crash(_: c_int) {
    remove_temporary_files();
    std::process::abort()
}

/// Windows's own handler would end the process with a status of its own. This one gives the exit
/// code that a Unix shell shows.
extern "system" fn handle(event: u32) -> BOOL {
    let signal = signal_of(event);
    if !IS_LISTENING.load(SeqCst) {
        remove_temporary_files();
        exit_at_once(128 + u8::from(signal));
    }
    NOTED.store(event + 1, SeqCst);
    // After any other event, Windows ends the process when the handler returns, or else in about
    // five seconds. The main thread gets that time to end in its own way.
    if signal != Signal::Interrupt {
        std::thread::sleep(std::time::Duration::MAX);
    }
    TRUE
}

pub struct Interruption(());

impl Interruption {
    pub fn listen() -> Self {
        IS_LISTENING.store(true, SeqCst);
        Self(())
    }

    pub fn signal(&self) -> Option<Signal> {
        NOTED.load(SeqCst).checked_sub(1).map(signal_of)
    }
}

/// A crash would otherwise wait for someone to close a dialog box, and look like a hang.
pub fn die_of_memory_faults() {
    // SAFETY: it only sets flags.
    unsafe { SetErrorMode(SEM_FAILCRITICALERRORS | SEM_NOGPFAULTERRORBOX) };
}
