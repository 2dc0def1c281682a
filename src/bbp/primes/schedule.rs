//! How the numbers of the head are cut into tasks, steps and parts, and what they cost.

use std::ops::Range;

use super::large::MOST_TABLED_TERMS;
use super::series::Cutoff;
use super::sieve::Primes;
use crate::bbp::powers::MODULUS_LIMIT;
use crate::bbp::summands::{LEAST_STEPS, Stratum};
use crate::system::backend::Backend;
use crate::system::threads;
use crate::work::Partition;

/// The numbers in a usual task, whose sieve fits in a second-level cache.
const TASK_NUMBERS: u64 = 1 << 23;
/// The most tasks that each thread does between two chances of a checkpoint.
const STEP_TASKS: usize = 32;

/// About so many terms make a sum that is divided by each prime without a remainder tree.
const MOST_DIRECT_TERMS: u64 = 3000;

/// The primes in a usual batch, which stays in the cache from the sieve to the kernel.
const LEAST_BATCH: u64 = 1 << 12;
/// The most is about what a usual task holds.
const MOST_BATCH: u64 = 1 << 19;
/// Each batch builds its partial sums from the first term, so it has this many primes for each.
const PRIMES_PER_TERM: u64 = 16;
/// A bound on what a prime takes in a batch: 40 bytes in its lists, and about ten numbers at the
/// top of the remainder tree, each of which has a word for it. A small prime is in the tree twice.
const BYTES_PER_PRIME: u64 = 160;

#[derive(Clone, Copy)]
pub struct Schedule {
    pub cutoff: Cutoff,
}

impl Schedule {
    /// The small primes, and then the large ones: those whose sums are long enough for the
    /// remainder tree, the others that need an inverse each, and those that have a table.
    fn strata(self) -> [Range<u64>; 4] {
        let (large, end) = (self.cutoff.first_large_prime(), self.cutoff.last_prime() + 1);
        let [short, tabled] = [MOST_DIRECT_TERMS, MOST_TABLED_TERMS]
            .map(|terms| (self.cutoff.0 / (terms + 1) + 1).clamp(large, end));
        [0..large, large..short, short..tabled, tabled..end]
    }

    /// The ranges that one thread sums at a time. None crosses the end of a stratum, nor that of a
    /// run that has a table.
    pub fn tasks(self, range: Range<u64>) -> impl Iterator<Item = Range<u64>> {
        let ([small, _, untabled, _], limit) = (self.strata(), range.end);
        let task = move |start: u64| {
            (start < limit).then(|| {
                let end = match start {
                    _ if start < small.end => small.end,
                    // These cost less and less, so short tasks keep the first from being the last.
                    _ if start < untabled.end => untabled.end.min(2 * start),
                    _ => self.cutoff.end_of_run(start),
                };
                start..end.min(start + self.task_numbers(start)).min(limit)
            })
        };
        std::iter::successors(task(range.start), move |last| task(last.end))
    }

    /// A task starts by placing every prime up to the root in its sieve. So it grows with that
    /// root, at first by enough to make that negligible, and then by less, to spare memory. But
    /// where the partial sums are long, a task is one batch or so, and its numbers need not be
    /// many.
    fn task_numbers(self, start: u64) -> u64 {
        match self.batch_primes(start) as u64 {
            MOST_BATCH => TASK_NUMBERS,
            _ => (64 * start.isqrt()).clamp(TASK_NUMBERS, (4 * start.isqrt()).max(1 << 27)),
        }
    }

    pub fn batch_primes(self, start: u64) -> usize {
        let terms = self.cutoff.0 / start.max(1);
        terms.saturating_mul(PRIMES_PER_TERM).clamp(LEAST_BATCH, MOST_BATCH) as usize
    }

    /// A step gives each thread a task at least, and ends where a task does.
    pub fn step_end(self, done: u64, range: &Range<u64>) -> u64 {
        let (team, enough) = (threads::team_size(), done + (range.end - range.start) / LEAST_STEPS);
        let mut end = done;
        for (task, count) in self.tasks(done..range.end).zip(1..=STEP_TASKS * team) {
            end = task.end;
            if count >= team && end >= enough {
                break;
            }
        }
        end
    }

    /// A bound on the memory of one task, for sums of so many `bits`.
    pub fn task_bytes(self, bits: u64) -> u64 {
        // A batch from p on has at most 16·cutoff/p primes. Its task ends by 2p, and so has at most
        // about p/8. The lesser of the two is largest where they meet.
        let batch = (self.cutoff.0 / 8 * PRIMES_PER_TERM).isqrt().clamp(LEAST_BATCH, MOST_BATCH);
        // The kernel's sums have 96 lanes at most, with 8 bytes for every 50 bits.
        Primes::bytes(self.task_numbers(self.cutoff.last_prime()))
            + BYTES_PER_PRIME * batch
            + 16 * bits
    }
}

/// Estimates of time, in picoseconds where `mul::pace` is 1. They are integers, so that all
/// machines divide a job into the same parts.
#[derive(Clone, Copy)]
pub struct Costs {
    pub schedule: Schedule,
    pub bits: u64,
}

/// Sieving one number.
const SIEVING: u64 = 250;
/// A prime's factor from a table, or by an inverse of its own.
const TABLE: u64 = 2500;
const INVERSE: u64 = 33_000;
/// What a term of its partial sum adds for a prime, until the remainder tree takes over.
const PER_TERM: u64 = 40;
const TREE: u64 = 600_000;
/// One term of the merged series at all levels of the trees, which its primes share.
const BUILDING: u64 = 600_000;
/// The eight partial sums of a small prime, for each number up to it.
const SMALL: u64 = 2_000_000;
/// One term of both series, for the square of a small prime.
const POWER_TERM: u64 = 14_000;
/// One squaring of one prime, by the lanes of the back end.
const fn squaring(lanes: usize) -> u64 {
    match lanes {
        8 => 90,
        0 => 900,
        _ => 200,
    }
}

impl Costs {
    /// The time for each number near `number`, on a back end with so many `lanes`.
    fn density(self, number: u64, lanes: usize) -> u64 {
        let ([small, _, untabled, _], cutoff) = (self.schedule.strata(), self.schedule.cutoff.0);
        // One number in about ln n = 0.69·log₂ n is a prime.
        let per_number =
            |per_prime: u64| per_prime * 100 / (69 * u64::from(number.max(2).ilog2()) + 35);
        if number < small.end {
            let square = (number * number).max(1);
            return SMALL + per_number(POWER_TERM * square.min(cutoff / 4 / square));
        }
        let terms = cutoff / number;
        let factor = match number < untabled.end {
            true => INVERSE + terms.saturating_mul(PER_TERM).min(TREE),
            false => TABLE,
        };
        // The exponent starts at about 2⁶, and a word costs as much as a squaring.
        let squarings = u64::from(cutoff.ilog2().saturating_sub(5)) + self.bits.div_ceil(50);
        let power = squarings * squaring(if number < MODULUS_LIMIT { lanes } else { 0 });
        // A new run starts once in every number/terms.
        SIEVING + per_number(factor + power) + BUILDING * terms / number
    }

    /// The density is taken to be constant in cells that are an eighth of an octave wide.
    pub fn seconds(self, range: &Range<u64>, backend: Backend) -> f64 {
        let mut picoseconds = 0.0;
        for stratum in self.schedule.strata() {
            let (mut start, end) = (range.start.max(stratum.start), range.end.min(stratum.end));
            while start < end {
                let width = 1 << start.max(8).ilog2() >> 3;
                let cell_start = start / width * width;
                let middle = (cell_start + width / 2).clamp(stratum.start, stratum.end - 1);
                let next = end.min(cell_start + width);
                picoseconds += (next - start) as f64 * self.density(middle, backend.lanes()) as f64;
                start = next;
            }
        }
        picoseconds * 1e-12
    }

    /// The four kinds of primes differ in cost by ratios that depend on the machine, and within a
    /// kind they hardly do. So a part gets its share of each kind.
    pub fn strata(self) -> Vec<Stratum> {
        let stratum = |Range { start, end }| {
            let partition = Partition::new(end - start, 1, |index| self.density(start + index, 4));
            Stratum { start, partition }
        };
        self.schedule.strata().into_iter().map(stratum).collect()
    }
}
