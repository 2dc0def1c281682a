//! The size of each worker's block in the memory and cache tests.

use super::block::STRIP_BYTES;
use super::protocol::BlockSize;
use super::setup::Setup;
use crate::system::cpu::Cpu;

const MIB: u64 = 1 << 20;
/// What the processes take besides the blocks. Most of it is the program's code, of which the
/// kernel maps more or less, as the page cache holds it. These are close figures, because nearly
/// all the memory that is asked for should be under test.
const SUPERVISOR_BYTES: u64 = 12 * MIB;
const WORKER_BYTES: u64 = 8 * MIB;
const THREAD_BYTES: u64 = MIB / 8;
/// A thread's share of a block for the memory test is whole huge pages, so that no part of a page
/// is resident but not under test.
const SHARE_UNIT: u64 = 2 * MIB;
/// A thread's share for the cache test, if the system does not tell the size of the cache.
const SAFE_CACHE_BYTES: u64 = 128 << 10;
/// A round of the cache test passes over so many bytes on each thread.
const CACHE_ROUND_BYTES: u64 = 256 * MIB;

impl Setup {
    /// The largest block with which all the processes together stay within `bytes`, if any does.
    pub fn block_within(&self, bytes: u64) -> Option<BlockSize> {
        let each = bytes.checked_sub(self.memory_with_blocks_of(0))? / self.workers() as u64;
        let bytes = each - each % self.least_block_bytes();
        (bytes > 0).then_some(BlockSize { bytes, passes: 1 })
    }

    /// A block that takes half of the cache that each CPU has to itself, on the CPU that has least.
    pub fn block_in_cache(&self, describe: impl Fn(usize) -> Cpu) -> BlockSize {
        let half = |cpu| describe(cpu).own_cache_bytes.map_or(SAFE_CACHE_BYTES, |it| it / 2);
        let share = self.cpus.iter().map(half).min().unwrap_or(SAFE_CACHE_BYTES);
        let share = (share / STRIP_BYTES as u64).max(1) * STRIP_BYTES as u64;
        BlockSize { bytes: share * self.threads as u64, passes: CACHE_ROUND_BYTES.div_ceil(share) }
    }

    /// The least block for the memory test.
    pub fn least_block_bytes(&self) -> u64 {
        SHARE_UNIT * self.threads as u64
    }

    /// The peak of all the processes together.
    pub fn memory_with_blocks_of(&self, bytes: u64) -> u64 {
        let worker = bytes + WORKER_BYTES + THREAD_BYTES * self.threads as u64;
        SUPERVISOR_BYTES + self.workers() as u64 * worker
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stress::setup::StressMode::{All, Cycle, Shared};
    use crate::stress::setup::tests::{on_cpus, request};

    #[test]
    fn the_blocks_nearly_fill_the_memory_and_the_least_that_is_advised_will_do() {
        for (mode, cpus) in [(All, 1), (All, 16), (Cycle, 4), (Shared, 6)] {
            let setup = on_cpus(request(mode), cpus);
            for bytes in [4 << 30, 100_000_000_000] {
                let block = setup.block_within(bytes).unwrap().bytes;
                assert!(setup.memory_with_blocks_of(block) <= bytes);
                assert!(block * setup.workers() as u64 >= bytes / 100 * 95, "{mode:?}");
            }
            let least = setup.memory_with_blocks_of(setup.least_block_bytes());
            assert!(setup.block_within(least).is_some() && setup.block_within(least - 1).is_none());
        }
    }

    #[test]
    fn the_cache_test_fits_in_the_smallest_cache() {
        let describe =
            |cpu| Cpu { own_cache_bytes: Some([1280 << 10, 512 << 10][cpu]), ..Cpu::default() };
        let block = |mode| on_cpus(request(mode), 2).block_in_cache(describe);
        assert_eq!(block(All), BlockSize { bytes: 256 << 10, passes: 1024 });
        assert_eq!(block(Shared).bytes, 512 << 10);
    }
}
