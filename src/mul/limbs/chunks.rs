//! A pass over limbs that threads make chunk by chunk, with a carry from each chunk into the next.
//!
//! Each chunk is done as if nothing were carried into it. The carries are added afterwards, which
//! is cheap because one seldom goes past a limb or two.

use crate::mul::tuning::{self, LIMBS_PER_TASK};
use crate::system::threads;

/// Where a slice of limbs may be cut between threads: at the indices that are multiples of `len`.
#[derive(Clone, Copy)]
pub struct ParallelChunks {
    /// The index of the slice's first limb in the whole number.
    pub first: usize,
    pub len: usize,
}

impl ParallelChunks {
    /// The chunks for a pass of a few operations on each limb.
    pub fn linear() -> Self {
        Self { first: 0, len: tuning::task_size(LIMBS_PER_TASK) }
    }

    /// Calls `task(index of the first limb, chunk)` on each chunk, and returns the carry out of the
    /// last. A lone thread takes all the limbs as one chunk.
    ///
    /// `task` returns the carry out of its chunk. `absorb(limbs, incoming, own)` adds the carry
    /// `incoming` to some finished limbs, whose own carry out was `own`, and returns their whole
    /// carry out.
    pub fn carry<C: Send>(
        self,
        limbs: &mut [u64],
        task: &(impl Fn(usize, &mut [u64]) -> C + Sync),
        absorb: &(impl Fn(&mut [u64], C, C) -> C + Sync),
    ) -> C {
        let Self { first, len } = self;
        let chunks = first / len..(first + limbs.len()).div_ceil(len);
        if chunks.len() < 2 || threads::team_size() == 1 {
            return task(first, limbs);
        }
        let middle = chunks.start.midpoint(chunks.end) * len;
        let (low, high) = limbs.split_at_mut(middle - first);
        let (incoming, own) = threads::join(
            true,
            || self.carry(low, task, absorb),
            || Self { first: middle, len }.carry(high, task, absorb),
        );
        absorb(high, incoming, own)
    }

    /// Calls `task(index of the first limb, chunk)` on each chunk, for a pass that has no carries.
    pub fn for_each(self, limbs: &mut [u64], task: impl Fn(usize, &mut [u64]) + Sync) {
        self.carry(limbs, &task, &|_, (), ()| ());
    }
}
