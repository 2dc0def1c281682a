//! The results of a run so far, whichever test it is.

use std::collections::BTreeMap;
use std::time::Duration;

use super::computation::{Computation, repeat_command};
use crate::stress::event::{Event, FailureKind, FailureReport, Finding, Round};
use crate::stress::group::CpuGroup;
use crate::stress::protocol::{Instruction, Reply, RoundWork};
use crate::stress::setup::Setup;
use crate::stress::summary::Ending;

/// The part of the [`Referee`](super::Referee) that depends on the test. Each method does what the
/// referee's of that name says.
pub trait Judge {
    fn has_work(&self, card: &Scorecard, group: usize) -> bool;
    fn assign(&mut self, card: &Scorecard, group: usize) -> Instruction;
    fn dismiss(&mut self, _group: usize) -> Option<Instruction> {
        None
    }
    fn hear(&mut self, card: &mut Scorecard, group: usize, reply: Reply) -> Option<Instruction>;
    fn lose(&mut self, card: &mut Scorecard, group: usize, kind: FailureKind, detail: String);
    fn ending(&self, card: &Scorecard) -> Option<Ending>;
    fn conclude(&mut self, _card: &mut Scorecard) {}
}

pub struct Scorecard<'a> {
    pub setup: &'a Setup,
    pub groups: Vec<CpuGroup>,
    pub failures: u64,
    pub events: Vec<Event>,
    /// The time is up, or someone has asked the run to end.
    pub reason_to_stop: Option<Ending>,
    /// What the system has refused a worker, which ends the run at once.
    pub obstacle: Option<String>,
    /// The time since the run began.
    pub now: Duration,
    /// The time since the run began, without the time in which the workers rested.
    pub worked: Duration,
    /// The seconds of the longest good round, by the name of its work.
    longest: BTreeMap<String, f64>,
}

impl<'a> Scorecard<'a> {
    pub fn new(setup: &'a Setup, groups: Vec<CpuGroup>) -> Self {
        Self {
            setup,
            groups,
            failures: 0,
            events: Vec::new(),
            reason_to_stop: None,
            obstacle: None,
            now: Duration::ZERO,
            worked: Duration::ZERO,
            longest: BTreeMap::new(),
        }
    }

    pub fn has_rounds_left(&self, group: usize) -> bool {
        self.setup.request.rounds.is_none_or(|limit| self.groups[group].ended < limit)
    }

    pub fn longest(&self, work: RoundWork) -> Option<f64> {
        self.longest.get(&work.to_string()).copied()
    }

    /// `computation` with the time that its worker reports. The worker's own clock runs on while it
    /// rests, or the job is suspended, so that time is limited to what the run has worked since.
    pub fn timed(&self, computation: Computation, seconds: f64) -> Computation {
        let seconds = seconds.min((self.worked - computation.began).as_secs_f64());
        Computation { seconds, ..computation }
    }

    pub fn pass(&mut self, Computation { group, round, work, seconds, .. }: Computation) {
        let longest = self.longest.entry(work.to_string()).or_default();
        *longest = longest.max(seconds);
        if round > 0 {
            let (elapsed, group) = (self.elapsed(), &mut self.groups[group]);
            group.passed += 1;
            group.speeds.record(work, seconds);
            let bytes_per_second = self.setup.block.map(|size| size.bytes_per_second(seconds));
            let cpu = group.place().cpu;
            let round = Round { cpu, round, work, seconds, bytes_per_second, elapsed };
            self.events.push(Event::Round(round));
        }
    }

    pub fn fail(&mut self, computation: Computation, finding: Finding) {
        let Computation { round, work, injected, .. } = computation;
        let (elapsed, group) = (self.elapsed(), &mut self.groups[computation.group]);
        group.failures += 1;
        let (place, work) = (group.place(), Some(work));
        let repeat = repeat_command(self.setup, &group.cpu_list(), work);
        self.report(FailureReport { finding, place, round, work, elapsed, injected, repeat });
    }

    pub fn report(&mut self, failure: FailureReport) {
        self.failures += 1;
        self.events.push(Event::Failure(failure));
    }

    /// The seconds since the run began, in whole milliseconds.
    pub fn elapsed(&self) -> f64 {
        self.now.as_millis() as f64 / 1e3
    }
}
