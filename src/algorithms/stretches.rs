//! An algorithm's work as a list of the stretches that lie between two chances of a checkpoint. A
//! forecast adds them up, and finds the longest.

use super::algorithm::Algorithm;
use super::checkpoints::grain_seconds;
use super::method::{Formula, Iteration, Sum};
use super::series::Segment;
use crate::ball::{Operations, Precision};
use crate::mul::Effort;

/// Work that cannot be interrupted, and the checkpoint that may follow it.
#[derive(Clone, Copy, Debug)]
pub struct Stretch {
    pub effort: Effort,
    /// How many such stretches the job has.
    pub count: f64,
    /// The size of its checkpoint.
    pub piece_bits: f64,
    /// The work during which a checkpoint must fall due for that piece to be written.
    pub exposure: Effort,
    /// Whether `--verify` with a work folder does it twice.
    pub is_checked_by_repeating: bool,
}

impl Stretch {
    pub fn new(effort: Effort, piece_bits: f64) -> Self {
        Self { effort, count: 1.0, piece_bits, exposure: effort, is_checked_by_repeating: false }
    }
}

impl Algorithm {
    /// There are none for the spigot, which keeps no checkpoints.
    pub(crate) fn stretches(self, precision: Precision) -> Vec<Stretch> {
        match self.formula() {
            Formula::Iteration(iteration) => finish(Operations::QUOTIENT, precision)
                .chain([iteration.steps(precision)])
                .collect(),
            Formula::Sum(sum) => {
                finish(sum.finish, precision).chain(sum.stretches(precision)).collect()
            }
            Formula::Spigot => Vec::new(),
        }
    }
}

/// A stage leaves half a number or a whole one.
fn finish(operations: Operations, precision: Precision) -> impl Iterator<Item = Stretch> {
    operations.stages(precision).map(move |it| Stretch::new(it, 0.75 * precision.bits() as f64))
}

impl Iteration {
    fn steps(&self, precision: Precision) -> Stretch {
        let step = Stretch::new(self.step.effort(precision), self.piece_bits(precision));
        // The last steps work on small differences, which saves about one step in all.
        let count = self.steps_for(precision.bits()).saturating_sub(1) as f64;
        Stretch { count, is_checked_by_repeating: true, ..step }
    }
}

impl Sum {
    fn stretches(&self, precision: Precision) -> impl Iterator<Item = Stretch> {
        let grain = grain_seconds(self.cost(precision).steps);
        self.segments(precision).flat_map(move |segment| segment.stretches(grain))
    }
}

impl Segment {
    /// The merges at each level of its tree, its join, and the division of the tail from it on.
    fn stretches(&self, grain_seconds: f64) -> Vec<Stretch> {
        let (backend, bits) = (self.precision.backend(), self.precision.bits() as f64);
        let merges = self.size.levels().zip(0..).map(|(size, level)| {
            // A run can be saved only if the tree above it is interrupted.
            let is_offered = level == 0 || size.times(2.0).tree(backend).seconds() > grain_seconds;
            let merge =
                Stretch::new(size.merge(backend), if is_offered { size.bits() } else { 0.0 });
            // A run is saved if a checkpoint falls due during its own merge or, if it is a left
            // half, during the making of the right half. On average that doubles the chance.
            Stretch { count: 2_f64.powi(level), exposure: merge.effort * 2.0, ..merge }
        });
        let join = Stretch::new(self.join_effort(), bits + self.size.q_bits);
        let division = Stretch::new(self.division_effort(), bits);
        let tails = [join, division].map(|it| Stretch { is_checked_by_repeating: true, ..it });
        merges.chain(tails).collect()
    }
}
