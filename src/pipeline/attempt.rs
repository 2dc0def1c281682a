//! One attempt at a job, at one precision: enclose π, check it, convert it.

use super::check::{self, Witness};
use super::checkpoints::{Checkpoints, Enclosure};
use super::courier::Text;
use super::job::{Budget, MOST_GUARD_BITS};
use super::ledger::{Entry, Ledger};
use super::{Job, Plan};
use crate::ball::{Ball, Precision};
use crate::digits::Packing;
use crate::error::{Error, Result, Stage};
use crate::fault::Site;
use crate::progress::{Phase, Progress};
use crate::radix::{Conversion, Powers};
use crate::system::threads;

/// A phase may take this many times as long as the plan says.
const FORECAST_MARGIN: f64 = 2.0;

/// The one retry loop: adds guard bits until `attempt` is sure of its digits.
pub fn until_certain<T>(
    mut guard_bits: u64,
    mut attempt: impl FnMut(u64) -> Result<Option<T>>,
) -> Result<T> {
    while guard_bits <= MOST_GUARD_BITS {
        if let Some(certain) = attempt(guard_bits)? {
            return Ok(certain);
        }
        guard_bits *= 2;
    }
    Err(Error::FailedCheck { stage: Stage::Algorithm })
}

pub struct Attempt<'a> {
    job: &'a Job,
    precision: Precision,
    budget: Budget,
    /// The most seconds on the clock for each of the budget's.
    pace: f64,
    checkpoints: Option<Checkpoints<'a>>,
    progress: &'a Progress,
}

/// An attempt that left no digit in doubt.
pub struct Found {
    pub steps: u64,
    pub witness: Option<Witness>,
}

impl<'a> Attempt<'a> {
    pub fn new(
        job: &'a Job,
        plan: &Plan,
        precision: Precision,
        checkpoints: Option<Checkpoints<'a>>,
        progress: &'a Progress,
    ) -> Self {
        let budget = job.budget(precision);
        let seconds = checkpoints.map_or(plan.nominal_seconds, |_| plan.seconds(job.backend));
        let pace = FORECAST_MARGIN * seconds / budget.total();
        Self { job, precision, budget, pace, checkpoints, progress }
    }

    /// Adds to `ledger` the digits that it lacks. `None` if the ball is too wide for them all.
    pub fn run(&self, ledger: &mut Ledger) -> Result<Option<Found>> {
        let Self { job, precision, .. } = *self;
        self.progress.expect(self.budget.total());
        let mut powers = Powers::new(job.base, job.digits, job.backend);
        let mut enclosure = match self.stored()? {
            Some(enclosure) => enclosure,
            None => self.enclose(&mut powers)?,
        };
        if job.verify && enclosure.witness.is_none() && !self.check(&mut enclosure)? {
            return Ok(None);
        }
        let Enclosure { pi, witness } = enclosure;
        let is_certain = self.convert(pi, powers, ledger)?;
        Ok(is_certain.then(|| Found { steps: job.steps(precision), witness }))
    }

    fn stored(&self) -> Result<Option<Enclosure>> {
        let Some(checkpoints) = self.checkpoints else { return Ok(None) };
        Ok(checkpoints.load_ball(self.precision)?.inspect(|enclosure| {
            let check = enclosure.witness.map_or(0.0, |_| self.budget.check);
            self.progress.inherit_phases(self.budget.enclosing() + check);
        }))
    }

    fn enclose(&self, powers: &mut Powers) -> Result<Enclosure> {
        let Self { job, precision, progress, ref budget, .. } = *self;
        let folder = self.checkpoints.map(|it| it.folder);
        let beside = || powers.prepare();
        let mut pi = job.algorithm.enclose_pi_in(precision, progress, folder, beside)?;
        pi.expose(Site::Result);
        let enclosure = Enclosure { pi, witness: None };
        self.save(&enclosure, if job.verify { budget.check } else { budget.conversion }, |_| {
            Ok(())
        })?;
        Ok(enclosure)
    }

    /// Gives the ball a witness, unless it is too wide.
    fn check(&self, enclosure: &mut Enclosure) -> Result<bool> {
        let Self { job, progress, .. } = *self;
        let folder = self.checkpoints.map(|it| it.folder);
        progress.begin(Phase::Check, self.budget.check);
        let is_unchanged = folder.map(|_| check::guard(&enclosure.pi));
        enclosure.witness =
            check::witness(&mut enclosure.pi, job.base, job.digits, progress, folder)?;
        if enclosure.witness.is_some() {
            self.save(enclosure, self.budget.conversion, |pi| {
                is_unchanged.as_ref().map_or(Ok(()), |it| it(pi))
            })?;
            enclosure.pi.expose(Site::Result);
        }
        Ok(enclosure.witness.is_some())
    }

    fn save(
        &self,
        enclosure: &Enclosure,
        next_phase: f64,
        confirm: impl Fn(&Ball) -> Result<()>,
    ) -> Result<()> {
        self.checkpoints
            .map_or(Ok(()), |it| it.save_ball(enclosure, self.pace * next_phase, confirm))
    }

    /// Each block goes to the ledger while the next is made. Says whether all were certain.
    fn convert(&self, pi: Ball, powers: Powers, ledger: &mut Ledger) -> Result<bool> {
        self.progress.begin(Phase::Conversion, self.budget.conversion);
        let Some(mut conversion) = Conversion::new(pi, powers, ledger.resume()?, self.progress)
        else {
            return Ok(false);
        };
        ledger.begin(conversion.whole());
        let packing = ledger.wants_text().then(|| Packing::new(self.job.base));
        let entry = |block| Entry { text: packing.map(|it| Text::of(it, &block)), block };
        let mut block = None;
        while !conversion.is_finished() && ledger.wants_more() {
            let (added, next) = threads::join(
                block.is_some(),
                || block.map_or(Ok(()), |block| ledger.add(block)),
                || conversion.next_block().map(entry),
            );
            added?;
            if next.is_none() {
                return Ok(false);
            }
            block = next;
        }
        drop(conversion);
        if !self.job.verify {
            self.progress.begin(Phase::Output, 0.0);
        }
        block.filter(|_| ledger.wants_more()).map_or(Ok(()), |block| ledger.add(block))?;
        Ok(true)
    }
}
