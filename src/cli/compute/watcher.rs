//! Showing progress on stderr: a bar for a terminal, or lines for a log.

use std::io::{self, IsTerminal};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use super::Args;
pub use crate::cli::bar::ProgressMode;
use crate::cli::bar::{NOTICEABLE, Reading, bar, log};
use crate::cli::poller::Poller;
use crate::cli::text;
use crate::pipeline::{Job, Plan};
use crate::progress::{Phase, Progress, Timing};

/// A job that is planned to be shorter gets no thread to watch it.
const WORTH_WATCHING_SECONDS: f64 = 0.01;

pub struct Times {
    pub seconds: f64,
    pub phases: Vec<Timing>,
}

/// Dropping it takes the bar off the screen, so that an error stands alone.
pub struct Watcher {
    /// `Auto` only on a terminal.
    mode: ProgressMode,
    /// Which part of the job this is, if it is one.
    part: String,
    job: Job,
    plan: Plan,
    meter: Arc<Meter>,
    poller: Option<Poller>,
}

impl Watcher {
    pub fn new(args: &Args, job: &Job, plan: &Plan) -> Self {
        let (mode, part) = (args.progress, args.part.description());
        let is_unseen = mode == ProgressMode::Auto && !io::stderr().is_terminal();
        let meter = Meter {
            progress: Arc::default(),
            start: Instant::now(),
            streamed: AtomicU64::new(0),
            goal: (!args.is_endless()).then_some(job.digits),
            streams: job.algorithm.streams(),
        };
        let mode = if is_unseen { ProgressMode::Never } else { mode };
        Self { mode, part, job: *job, plan: *plan, meter: Arc::new(meter), poller: None }
    }

    pub fn progress(&self) -> Arc<Progress> {
        Arc::clone(&self.meter.progress)
    }

    pub fn streamed(&self, digits: u64) {
        self.meter.streamed.store(digits, Ordering::Relaxed);
    }

    pub fn show(&mut self) {
        if self.mode == ProgressMode::Plain {
            text::note(format_args!("computing {}", self.description()));
        }
        let meter = Arc::clone(&self.meter);
        self.poller = match self.mode {
            _ if self.plan.nominal_seconds < WORTH_WATCHING_SECONDS => None,
            ProgressMode::Auto => meter.watch(bar()),
            ProgressMode::Plain => meter.watch(log()),
            ProgressMode::Never => None,
        };
    }

    /// Makes way for digits that may land on the same screen.
    pub fn clear_bar(&mut self) {
        if self.mode == ProgressMode::Auto {
            self.poller = None;
        }
    }

    pub fn finish(mut self) -> Times {
        let (phases, elapsed) = (self.progress().finish(), self.meter.start.elapsed());
        self.poller = None;
        let seconds = elapsed.as_secs_f64();
        if self.mode == ProgressMode::Plain
            || (self.mode == ProgressMode::Auto && elapsed >= NOTICEABLE)
        {
            let done = if self.job.verify { "verified" } else { "computed" };
            text::note(format_args!("{done} {} in {}", self.description(), text::seconds(seconds)));
        }
        Times { seconds, phases }
    }

    fn description(&self) -> String {
        let Self { job: Job { algorithm, backend, .. }, plan: Plan { threads, .. }, .. } = self;
        let digits = self.meter.goal.map_or("endless".to_owned(), text::count);
        let plural = if *threads == 1 { "" } else { "s" };
        let (part, name) = (&self.part, algorithm.name());
        format!("{part}{digits} digits ({name}, {backend}, {threads} thread{plural})")
    }
}

/// What the run writes and the poller reads.
struct Meter {
    progress: Arc<Progress>,
    start: Instant,
    streamed: AtomicU64,
    goal: Option<u64>,
    streams: bool,
}

impl Meter {
    fn watch(self: Arc<Self>, mut show: impl FnMut(Reading) + Send + 'static) -> Option<Poller> {
        Poller::start(move || self.read().map_or((), &mut show))
    }

    fn read(&self) -> Option<Reading> {
        let (snapshot, elapsed) = (self.progress.snapshot()?, self.start.elapsed());
        if self.streams {
            // Digits come in ever larger leaps, from which no time left can be told.
            let digits = self.streamed.load(Ordering::Relaxed);
            let fraction = self.goal.map(|goal| digits as f64 / goal as f64);
            let remark = format!("{} digits", text::count(digits));
            return Some(Reading { elapsed, phase: Phase::Series, fraction, remark });
        }
        Some(Reading::of(snapshot, elapsed))
    }
}
