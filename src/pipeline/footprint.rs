//! How much memory and disk a job needs, by each way. Every constant of that model is here.
//!
//! Sizes are counted in *numbers*: the bytes of π at the job's precision. The peak comes with the
//! longest product, or with the digits if they are gathered. The counts of live numbers are
//! measured; `tests/cli/memory.rs` holds them to the real peak.

use std::sync::LazyLock;

use super::job::GUARD_BITS;
use super::{DiskLimit, Job, Limits, Remaining};
use crate::algorithms::{Formula, spigot};
use crate::system::backend::Backend;
use crate::system::{heap, threads};
use crate::work::PIECE_HEAD_BYTES;
use crate::{mul, radix};

const MIB: f64 = (1 << 20) as f64;
/// The program itself, its buffers for output, and the tables of the transforms.
const BASE_BYTES: f64 = 9.5 * MIB;
/// A thread's stack and its own small blocks.
const THREAD_BYTES: f64 = 0.2 * MIB;
/// The foot of a series, for each thread that is running or has just been put off its CPU.
const BATCH_BYTES: f64 = 1.5 * MIB;
/// Threads may take this part of a memory that is too small for the quick way.
const THREADS_SHARE: f64 = 0.2;

/// The part of its plan that a computation is seen to take.
const LIKELY_SHARE: f64 = 0.9;

/// The fraction, its tails, the powers of the base, their transforms, and the digits that wait.
const CONVERSION_NUMBERS: f64 = 5.2;
/// In a base that is a power of two there are neither powers nor transforms.
const SHIFTING_NUMBERS: f64 = 3.5;

/// What a series holds besides, if its checkpoints are checked by making them twice.
const CHECKED_SERIES_NUMBERS: f64 = 3.6;

/// The frugal way needs room for the leanest product of this many numbers. Longer products are
/// then cut into a few pieces.
const FRUGAL_PRODUCT_NUMBERS: f64 = 1.5;

/// With a disk: the least memory in which a product goes at a useful pace.
const LEAST_PRODUCT_BYTES: f64 = 8.0 * MIB;
/// The part of the working memory that products get. Numbers have the rest.
const PRODUCTS_SHARE: f64 = 0.65;
/// All that is in memory besides products, in numbers of the greatest length that stays there:
/// those of a tree's every level below it, kept transforms, and the runs of a pass over a file.
const RESIDENT_NUMBERS: f64 = 12.0;
/// Memory for each byte of the scratch files, whose pages each have a byte, and for each digit of
/// a verified output, whose chunks each have a hash.
const BOOKKEEPING: f64 = 1.0 / 4096.0;

/// The scratch files of a product are kept to this, if the disk has room for more than the least.
const SCRATCH_NUMBERS: f64 = 5.5;
/// While products run, this part stands of what an algorithm's checkpoints take when one replaces
/// another.
const STANDING_SHARE: f64 = 0.65;
/// The ball, and the packed digits, which in some bases take a tenth more than it.
const CONVERSION_CHECKPOINT_NUMBERS: f64 = 2.1;
/// In scratch files while the output grows: the packed digits, the fractions and the powers.
const OUTPUT_SCRATCH_NUMBERS: f64 = 2.8;
/// The longer of those two.
const PACKED_DIGITS_NUMBERS: f64 = 1.1;
/// The longest scratch file holds a full product. A transform has a shorter file for each prime.
const SCRATCH_FILE_NUMBERS: f64 = 2.1;
/// The index, and the heads and last blocks of small pieces.
const BASE_DISK_BYTES: f64 = 0.25 * MIB;

/// Asking takes several system calls, and a search for what fits makes thousands of plans.
static CPUS: LazyLock<usize> = LazyLock::new(threads::available);

/// How memory is shared when there is too little for the quick way.
#[derive(Clone, Copy, Debug)]
pub struct Lean {
    pub product_bytes: usize,
    pub peak_bytes: u64,
}

/// What goes to the disk; see [`crate::store::Overflow`].
#[derive(Clone, Copy, Debug)]
pub struct Spill {
    pub longest_in_memory: usize,
    pub product_bytes: u64,
}

#[derive(Clone, Copy)]
pub struct Footprint<'a> {
    job: &'a Job,
    pub threads: usize,
    number: f64,
    /// The bytes of digits that are kept as text.
    gathered: f64,
    disk: Option<DiskLimit>,
}

impl<'a> Footprint<'a> {
    pub fn of(job: &'a Job, threads: usize) -> Self {
        let number = job.base.bits_in(job.digits) as f64 / 8.0;
        Self { job, threads, number, gathered: 0.0, disk: None }
    }

    pub fn with_disk(self, disk: Option<DiskLimit>) -> Self {
        Self { disk, ..self }
    }

    pub fn gathering(self) -> Self {
        Self { gathered: self.job.digits as f64, ..self }
    }

    /// With no more threads than leave most of `memory_bytes` to the numbers.
    pub fn with_threads_within(self, memory_bytes: u64) -> Self {
        let mut teams = (2..=self.threads).rev().map(|threads| Self { threads, ..self });
        let affordable = teams.find(|it| it.thread_bytes() <= THREADS_SHARE * memory_bytes as f64);
        affordable.unwrap_or(Self { threads: 1, ..self })
    }

    pub fn quick_bytes(self) -> u64 {
        let converting = match self.job.base.get().is_power_of_two() {
            true => SHIFTING_NUMBERS * self.number,
            false => CONVERSION_NUMBERS * self.number + self.scratch(self.number),
        };
        self.with_overhead(self.computing().max(self.gathered + converting)) as u64
    }

    /// About what the quick way really takes of that, in long blocks.
    pub fn likely_bytes(self) -> usize {
        (LIKELY_SHARE * self.computing()) as usize
    }

    fn computing(self) -> f64 {
        let Self { job, number, .. } = self;
        if let Formula::Spigot = job.algorithm.formula() {
            let state = spigot::state_bits(job.base.bits_in(job.digits)) / 8.0;
            // GMP keeps no transform.
            let transforms = if job.backend == Backend::Gmp { 1.3 } else { 2.4 };
            return 4.0 * state + transforms * self.scratch(state);
        }
        // A quotient keeps two transforms of half the numbers' length while it makes a whole one.
        let arithmetic = (1.9 * self.scratch(number)).max(self.scratch(2.0 * number) - number);
        self.live_numbers() * number + arithmetic + self.early_powers()
    }

    /// Of the quickest product of so many bytes.
    fn scratch(self, bytes: f64) -> f64 {
        mul::quickest_scratch_bytes(self.job.backend, bytes / 8.0, self.threads)
    }

    /// Gives products what the numbers leave of `memory_bytes`, or else the least that they need.
    pub fn frugal(self, memory_bytes: u64) -> Lean {
        let numbers = self.live_numbers().max(CONVERSION_NUMBERS - 1.0) * self.number;
        let limbs = FRUGAL_PRODUCT_NUMBERS * self.number / 8.0;
        let least = mul::least_scratch_bytes(self.job.backend, limbs).max(MIB);
        let products = (self.working_within(memory_bytes) - numbers).max(least);
        let peak_bytes = self.with_overhead(numbers + products) as u64;
        Lean { product_bytes: products as usize, peak_bytes }
    }

    /// What the scratch files of one product may take: what the disk has to spare both before and
    /// during the output, or else the least that will do.
    pub fn product_scratch_bytes(self, disk: DiskLimit) -> u64 {
        let spare = |limit: u64, standing: f64| limit as f64 - BASE_DISK_BYTES - standing;
        let limit = if disk.is_memory { 0 } else { disk.folder_bytes.min(disk.shared_bytes) };
        let converting = (CONVERSION_CHECKPOINT_NUMBERS + OUTPUT_SCRATCH_NUMBERS) * self.number;
        let mut bytes = (SCRATCH_NUMBERS * self.number)
            .min(2.0 * spare(limit, converting))
            .min(2.0 * spare(disk.shared_bytes, converting + self.output_bytes()));
        if self.computes() {
            bytes = bytes.min(spare(limit, self.stored_bytes()));
        }
        bytes.max(self.least_scratch()) as u64
    }

    /// Shares out `memory_bytes`, or else the least that will do.
    pub fn on_disk(self, memory_bytes: u64, product_scratch_bytes: u64) -> (Lean, Spill) {
        let on_disk = self.live_numbers() * self.number + product_scratch_bytes as f64;
        let bookkeeping = BOOKKEEPING * (on_disk + self.job.digits as f64);
        let shared = self.working_within(memory_bytes) - bookkeeping;
        let shared = shared.max(LEAST_PRODUCT_BYTES / PRODUCTS_SHARE);
        let longest = (1.0 - PRODUCTS_SHARE) * shared / RESIDENT_NUMBERS;
        let lean = Lean {
            product_bytes: (PRODUCTS_SHARE * shared) as usize,
            peak_bytes: self.with_overhead(shared + bookkeeping) as u64,
        };
        let longest_in_memory = (longest / 8.0) as usize;
        (lean, Spill { longest_in_memory, product_bytes: product_scratch_bytes })
    }

    /// The peak in the work folder.
    pub fn folder_bytes(self, spill: Option<Spill>) -> u64 {
        self.disk.map_or(0, |_| self.disk_bytes(spill, 0.0))
    }

    /// The peak of the work folder and an output on the same disk together.
    pub fn folder_and_output_bytes(self, spill: Option<Spill>) -> u64 {
        self.disk.map_or(0, |_| self.disk_bytes(spill, self.output_bytes()))
    }

    /// The peak of the files that lie in RAM.
    pub fn memory_file_bytes(self, spill: Option<Spill>, limits: Limits) -> u64 {
        let output = (limits.output_memory_per_digit * self.job.digits as f64) as u64;
        let in_memory = self.disk.filter(|disk| disk.is_memory);
        output + in_memory.map_or(0, |_| self.folder_and_output_bytes(spill))
    }

    /// Of the scratch files and, if the job `saves` any, the checkpoints.
    pub fn largest_file_bytes(self, spill: Option<Spill>, saves: bool) -> u64 {
        let mut piece = (PACKED_DIGITS_NUMBERS * self.number) as u64;
        if saves && self.computes() {
            piece =
                piece.max(self.job.algorithm.largest_piece_bytes(self.job.precision(GUARD_BITS)));
        }
        let scratch = spill.map_or(0, |_| (SCRATCH_FILE_NUMBERS * self.number) as u64);
        scratch.max(if saves { piece + PIECE_HEAD_BYTES } else { 0 })
    }

    fn output_bytes(self) -> f64 {
        self.disk.map_or(0.0, |disk| disk.output_bytes_per_digit * self.job.digits as f64)
    }

    /// Whether more is left than the conversion.
    fn computes(self) -> bool {
        !matches!(self.disk, Some(DiskLimit { remaining: Remaining::Conversion, .. }))
    }

    fn disk_bytes(self, spill: Option<Spill>, output_bytes: f64) -> u64 {
        let mut computing = self.checkpoint_bytes();
        let mut writing = CONVERSION_CHECKPOINT_NUMBERS * self.number + output_bytes;
        if let Some(spill) = spill {
            computing += self.live_numbers() * self.number;
            computing = computing.max(self.stored_bytes() + spill.product_bytes as f64);
            // The longest product that is left by then has half a number.
            writing += OUTPUT_SCRATCH_NUMBERS * self.number + spill.product_bytes as f64 / 2.0;
        }
        (BASE_DISK_BYTES + if self.computes() { computing.max(writing) } else { writing }) as u64
    }

    fn live_numbers(self) -> f64 {
        match self.job.algorithm.formula() {
            Formula::Iteration(iteration) => iteration.live_numbers,
            Formula::Sum(sum) if self.disk.is_some() && self.job.verify => {
                sum.live_numbers + CHECKED_SERIES_NUMBERS
            }
            Formula::Sum(sum) => sum.live_numbers,
            Formula::Spigot => unreachable!("the spigot has only the quick way"),
        }
    }

    fn checkpoint_bytes(self) -> f64 {
        let (algorithm, precision) = (self.job.algorithm, self.job.precision(GUARD_BITS));
        let bytes = match self.disk.map_or(Remaining::Everything, |disk| disk.remaining) {
            Remaining::Everything => algorithm.checkpoint_bytes(precision, &[]),
            Remaining::Parts { count } => algorithm.split_bytes(precision, count),
            Remaining::Algorithm { checkpoint_bytes } => checkpoint_bytes,
            Remaining::Conversion => 0,
        };
        bytes as f64
    }

    /// On the disk beside a product's scratch files.
    fn stored_bytes(self) -> f64 {
        self.live_numbers() * self.number + STANDING_SHARE * self.checkpoint_bytes()
    }

    /// The scratch files of the longest product.
    fn least_scratch(self) -> f64 {
        mul::least_scratch_file_bytes(2.0 * self.number / 8.0)
    }

    /// One thread makes them after the algorithm has finished.
    fn early_powers(self) -> f64 {
        if self.threads == 1 {
            0.0
        } else {
            self.number.min(radix::early_bytes(self.threads) as f64)
        }
    }

    fn thread_bytes(self) -> f64 {
        let batches = match self.job.algorithm.formula() {
            Formula::Iteration(_) => 0,
            _ if self.threads == 1 => 1,
            _ => self.threads.min(4 * *CPUS),
        };
        THREAD_BYTES * self.threads as f64 + BATCH_BYTES * batches as f64
    }

    /// The process's peak, if its numbers and products take `working` bytes.
    fn with_overhead(self, working: f64) -> f64 {
        working + working.min(heap::SLACK_BYTES as f64) + BASE_BYTES + self.thread_bytes()
    }

    /// The inverse of that, less a byte so that rounding never passes the limit.
    fn working_within(self, memory_bytes: u64) -> f64 {
        // No machine has more, and a byte is still told apart here.
        let memory_bytes = memory_bytes.min(1 << 48) as f64;
        let left = memory_bytes - BASE_BYTES - self.thread_bytes();
        (left - heap::SLACK_BYTES as f64).max(left / 2.0) - 1.0
    }
}
