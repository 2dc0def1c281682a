//! The work folder, where a long run keeps its checkpoints and the parts of a job meet.
//!
//! A checkpoint is one or more *pieces*. Each is a file that never changes, and states a
//! mathematical fact about its job. This module keeps them safe; what they say is the business of
//! the layers above. docs/long-runs.md gives the format.

mod cover;
mod disk;
#[cfg(test)]
pub mod fake;
mod files;
mod folder;
mod name;
mod notice;
mod numbers;
mod opening;
mod part;
mod partial;
mod piece;
mod ranges;
mod redo;
#[cfg(test)]
mod tests;

pub use self::cover::{Cover, StoredRange, lies_in};
pub use self::disk::Directory;
pub use self::folder::Folder;
pub use self::name::{JobName, Key};
pub use self::notice::Notice;
pub use self::opening::{Role, Settings};
pub use self::part::{Part, Partition};
pub use self::piece::{Checked, Origin, PIECE_HEAD_BYTES, Reader, Writer, digest};
pub use self::ranges::RangeSum;
pub use self::redo::confirm;
