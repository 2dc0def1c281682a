//! Keeps the workers running, and passes messages between them, the referee and the observer.

use std::io;
use std::sync::mpsc::{self, Sender};
use std::time::{Duration, Instant};

use super::child::{Child, WorkerMessage, WorkerNews};
use super::event::{Event, FailureKind};
use super::group::CpuGroup;
use super::load::DutyCycle;
use super::protocol::Instruction;
use super::referee::Referee;
use super::setup::Setup;
use super::summary::{Ending, StressSummary};
use super::watch::{AwakeClock, Watchdog, WorkerExit};
use crate::system::cpu;
use crate::system::threads::wait_until;

/// The longest wait for a message, and so for noticing a signal or the deadline.
const TICK: Duration = Duration::from_millis(50);
/// How often the workers' health is looked at.
const INSPECTION: Duration = Duration::from_millis(250);
/// The longest wait for killed workers to go, or for a signal that a worker got before we did.
const GRACE: Duration = Duration::from_millis(250);

/// Receives the events of a run, and can end it. Its methods must not block for long.
pub trait Observer {
    fn tell(&mut self, event: Event);

    /// A reason from outside to stop now.
    fn interruption(&self) -> Option<Ending>;
}

/// Runs the test. The workers are gone, or dying, when it returns.
pub fn supervise(setup: &Setup, observer: &mut impl Observer) -> StressSummary {
    let (mailbox, inbox) = mpsc::channel();
    let mut supervisor = Supervisor {
        setup,
        referee: Referee::new(setup, CpuGroup::all(setup, cpu::describe)),
        observer,
        mailbox,
        workers: Vec::new(),
        dying: Vec::new(),
        vacancies: Vec::new(),
        spare: None,
        start: Instant::now(),
        clock: AwakeClock::default(),
        duty_cycle: DutyCycle::new(setup.request.load),
        lap: setup.lap(),
        turns: 0,
        last_inspection: Duration::ZERO,
    };
    let ending = supervisor.run(|patience| inbox.recv_timeout(patience).ok());
    supervisor.finish(ending)
}

struct Supervisor<'a, O> {
    setup: &'a Setup,
    referee: Referee<'a>,
    observer: &'a mut O,
    mailbox: Sender<WorkerMessage>,
    /// The live workers, each of which is carrying out an instruction.
    workers: Vec<BusyWorker>,
    /// Workers that have been killed, and are not yet gone.
    dying: Vec<Child>,
    vacancies: Vec<Vacancy>,
    /// A worker that is between two turns.
    spare: Option<Child>,
    start: Instant,
    clock: AwakeClock,
    duty_cycle: DutyCycle,
    /// The groups that cycle mode visits, and how many of those visits it has made or skipped.
    lap: Vec<usize>,
    turns: usize,
    last_inspection: Duration,
}

struct BusyWorker {
    child: Child,
    group: usize,
    /// When its turn is over, in cycle mode.
    turn_ends: Option<Duration>,
    watchdog: Watchdog,
}

/// The place of a worker that has been killed, and has no successor yet.
struct Vacancy {
    group: usize,
    since: Duration,
}

/// The result of one step of the supervisor. An `Err` ends the run.
type StepResult = Result<(), Ending>;

impl<O: Observer> Supervisor<'_, O> {
    fn run(&mut self, next_message: impl Fn(Duration) -> Option<WorkerMessage>) -> Ending {
        let mut step = match self.setup.turn() {
            Some(_) => self.next_turn(),
            None => (0..self.setup.workers()).try_for_each(|group| self.start_worker(group)),
        };
        loop {
            match step.and_then(|()| self.carry_on()) {
                Ok(()) => step = self.handle(next_message(TICK.min(self.duty_cycle.time_left()))),
                Err(ending) => return ending,
            }
        }
    }

    /// Passes the referee's events on, and ends the run if the referee or the observer says so.
    fn carry_on(&mut self) -> StepResult {
        self.referee.take_events().into_iter().for_each(|event| self.observer.tell(event));
        let interruption = self.observer.interruption().filter(|_| !self.referee.is_stopping());
        let is_signalled = matches!(interruption, Some(Ending::Signal { .. }));
        interruption.into_iter().for_each(|reason| self.referee.stop(reason));
        self.referee.ending().map_or(Ok(()), Err)?;
        if is_signalled && self.setup.block.is_some() {
            let message = "stopping, once the workers have read their data a last time".into();
            self.observer.tell(Event::Notice { message });
        }
        Ok(())
    }

    fn handle(&mut self, message: Option<WorkerMessage>) -> StepResult {
        self.keep_time();
        if let Some(WorkerMessage { serial, news }) = message
            && let Some(index) = self.workers.iter().position(|it| it.child.serial == serial)
        {
            let worker = self.workers.swap_remove(index);
            self.hear(worker, news)?;
        }
        if self.clock.now() >= self.last_inspection + INSPECTION { self.inspect() } else { Ok(()) }
    }

    fn keep_time(&mut self) {
        if let Some(gap) = self.clock.advance(self.start.elapsed()) {
            let message =
                format!("the run was suspended for {} s, which do not count", gap.as_secs());
            self.observer.tell(Event::Notice { message });
        }
        let has_changed = self.duty_cycle.advance(self.clock.now());
        // Rests would only delay the last check of a run that is stopping.
        if self.referee.is_stopping() && self.duty_cycle.stop_resting() || has_changed {
            self.workers.iter().for_each(|it| it.child.set_resting(self.duty_cycle.is_resting()));
        }
        self.referee.set_time(self.clock.now(), self.duty_cycle.worked());
    }

    fn hear(&mut self, mut worker: BusyWorker, news: WorkerNews) -> StepResult {
        let reply = match news {
            WorkerNews::Replied(reply) => reply,
            WorkerNews::Garbled => {
                return self.lose(worker, FailureKind::Crash, "the worker's reply was garbled");
            }
            WorkerNews::Closed(last_words) => {
                let exit = worker.child.explain_exit(&last_words);
                return match exit.map_err(cannot("find a worker"))? {
                    WorkerExit::Crash(detail) => self.lose(worker, FailureKind::Crash, &detail),
                    WorkerExit::Blameless(cause) => Err(self.excuse(cause)),
                };
            }
        };
        let group = worker.group;
        let has_time = worker.turn_ends.is_none_or(|end| self.clock.now() < end);
        let instruction = (self.referee.hear(group, reply))
            .or_else(|| {
                (has_time && self.referee.has_work(group)).then(|| self.referee.assign(group))
            })
            .or_else(|| self.referee.dismiss(group));
        let Some(instruction) = instruction else { return self.relieve(worker) };
        worker.watchdog = self.command(&worker.child, &instruction);
        self.workers.push(worker);
        Ok(())
    }

    /// How the run ends after a worker has died through no fault of the hardware.
    ///
    /// Ctrl-C and batch systems signal the workers too, and one may die before our own signal
    /// comes.
    fn excuse(&self, cause: String) -> Ending {
        wait_until(GRACE, || self.observer.interruption().is_some());
        self.observer.interruption().unwrap_or(Ending::System { cause })
    }

    /// Reports the status, and looks for workers that hang.
    fn inspect(&mut self) -> StepResult {
        let (now, worked) = (self.clock.now(), self.duty_cycle.worked());
        self.last_inspection = now;
        self.dying.retain_mut(|child| !child.is_gone());
        self.fill_vacancies()?;
        let tallies = self.referee.groups().iter().map(|group| group.tally(self.setup));
        self.observer
            .tell(Event::Status { elapsed: now.as_secs_f64(), tallies: tallies.collect() });
        for index in (0..self.workers.len()).rev() {
            let BusyWorker { child, watchdog, .. } = &mut self.workers[index];
            // Where processor time is unknown, a worker is taken to be running all the time.
            if let Some(detail) = watchdog.check(worked, child.cpu_time().unwrap_or(worked)) {
                let worker = self.workers.swap_remove(index);
                self.lose(worker, FailureKind::Hang, &detail)?;
            }
        }
        Ok(())
    }

    fn lose(&mut self, worker: BusyWorker, kind: FailureKind, detail: &str) -> StepResult {
        self.referee.lose(worker.group, kind, detail.to_owned());
        self.replace(worker)
    }

    /// Ends a worker's work for its group. In cycle mode, one that holds a block goes on to the
    /// next group itself, so that the memory stays resident and under check.
    fn relieve(&mut self, worker: BusyWorker) -> StepResult {
        if worker.turn_ends.is_none() || self.setup.block.is_none() {
            return self.replace(worker);
        }
        self.spare = Some(worker.child);
        self.carry_on().and_then(|()| self.next_turn())
    }

    fn replace(&mut self, worker: BusyWorker) -> StepResult {
        let BusyWorker { mut child, group, .. } = worker;
        child.kill();
        self.dying.push(child);
        self.vacancies.push(Vacancy { group, since: self.clock.now() });
        self.carry_on().and_then(|()| self.fill_vacancies())
    }

    /// Starts a worker for each killed one's group or, in cycle mode, for the next group.
    ///
    /// A block is freed only when its worker is gone, and there is no memory for a second one. So
    /// a successor waits for that, unless the dying itself hangs.
    fn fill_vacancies(&mut self) -> StepResult {
        let (now, patience) = (self.clock.now(), self.setup.request.hang_after);
        let has_memory = self.setup.block.is_none() || self.dying.is_empty();
        while let Some(Vacancy { group, .. }) =
            self.vacancies.pop_if(|it| has_memory || now - it.since > patience)
        {
            match self.setup.turn() {
                Some(_) => self.next_turn()?,
                None if self.referee.has_work(group) => self.start_worker(group)?,
                None => {}
            }
        }
        Ok(())
    }

    /// Starts a worker for the next group of the lap that still has work.
    fn next_turn(&mut self) -> StepResult {
        for _ in 0..self.lap.len() {
            let group = self.lap[self.turns % self.lap.len()];
            self.turns += 1;
            if self.referee.has_work(group) {
                return self.start_worker(group);
            }
        }
        Ok(())
    }

    fn start_worker(&mut self, group: usize) -> StepResult {
        let turn_ends = self.setup.turn().map(|turn| self.clock.now() + turn);
        if turn_ends.is_some() {
            self.observer.tell(Event::Turn(self.referee.groups()[group].place()));
        }
        let child = self.spare.take().map_or_else(|| self.spawn(), Ok)?;
        let instruction = self.referee.assign(group);
        let watchdog = self.command(&child, &instruction);
        self.workers.push(BusyWorker { child, group, turn_ends, watchdog });
        Ok(())
    }

    fn spawn(&self) -> Result<Child, Ending> {
        let child = Child::spawn(self.mailbox.clone()).map_err(cannot("start a worker"))?;
        if self.duty_cycle.is_resting() {
            child.set_resting(true);
        }
        Ok(child)
    }

    /// Sends an instruction, and returns the watchdog for it.
    fn command(&self, child: &Child, instruction: &Instruction) -> Watchdog {
        child.send(instruction);
        let allowance = self.referee.allowance(instruction);
        Watchdog::new(self.duty_cycle.worked(), self.setup.request.hang_after, allowance)
    }

    fn finish(mut self, ending: Ending) -> StressSummary {
        self.dying.extend(self.workers.into_iter().map(|worker| worker.child).chain(self.spare));
        self.dying.iter_mut().for_each(Child::kill);
        let (events, summary) = self.referee.conclude(ending);
        events.into_iter().for_each(|event| self.observer.tell(event));
        wait_until(GRACE, || self.dying.iter_mut().all(Child::is_gone));
        summary
    }
}

fn cannot(what: &str) -> impl Fn(io::Error) -> Ending {
    move |error| Ending::System { cause: format!("cannot {what}: {error}") }
}
