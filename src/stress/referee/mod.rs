//! Decides what each group does next, and judges what comes back.
//!
//! What is right depends on the test, so a judge of `digits` or of `data` says that. Both write on
//! one `scorecard`.

mod computation;
mod data;
mod digits;
mod scorecard;
#[cfg(test)]
mod tests;

use std::time::Duration;

use self::data::DataJudge;
use self::digits::DigitJudge;
use self::scorecard::{Judge, Scorecard};
use super::event::{Event, FailureKind};
use super::group::CpuGroup;
use super::protocol::{Instruction, Reply, RoundWork};
use super::setup::Setup;
use super::summary::{Ending, StressSummary};
use super::watch;

/// A pace that any machine keeps up in the memory test, in bytes of its block a second.
const LEAST_PACE: f64 = 1e9;

pub struct Referee<'a> {
    card: Scorecard<'a>,
    judge: Box<dyn Judge>,
}

impl<'a> Referee<'a> {
    pub fn new(setup: &'a Setup, groups: Vec<CpuGroup>) -> Self {
        let judge: Box<dyn Judge> = match setup.block {
            Some(size) => Box::new(DataJudge::new(setup, size, groups.len())),
            None => Box::new(DigitJudge::new(setup, groups.len())),
        };
        Self { card: Scorecard::new(setup, groups), judge }
    }

    pub fn groups(&self) -> &[CpuGroup] {
        &self.card.groups
    }

    pub fn set_time(&mut self, now: Duration, worked: Duration) {
        (self.card.now, self.card.worked) = (now, worked);
        if self.card.setup.request.duration.is_some_and(|duration| now >= duration) {
            self.stop(Ending::Duration);
        }
    }

    /// Ends the run as soon as the test allows. The first reason stands.
    pub fn stop(&mut self, reason: Ending) {
        self.card.reason_to_stop.get_or_insert(reason);
    }

    pub fn is_stopping(&self) -> bool {
        self.card.reason_to_stop.is_some()
    }

    pub fn take_events(&mut self) -> Vec<Event> {
        std::mem::take(&mut self.card.events)
    }

    pub fn has_work(&self, group: usize) -> bool {
        self.judge.has_work(&self.card, group)
    }

    /// Starts the next round of an idle group that [has work](Self::has_work).
    pub fn assign(&mut self, group: usize) -> Instruction {
        self.judge.assign(&self.card, group)
    }

    /// What the worker of an idle group must still do before it leaves the group, if anything.
    pub fn dismiss(&mut self, group: usize) -> Option<Instruction> {
        self.judge.dismiss(group)
    }

    /// The processor time after which an instruction counts as an endless loop.
    pub fn allowance(&self, instruction: &Instruction) -> Duration {
        let Setup { block, threads, .. } = *self.card.setup;
        let passing = block.map_or(0.0, |size| (size.bytes * size.passes) as f64 / LEAST_PACE);
        match instruction {
            Instruction::Compute(task) | Instruction::Time(task) => {
                let job = task.workload.job(task.digits, task.threads, task.verify);
                let planned = job.plan().map_or(0.0, |plan| plan.seconds(job.backend));
                watch::allowance(planned, self.card.longest(RoundWork::Pi(task.workload)), threads)
            }
            Instruction::Pass(task) => {
                let longest = self.card.longest(RoundWork::Transforms { backend: task.backend });
                watch::allowance(passing, longest, threads)
            }
            Instruction::Check => watch::allowance(passing, None, threads),
            Instruction::Show(_) => watch::allowance(0.0, None, 1),
        }
    }

    /// Takes a worker's reply. Unless a further instruction comes of it, the group is then idle.
    pub fn hear(&mut self, group: usize, reply: Reply) -> Option<Instruction> {
        match reply {
            Reply::FailedCheck(detail) => self.lose(group, FailureKind::FailedCheck, detail),
            Reply::Unable(cause) => self.card.obstacle = Some(cause),
            reply => return self.judge.hear(&mut self.card, group, reply),
        }
        None
    }

    /// Records that what the group was doing has failed. The group is then idle.
    pub fn lose(&mut self, group: usize, kind: FailureKind, detail: String) {
        self.judge.lose(&mut self.card, group, kind, detail);
    }

    /// Why the run should stop now, if it should.
    pub fn ending(&self) -> Option<Ending> {
        let Self { card, judge } = self;
        if card.failures > 0 && !card.setup.request.keep_going {
            Some(Ending::Failure)
        } else if let Some(cause) = card.obstacle.clone() {
            Some(Ending::System { cause })
        } else {
            judge.ending(card)
        }
    }

    /// The last events: any failure that is not yet reported, and the summary.
    pub fn conclude(mut self, ending: Ending) -> (Vec<Event>, StressSummary) {
        self.judge.conclude(&mut self.card);
        let Scorecard { setup, ref groups, failures, .. } = self.card;
        let summary = StressSummary::new(setup, groups, failures, ending, self.card.elapsed());
        (self.card.events, summary)
    }
}
