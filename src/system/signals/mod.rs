//! Requests from outside that the process should end, and removing its temporary files when it
//! does.

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod platform;
mod temporary;

pub use self::platform::{Interruption, die_of_memory_faults, install_handlers};
pub use self::temporary::{RemovedOnSignal, remove_temporary_files};

/// A request that the process should end. On every system it is reported by its POSIX number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(into = "u8")]
pub enum Signal {
    /// The terminal has been closed.
    HangUp = 1,
    /// Someone has pressed Ctrl-C.
    Interrupt = 2,
    /// Another program asks, such as a batch system.
    Terminate = 15,
}

impl From<Signal> for u8 {
    fn from(signal: Signal) -> Self {
        signal as Self
    }
}
