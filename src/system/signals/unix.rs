//! Signals on Unix. A fatal one removes the temporary files before the process dies.
//!
//! The handler does the work itself, so it needs no thread, and acts at once whether the program
//! is computing or blocked. Every command needs it: the first process of a container is sent only
//! the signals that it has a handler for.

#![allow(unsafe_code)]

use std::ffi::c_int;
use std::sync::atomic::AtomicI32;
use std::sync::atomic::Ordering::SeqCst;
use std::{mem, ptr};

use super::Signal;
use super::temporary::remove_temporary_files;

/// The signals that end the process, and after which it still cleans up.
const FATAL: [c_int; 6] =
    [libc::SIGINT, libc::SIGTERM, libc::SIGHUP, libc::SIGQUIT, libc::SIGXCPU, libc::SIGABRT];

/// The latest signal that an [`Interruption`] has noted, or 0.
static NOTED: AtomicI32 = AtomicI32::new(0);

/// Has each fatal signal remove the temporary files, unless it is handled already or ignored, as
/// under `nohup`. Also makes a write past `ulimit -f` fail like any other, and not kill the
/// process.
pub fn install_handlers() {
    for signal in FATAL.into_iter().filter(|&signal| disposition(signal) == libc::SIG_DFL) {
        handle(signal, die, libc::SA_NODEFER);
    }
    // SAFETY: ignoring a signal runs no code.
    unsafe { libc::signal(libc::SIGXFSZ, libc::SIG_IGN) };
}

/// Notes the signals that ask the process to end, so that it can end in its own way.
pub struct Interruption(());

impl Interruption {
    /// From now on SIGINT, SIGTERM and SIGHUP no longer end the process by themselves.
    pub fn listen() -> Self {
        extern "C" fn note(signal: c_int) {
            NOTED.store(signal, SeqCst);
        }
        // Under `nohup` SIGHUP is ignored, and must stay so.
        let hang_up = (disposition(libc::SIGHUP) != libc::SIG_IGN).then_some(libc::SIGHUP);
        for signal in [libc::SIGINT, libc::SIGTERM].into_iter().chain(hang_up) {
            handle(signal, note, libc::SA_RESTART);
        }
        Self(())
    }

    /// The latest signal that has come, if any has.
    pub fn signal(&self) -> Option<Signal> {
        let noted = NOTED.load(SeqCst);
        [Signal::HangUp, Signal::Interrupt, Signal::Terminate]
            .into_iter()
            .find(|&it| it as c_int == noted)
    }
}

/// Replaces whatever handler `signal` had. The new one must be async-signal-safe.
fn handle(signal: c_int, handler: extern "C" fn(c_int), flags: c_int) {
    // SAFETY: all zeros is a valid `sigaction`, and both handlers in this file are
    // async-signal-safe.
    unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        action.sa_sigaction = handler as libc::sighandler_t;
        action.sa_flags = flags;
        libc::sigaction(signal, &action, ptr::null_mut());
    }
}

/// What `signal` does at present: `SIG_DFL`, `SIG_IGN` or the address of a handler.
fn disposition(signal: c_int) -> libc::sighandler_t {
    // SAFETY: all zeros is a valid `sigaction`, and with no new action the call only asks.
    unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        libc::sigaction(signal, ptr::null(), &mut action);
        action.sa_sigaction
    }
}

/// Dies by the signal itself, which is what tells a shell to stop its loop too.
extern "C" fn die(signal: c_int) {
    remove_temporary_files();
    // SAFETY: these three are async-signal-safe, and take no pointers.
    unsafe {
        libc::signal(signal, libc::SIG_DFL);
        libc::raise(signal);
        // The first process of a container is immune to that.
        libc::_exit(128 + signal);
    }
}

/// Makes sure that every report of a memory fault kills the process.
///
/// Rust's handler for stack overflows returns, and counts on the faulting instruction to fault
/// again. That would swallow a signal that no instruction raised, such as a report of poisoned
/// memory.
pub fn die_of_memory_faults() {
    for signal in [libc::SIGSEGV, libc::SIGBUS] {
        // SAFETY: the default action runs no code of ours.
        unsafe { libc::signal(signal, libc::SIG_DFL) };
    }
}
