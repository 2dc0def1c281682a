//! The terminal or console window in which the program runs.

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod platform;

pub use self::platform::{closes_on_exit, obeys_escapes};
