//! Running any algorithm to a ball around π.

use super::method::{Formula, Iteration, Sum};
use super::{Algorithm, cost, spigot};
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

    /// The same, from what a folder holds and with checkpoints there. The finish leaves threads
    /// idle, so other work may be done `beside` it.
    pub(crate) fn enclose_pi_in(
        self,
        precision: Precision,
        progress: &Progress,
        folder: Option<&Folder>,
        beside: impl FnOnce() + Send,
    ) -> Result<Ball> {
        let finish = match self.formula() {
            Formula::Iteration(iteration) => iteration.approach(precision, progress, folder)?,
            Formula::Sum(sum) => sum.approach(precision, progress, folder)?,
            Formula::Spigot => Box::new(move || {
                let mut spigot = spigot::Spigot::new(precision.backend());
                spigot.consume(spigot::steps_for(precision.bits()));
                spigot.enclose(precision)
            }),
        };
        Ok(threads::join(true, finish, beside).0)
    }
}

/// What turns the last step into π.
type Finish = Box<dyn FnOnce() -> Ball + Send>;

impl Iteration {
    fn approach(
        &self,
        precision: Precision,
        progress: &Progress,
        folder: Option<&Folder>,
    ) -> Result<Finish> {
        let cost = self.cost(precision);
        progress.begin(Phase::Iteration, cost.steps);
        let state = match folder {
            Some(folder) => folder.retrying(|| self.resume(precision, progress, folder))?,
            None => {
                let (steps, share) = (
                    self.first_step + 1..=self.steps_for(precision.bits()),
                    self.step_share(precision),
                );
                steps.fold((self.start)(precision), |state, n| {
                    let state = state.step(n);
                    progress.advance(share);
                    state
                })
            }
        };
        progress.begin(Phase::Finish, cost.finish);
        Ok(Box::new(move || {
            let mut pi = state.value();
            pi.widen(Magnitude::power_of_two(-(precision.bits() as i64)));
            pi
        }))
    }
}

impl Sum {
    fn approach(
        &self,
        precision: Precision,
        progress: &Progress,
        folder: Option<&Folder>,
    ) -> Result<Finish> {
        let cost = self.cost(precision);
        progress.begin(Phase::Series, cost.steps);
        let sums = match folder {
            Some(folder) => folder.retrying(|| self.resume(precision, progress, folder))?,
            None => {
                let meter = cost::meter(progress, precision, cost.steps);
                self.series.iter().map(|series| series.sum(precision, &meter)).collect()
            }
        };
        progress.begin(Phase::Finish, cost.finish);
        let pi = self.pi;
        Ok(Box::new(move || pi(sums)))
    }
}
