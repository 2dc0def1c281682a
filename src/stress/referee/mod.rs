//! Decides what each post does next, and judges what comes back.
//!
//! Until the reference is whole, every computation runs with `verify`, so that even the first
//! wrong result is pinned on the CPU that made it. After that, comparing is check enough.

mod attempt;

use std::collections::BTreeMap;
use std::mem;
use std::time::Duration;

use self::attempt::{Attempt, repeat_command};
use super::event::{Event, Failure, Kind, Round};
use super::post::Post;
use super::protocol::{Order, Reply, Task};
use super::reference::{Ballot, Reference};
use super::setup::Setup;
use super::standing::Place;
use super::summary::{Ending, Summary};
use super::watch;

/// The reference is given up once every post has made this many tries at it.
const TRIES_AT_REFERENCE: u64 = 4;
/// Far more than it takes; the limit only rules out trying for ever.
const MOST_HARMLESS_FLIPS: u64 = 100;

/// What a post's worker is doing.
#[derive(Default)]
enum Activity {
    #[default]
    Idle,
    Computing(Attempt),
    /// Handing over its digits, which are right, as the reference's copy.
    Copying(Attempt),
    /// Showing its digits, which are wrong, from this index.
    Locating(Attempt, usize),
}

pub struct Referee<'a> {
    setup: &'a Setup,
    posts: Vec<Post>,
    activities: Vec<Activity>,
    tries: Vec<u64>,
    reference: Reference<Attempt>,
    /// While a fault is still to be injected, the flips so far that did no harm.
    harmless_flips: Option<u64>,
    /// The post that gets that fault: the one of the CPU that was named first.
    victim: usize,
    /// The seconds of the longest right computation, by the name of its workload.
    longest: BTreeMap<String, f64>,
    failures: u64,
    ending: Option<Ending>,
    events: Vec<Event>,
    now: Duration,
    /// The same clock, stopped while the workers rest.
    worked: Duration,
}

impl<'a> Referee<'a> {
    pub fn new(setup: &'a Setup, posts: Vec<Post>) -> Self {
        Self {
            setup,
            activities: posts.iter().map(|_| Activity::Idle).collect(),
            tries: vec![0; posts.len()],
            posts,
            reference: Reference::new(setup.witnesses, setup.digits as usize),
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

    pub fn posts(&self) -> &[Post] {
        &self.posts
    }

    pub fn set_time(&mut self, now: Duration, worked: Duration) {
        (self.now, self.worked) = (now, worked);
    }

    pub fn take_events(&mut self) -> Vec<Event> {
        mem::take(&mut self.events)
    }

    pub fn has_work(&self, post: usize) -> bool {
        self.has_rounds_left(post) || self.reference.sha256().is_none()
    }

    fn has_rounds_left(&self, post: usize) -> bool {
        self.setup.request.rounds.is_none_or(|limit| self.posts[post].ended < limit)
    }

    /// Starts the next computation of an idle post that [has work](Self::has_work).
    pub fn assign(&mut self, post: usize) -> Task {
        let ended = self.posts[post].ended;
        let mut workload = self.setup.workload(post, ended);
        let mut flip = self.harmless_flips.filter(|_| post == self.victim);
        let mut round = ended + 1;
        let verify = self.reference.lacks_from().is_some();
        let wanted = self.reference.wanted();
        let is_wanted = wanted.contains(&workload.algorithm) && self.has_rounds_left(post);
        // A flip waits for the reference, so that it shows as wrong digits, with their position.
        if verify && (!is_wanted || flip.is_some()) {
            workload.algorithm = wanted[post % wanted.len()];
            (round, flip) = (0, None);
        }
        let (injected, began) = (flip.is_some(), self.worked);
        let attempt = Attempt { post, round, workload, injected, began, seconds: 0.0 };
        self.activities[post] = Activity::Computing(attempt);
        let Setup { digits, threads, .. } = *self.setup;
        Task { cpus: self.posts[post].cpu_list(), workload, digits, threads, verify, flip }
    }

    /// The processor time after which an order counts as an endless loop.
    pub fn allowance(&self, order: &Order) -> Duration {
        let Order::Compute(task) = order else { return watch::allowance(0.0, None, 1) };
        let job = task.workload.job(task.digits, task.threads, task.verify);
        let longest = self.longest.get(&task.workload.to_string()).copied();
        watch::allowance(
            job.plan().map_or(0.0, |plan| plan.seconds(job.backend)),
            longest,
            task.threads,
        )
    }

    /// Takes a worker's reply. Unless a further order comes of it, the post is then idle.
    pub fn hear(&mut self, post: usize, reply: Reply) -> Option<Order> {
        match (&self.activities[post], reply) {
            (&Activity::Computing(attempt), Reply::Computed { sha256, seconds }) => {
                // The worker's own clock runs on while it rests, or the job is suspended.
                let seconds = seconds.min((self.worked - attempt.began).as_secs_f64());
                self.activities[post] = self.computed(Attempt { seconds, ..attempt }, sha256);
            }
            (Activity::Copying(_), Reply::Digits(digits)) if !digits.is_empty() => {
                self.reference.extend(digits.as_bytes());
                if self.reference.lacks_from().is_none() {
                    self.activities[post] = Activity::Idle;
                }
            }
            (&Activity::Locating(attempt, from), Reply::Digits(digits)) => {
                self.activities[post] = self.locate(attempt, from, digits.as_bytes());
            }
            (_, Reply::FailedCheck(detail)) => self.lose(post, Kind::FailedCheck, detail),
            (_, Reply::Unable(cause)) => self.ending = Some(Ending::System { cause }),
            _ => self.lose(post, Kind::Crash, "the worker answered out of turn".into()),
        }
        match self.activities[post] {
            Activity::Copying(_) => self.reference.lacks_from().map(Order::Show),
            Activity::Locating(_, from) => Some(Order::Show(from)),
            Activity::Idle | Activity::Computing(_) => None,
        }
    }

    /// Records that what the post was doing came to grief. The post is then idle.
    pub fn lose(&mut self, post: usize, kind: Kind, detail: String) {
        match mem::take(&mut self.activities[post]) {
            Activity::Computing(attempt) => {
                self.count(attempt);
                self.fail(attempt, kind, detail, None);
            }
            Activity::Copying(attempt) => self.fail(attempt, kind, detail, None),
            Activity::Locating(attempt, _) => self.fail_as_wrong(attempt, None),
            Activity::Idle => {}
        }
    }

    /// Why the run should stop now, if it should.
    pub fn ending(&self) -> Option<Ending> {
        let request = &self.setup.request;
        let is_done = |post| match self.activities[post] {
            Activity::Locating(..) => false,
            _ => !self.has_work(post),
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
            (request.rounds.is_some() && (0..self.posts.len()).all(is_done))
                .then_some(Ending::Rounds)
        }
    }

    /// The last events: any failure that is not yet reported, and the summary.
    pub fn conclude(mut self, ending: Ending) -> (Vec<Event>, Summary) {
        for activity in mem::take(&mut self.activities) {
            if let Activity::Locating(attempt, _) = activity {
                self.fail_as_wrong(attempt, None);
            }
        }
        if self.reference.is_disputed() || self.reference_is_hopeless() {
            self.fail_for_lack_of_reference();
        }
        let elapsed = self.elapsed();
        (self.events, Summary::new(self.setup, &self.posts, self.failures, ending, elapsed))
    }

    fn reference_is_hopeless(&self) -> bool {
        self.reference.sha256().is_none() && self.tries.iter().all(|&it| it >= TRIES_AT_REFERENCE)
    }

    fn count(&mut self, attempt: Attempt) {
        self.posts[attempt.post].ended += u64::from(attempt.round > 0);
        self.tries[attempt.post] += 1;
    }

    /// Judges a result, and any that were waiting for it, and says what its worker does next.
    fn computed(&mut self, attempt: Attempt, sha256: String) -> Activity {
        let was_known = self.reference.sha256().is_some();
        if attempt.injected && self.reference.sha256() == Some(&sha256) {
            self.harmless_flips = self.harmless_flips.map(|flips| flips + 1);
            return Activity::Idle;
        }
        self.count(attempt);
        let (algorithm, owner) = (attempt.workload.algorithm, attempt);
        let ballots = self.reference.cast(Ballot { algorithm, sha256: sha256.clone(), owner });
        let Some(right) = self.reference.sha256().map(str::to_owned) else { return Activity::Idle };
        if !was_known {
            let algorithms = self.setup.witnesses.map(|witness| witness.name());
            self.events.push(Event::Reference { algorithms, sha256: right.clone() });
        }
        let has_copy = self.reference.lacks_from().is_none();
        if has_copy && sha256 != right {
            return Activity::Locating(attempt, 0);
        }
        for ballot in ballots {
            if ballot.sha256 == right {
                self.pass(ballot.owner);
            } else {
                self.fail_as_wrong(ballot.owner, None);
            }
        }
        let is_copying = |it: &Activity| matches!(it, Activity::Copying(_));
        let needs_copy = !has_copy && !self.activities.iter().any(is_copying);
        if needs_copy && sha256 == right { Activity::Copying(attempt) } else { Activity::Idle }
    }

    fn locate(&mut self, attempt: Attempt, from: usize, digits: &[u8]) -> Activity {
        let first_wrong = self.reference.first_wrong(from, digits);
        if first_wrong.is_none() && !digits.is_empty() {
            return Activity::Locating(attempt, from + digits.len());
        }
        self.fail_as_wrong(attempt, first_wrong);
        Activity::Idle
    }

    fn pass(&mut self, Attempt { post, round, workload, seconds, .. }: Attempt) {
        let longest = self.longest.entry(workload.to_string()).or_default();
        *longest = longest.max(seconds);
        if round > 0 {
            let (elapsed, post) = (self.elapsed(), &mut self.posts[post]);
            post.passed += 1;
            post.speeds.record(workload, seconds);
            let cpu = post.place().cpu;
            self.events.push(Event::Round(Round { cpu, round, workload, seconds, elapsed }));
        }
    }

    fn fail_as_wrong(&mut self, attempt: Attempt, first_wrong: Option<u64>) {
        let place = first_wrong.map(|at| format!(", first at position {at}")).unwrap_or_default();
        let detail = format!("the digits differ from the reference{place}");
        self.fail(attempt, Kind::WrongDigits, detail, first_wrong);
    }

    fn fail(&mut self, attempt: Attempt, kind: Kind, detail: String, first_wrong: Option<u64>) {
        let Attempt { round, workload, injected, .. } = attempt;
        let (elapsed, post) = (self.elapsed(), &mut self.posts[attempt.post]);
        post.failures += 1;
        self.failures += 1;
        self.harmless_flips.take_if(|_| injected);
        self.events.push(Event::Failure(Failure {
            kind,
            place: post.place(),
            round,
            workload: Some(workload),
            elapsed,
            first_wrong,
            injected,
            detail,
            repeat: repeat_command(self.setup, &post.cpu_list(), Some(workload)),
        }));
    }

    fn fail_for_lack_of_reference(&mut self) {
        let [first, second] = self.setup.witnesses.map(|witness| witness.name());
        self.failures += 1;
        self.events.push(Event::Failure(Failure {
            kind: Kind::NoReference,
            place: Place::default(),
            round: 0,
            workload: None,
            elapsed: self.elapsed(),
            first_wrong: None,
            injected: false,
            detail: format!("{first} and {second} reached no agreement on the digits"),
            repeat: repeat_command(self.setup, &self.setup.cpus, None),
        }));
    }

    fn elapsed(&self) -> f64 {
        self.now.as_millis() as f64 / 1e3
    }
}

#[cfg(test)]
mod tests;
