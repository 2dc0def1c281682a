//! How much memory the arithmetic of a job may take, and where the rest goes.
//!
//! The operators of a ball take no argument for this, so that the algorithms read like their
//! formulas. Instead, every thread of a job's team knows the job's workspace.

use std::cell::RefCell;
use std::ffi::c_long;
use std::sync::Arc;

use super::Device;
use crate::error::Result;
use crate::system::threads::Team;

/// The most limbs of any number or product that GMP and MPFR are given. They count limbs in a C
/// `int`, and bits in a `long`, which has only 32 bits on Windows. This is half of what both allow,
/// since the two libraries round some sizes up.
const LONGEST_FOR_GMP: usize = if c_long::BITS < 64 { 1 << 24 } else { 1 << 30 };

thread_local! {
    static CURRENT: RefCell<Workspace> = const { RefCell::new(Workspace::UNLIMITED) };
}

/// The limits that a team of threads works within.
#[derive(Clone)]
pub struct Workspace {
    /// What a product may take besides its factors and its result. Products that run side by side
    /// share this.
    pub scratch: MemoryLimit,
    pub overflow: Option<Overflow>,
    /// A number of more limbs is not one of rug's, and a product of more is not left to GMP.
    pub longest_for_gmp: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MemoryLimit {
    /// Everything is done by the quickest method, whatever memory that takes.
    Unlimited,
    Bytes(usize),
}

/// The disks that take what memory cannot.
#[derive(Clone)]
pub struct Overflow {
    pub device: Arc<Device>,
    /// Numbers of more limbs lie on the disk.
    pub longest_in_memory: usize,
    /// A product reads its factors more often if that keeps its scratch files below this.
    pub scratch_file_bytes: u64,
    /// The nominal seconds of one thread's arithmetic that the team could do while it waits for a
    /// byte to be read or written. Only estimates of time use this.
    pub seconds_per_byte: f64,
}

impl MemoryLimit {
    pub fn allows(self, bytes: usize) -> bool {
        self.less(bytes).is_some()
    }

    /// What is left when `bytes` are taken, if so many can be.
    pub fn less(self, bytes: usize) -> Option<Self> {
        match self {
            Self::Unlimited => Some(self),
            Self::Bytes(limit) => limit.checked_sub(bytes).map(Self::Bytes),
        }
    }
}

impl Workspace {
    pub const UNLIMITED: Self =
        Self { scratch: MemoryLimit::Unlimited, overflow: None, longest_for_gmp: LONGEST_FOR_GMP };

    /// Sends small numbers down the paths of large ones.
    #[cfg(test)]
    pub fn tiny(longest_in_memory: usize, scratch_bytes: usize) -> Self {
        let device = Arc::new(Device::cached(2, u64::MAX));
        let scratch_file_bytes = (scratch_bytes as u64).saturating_mul(4);
        let overflow =
            Overflow { device, longest_in_memory, scratch_file_bytes, seconds_per_byte: 1e-9 };
        Self {
            scratch: MemoryLimit::Bytes(scratch_bytes),
            overflow: Some(overflow),
            ..Self::UNLIMITED
        }
    }

    /// A team whose arithmetic keeps to this workspace.
    pub fn team(self, threads: usize) -> Result<Team> {
        Team::within(threads, move |work| {
            let _former = Former(CURRENT.replace(self.clone()));
            work();
        })
    }

    /// The scratch memory that a product may take in the caller's team.
    pub fn scratch() -> MemoryLimit {
        CURRENT.with_borrow(|current| current.scratch)
    }

    /// Whether the caller's team may spend memory freely to save time.
    pub fn is_unlimited() -> bool {
        Self::scratch() == MemoryLimit::Unlimited
    }

    /// What a product's scratch files should stay below, if the caller's team has a disk.
    pub fn scratch_file_bytes() -> Option<u64> {
        CURRENT.with_borrow(|current| current.overflow.as_ref().map(|it| it.scratch_file_bytes))
    }

    pub fn overflow() -> Option<Overflow> {
        CURRENT.with_borrow(|current| current.overflow.clone())
    }

    /// Whether a number of `len` limbs goes to the disk.
    pub fn overflows(len: usize) -> bool {
        CURRENT.with_borrow(|current| {
            let overflow = current.overflow.as_ref();
            overflow.is_some_and(|it| len > it.longest_in_memory)
        })
    }

    /// The most limbs that GMP may be given in the caller's team.
    pub fn longest_for_gmp() -> usize {
        CURRENT.with_borrow(|current| current.longest_for_gmp)
    }

    /// Whether a number of `len` limbs is one of rug's: in memory, and short enough for GMP.
    pub fn suits_rug(len: usize) -> bool {
        len <= Self::longest_for_gmp() && !Self::overflows(len)
    }
}

/// The workspace that a thread had before. Dropping it puts that back, after a panic too.
struct Former(Workspace);

impl Drop for Former {
    fn drop(&mut self) {
        CURRENT.set(self.0.clone());
    }
}

#[cfg(test)]
mod tests {
    use std::panic::{self, AssertUnwindSafe};
    use std::sync::{Barrier, OnceLock};
    use std::thread;
    use std::time::Duration;

    use super::MemoryLimit::{Bytes, Unlimited};
    use super::*;
    use crate::system::threads::{alone, map, team_size};

    fn team(threads: usize, scratch_bytes: usize) -> Team {
        Workspace::tiny(1, scratch_bytes).team(threads).unwrap()
    }

    fn membership() -> (usize, MemoryLimit) {
        (team_size(), Workspace::scratch())
    }

    #[test]
    fn every_thread_reads_the_workspace() {
        for threads in [1, 3] {
            let all_arrived = Barrier::new(threads);
            let look = |_| {
                all_arrived.wait();
                membership()
            };
            let seen = team(threads, 7).run(|| map(0..threads, look));
            assert_eq!(seen, vec![(threads, Bytes(7)); threads]);
            assert_eq!(membership(), (1, Unlimited));
        }
        assert!(Team::new(3).unwrap().run(Workspace::is_unlimited));
    }

    #[test]
    fn the_workspace_ends_with_its_team() {
        let workspace = Workspace::tiny(1, 7);
        let device = workspace.overflow.clone().unwrap().device;
        workspace.team(3).unwrap().run(|| ());
        // The workers outlive their team by a moment.
        crate::system::threads::wait_until(Duration::from_secs(60), || {
            Arc::strong_count(&device) == 1
        });
        assert_eq!(Arc::strong_count(&device), 1);
    }

    #[test]
    fn a_team_within_a_team_leaves_it_as_it_was_even_after_a_panic() {
        for (outer, inner) in [(1, 1), (1, 3), (2, 1), (2, 3)] {
            team(outer, 7).run(|| {
                let inner_team = team(inner, 8);
                assert_eq!(inner_team.run(membership), (inner, Bytes(8)));
                let fail = || inner_team.run(|| panic::resume_unwind(Box::new("lost")));
                let payload = panic::catch_unwind::<_, ()>(AssertUnwindSafe(fail)).unwrap_err();
                assert_eq!(payload.downcast_ref(), Some(&"lost"));
                assert_eq!(membership(), (outer, Bytes(7)));
            });
        }
    }

    #[test]
    fn an_initialiser_that_works_alone_keeps_its_tasks_and_the_workspace() {
        let table = OnceLock::new();
        let fill = || alone(|| map(0..64, |_| (thread::current().id(), membership())));
        let sizes = team(3, 7).run(|| {
            map(0..64, |_| {
                table.get_or_init(fill);
                team_size()
            })
        });
        let table = table.get().unwrap();
        assert_eq!(*table, [(table[0].0, (1, Bytes(7))); 64]);
        assert_eq!(sizes, [3; 64]);
    }
}
