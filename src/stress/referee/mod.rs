//! Decides what each group does next, and judges what comes back.
//!
//! Until the supervisor holds all the digits of the reference, every computation runs with
//! `verify`, so that even the first wrong result is traced to the CPU that made it. After that,
//! comparing is check enough.

mod computation;

use std::collections::BTreeMap;
use std::mem;
use std::time::Duration;

use self::computation::{Computation, repeat_command};
use super::event::{Event, FailureKind, FailureReport, Round};
use super::group::CpuGroup;
use super::protocol::{Instruction, Reply, WorkerTask};
use super::reference::{Candidate, Reference};
use super::setup::Setup;
use super::summary::{Ending, StressSummary};
use super::tally::CpuLocation;
use super::watch;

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
    Computing(Computation),
    /// Handing over its digits, which are right, as the reference's copy.
    Copying(Computation),
    /// Showing its digits, which are wrong, from this index.
    Locating(Computation, usize),
}

pub struct Referee<'a> {
    setup: &'a Setup,
    groups: Vec<CpuGroup>,
    /// What the worker of each group is doing.
    activities: Vec<Activity>,
    /// How many computations have ended on each group, with those for the reference.
    tries: Vec<u64>,
    reference: Reference<Computation>,
    /// While a fault is still to be injected, the flips so far that did no harm.
    harmless_flips: Option<u64>,
    /// The group that gets the injected fault: the one with the CPU that was named first.
    victim: usize,
    /// The seconds of the longest right computation, by the name of its workload.
    longest: BTreeMap<String, f64>,
    failures: u64,
    ending: Option<Ending>,
    events: Vec<Event>,
    /// The time since the run began.
    now: Duration,
    /// The time since the run began, without the time in which the workers rested.
    worked: Duration,
}

impl<'a> Referee<'a> {
    pub fn new(setup: &'a Setup, groups: Vec<CpuGroup>) -> Self {
        Self {
            setup,
            activities: groups.iter().map(|_| Activity::Idle).collect(),
            tries: vec![0; groups.len()],
            groups,
            reference: Reference::new(setup.reference_algorithms, setup.digits as usize),
            harmless_flips: setup.request.inject_fault.then_some(0),
            victim: setup.lap()[0],
            longest: BTreeMap::new(),
            failures: 0,
            ending: None,
            events: Vec::new(),
            now: Duration::ZERO,
            worked: Duration::ZERO,
        }
    }

    pub fn groups(&self) -> &[CpuGroup] {
        &self.groups
    }

    pub fn set_time(&mut self, now: Duration, worked: Duration) {
        (self.now, self.worked) = (now, worked);
    }

    pub fn take_events(&mut self) -> Vec<Event> {
        mem::take(&mut self.events)
    }

    /// Whether a group has rounds left, or is still needed to establish the reference.
    pub fn has_work(&self, group: usize) -> bool {
        self.has_rounds_left(group) || self.reference.sha256().is_none()
    }

    fn has_rounds_left(&self, group: usize) -> bool {
        self.setup.request.rounds.is_none_or(|limit| self.groups[group].ended < limit)
    }

    /// Starts the next computation of an idle group that [has work](Self::has_work).
    pub fn assign(&mut self, group: usize) -> WorkerTask {
        let ended = self.groups[group].ended;
        let mut workload = self.setup.workload(group, ended);
        let mut flip = self.harmless_flips.filter(|_| group == self.victim);
        let mut round = ended + 1;
        let verify = self.reference.lacks_from().is_some();
        let wanted = self.reference.wanted();
        let is_wanted = wanted.contains(&workload.algorithm) && self.has_rounds_left(group);
        // A flip waits for the reference, so that it shows as wrong digits, with their position.
        if verify && (!is_wanted || flip.is_some()) {
            workload.algorithm = wanted[group % wanted.len()];
            (round, flip) = (0, None);
        }
        let (injected, began) = (flip.is_some(), self.worked);
        let computation = Computation { group, round, workload, injected, began, seconds: 0.0 };
        self.activities[group] = Activity::Computing(computation);
        let Setup { digits, threads, .. } = *self.setup;
        WorkerTask { cpus: self.groups[group].cpu_list(), workload, digits, threads, verify, flip }
    }

    /// The processor time after which an instruction counts as an endless loop.
    pub fn allowance(&self, instruction: &Instruction) -> Duration {
        let Instruction::Compute(task) = instruction else { return watch::allowance(0.0, None, 1) };
        let job = task.workload.job(task.digits, task.threads, task.verify);
        let longest = self.longest.get(&task.workload.to_string()).copied();
        let planned = job.plan().map_or(0.0, |plan| plan.seconds(job.backend));
        watch::allowance(planned, longest, task.threads)
    }

    /// Takes a worker's reply. Unless a further instruction comes of it, the group is then idle.
    pub fn hear(&mut self, group: usize, reply: Reply) -> Option<Instruction> {
        match (&self.activities[group], reply) {
            (&Activity::Computing(computation), Reply::Computed { sha256, seconds }) => {
                // The worker's own clock runs on while it rests, or the job is suspended.
                let seconds = seconds.min((self.worked - computation.began).as_secs_f64());
                self.activities[group] =
                    self.computed(Computation { seconds, ..computation }, sha256);
            }
            (Activity::Copying(_), Reply::Digits(digits)) if !digits.is_empty() => {
                self.reference.extend(digits.as_bytes());
                if self.reference.lacks_from().is_none() {
                    self.activities[group] = Activity::Idle;
                }
            }
            (&Activity::Locating(computation, from), Reply::Digits(digits)) => {
                self.activities[group] = self.locate(computation, from, digits.as_bytes());
            }
            (_, Reply::FailedCheck(detail)) => self.lose(group, FailureKind::FailedCheck, detail),
            (_, Reply::Unable(cause)) => self.ending = Some(Ending::System { cause }),
            _ => self.lose(group, FailureKind::Crash, "the worker answered out of turn".into()),
        }
        match self.activities[group] {
            Activity::Copying(_) => self.reference.lacks_from().map(Instruction::Show),
            Activity::Locating(_, from) => Some(Instruction::Show(from)),
            Activity::Idle | Activity::Computing(_) => None,
        }
    }

    /// Records that what the group was doing has failed. The group is then idle.
    pub fn lose(&mut self, group: usize, kind: FailureKind, detail: String) {
        match mem::take(&mut self.activities[group]) {
            Activity::Computing(computation) => {
                self.count(computation);
                self.fail(computation, kind, detail, None);
            }
            Activity::Copying(computation) => self.fail(computation, kind, detail, None),
            Activity::Locating(computation, _) => self.fail_as_wrong(computation, None),
            Activity::Idle => {}
        }
    }

    /// Why the run should stop now, if it should.
    pub fn ending(&self) -> Option<Ending> {
        let request = &self.setup.request;
        let is_done = |group| match self.activities[group] {
            Activity::Locating(..) => false,
            _ => !self.has_work(group),
        };
        if self.failures > 0 && !request.keep_going || self.reference_is_hopeless() {
            Some(Ending::Failure)
        } else if self.ending.is_some() {
            self.ending.clone()
        } else if self.harmless_flips > Some(MOST_HARMLESS_FLIPS) {
            Some(Ending::System { cause: "no flipped bit changed a digit; use more digits".into() })
        } else if request.duration.is_some_and(|duration| self.now >= duration) {
            Some(Ending::Duration)
        } else {
            (request.rounds.is_some() && (0..self.groups.len()).all(is_done))
                .then_some(Ending::Rounds)
        }
    }

    /// The last events: any failure that is not yet reported, and the summary.
    pub fn conclude(mut self, ending: Ending) -> (Vec<Event>, StressSummary) {
        for activity in mem::take(&mut self.activities) {
            if let Activity::Locating(computation, _) = activity {
                self.fail_as_wrong(computation, None);
            }
        }
        if self.reference.is_disputed() || self.reference_is_hopeless() {
            self.fail_for_lack_of_reference();
        }
        let elapsed = self.elapsed();
        (self.events, StressSummary::new(self.setup, &self.groups, self.failures, ending, elapsed))
    }

    fn reference_is_hopeless(&self) -> bool {
        self.reference.sha256().is_none() && self.tries.iter().all(|&it| it >= TRIES_AT_REFERENCE)
    }

    fn count(&mut self, computation: Computation) {
        self.groups[computation.group].ended += u64::from(computation.round > 0);
        self.tries[computation.group] += 1;
    }

    /// Judges a result, and any that were waiting for it, and says what its worker does next.
    fn computed(&mut self, computation: Computation, sha256: String) -> Activity {
        let was_known = self.reference.sha256().is_some();
        if computation.injected && self.reference.sha256() == Some(&sha256) {
            self.harmless_flips = self.harmless_flips.map(|flips| flips + 1);
            return Activity::Idle;
        }
        self.count(computation);
        let (algorithm, owner) = (computation.workload.algorithm, computation);
        let candidates =
            self.reference.submit(Candidate { algorithm, sha256: sha256.clone(), owner });
        let Some(right) = self.reference.sha256().map(str::to_owned) else { return Activity::Idle };
        if !was_known {
            let algorithms = self.setup.reference_algorithms.map(|algorithm| algorithm.name());
            self.events.push(Event::Reference { algorithms, sha256: right.clone() });
        }
        let has_copy = self.reference.lacks_from().is_none();
        if has_copy && sha256 != right {
            return Activity::Locating(computation, 0);
        }
        for candidate in candidates {
            if candidate.sha256 == right {
                self.pass(candidate.owner);
            } else {
                self.fail_as_wrong(candidate.owner, None);
            }
        }
        let is_copying = |it: &Activity| matches!(it, Activity::Copying(_));
        let needs_copy = !has_copy && !self.activities.iter().any(is_copying);
        if needs_copy && sha256 == right { Activity::Copying(computation) } else { Activity::Idle }
    }

    /// Looks for the first wrong digit in one piece of a wrong result, which starts at index
    /// `from`.
    fn locate(&mut self, computation: Computation, from: usize, digits: &[u8]) -> Activity {
        let first_wrong = self.reference.first_wrong(from, digits);
        if first_wrong.is_none() && !digits.is_empty() {
            return Activity::Locating(computation, from + digits.len());
        }
        self.fail_as_wrong(computation, first_wrong);
        Activity::Idle
    }

    fn pass(&mut self, Computation { group, round, workload, seconds, .. }: Computation) {
        let longest = self.longest.entry(workload.to_string()).or_default();
        *longest = longest.max(seconds);
        if round > 0 {
            let (elapsed, group) = (self.elapsed(), &mut self.groups[group]);
            group.passed += 1;
            group.speeds.record(workload, seconds);
            let cpu = group.place().cpu;
            self.events.push(Event::Round(Round { cpu, round, workload, seconds, elapsed }));
        }
    }

    fn fail_as_wrong(&mut self, computation: Computation, first_wrong: Option<u64>) {
        let place = first_wrong.map(|at| format!(", first at position {at}")).unwrap_or_default();
        let detail = format!("the digits differ from the reference{place}");
        self.fail(computation, FailureKind::WrongDigits, detail, first_wrong);
    }

    fn fail(
        &mut self,
        computation: Computation,
        kind: FailureKind,
        detail: String,
        first_wrong: Option<u64>,
    ) {
        let Computation { round, workload, injected, .. } = computation;
        let (elapsed, group) = (self.elapsed(), &mut self.groups[computation.group]);
        group.failures += 1;
        self.failures += 1;
        self.harmless_flips.take_if(|_| injected);
        self.events.push(Event::Failure(FailureReport {
            kind,
            place: group.place(),
            round,
            workload: Some(workload),
            elapsed,
            first_wrong,
            injected,
            detail,
            repeat: repeat_command(self.setup, &group.cpu_list(), Some(workload)),
        }));
    }

    fn fail_for_lack_of_reference(&mut self) {
        let [first, second] = self.setup.reference_algorithms.map(|algorithm| algorithm.name());
        self.failures += 1;
        self.events.push(Event::Failure(FailureReport {
            kind: FailureKind::NoReference,
            place: CpuLocation::default(),
            round: 0,
            workload: None,
            elapsed: self.elapsed(),
            first_wrong: None,
            injected: false,
            detail: format!("{first} and {second} reached no agreement on the digits"),
            repeat: repeat_command(self.setup, &self.setup.cpus, None),
        }));
    }

    /// The seconds since the run began, in whole milliseconds.
    fn elapsed(&self) -> f64 {
        self.now.as_millis() as f64 / 1e3
    }
}

#[cfg(test)]
mod tests;
