//! Running an algorithm until it gives a ball that contains π.
//!
//! A run has two phases: the *steps* (of an iteration, or the terms of the series), and the
//! *finish*, which is the quotient and perhaps the root that turn their result into π.

use super::algorithm::Algorithm;
use super::cost::Cost;
use super::method::Formula;
use super::{spigot, summation};
use crate::ball::{Ball, Magnitude, Precision};
use crate::error::Result;
use crate::progress::{Phase, Progress};
use crate::system::threads;
use crate::work::Folder;

impl Algorithm {
    /// A ball that contains π.
    pub(crate) fn enclose_pi(self, precision: Precision, progress: &Progress) -> Ball {
        self.enclose_pi_in(precision, progress, None, || ()).expect("only a folder can fail")
    }

    /// A ball that contains π. With a `folder`, it resumes from the checkpoints there and saves new
    /// ones. The finish leaves threads idle, so the caller may have other work done `beside` it.
    pub(crate) fn enclose_pi_in(
        self,
        precision: Precision,
        progress: &Progress,
        folder: Option<&Folder>,
        beside: impl FnOnce() + Send,
    ) -> Result<Ball> {
        let finish: Box<dyn FnOnce() -> Ball + Send> = match self.formula() {
            Formula::Iteration(iteration) => {
                let steps = || iteration.last_iterate(precision, progress, folder);
                let cost = iteration.cost(precision);
                let iterate = take_steps(Phase::Iteration, cost, progress, folder, steps)?;
                Box::new(move || {
                    let mut pi = iterate.into_value();
                    // The last step was chosen to be this close to π.
                    pi.widen(Magnitude::power_of_two(-(precision.bits() as i64)));
                    pi
                })
            }
            Formula::Sum(sum) => {
                let steps = || summation::sums(sum, precision, progress, folder);
                let sums = take_steps(Phase::Series, sum.cost(precision), progress, folder, steps)?;
                Box::new(move || (sum.pi)(sums))
            }
            Formula::Spigot => Box::new(move || {
                let mut spigot = spigot::Spigot::new(precision.backend());
                spigot.consume(spigot::steps_for(precision.bits()));
                spigot.enclose(precision)
            }),
        };
        let finish = || match folder {
            Some(folder) => folder.with_partial_results(precision, finish),
            None => Ok(finish()),
        };
        threads::join(true, finish, beside).0
    }
}

/// Runs `steps` as one `phase` of the progress, and then begins the finish. With a folder, a failed
/// check sends the steps back to their last checkpoint.
fn take_steps<T>(
    phase: Phase,
    cost: Cost,
    progress: &Progress,
    folder: Option<&Folder>,
    steps: impl Fn() -> Result<T>,
) -> Result<T> {
    progress.begin(phase, cost.steps);
    let result = folder.map_or_else(&steps, |folder| folder.retrying(&steps))?;
    progress.begin(Phase::Finish, cost.finish);
    Ok(result)
}
