//! Judges the rounds of π.
//!
//! Until the supervisor holds all the digits of the reference, every computation runs with
//! `verify`, so that even the first wrong result is traced to the CPU that made it. After that,
//! comparing is check enough.

use std::mem;

use super::computation::{Computation, repeat_command};
use super::scorecard::{Judge, Scorecard};
use crate::algorithms::Algorithm;
use crate::stress::event::{Event, FailureKind, FailureReport, Finding};
use crate::stress::protocol::{Instruction, Reply, RoundWork, WorkerTask};
use crate::stress::reference::{Candidate, Reference};
use crate::stress::setup::Setup;
use crate::stress::summary::Ending;
use crate::stress::tally::CpuLocation;

/// The reference is given up once every group has made this many tries at it.
const TRIES_AT_REFERENCE: u64 = 4;
/// `--inject-fault` gives up after this many flips that changed no digit. A few are enough in
/// practice, and the limit only rules out trying for ever.
const MOST_HARMLESS_FLIPS: u64 = 100;

/// What a group's worker is doing.
#[derive(Default)]
enum Activity {
    #[default]
    Idle,
    Computing(Computation, Algorithm),
    /// Handing over its digits, which are right, as the reference's copy.
    Copying(Computation),
    /// Showing its digits, which are wrong, from this index.
    Locating(Computation, usize),
}

pub struct DigitJudge {
    /// What the worker of each group is doing.
    activities: Vec<Activity>,
    /// How many computations have ended on each group, with those for the reference.
    tries: Vec<u64>,
    reference: Reference<Computation>,
    /// While a fault is still to be injected, the flips so far that did no harm.
    harmless_flips: Option<u64>,
    /// The group that gets the injected fault: the one with the CPU that was named first.
    victim: usize,
}

impl Judge for DigitJudge {
    /// A group without rounds left may still be needed to establish the reference.
    fn has_work(&self, card: &Scorecard, group: usize) -> bool {
        card.has_rounds_left(group) || self.reference.sha256().is_none()
    }

    fn assign(&mut self, card: &Scorecard, group: usize) -> Instruction {
        let ended = card.groups[group].ended;
        let mut workload = card.setup.workload(group, ended);
        let mut flip = self.harmless_flips.filter(|_| group == self.victim);
        let mut round = ended + 1;
        let verify = self.reference.lacks_from().is_some();
        let wanted = self.reference.wanted();
        let is_wanted = wanted.contains(&workload.algorithm) && card.has_rounds_left(group);
        // A flip waits for the reference, so that it shows as wrong digits, with their position.
        if verify && (!is_wanted || flip.is_some()) {
            workload.algorithm = wanted[group % wanted.len()];
            (round, flip) = (0, None);
        }
        let (work, injected, began) = (RoundWork::Pi(workload), flip.is_some(), card.worked);
        let computation = Computation { group, round, work, injected, began, seconds: 0.0 };
        self.activities[group] = Activity::Computing(computation, workload.algorithm);
        let (Setup { digits, threads, .. }, cpus) = (card.setup, card.groups[group].cpu_list());
        Instruction::Compute(WorkerTask {
            cpus,
            workload,
            digits: *digits,
            threads: *threads,
            verify,
            flip,
        })
    }

    fn hear(&mut self, card: &mut Scorecard, group: usize, reply: Reply) -> Option<Instruction> {
        match (&self.activities[group], reply) {
            (&Activity::Computing(computation, algorithm), Reply::Computed { sha256, seconds }) => {
                let owner = card.timed(computation, seconds);
                self.activities[group] =
                    self.computed(card, Candidate { algorithm, sha256, owner });
            }
            (Activity::Copying(_), Reply::Digits(digits)) if !digits.is_empty() => {
                self.reference.extend(digits.as_bytes());
                if self.reference.lacks_from().is_none() {
                    self.activities[group] = Activity::Idle;
                }
            }
            (&Activity::Locating(computation, from), Reply::Digits(digits)) => {
                self.activities[group] = self.locate(card, computation, from, digits.as_bytes());
            }
            _ => {
                self.lose(card, group, FailureKind::Crash, "the worker answered out of turn".into())
            }
        }
        match self.activities[group] {
            Activity::Copying(_) => self.reference.lacks_from().map(Instruction::Show),
            Activity::Locating(_, from) => Some(Instruction::Show(from)),
            Activity::Idle | Activity::Computing(..) => None,
        }
    }

    fn lose(&mut self, card: &mut Scorecard, group: usize, kind: FailureKind, detail: String) {
        match mem::take(&mut self.activities[group]) {
            Activity::Computing(computation, _) => {
                self.count(card, computation);
                self.fail(card, computation, Finding::new(kind, detail));
            }
            Activity::Copying(computation) => {
                self.fail(card, computation, Finding::new(kind, detail))
            }
            Activity::Locating(computation, _) => self.fail(card, computation, wrong_digits(None)),
            Activity::Idle => {}
        }
    }

    fn ending(&self, card: &Scorecard) -> Option<Ending> {
        let is_done = |group| match self.activities[group] {
            Activity::Locating(..) => false,
            _ => !self.has_work(card, group),
        };
        if self.reference_is_hopeless() {
            Some(Ending::Failure)
        } else if self.harmless_flips > Some(MOST_HARMLESS_FLIPS) {
            Some(Ending::System { cause: "no flipped bit changed a digit; use more digits".into() })
        } else {
            let are_all_done = (0..card.groups.len()).all(is_done);
            card.reason_to_stop.clone().or(are_all_done.then_some(Ending::Rounds))
        }
    }

    fn conclude(&mut self, card: &mut Scorecard) {
        for activity in mem::take(&mut self.activities) {
            if let Activity::Locating(computation, _) = activity {
                self.fail(card, computation, wrong_digits(None));
            }
        }
        if self.reference.is_disputed() || self.reference_is_hopeless() {
            let [first, second] = card.setup.reference_algorithms.map(|algorithm| algorithm.name());
            let detail = format!("{first} and {second} reached no agreement on the digits");
            card.report(FailureReport {
                finding: Finding::new(FailureKind::NoReference, detail),
                place: CpuLocation::default(),
                round: 0,
                work: None,
                elapsed: card.elapsed(),
                injected: false,
                repeat: repeat_command(card.setup, &card.setup.cpus, None),
            });
        }
    }
}

impl DigitJudge {
    pub fn new(setup: &Setup, groups: usize) -> Self {
        Self {
            activities: (0..groups).map(|_| Activity::Idle).collect(),
            tries: vec![0; groups],
            reference: Reference::new(setup.reference_algorithms, setup.digits as usize),
            harmless_flips: setup.request.inject_fault.then_some(0),
            victim: setup.lap()[0],
        }
    }

    fn reference_is_hopeless(&self) -> bool {
        self.reference.sha256().is_none() && self.tries.iter().all(|&it| it >= TRIES_AT_REFERENCE)
    }

    fn count(&mut self, card: &mut Scorecard, computation: Computation) {
        card.groups[computation.group].ended += u64::from(computation.round > 0);
        self.tries[computation.group] += 1;
    }

    /// Judges a result, and any that were waiting for it, and says what its worker does next.
    fn computed(&mut self, card: &mut Scorecard, result: Candidate<Computation>) -> Activity {
        let (computation, sha256) = (result.owner, result.sha256.clone());
        let was_known = self.reference.sha256().is_some();
        if computation.injected && self.reference.sha256() == Some(&sha256) {
            self.harmless_flips = self.harmless_flips.map(|flips| flips + 1);
            return Activity::Idle;
        }
        self.count(card, computation);
        let candidates = self.reference.submit(result);
        let Some(right) = self.reference.sha256().map(str::to_owned) else { return Activity::Idle };
        if !was_known {
            let algorithms = card.setup.reference_algorithms.map(|algorithm| algorithm.name());
            card.events.push(Event::Reference { algorithms, sha256: right.clone() });
        }
        let has_copy = self.reference.lacks_from().is_none();
        if has_copy && sha256 != right {
            return Activity::Locating(computation, 0);
        }
        for candidate in candidates {
            if candidate.sha256 == right {
                card.pass(candidate.owner);
            } else {
                self.fail(card, candidate.owner, wrong_digits(None));
            }
        }
        let is_copying = |it: &Activity| matches!(it, Activity::Copying(_));
        let needs_copy = !has_copy && !self.activities.iter().any(is_copying);
        if needs_copy && sha256 == right { Activity::Copying(computation) } else { Activity::Idle }
    }

    /// Looks for the first wrong digit in one piece of a wrong result, which starts at index
    /// `from`.
    fn locate(
        &mut self,
        card: &mut Scorecard,
        computation: Computation,
        from: usize,
        digits: &[u8],
    ) -> Activity {
        let first_wrong = self.reference.first_wrong(from, digits);
        if first_wrong.is_none() && !digits.is_empty() {
            return Activity::Locating(computation, from + digits.len());
        }
        self.fail(card, computation, wrong_digits(first_wrong));
        Activity::Idle
    }

    fn fail(&mut self, card: &mut Scorecard, computation: Computation, finding: Finding) {
        self.harmless_flips.take_if(|_| computation.injected);
        card.fail(computation, finding);
    }
}

fn wrong_digits(first_wrong: Option<u64>) -> Finding {
    let place = first_wrong.map(|at| format!(", first at position {at}")).unwrap_or_default();
    let detail = format!("the digits differ from the reference{place}");
    Finding { first_wrong, ..Finding::new(FailureKind::WrongDigits, detail) }
}
