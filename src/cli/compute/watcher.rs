//! Showing the main command's progress on stderr: a bar for a terminal, or lines for a log.

use std::io::{self, IsTerminal};
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::args::Args;
use crate::cli::bar::{NOTICEABLE, ProgressMode, Reading};
use crate::cli::poller::Poller;
use crate::cli::text;
use crate::pipeline::{Job, Plan};
use crate::progress::{Phase, Progress, Snapshot, Timing};

/// A job that is planned to be shorter than this gets no thread to watch it.
const WORTH_WATCHING_SECONDS: f64 = 0.01;

/// How long a run took, in all and in each phase.
pub struct RunTimes {
    pub seconds: f64,
    pub phases: Vec<Timing>,
}

/// Shows the progress of one run, and times it. Dropping it takes the bar off the screen, so that
/// an error message stands alone.
pub struct Watcher {
    pub progress: Arc<Progress>,
    /// `Auto` means here that stderr is a terminal, so that there is a bar.
    mode: ProgressMode,
    /// The job, as in `1,000 digits (agm, avx2, 2 threads)`.
    description: String,
    is_verified: bool,
    start: Instant,
    poller: Option<Poller>,
}

impl Watcher {
    /// Starts the clock, and the display that `--progress` asks for.
    pub fn start(args: &Args, job: &Job, plan: &Plan) -> Self {
        let (progress, start) = (Arc::new(Progress::default()), Instant::now());
        let (job, is_endless) = (*job, args.is_endless());
        let description = describe(args, &job, plan);
        let mode = match args.progress {
            ProgressMode::Auto if !io::stderr().is_terminal() => ProgressMode::Never,
            mode => mode,
        };
        if mode == ProgressMode::Plain {
            text::note(format_args!("computing {description}"));
        }
        let watched = Arc::clone(&progress);
        let read = move |elapsed| Some(reading(&job, is_endless, watched.snapshot()?, elapsed));
        let is_worth_watching = plan.nominal_seconds >= WORTH_WATCHING_SECONDS;
        let poller = if is_worth_watching { mode.watch(None, read) } else { None };
        Self { progress, mode, description, is_verified: job.verify, start, poller }
    }

    /// Takes the bar away for good, to make way for digits that may land on the same screen.
    pub fn clear_bar(&mut self) {
        if self.mode == ProgressMode::Auto {
            self.poller = None;
        }
    }

    /// Stops the clock and the display, and says how long the run took if that is worth a line.
    pub fn finish(mut self) -> RunTimes {
        let (phases, elapsed) = (self.progress.finish(), self.start.elapsed());
        self.poller = None;
        let seconds = elapsed.as_secs_f64();
        let had_bar = self.mode == ProgressMode::Auto && elapsed >= NOTICEABLE;
        if had_bar || self.mode == ProgressMode::Plain {
            let done = if self.is_verified { "verified" } else { "computed" };
            text::note(format_args!("{done} {} in {}", self.description, text::seconds(seconds)));
        }
        RunTimes { seconds, phases }
    }
}

fn describe(args: &Args, job: &Job, Plan { threads, .. }: &Plan) -> String {
    let digits = if args.is_endless() { "endless".to_owned() } else { text::count(job.digits) };
    let threads = text::several(*threads as u64, "thread");
    let (part, name) = (args.part.description(), job.algorithm.name());
    format!("{part}{digits} digits ({name}, {}, {threads})", job.backend)
}

/// What to show for a `snapshot` of the progress of `job`.
fn reading(job: &Job, is_endless: bool, snapshot: Snapshot, elapsed: Duration) -> Reading {
    if !job.algorithm.streams() {
        return Reading::of(snapshot, elapsed);
    }
    // The spigot's progress is the fraction of its digits that it has found. Those come in ever
    // larger leaps, from which no time left can be told, so their number is shown instead.
    let digits = (snapshot.fraction * job.digits as f64).round() as u64;
    let (fraction, remark) = (Some(snapshot.fraction), format!("{} digits", text::count(digits)));
    Reading { elapsed, phase: Phase::Series, fraction: fraction.filter(|_| !is_endless), remark }
}
