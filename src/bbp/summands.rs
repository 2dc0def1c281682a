//! What a formula for far digits provides, so that it can be checked, stored and split into parts.

use std::ops::Range;

use super::fraction::Fraction;
use crate::work::{Key, Part, Partition};

/// The bits by which a cross sum lowers every exponent, so that its last squarings differ from
/// those of the sum that it checks.
pub const CROSS_SHIFT: u64 = 5;

/// A range that the folder lacks is summed in about this many steps or more, so that even a short
/// one has chances of a checkpoint.
pub const LEAST_STEPS: u64 = 16;

/// Is told of each range of indices that has been summed.
pub type Report<'a> = &'a (dyn Fn(Range<u64>) + Sync);

/// Numbered fractions that add up to 2^shift·π modulo a period, on one back end.
pub trait Summands: Sync {
    fn period(&self) -> u64;

    /// The least number of bits that a sum has after the point.
    fn bits(&self) -> u64;

    /// The indices that are nearly all the work.
    fn head(&self) -> Range<u64>;

    /// The indices after the head, as far as they matter. All later summands together are less than
    /// one unit of a sum's last place.
    fn tail(&self) -> Range<u64>;

    /// The sum over a range of the head or the tail, by the caller's team of threads.
    fn sum(&self, range: Range<u64>, report: Report) -> Fraction;

    /// A bound on the error of the sum of the first `count` summands, in units of its last place.
    fn error_bound(&self, count: u64) -> u64;

    /// The same summands over a small number, which are computed by different operations. So a core
    /// that always errs on certain operands does not make the same error in both.
    fn divided(&self) -> Divided;

    /// Estimates the time of a range of the head on one thread, where `mul::pace` is 1. The times
    /// of two neighbouring ranges add up to that of both.
    fn seconds(&self, range: &Range<u64>) -> f64;

    /// A bound on the memory that a sum takes, besides the process and its threads.
    fn memory_bytes(&self, threads: usize) -> u64;

    /// The head, in ranges of which every part gets an equal share.
    fn strata(&self) -> Vec<Stratum>;

    /// Where the next chance of a checkpoint is, when `range` has been summed up to `done`.
    fn step_end(&self, done: u64, range: &Range<u64>) -> u64;

    fn key(&self, piece: Piece) -> Key;

    /// What a key stands for, if it is a sum of these summands.
    fn piece(&self, key: &Key) -> Option<Piece>;
}

/// Summands that give those of the sum to be checked when they are multiplied by the `divisor`.
pub struct Divided {
    pub summands: Box<dyn Summands>,
    pub divisor: u64,
}

/// A stored sum over a range of the head, with so many bits after the point.
pub struct Piece {
    pub bits: u64,
    pub range: Range<u64>,
}

/// A range of the head whose summands are all computed in the same way.
pub struct Stratum {
    pub start: u64,
    /// Divides the indices from `start` on.
    pub partition: Partition,
}

impl Stratum {
    pub fn share(&self, part: Part) -> Range<u64> {
        let share = self.partition.of(part);
        self.start + share.start..self.start + share.end
    }
}
