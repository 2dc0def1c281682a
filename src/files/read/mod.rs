//! Reads digits from files as people have them.
//!
//! Opening a file looks only at its start: which base, which position, which layout. A scan then
//! reads it a bounded run at a time, so its digits are never all in memory.
//!
//! From the bottom up: `source` gives a file's bytes, unpacked; `text` and `set` find the digits in
//! them; `file` hides which of the two it is; `check` and `audit` compare the digits with π's.

mod audit;
mod check;
mod contents;
mod error;
mod file;
mod markup;
mod open;
mod set;
mod slips;
mod sniff;
mod source;
mod text;
mod unpack;

pub use audit::{Audit, audit};
pub use check::{Check, LOOKAHEAD, Mismatch, Verdict};
pub use contents::{Aside, AsideKind, Contents, Hints, Place, STRAY, Spot, Summary, WrongCounter};
pub use error::ReadError;
pub use file::DigitFile;

#[cfg(test)]
mod tests;
