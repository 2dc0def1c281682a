//! Why a file gets no verdict.

use std::io;

use crate::files::ycd::BadHeader;

pub type Result<T, E = ReadError> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub enum ReadError {
    #[error(transparent)]
    Io(io::Error),
    #[error("cannot copy it to a temporary file ({0}); name a regular file, or set TMPDIR")]
    Spool(io::Error),
    #[error("it changed while it was being read; try again when it is complete")]
    Changed,
    #[error(transparent)]
    Computation(#[from] crate::error::Error),
    #[error("{name}: {cause}")]
    In { name: String, cause: Box<Self> },
    #[error("it is a directory with no .ycd blocks; name the files in it")]
    Directory,
    #[error("it is empty, so there are no digits to read")]
    Empty,
    #[error("it is an HTML or XML page whose text does not hold π's digits; download the raw file")]
    Markup,
    #[error("it is an HTML or XML page of more than the limit of {0} MiB; save its text instead")]
    LongMarkup(u64),
    #[error("it is {0}, not a digit file; save its digits as CSV or plain text")]
    Office(&'static str),
    #[error("it is a Git LFS pointer, not the file itself; run `git lfs pull`")]
    LfsPointer,
    #[error("it is an archive or packed document ({0}); unpack it first")]
    Archive(&'static str),
    #[error("it is a damaged or unreadable {kind} archive ({cause})")]
    DamagedArchive { kind: &'static str, cause: String },
    #[error(
        "it unpacks to more than the limit of {mebibytes} MiB plus {ratio} times its size, as no digits do"
    )]
    Overpacked { mebibytes: u64, ratio: u64 },
    #[error("it is a zip archive with {0}; unpack it first")]
    NotOneFile(String),
    #[error("it holds binary data, neither digits as text nor a .ycd block")]
    Binary,
    #[error(
        "it holds no recognisable digits; a fragment needs its first position, and may need --base"
    )]
    NoDigits,
    #[error("it is text that only quotes a few digits, on line {line}")]
    Quotation { line: u64 },
    #[error("its layout is in doubt at line {line}: {why}")]
    Doubt { line: u64, why: String },
    #[error("it has a whole part and a point, which contradicts --starts-at; leave that out")]
    NotAFragment,
    #[error(transparent)]
    YcdHeader(#[from] BadHeader),
    #[error("its digits are π's, but the FirstDigits of its .ycd header are not")]
    YcdFirstDigits,
    #[error("it is a truncated .ycd block: the header promises {promised} digits, it holds {held}")]
    YcdTruncated { promised: u64, held: u64 },
    #[error("its .ycd header contradicts {0}; leave that out")]
    YcdContradicts(&'static str),
    #[error("it is no .ycd block, and only those are joined; join text with cat")]
    NotABlock,
    #[error("{0}")]
    YcdSet(String),
}

impl ReadError {
    /// Names the one of several files that is at fault.
    pub(super) fn within(self, name: &str) -> Self {
        Self::In { name: name.to_owned(), cause: Box::new(self) }
    }

    /// Whether the system is to blame, and not the file's contents.
    pub fn is_systemic(&self) -> bool {
        match self {
            Self::In { cause, .. } => cause.is_systemic(),
            _ => matches!(self, Self::Io(_) | Self::Spool(_) | Self::Changed),
        }
    }
}

/// Takes out the `ReadError` that an unpacker has wrapped in an `io::Error`, if there is one.
impl From<io::Error> for ReadError {
    fn from(error: io::Error) -> Self {
        error.downcast().unwrap_or_else(Self::Io)
    }
}
