//! How fast some scratch folders are, by a short trial that leaves nothing behind.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::device::{Device, ScratchFolders, catch_failure};
use super::file::ScratchFile;
use super::workspace::Overflow;

/// No further trial is begun after this time. Each is twice as long as the one before.
const MOST_TIME: Duration = Duration::from_millis(150);
const FIRST_LIMBS: usize = 1 << 15;
/// The most limbs that a trial holds in memory.
const MOST_CHUNK_LIMBS: usize = 1 << 21;

/// The bytes a second at which the `folders` together are written and read, by a job that keeps
/// `longest_in_memory` limbs in memory. The trial's file has at most `most_bytes`. `None` if the
/// folders fail.
pub fn measure_speed(
    folders: ScratchFolders,
    longest_in_memory: usize,
    most_bytes: u64,
) -> Option<f64> {
    let overflow = Overflow {
        device: Arc::new(Device::new(folders)),
        longest_in_memory: longest_in_memory.min(MOST_CHUNK_LIMBS),
        scratch_file_bytes: 0,
        seconds_per_byte: 0.0,
    };
    let speed_of = |limbs: usize| {
        let (start, mut file) = (Instant::now(), ScratchFile::new(&overflow, limbs));
        let mut noise = 1_u64;
        // A file system may compress what is too regular.
        file.limbs_mut().fill_runs(|_, run| {
            for limb in run {
                noise = noise.wrapping_add(0x9e37_79b9_7f4a_7c15);
                *limb = noise;
            }
        });
        file.limbs().for_each_run(|_, _| ());
        (2 * size_of::<u64>() * limbs) as f64 / start.elapsed().as_secs_f64()
    };
    let (start, most_limbs) = (Instant::now(), (most_bytes / 8).max(1) as usize);
    let longer = |&limbs: &usize| (2 * limbs <= most_limbs).then_some(2 * limbs);
    let lengths = std::iter::successors(Some(FIRST_LIMBS.min(most_limbs)), longer);
    let in_time = lengths.take_while(|_| start.elapsed() < MOST_TIME);
    catch_failure(|| in_time.map(speed_of).last()).ok().flatten()
}
