//! Where the limbs of a number lie: in memory, or in a scratch file when they are too many for the
//! job's [`Workspace`]. [`Limbs`] and [`LimbsMut`] borrow either kind, so most arithmetic need not
//! know.
//!
//! Arithmetic operators have no way to return an error, so a disk that fails unwinds the stack up
//! to [`catch_failure`].

mod buffer;
mod device;
mod file;
mod probe;
mod requests;
mod span;
mod stripes;
#[cfg(test)]
mod tests;
mod transfers;
mod workspace;

pub use self::buffer::{Buffer, Scratch, unspecified};
pub use self::device::{Device, ScratchFailure, ScratchFolders, Traffic, catch_failure};
pub use self::file::{PAGE_LIMBS, ScratchFile};
pub use self::probe::measure_speed;
pub use self::span::{Limbs, LimbsMut};
pub use self::transfers::{Buffering, Transfer, transfer_all};
pub use self::workspace::{MemoryLimit, Overflow, Workspace};

/// A number as rug's type `R`, or as bare limbs if it lies on the disk or is too long for GMP.
pub enum Number<R> {
    Rug(R),
    Bare(Stored),
}

/// Limbs that are owned.
pub enum Stored {
    Memory(Buffer),
    Disk(ScratchFile),
}

impl Stored {
    /// `len` limbs of no particular value, wherever the workspace puts so many.
    pub fn new(len: usize) -> Self {
        match Workspace::overflows(len).then(Workspace::overflow).flatten() {
            Some(overflow) => Self::Disk(ScratchFile::new(&overflow, len)),
            None => Self::Memory(Buffer::new(len)),
        }
    }

    /// Drops the leading zeros.
    pub fn trim(&mut self) {
        let len = self.limbs().significant().len();
        match self {
            Self::Memory(buffer) => buffer.truncate(len),
            Self::Disk(file) => file.truncate(len),
        }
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
