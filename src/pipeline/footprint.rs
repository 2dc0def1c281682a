//! How much memory a job needs.

use super::Job;
use crate::algorithms::{Formula, spigot};

pub fn peak_bytes(job: &Job, threads: usize) -> u64 {
    let bits = job.base.bits_in(job.digits);
    let number = bits as f64 / 8.0;
    let working = match job.algorithm.formula() {
        Formula::Iteration(iteration) => (iteration.live_numbers + 10.0) * number,
        Formula::Sum(_) => 15.0 * number,
        Formula::Spigot => 2.0 * spigot::state_bits(bits),
    };
    (8 << 20) + (threads as u64 * (1 << 20)) + working as u64 + job.digits
}
