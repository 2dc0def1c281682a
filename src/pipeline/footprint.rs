//! The model of how much memory and disk a job needs with each strategy, and all its constants.
//!
//! Sizes are counted in *numbers*: one number is the bytes of π in binary, at the job's precision.
//! An algorithm's *live numbers* are those that it holds at its peak. They are measured, and
//! `tests/cli/memory.rs` holds the model to the real peak. *Scratch* is what a product takes
//! besides its factors and its result. It lies in memory or, with the disk strategy, partly in
//! *scratch files*. *Working memory* is the numbers and the scratch, without the overhead of the
//! process.
//!
//! A job has two peaks, of which the higher counts: one during the algorithm's longest product, and
//! one while the digits are converted and written.
//!
//! Several methods take `scratch_files`, which is what the scratch files of one product may take,
//! or `None` for a strategy that keeps everything in memory.

use std::sync::LazyLock;

use super::job::{GUARD_BITS, Job};
use super::limits::{DiskLimit, Quota, Remaining};
use super::strategy::Strategy;
use crate::algorithms::{Formula, spigot};
use crate::system::backend::Backend;
use crate::system::{heap, threads};
use crate::work::PIECE_HEAD_BYTES;
use crate::{mul, radix};

const MIB: f64 = (1 << 20) as f64;
/// The program itself, its buffers for output, and the tables of the transforms.
const BASE_BYTES: f64 = 9.5 * MIB;
/// The kernel maps this much more of a program that has just been written. Only the quick plan of
/// an iteration is so close that it has to allow for that.
const FRESH_CODE_BYTES: f64 = 1.75 * MIB;
/// A thread's stack and its own small blocks.
const THREAD_BYTES: f64 = 0.2 * MIB;
/// The buffers in which a thread sums the lowest levels of a series. A thread has them while it
/// runs, or has just been taken off its CPU.
const BATCH_BYTES: f64 = 1.5 * MIB;
/// If the memory is too small for the quick strategy, the threads' own needs may take this fraction
/// of it.
const THREADS_SHARE: f64 = 0.2;

/// The fraction of its planned memory that an algorithm is seen to take.
const LIKELY_SHARE: f64 = 0.9;

/// The scratch of a quotient or a merge, which keep some transforms, as a multiple of one
/// product's.
const KEEPING: f64 = 1.9;

/// The fraction of its peak that a segment's tree may reach while another thread divides the tail.
const YOUNG_TREE_SHARE: f64 = 0.3;

/// What a conversion holds: the fractions of its nodes, the powers of the base, their transforms,
/// and the digits that wait to leave.
const CONVERSION_NUMBERS: f64 = 5.2;
/// What a conversion holds in a base that is a power of two, where it needs no powers or
/// transforms.
const SHIFTING_NUMBERS: f64 = 3.5;

/// What a series holds beyond its live numbers if its checkpoints are checked by making them twice.
const CHECKED_SERIES_NUMBERS: f64 = 3.6;

/// The frugal strategy needs at least the scratch with which a product of this many numbers can be
/// done in one piece. Longer products are cut into a few pieces.
const FRUGAL_PRODUCT_NUMBERS: f64 = 1.5;

/// The numbers that the last merge of a segment holds for each number in the segment's length, less
/// those that the sum of the later terms gives up to it.
const MERGE_NUMBERS: f64 = 3.7;
/// With the frugal strategy, that merge is seen to hold at least this many numbers fewer than the
/// live numbers, which are measured with the quick one.
const FRUGAL_SAVING_NUMBERS: f64 = 0.25;

/// With the disk strategy, the least scratch in memory with which a product runs at a useful pace.
const LEAST_PRODUCT_BYTES: f64 = 8.0 * MIB;
/// With the disk strategy, the fraction of the working memory that is scratch. Numbers have the
/// rest.
const PRODUCTS_SHARE: f64 = 0.65;
/// With the disk strategy, all that is in memory besides scratch, as a multiple of the longest
/// number that stays in memory. It covers the shorter levels of a tree, kept transforms, and the
/// buffers of a pass over a file.
const RESIDENT_NUMBERS: f64 = 12.0;
/// With the disk strategy, the bytes of memory for each byte on disk and for each digit. Each page
/// of a scratch file needs a byte, and each chunk of verified digits needs a hash.
const BOOKKEEPING: f64 = 1.0 / 4096.0;

/// The stacks and the shortest buffers of the threads that serve one more scratch folder.
const SCRATCH_FOLDER_BYTES: f64 = 0.5 * MIB;

/// The most that the scratch files of one product get, however much disk there is to spare.
const SCRATCH_NUMBERS: f64 = 5.5;
/// An algorithm's checkpoints peak while a new one is written beside the one that it replaces. This
/// fraction of that peak stays on the disk while products run.
const STANDING_SHARE: f64 = 0.65;
/// The checkpoints of a conversion: the ball, and the packed digits, which in some bases take a
/// tenth more than the ball.
const CONVERSION_CHECKPOINT_NUMBERS: f64 = 2.1;
/// What a conversion keeps in scratch files: the packed digits, the fractions and the powers.
const OUTPUT_SCRATCH_NUMBERS: f64 = 2.8;
/// The largest checkpoint of a conversion, which is one with all the packed digits.
const PACKED_DIGITS_NUMBERS: f64 = 1.1;
/// The largest scratch file, which holds a full product. A transform has a shorter file for each
/// prime.
const SCRATCH_FILE_NUMBERS: f64 = 2.1;
/// The folder's index, and the headers and partly filled disk blocks of small checkpoints.
const BASE_DISK_BYTES: f64 = 0.25 * MIB;

/// The number of CPUs, asked for once: that takes several system calls, and a search for the most
/// digits that fit makes thousands of plans.
static CPUS: LazyLock<usize> = LazyLock::new(threads::available);

/// A strategy, and the peak memory of a process that follows it.
pub struct MemoryPlan {
    pub strategy: Strategy,
    pub process_bytes: u64,
}

/// The needs of one job, for one size of team.
#[derive(Clone, Copy)]
pub struct Footprint<'a> {
    job: &'a Job,
    pub threads: usize,
    /// The bytes of one number.
    number: f64,
    /// The bytes of digits that the process keeps as text.
    gathered: f64,
    /// The bytes of output on a file system in RAM other than the work folder's.
    output_in_memory: u64,
    disk: Option<DiskLimit>,
}

impl<'a> Footprint<'a> {
    /// The footprint of a job without a work folder, whose digits take no memory once they are out.
    pub fn new(job: &'a Job, threads: usize) -> Self {
        let number = job.base.bits_in(job.digits) as f64 / 8.0;
        Self { job, threads, number, gathered: 0.0, output_in_memory: 0, disk: None }
    }

    /// Adds a work folder, if there is one, and an output that takes `memory_per_digit` bytes of
    /// RAM.
    pub fn with_files(self, disk: Option<DiskLimit>, memory_per_digit: f64) -> Self {
        Self { disk, output_in_memory: (memory_per_digit * self.job.digits as f64) as u64, ..self }
    }

    /// Adds the memory for keeping all the digits as text.
    pub fn gathering(self) -> Self {
        Self { gathered: self.job.digits as f64, ..self }
    }

    /// Cuts the team down until its threads leave most of `memory_bytes` to the numbers.
    pub fn with_threads_within(self, memory_bytes: u64) -> Self {
        let mut teams = (2..=self.threads).rev().map(|threads| Self { threads, ..self });
        let affordable = teams.find(|it| it.thread_bytes() <= THREADS_SHARE * memory_bytes as f64);
        affordable.unwrap_or(Self { threads: 1, ..self })
    }

    /// The quick strategy, which takes whatever memory it needs.
    pub fn quick(self) -> MemoryPlan {
        let converting = match self.job.base.get().is_power_of_two() {
            true => SHIFTING_NUMBERS * self.number,
            false => CONVERSION_NUMBERS * self.number + self.scratch(self.number),
        };
        let computing =
            self.computing().max(self.merging_side_by_side()).max(self.dividing_a_tail());
        let working = computing.max(self.gathered + converting);
        let code = match self.job.algorithm.formula() {
            Formula::Iteration(_) => FRESH_CODE_BYTES.min(working / 16.0),
            _ => 0.0,
        };
        self.planned(Strategy::Quick, working + code)
    }

    /// The working memory of a large team if all the merges at one level of a series' tree happen
    /// to peak together. Short transforms take more scratch for their size than one long one does.
    ///
    /// The levels counted are those with at least two threads for each merge.
    fn merging_side_by_side(self) -> f64 {
        let Formula::Sum(_) = self.job.algorithm.formula() else { return 0.0 };
        let counts = (1..self.threads.ilog2()).map(|level| f64::from(1 << level));
        let scratch = counts.map(|merges| merges * KEEPING * self.scratch(self.number / merges));
        self.live_numbers() * self.number + scratch.fold(0.0, f64::max) + self.early_powers()
    }

    /// The working memory of a team that divides a series' tail while it begins the next tree. That
    /// is the peak if the tail is nearly as long as π.
    fn dividing_a_tail(self) -> f64 {
        match self.job.algorithm.formula() {
            Formula::Sum(sum) if self.threads > 1 => {
                let tail = sum.longest_tail(self.job.precision(GUARD_BITS));
                (tail + YOUNG_TREE_SHARE) * self.computing()
            }
            _ => 0.0,
        }
    }

    /// About how much memory the quick strategy really takes for its long numbers and their
    /// scratch.
    pub fn likely_bytes(self) -> usize {
        (LIKELY_SHARE * self.computing()) as usize
    }

    /// The working memory at the algorithm's peak, with the quick strategy.
    fn computing(self) -> f64 {
        let Self { job, number, .. } = self;
        if let Formula::Spigot = job.algorithm.formula() {
            let state = spigot::state_bits(job.base.bits_in(job.digits)) / 8.0;
            // The spigot holds four integers as long as its state. The vector back ends also keep
            // a transform from one product for the next, which GMP does not.
            let transforms = if job.backend == Backend::Gmp { 1.3 } else { 2.4 };
            return 4.0 * state + transforms * self.scratch(state);
        }
        // The peak is either in a quotient, which keeps two transforms of half a number while it
        // makes a whole one, or in a full product of two numbers.
        let arithmetic = (KEEPING * self.scratch(number)).max(self.scratch(2.0 * number) - number);
        self.live_numbers() * number + arithmetic + self.early_powers()
    }

    /// The scratch of the quickest product whose result has this many `bytes`.
    fn scratch(self, bytes: f64) -> f64 {
        mul::quickest_scratch_bytes(self.job.backend, bytes / 8.0, self.threads)
    }

    /// The frugal strategy for a process of `memory_bytes`. Products get no less scratch than they
    /// need, so the plan may exceed `memory_bytes`.
    ///
    /// They get more only in the two steps that save much time, and that are then really taken: to
    /// the quickest method for products of one number, and to that for the algorithm's longest.
    pub fn frugal(self, memory_bytes: u64) -> MemoryPlan {
        // The conversion holds one number less than usual, since it keeps few transforms.
        let numbers = self.frugal_numbers().max(CONVERSION_NUMBERS - 1.0) * self.number;
        let limbs = FRUGAL_PRODUCT_NUMBERS * self.number / 8.0;
        let least = mul::least_scratch_bytes(self.job.backend, limbs).max(MIB);
        let longest = match self.job.algorithm.formula() {
            Formula::Iteration(_) => 2.0,
            _ => FRUGAL_PRODUCT_NUMBERS,
        };
        let spare = self.working_within(memory_bytes) - numbers;
        let steps = [1.0, longest].map(|numbers| self.scratch(numbers * self.number));
        let products = steps.into_iter().filter(|&bytes| bytes <= spare).fold(least, f64::max);
        self.planned(Strategy::Frugal { scratch_bytes: products as usize }, numbers + products)
    }

    /// The live numbers of the frugal strategy. It sums one segment at a time, so a series needs
    /// fewer if its segments happen to be short. That does not hold for the segments of a work
    /// folder, which may have been cut elsewhere, nor for the numbers of a check.
    fn frugal_numbers(self) -> f64 {
        match self.job.algorithm.formula() {
            Formula::Sum(sum) if self.disk.is_none() && !self.job.verify => {
                let shortfall = 1.0 - sum.longest_segment(self.job.precision(GUARD_BITS)).min(1.0);
                let merging = sum.live_numbers - FRUGAL_SAVING_NUMBERS - MERGE_NUMBERS * shortfall;
                merging.max(sum.finish_numbers)
            }
            _ => self.live_numbers(),
        }
    }

    /// What the scratch files of one product may take. That is what the disk has to spare both
    /// during the algorithm and during the conversion, but no less than the longest product needs.
    pub fn scratch_file_bytes(self, disk: DiskLimit) -> u64 {
        let quotas = disk.quotas().into_iter().chain([disk.in_memory()]);
        let spare = |quota: Quota| {
            let left =
                |stored: f64| (quota.bytes as f64 - BASE_DISK_BYTES - stored) / quota.scratch;
            // The products that are left when the digits start to leave need at most half as much.
            let writing = 2.0 * left(self.stored_while_writing(quota));
            if self.computes() {
                writing.min(left(self.stored_while_computing(quota)))
            } else {
                writing
            }
        };
        let bytes = quotas.filter(|quota| quota.scratch > 0.0).map(spare);
        bytes.fold(SCRATCH_NUMBERS * self.number, f64::min).max(self.least_scratch()) as u64
    }

    /// The disk strategy for a process of `memory_bytes`. That memory is shared between scratch and
    /// short numbers. If it is less than they need, the plan exceeds it.
    pub fn on_disk(self, memory_bytes: u64, scratch_file_bytes: u64) -> MemoryPlan {
        let on_disk = self.live_numbers() * self.number + scratch_file_bytes as f64;
        let further_folders = self.disk.map_or(0, |disk| disk.scratch.folders - 1) as f64;
        let bookkeeping = BOOKKEEPING * (on_disk + self.job.digits as f64)
            + SCRATCH_FOLDER_BYTES * further_folders;
        let shared = self.working_within(memory_bytes) - bookkeeping;
        let shared = shared.max(LEAST_PRODUCT_BYTES / PRODUCTS_SHARE);
        let scratch_bytes = (PRODUCTS_SHARE * shared) as usize;
        let longest_in_memory = ((1.0 - PRODUCTS_SHARE) * shared / RESIDENT_NUMBERS / 8.0) as usize;
        let strategy = Strategy::Disk { scratch_bytes, longest_in_memory, scratch_file_bytes };
        self.planned(strategy, shared + bookkeeping)
    }

    /// The peak of the files that lie in RAM.
    pub fn memory_file_bytes(self, scratch_files: Option<u64>) -> u64 {
        let in_memory = self.disk.map(|disk| self.disk_bytes(scratch_files, disk.in_memory()));
        self.output_in_memory + in_memory.unwrap_or(0)
    }

    /// The size of the largest scratch file or, if the job `saves` checkpoints and one is larger,
    /// of that.
    pub fn largest_file_bytes(self, scratch_files: Option<u64>, saves: bool) -> u64 {
        let mut piece = (PACKED_DIGITS_NUMBERS * self.number) as u64;
        if saves && self.computes() {
            piece =
                piece.max(self.job.algorithm.largest_piece_bytes(self.job.precision(GUARD_BITS)));
        }
        let scratch = scratch_files.map_or(0, |_| (SCRATCH_FILE_NUMBERS * self.number) as u64);
        scratch.max(if saves { piece + PIECE_HEAD_BYTES } else { 0 })
    }

    /// Whether some of the algorithm is still to be done, and not only the conversion.
    fn computes(self) -> bool {
        !matches!(self.disk, Some(DiskLimit { remaining: Remaining::Conversion, .. }))
    }

    /// The peak of the files that count towards `quota`. A job without a work folder has none.
    pub fn disk_bytes(self, scratch_files: Option<u64>, quota: Quota) -> u64 {
        let quota = Quota { scratch: scratch_files.map_or(0.0, |_| quota.scratch), ..quota };
        if self.disk.is_none() || quota.checkpoints + quota.scratch == 0.0 {
            return 0;
        }
        let product = quota.scratch * scratch_files.unwrap_or(0) as f64;
        let saving = quota.checkpoints * self.checkpoint_bytes()
            + quota.scratch * self.live_numbers() * self.number;
        let computing = saving.max(self.stored_while_computing(quota) + product);
        // Once digits are leaving, the longest product that is left has half a number.
        let writing = self.stored_while_writing(quota) + product / 2.0;
        (BASE_DISK_BYTES + if self.computes() { computing.max(writing) } else { writing }) as u64
    }

    fn live_numbers(self) -> f64 {
        match self.job.algorithm.formula() {
            Formula::Iteration(iteration) => iteration.live_numbers,
            Formula::Sum(sum) if self.disk.is_some() && self.job.verify => {
                sum.live_numbers + CHECKED_SERIES_NUMBERS
            }
            Formula::Sum(sum) => sum.live_numbers,
            Formula::Spigot => unreachable!("the spigot has only the quick strategy"),
        }
    }

    /// The peak of the algorithm's checkpoints.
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

    /// What counts towards `quota` beside the scratch files of one of the algorithm's products.
    fn stored_while_computing(self, quota: Quota) -> f64 {
        quota.scratch * self.live_numbers() * self.number
            + quota.checkpoints * STANDING_SHARE * self.checkpoint_bytes()
    }

    /// What counts towards `quota` beside the scratch files of a product while the digits leave.
    fn stored_while_writing(self, quota: Quota) -> f64 {
        let numbers = quota.scratch * OUTPUT_SCRATCH_NUMBERS
            + quota.checkpoints * CONVERSION_CHECKPOINT_NUMBERS;
        numbers * self.number + quota.output_bytes_per_digit * self.job.digits as f64
    }

    /// The least that the scratch files of the longest product can do with.
    fn least_scratch(self) -> f64 {
        mul::least_scratch_file_bytes(2.0 * self.number / 8.0)
    }

    /// The memory for the powers that the conversion computes beside the algorithm's last step. A
    /// single thread needs none, since it computes them only after that step.
    fn early_powers(self) -> f64 {
        if self.threads == 1 {
            0.0
        } else {
            self.number.min(radix::early_bytes(self.threads) as f64)
        }
    }

    /// What the threads take for themselves.
    fn thread_bytes(self) -> f64 {
        let batches = match self.job.algorithm.formula() {
            Formula::Iteration(_) => 0,
            _ if self.threads == 1 => 1,
            _ => self.threads.min(4 * *CPUS),
        };
        THREAD_BYTES * self.threads as f64 + BATCH_BYTES * batches as f64
    }

    /// Adds the overhead of the process to the `working` memory that `strategy` takes. That
    /// includes the heap's slack, which is never more than the working memory itself.
    fn planned(self, strategy: Strategy, working: f64) -> MemoryPlan {
        let slack = working.min(heap::SLACK_BYTES as f64);
        let process_bytes = (working + slack + BASE_BYTES + self.thread_bytes()) as u64;
        MemoryPlan { strategy, process_bytes }
    }

    /// The most working memory with which the process keeps within `memory_bytes`. This inverts
    /// [`Self::planned`], less one byte so that rounding never passes the limit.
    fn working_within(self, memory_bytes: u64) -> f64 {
        // No machine has more than this, and up to here a double can still tell single bytes apart.
        let memory_bytes = memory_bytes.min(1 << 48) as f64;
        let left = memory_bytes - BASE_BYTES - self.thread_bytes();
        (left - heap::SLACK_BYTES as f64).max(left / 2.0) - 1.0
    }
}

/// The memory of a process with so many threads, before it computes anything.
pub fn process_bytes(threads: usize) -> u64 {
    (BASE_BYTES + THREAD_BYTES * threads as f64) as u64
}
