//! Everything that can stop a computation.

use std::path::PathBuf;
use std::{fmt, io};

/// Why no digits were returned.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// No algorithm or back end has this name.
    #[error("no {kind} is called {name:?}; {advice}")]
    #[non_exhaustive]
    UnknownName {
        /// What was being named.
        kind: &'static str,
        /// The name as it was given.
        name: String,
        /// The nearest name, or else all of them.
        advice: String,
    },
    /// A number is past a stated limit.
    #[error("{what} must be from {least} to {most}, not {given}")]
    #[non_exhaustive]
    OutOfRange {
        /// What the number counts.
        what: &'static str,
        /// The number as it was given.
        given: u64,
        /// The smallest that is allowed.
        least: u64,
        /// The largest that is allowed.
        most: u64,
    },
    /// The CPU lacks the instructions that a back end needs.
    #[error("this CPU cannot run the {name} back end; use auto")]
    #[non_exhaustive]
    MissingBackend {
        /// The back end's name.
        name: &'static str,
    },
    /// The system would not start the worker threads.
    #[error("cannot start threads ({cause}); ask for fewer")]
    #[non_exhaustive]
    NoThreads {
        /// What the system said.
        cause: String,
    },
    /// A result failed a check, which points to faulty hardware.
    #[error("wrong digits: the check of {stage} failed; suspect the hardware")]
    #[non_exhaustive]
    FailedCheck {
        /// Where the fault lies.
        stage: Stage,
    },
    /// The work folder cannot be used. Only the command line has one, so the library's public
    /// functions never return this.
    #[doc(hidden)]
    #[error(transparent)]
    Folder(#[from] FolderError),
}

/// Why a run cannot go on in its work folder.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum FolderError {
    #[error(
        "{} holds another job, `{job}`; finish that, remove its pidigits.* files, or name another --work-dir",
        folder.display()
    )]
    OtherJob { folder: PathBuf, job: String },
    #[error(
        "{} is in format {version}, which is newer than this pidigits; upgrade, or name another --work-dir",
        folder.display()
    )]
    NewerFormat { folder: PathBuf, version: u64 },
    #[error("another process is using {}; wait for it, or name another --work-dir", folder.display())]
    Busy { folder: PathBuf },
    #[error("cannot {action} {}: {cause}", path.display())]
    Disk { action: &'static str, path: PathBuf, kind: io::ErrorKind, cause: String },
    #[error("wrong digits: the check of {stage} keeps failing in {maker}; suspect the hardware")]
    Unreliable { stage: Stage, maker: String },
    #[error("{algorithm} is no series, so it cannot be split; leave out --part, or use chudnovsky")]
    Indivisible { algorithm: &'static str },
}

impl FolderError {
    /// A function for `map_err`, which reports an I/O error as a failure to do `action` to `path`.
    pub fn disk(action: &'static str, path: PathBuf) -> impl FnOnce(io::Error) -> Error {
        move |cause| {
            Self::Disk { action, path, kind: cause.kind(), cause: cause.to_string() }.into()
        }
    }
}

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Passes `given` through if it lies in `range`.
pub fn within(what: &'static str, given: u64, range: std::ops::RangeInclusive<u64>) -> Result<u64> {
    if range.contains(&given) {
        return Ok(given);
    }
    let (least, most) = range.into_inner();
    Err(Error::OutOfRange { what, given, least, most })
}

/// A stretch of a computation that one check covers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Stage {
    /// The series or iteration, where an error spreads to the last bits.
    Algorithm,
    /// The last products and additions, where an error stays local.
    FinalArithmetic,
    /// The conversion from binary to digits.
    Conversion,
    /// The digits on their way out.
    Output,
}

impl fmt::Display for Stage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Algorithm => "the algorithm",
            Self::FinalArithmetic => "the final arithmetic",
            Self::Conversion => "the radix conversion",
            Self::Output => "the output",
        })
    }
}

impl Stage {
    /// Turns the verdict of a check of this stage into its error.
    pub(crate) fn confirm(self, is_right: bool) -> Result<()> {
        is_right.then_some(()).ok_or(Error::FailedCheck { stage: self })
    }
}
