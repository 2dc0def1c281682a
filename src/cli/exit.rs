//! How a command ends: its exit code, and one line on stderr if it failed.
//!
//! A command returns `anyhow::Result<Status>`. An error means that the system said no, unless it
//! was made by [`usage`] or [`wrong_digits`], or is the library's [`Error`]. It is printed with its
//! causes as one line, control characters escaped.

use std::io::{self, Write};
use std::panic::{self, AssertUnwindSafe};
use std::process::ExitCode;
use std::sync::OnceLock;

use anyhow::Result;

use super::text;
use crate::error::{Error, FolderError};
use crate::system::process;
use crate::system::signals::{self, Signal};

/// The meaning of an exit code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Success,
    /// A mismatch, a failed check or a hardware fault, and nothing else.
    WrongDigits,
    /// Bad usage, a request past a limit, or a file without digits.
    Usage,
    /// The system said no.
    System,
    /// A sequence was not found.
    NotFound,
    /// Ended by a signal. As in a shell, the code is 128 more than its number.
    Signal(Signal),
}

impl Status {
    pub fn code(self) -> u8 {
        match self {
            Self::Success => 0,
            Self::WrongDigits => 1,
            Self::Usage => 2,
            Self::System => 3,
            Self::NotFound => 4,
            Self::Signal(signal) => 128 + u8::from(signal),
        }
    }

    /// Combines a command's verdict with the result of `printing` it. A closed pipe leaves the
    /// verdict as it is. Any other failure to print replaces it, unless it is wrong digits.
    pub fn after(self, printing: Result<()>) -> Result<Self> {
        match printing {
            Err(error) if self == Self::WrongDigits => {
                complain(&error);
                Ok(self)
            }
            Err(error) if !is_closed_pipe(&error) => Err(error),
            _ => Ok(self),
        }
    }

    fn of(error: &anyhow::Error) -> Self {
        if let Some(failure) = error.downcast_ref::<StatusError>() {
            return failure.status;
        }
        match error.chain().find_map(|cause| cause.downcast_ref::<Error>()) {
            Some(Error::FailedCheck { .. }) => Self::WrongDigits,
            Some(Error::NoThreads { .. }) => Self::System,
            Some(Error::Folder(FolderError::Unreliable { .. })) => Self::WrongDigits,
            Some(Error::Folder(FolderError::Busy { .. } | FolderError::Disk { .. })) => {
                Self::System
            }
            Some(_) => Self::Usage,
            None if is_closed_pipe(error) => Self::Success,
            None => Self::System,
        }
    }
}

/// An error that says which status it exits with.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
struct StatusError {
    status: Status,
    message: String,
}

/// An error that exits with 2.
pub fn usage(message: impl ToString) -> anyhow::Error {
    StatusError { status: Status::Usage, message: message.to_string() }.into()
}

/// An error that exits with 1.
pub fn wrong_digits(message: impl ToString) -> anyhow::Error {
    StatusError { status: Status::WrongDigits, message: message.to_string() }.into()
}

pub fn is_closed_pipe(error: &anyhow::Error) -> bool {
    let mut causes = error.chain().filter_map(|cause| cause.downcast_ref::<io::Error>());
    causes.any(|cause| cause.kind() == io::ErrorKind::BrokenPipe)
}

/// Prints `error`, unless it is only a closed pipe, and returns what it means.
pub fn complain(error: &anyhow::Error) -> Status {
    let status = Status::of(error);
    if status != Status::Success {
        text::note(format_args!("pidigits: {}", text::escape(&format!("{error:#}"))));
    }
    status
}

/// Prints the error of a command that failed, and gives the exit code of the process.
pub fn conclude(outcome: Result<Status>) -> ExitCode {
    outcome.unwrap_or_else(|error| complain(&error)).code().into()
}

/// Ends the process when an allocation has failed, without allocating. GMP's allocator cannot fail
/// in any other way.
pub fn out_of_memory(bytes: usize) -> ! {
    // The lock is never released, so that only one of several threads prints.
    let mut stderr = io::stderr().lock();
    let mebibytes = bytes.div_ceil(1 << 20);
    _ = writeln!(
        stderr,
        "pidigits: out of memory, asking for {mebibytes} MiB more; try fewer digits"
    );
    signals::remove_temporary_files();
    process::exit_at_once(Status::System.code())
}

/// A panic, as an error.
#[derive(Debug, thiserror::Error)]
#[error("internal error ({0}); this is a bug, or else faulty hardware")]
pub struct Panic(pub &'static str);

static FIRST_PANIC: OnceLock<String> = OnceLock::new();

/// Keeps a panic's message for [`catch_panic`] instead of printing it.
pub fn silence_panics() {
    panic::set_hook(Box::new(|panic| {
        let payload = panic.payload();
        let formatted = payload.downcast_ref::<String>().map(String::as_str);
        let message = formatted.or(payload.downcast_ref::<&str>().copied()).unwrap_or_default();
        let message = message.lines().next().unwrap_or_default();
        let place = panic.location().map(|at| format!(" at {}:{}", at.file(), at.line()));
        FIRST_PANIC.get_or_init(|| format!("{message}{}", place.unwrap_or_default()));
    }));
}

/// Does `work`, and turns a panic into the error [`Panic`], with the message of the first panic.
pub fn catch_panic<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    panic::catch_unwind(AssertUnwindSafe(work))
        .unwrap_or_else(|_| Err(Panic(FIRST_PANIC.get().map_or("", String::as_str)).into()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::Stage;

    fn closed_pipe() -> anyhow::Error {
        anyhow::Error::from(io::Error::from(io::ErrorKind::BrokenPipe)).context("cannot write")
    }

    #[test]
    fn an_error_keeps_its_exit_code_under_context() {
        let code = |error: anyhow::Error| Status::of(&error.context("while testing")).code();
        assert_eq!(code(closed_pipe()), 0);
        assert_eq!(code(wrong_digits("no")), 1);
        assert_eq!(code(Error::FailedCheck { stage: Stage::Output }.into()), 1);
        assert_eq!(code(usage("no")), 2);
        assert_eq!(code(Error::MissingBackend { name: "avx2" }.into()), 2);
        assert_eq!(code(io::Error::from(io::ErrorKind::StorageFull).into()), 3);
        assert_eq!(code(catch_panic::<()>(|| panic!("on purpose")).unwrap_err()), 3);
    }

    #[test]
    fn a_verdict_outlives_a_closed_pipe() {
        for verdict in [Status::Success, Status::WrongDigits, Status::System] {
            assert_eq!(verdict.after(Err(closed_pipe())).unwrap(), verdict);
        }
        assert!(Status::Success.after(Err(anyhow::anyhow!("disk full"))).is_err());
    }
}
