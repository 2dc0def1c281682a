//! How much memory a job needs.
//!
//! The peak comes with the longest product, or in a small base with the digits. The counts of
//! live numbers are measured; `tests/cli/memory.rs` holds them to the real peak.

use super::Job;
use crate::algorithms::{Formula, spigot};
use crate::mul;
use crate::system::backend::Backend;
use crate::system::{heap, threads};

const MIB: f64 = (1 << 20) as f64;
/// The program itself, its buffers for output, and the tables of the transforms.
const BASE_BYTES: f64 = 8.5 * MIB;
/// A thread's stack and its own small blocks.
const THREAD_BYTES: f64 = 0.2 * MIB;
/// The foot of a series, for each thread that is running or has just been put off its CPU.
const BATCH_BYTES: f64 = 1.5 * MIB;
/// The fraction, its tails, the powers of the base and their transforms.
const CONVERSION_NUMBERS: f64 = 5.2;

pub fn peak_bytes(job: &Job, threads: usize) -> u64 {
    let bits = job.base.bits_in(job.digits);
    let number = bits as f64 / 8.0;
    let scratch =
        |product_bytes: f64| mul::scratch_bytes(job.backend, product_bytes / 8.0, threads);
    // A quotient keeps one transform of the numbers' length while it makes another.
    let arithmetic = (1.9 * scratch(number)).max(scratch(2.0 * number) - number);
    let computing = match job.algorithm.formula() {
        Formula::Iteration(iteration) => iteration.live_numbers * number + arithmetic,
        Formula::Sum(sum) => sum.live_numbers * number + arithmetic,
        Formula::Spigot => {
            let state = spigot::state_bits(bits) / 8.0;
            // GMP keeps no transform.
            let transforms = if job.backend == Backend::Gmp { 1.3 } else { 2.4 };
            4.0 * state + transforms * scratch(state)
        }
    };
    let converting = job.digits as f64
        + if job.base.get().is_power_of_two() {
            2.5 * number
        } else {
            CONVERSION_NUMBERS * number + scratch(number)
        };
    let working = computing.max(converting);
    let batches = match job.algorithm.formula() {
        Formula::Iteration(_) => 0,
        _ if threads == 1 => 1,
        _ => threads.min(4 * threads::available()),
    };
    let overhead = BASE_BYTES + THREAD_BYTES * threads as f64 + BATCH_BYTES * batches as f64;
    (working + working.min(heap::SLACK_BYTES as f64) + overhead) as u64
}
