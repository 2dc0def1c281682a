//! Why a file gets no verdict.

use std::io;

#[derive(Debug, thiserror::Error)]
pub enum ReadError {
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error("cannot copy it to a temporary file ({0}); name a regular file, or set TMPDIR")]
    Spool(io::Error),
    #[error("it changed while it was being read; try again when it is complete")]
    Changed,
    #[error(transparent)]
    Computation(#[from] crate::error::Error),
    #[error("it is a directory; name the files in it")]
    Directory,
    #[error("it is empty, so there are no digits to read")]
    Empty,
    #[error("it is an HTML or XML page, not a digit file; download the raw file")]
    Markup,
    #[error("it is a Git LFS pointer, not the file itself; run `git lfs pull`")]
    LfsPointer,
    #[error("it is an archive or packed document ({0}); unpack it first")]
    Archive(&'static str),
    #[error("it holds binary data, neither digits as text nor a .ycd block")]
    Binary,
    #[error("it holds no recognisable digits; a fragment needs --from, and may need --base")]
    NoDigits,
    #[error("it is text that only quotes a few digits, on line {line}")]
    Quotation { line: u64 },
    #[error("its .ycd header has no usable {0}")]
    YcdField(&'static str),
    #[error("it is a truncated .ycd block: the header promises {promised} digits, it holds {held}")]
    YcdTruncated { promised: u64, held: u64 },
    #[error("its .ycd header contradicts {0}; leave that out")]
    YcdContradicts(&'static str),
}
