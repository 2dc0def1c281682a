//! Where the limbs of a number lie: in memory, or in a scratch file when they are too many for the
//! job's [`Workspace`]. [`Limbs`] and [`LimbsMut`] borrow either kind, so most arithmetic need not
//! know.
//!
//! Arithmetic operators have no way to return an error, so a disk that fails unwinds the stack up
//! to [`catch_failure`].

mod buffer;
mod device;
mod file;
mod span;
#[cfg(test)]
mod tests;
mod transfers;
mod workspace;

pub use self::buffer::{Buffer, Scratch, unspecified};
pub use self::device::{Device, ScratchFailure, catch_failure};
pub use self::file::{PAGE_LIMBS, ScratchFile};
pub use self::span::{Limbs, LimbsMut};
pub use self::transfers::{Buffering, Transfer, transfer_all};
pub use self::workspace::{MemoryLimit, Overflow, Workspace};

/// Limbs that are owned: by an `M` in memory, or by a file.
pub enum Stored<M = Buffer> {
    Memory(M),
    Disk(ScratchFile),
}

impl Stored {
    /// `len` limbs of no particular value, wherever the workspace puts so many.
    pub fn new(len: usize) -> Self {
        Workspace::file_for(len).map_or_else(|| Self::Memory(Buffer::new(len)), Self::Disk)
    }

    pub fn limbs(&self) -> Limbs<'_> {
        match self {
            Self::Memory(buffer) => Limbs::Memory(buffer),
            Self::Disk(file) => file.limbs(),
        }
    }

    pub fn limbs_mut(&mut self) -> LimbsMut<'_> {
        match self {
            Self::Memory(buffer) => LimbsMut::Memory(buffer),
            Self::Disk(file) => file.limbs_mut(),
        }
    }
}
