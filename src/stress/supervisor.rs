//! Keeps the workers running, and carries word between them, the referee and the observer.

use std::sync::mpsc::{self, Sender};
use std::time::{Duration, Instant};
use std::{io, mem};

use super::child::{Child, Message, News};
use super::event::{Event, Kind};
use super::load::Rhythm;
use super::post::Post;
use super::protocol::Order;
use super::referee::Referee;
use super::setup::Setup;
use super::summary::{Ending, Summary};
use super::watch::{Clock, Death, Watchdog};
use crate::system::cpu;
use crate::system::threads::wait_until;

/// The longest wait for news, and so for noticing a signal or the deadline.
const TICK: Duration = Duration::from_millis(50);
/// How often the workers' health is looked at.
const INSPECTION: Duration = Duration::from_millis(250);
/// The longest wait for killed workers to go, or for a signal that a worker got before we did.
const GRACE: Duration = Duration::from_millis(250);

/// Whoever the run is for. It must not block for long.
pub trait Observer {
    fn tell(&mut self, event: Event);

    /// A reason from outside to stop now.
    fn interruption(&self) -> Option<Ending>;
}

/// Runs the test. The workers are gone, or dying, when it returns.
pub fn supervise(setup: &Setup, observer: &mut impl Observer) -> Summary {
    let (mailbox, inbox) = mpsc::channel();
    let mut supervisor = Supervisor {
        setup,
        referee: Referee::new(setup, Post::all(setup, cpu::describe)),
        observer,
        mailbox,
        workers: Vec::new(),
        dying: Vec::new(),
        start: Instant::now(),
        clock: Clock::default(),
        rhythm: Rhythm::new(setup.request.load),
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
    mailbox: Sender<Message>,
    /// Each is carrying out an order.
    workers: Vec<Worker>,
    dying: Vec<Child>,
    start: Instant,
    clock: Clock,
    rhythm: Rhythm,
    /// The posts that cycle mode visits, and how many of those visits it has made or skipped.
    lap: Vec<usize>,
    turns: usize,
    last_inspection: Duration,
}

struct Worker {
    child: Child,
    post: usize,
    /// In cycle mode.
    turn_ends: Option<Duration>,
    watchdog: Watchdog,
}

/// `Err` ends the run.
type Step = Result<(), Ending>;

impl<O: Observer> Supervisor<'_, O> {
    fn run(&mut self, next_message: impl Fn(Duration) -> Option<Message>) -> Ending {
        let mut step = match self.setup.turn() {
            Some(_) => self.next_turn(),
            None => (0..self.setup.workers()).try_for_each(|post| self.hire(post)),
        };
        loop {
            match step.and_then(|()| self.carry_on()) {
                Ok(()) => step = self.handle(next_message(TICK.min(self.rhythm.time_left()))),
                Err(ending) => return ending,
            }
        }
    }

    fn carry_on(&mut self) -> Step {
        self.referee.take_events().into_iter().for_each(|event| self.observer.tell(event));
        self.referee.ending().or_else(|| self.observer.interruption()).map_or(Ok(()), Err)
    }

    fn handle(&mut self, message: Option<Message>) -> Step {
        self.keep_time();
        if let Some(Message { pid, news }) = message
            && let Some(index) = self.workers.iter().position(|it| it.child.pid() == pid)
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
        if self.rhythm.advance(self.clock.now()) {
            self.workers.iter().for_each(|it| it.child.set_resting(self.rhythm.is_resting()));
        }
        self.referee.set_time(self.clock.now(), self.rhythm.worked());
    }

    fn hear(&mut self, mut worker: Worker, news: News) -> Step {
        let reply = match news {
            News::Replied(reply) => reply,
            News::Garbled => {
                return self.lose(worker, Kind::Crash, "the worker's reply was garbled");
            }
            News::Closed(last_words) => {
                return match worker.child.autopsy(&last_words).map_err(cannot("find a worker"))? {
                    Death::Crash(detail) => self.lose(worker, Kind::Crash, &detail),
                    Death::Blameless(cause) => Err(self.excuse(cause)),
                };
            }
        };
        let post = worker.post;
        let has_time = worker.turn_ends.is_none_or(|end| self.clock.now() < end);
        let order = self.referee.hear(post, reply).or_else(|| {
            (has_time && self.referee.has_work(post))
                .then(|| Order::Compute(self.referee.assign(post)))
        });
        let Some(order) = order else { return self.replace(worker) };
        worker.watchdog = self.command(&worker.child, &order);
        self.workers.push(worker);
        Ok(())
    }

    /// Ctrl-C and batch systems signal the workers too, and one may die before the signal is here.
    fn excuse(&self, cause: String) -> Ending {
        wait_until(GRACE, || self.observer.interruption().is_some());
        self.observer.interruption().unwrap_or(Ending::System { cause })
    }

    fn inspect(&mut self) -> Step {
        let (now, worked) = (self.clock.now(), self.rhythm.worked());
        self.last_inspection = now;
        self.dying.retain_mut(|child| !child.is_gone());
        let standings = self.referee.posts().iter().map(|post| post.standing(self.setup.digits));
        self.observer
            .tell(Event::Status { elapsed: now.as_secs_f64(), standings: standings.collect() });
        for index in (0..self.workers.len()).rev() {
            let Worker { child, watchdog, .. } = &mut self.workers[index];
            // Where processor time is unknown, a worker is taken to be running all the time.
            if let Some(detail) = watchdog.check(worked, child.cpu_time().unwrap_or(worked)) {
                let worker = self.workers.swap_remove(index);
                self.lose(worker, Kind::Hang, &detail)?;
            }
        }
        Ok(())
    }

    fn lose(&mut self, worker: Worker, kind: Kind, detail: &str) -> Step {
        self.referee.lose(worker.post, kind, detail.to_owned());
        self.replace(worker)
    }

    /// Dismisses a worker, and hires one for the same post or, in cycle mode, for the next.
    fn replace(&mut self, Worker { mut child, post, turn_ends, .. }: Worker) -> Step {
        child.kill();
        self.dying.push(child);
        self.carry_on()?;
        match turn_ends {
            Some(_) => self.next_turn(),
            None if self.referee.has_work(post) => self.hire(post),
            None => Ok(()),
        }
    }

    /// Skips the posts that have had all their rounds.
    fn next_turn(&mut self) -> Step {
        for _ in 0..self.lap.len() {
            let post = self.lap[self.turns % self.lap.len()];
            self.turns += 1;
            if self.referee.has_work(post) {
                return self.hire(post);
            }
        }
        Ok(())
    }

    fn hire(&mut self, post: usize) -> Step {
        let turn_ends = self.setup.turn().map(|turn| self.clock.now() + turn);
        if turn_ends.is_some() {
            self.observer.tell(Event::Turn(self.referee.posts()[post].place()));
        }
        let child = Child::spawn(self.mailbox.clone()).map_err(cannot("start a worker"))?;
        if self.rhythm.is_resting() {
            child.set_resting(true);
        }
        let order = Order::Compute(self.referee.assign(post));
        let watchdog = self.command(&child, &order);
        self.workers.push(Worker { child, post, turn_ends, watchdog });
        Ok(())
    }

    fn command(&self, child: &Child, order: &Order) -> Watchdog {
        child.send(order);
        Watchdog::new(
            self.rhythm.worked(),
            self.setup.request.hang_after,
            self.referee.allowance(order),
        )
    }

    fn finish(mut self, ending: Ending) -> Summary {
        let mut dying = mem::take(&mut self.dying);
        dying.extend(self.workers.drain(..).map(|worker| worker.child));
        dying.iter_mut().for_each(Child::kill);
        let (events, summary) = self.referee.conclude(ending);
        events.into_iter().for_each(|event| self.observer.tell(event));
        wait_until(GRACE, || dying.iter_mut().all(Child::is_gone));
        summary
    }
}

fn cannot(what: &str) -> impl Fn(io::Error) -> Ending {
    move |error| Ending::System { cause: format!("cannot {what}: {error}") }
}
