//! The algorithms' pieces of a work folder: a step's state, runs of terms, and tails of a series.

mod parts;
mod steps;
mod stock;
mod sums;
#[cfg(test)]
mod tests;
mod tree;

use super::Algorithm;
use super::method::{Formula, Sum};
use crate::ball::Precision;
use crate::error::{Error, FolderError, Result, Stage};
use crate::progress::Progress;
use crate::work::{Folder, Key, Part};

/// The heads and the last blocks of all the files of a checkpoint, and the index.
const OVERHEAD_BYTES: f64 = 256.0 * 1024.0;
/// Runs that are cut differently lose a little less to common factors.
const SIZE_MARGIN: f64 = 1.05;

impl Algorithm {
    /// Refuses an algorithm that cannot be done in parts.
    pub(crate) fn check_divisible(self) -> Result<()> {
        self.divisible().map(drop)
    }

    /// Sees to it that the folder holds a part's terms.
    pub(crate) fn contribute(
        self,
        precision: Precision,
        progress: &Progress,
        folder: &Folder,
        part: Part,
    ) -> Result<()> {
        let sum = self.divisible()?;
        folder.retrying(|| sum.contribute(precision, progress, folder, part))
    }

    /// How much of the steps' cost the folder's pieces save.
    pub(crate) fn done_seconds(self, precision: Precision, folder: &Folder) -> f64 {
        match self.formula() {
            Formula::Iteration(it) => it.done_share(precision, folder) * it.cost(precision).steps,
            Formula::Sum(sum) => sum.stocks(precision, folder).iter().map(|it| it.seconds()).sum(),
            Formula::Spigot => 0.0,
        }
    }

    /// The most that the pieces take at once, from the time when the folder holds `keys`. That is
    /// while a checkpoint replaces the one before.
    pub(crate) fn checkpoint_bytes(self, precision: Precision, keys: &[Key]) -> u64 {
        with_overhead(match self.formula() {
            Formula::Iteration(iteration) => 2.0 * iteration.state_bits(precision),
            Formula::Sum(sum) => sum.checkpoint_bits(precision, keys),
            Formula::Spigot => 0.0,
        })
    }

    /// The most that the pieces of all `count` parts of a job, and of its join, take at once.
    pub(crate) fn split_bytes(self, precision: Precision, count: u64) -> u64 {
        with_overhead(self.divisible().map_or(0.0, |sum| sum.split_bits(precision, count)))
    }

    pub(crate) fn largest_piece_bytes(self, precision: Precision) -> u64 {
        let bits = match self.formula() {
            Formula::Iteration(iteration) => iteration.state_bits(precision),
            Formula::Sum(sum) => sum.largest_piece_bits(precision),
            Formula::Spigot => 0.0,
        };
        (SIZE_MARGIN * bits / 8.0) as u64
    }

    fn divisible(self) -> Result<&'static Sum> {
        match self.formula() {
            Formula::Sum(sum) => Ok(sum),
            _ => Err(FolderError::Indivisible { algorithm: self.name() }.into()),
        }
    }
}

fn with_overhead(bits: f64) -> u64 {
    (SIZE_MARGIN * bits / 8.0 + OVERHEAD_BYTES) as u64
}

fn confirm(is_right: bool) -> Result<()> {
    is_right.then_some(()).ok_or(Error::FailedCheck { stage: Stage::Algorithm })
}
