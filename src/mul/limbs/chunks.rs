//! Limbs shared among threads, with something carried from each share into the next.

use crate::mul::tuning::{self, LIMBS_PER_TASK};
use crate::system::threads;

/// Cuts at the multiples of `len`, in limbs that are numbered from `first`.
#[derive(Clone, Copy)]
pub struct ParallelChunks {
    pub first: usize,
    pub len: usize,
}

impl ParallelChunks {
    /// For a pass of a few operations on each limb.
    pub fn linear() -> Self {
        Self { first: 0, len: tuning::task_size(LIMBS_PER_TASK) }
    }

    /// Runs `task(number of its first limb, share)`, which returns what its share carries out.
    /// `absorb(limbs, incoming, own)` adds a carry to some limbs, and returns what they then carry.
    pub fn carry<C: Send>(
        self,
        limbs: &mut [u64],
        task: &(impl Fn(usize, &mut [u64]) -> C + Sync),
        absorb: &(impl Fn(&mut [u64], C, C) -> C + Sync),
    ) -> C {
        let Self { first, len } = self;
        let shares = first / len..(first + limbs.len()).div_ceil(len);
        if shares.len() < 2 || threads::team_size() == 1 {
            return task(first, limbs);
        }
        let middle = shares.start.midpoint(shares.end) * len;
        let (low, high) = limbs.split_at_mut(middle - first);
        let (incoming, own) = threads::join(
            true,
            || self.carry(low, task, absorb),
            || Self { first: middle, len }.carry(high, task, absorb),
        );
        absorb(high, incoming, own)
    }

    /// The same, where nothing is carried.
    pub fn for_each(self, limbs: &mut [u64], task: impl Fn(usize, &mut [u64]) + Sync) {
        self.carry(limbs, &task, &|_, (), ()| ());
    }
}
