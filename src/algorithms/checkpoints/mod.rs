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
use crate::work::{Folder, Part, Role};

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

    /// The most that a role's pieces take at once, while a checkpoint replaces the one before.
    pub(crate) fn checkpoint_bytes(self, precision: Precision, role: Role) -> u64 {
        let bits = match (self.formula(), role) {
            (Formula::Iteration(iteration), _) => 2.0 * iteration.state_bits(precision),
            (Formula::Sum(sum), Role::Part(part)) => sum.part_bits(precision, part),
            (Formula::Sum(sum), _) => sum.checkpoint_bits(precision),
            (Formula::Spigot, _) => 0.0,
        };
        (SIZE_MARGIN * bits / 8.0 + OVERHEAD_BYTES) as u64
    }

    fn divisible(self) -> Result<&'static Sum> {
        match self.formula() {
            Formula::Sum(sum) => Ok(sum),
            _ => Err(FolderError::Indivisible { algorithm: self.name() }.into()),
        }
    }
}

fn confirm(is_right: bool) -> Result<()> {
    is_right.then_some(()).ok_or(Error::FailedCheck { stage: Stage::Algorithm })
}
