//! Progress on stderr: a bar for a terminal, or lines for a log.

use std::io::{self, IsTerminal};
use std::sync::Arc;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::poller::Poller;
use super::text;
use crate::progress::{Phase, Progress, Snapshot};

/// Work that takes less time than this gets no bar.
pub const NOTICEABLE: Duration = Duration::from_millis(500);

/// Within a phase, a log gets a line whenever this fraction of the run has been added.
const LOG_STEP: f64 = 0.1;
/// A log also gets a line when it has had none for this long.
const LOG_SILENCE: Duration = Duration::from_secs(10);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum ProgressMode {
    /// On a terminal, a bar once the run passes half a second
    #[default]
    Auto,
    /// Lines for a log
    Plain,
    /// Nothing
    Never,
}

/// Does `work`. If that takes a while and stderr is a terminal, a bar stands there until it ends.
pub fn during<T>(label: &'static str, work: impl FnOnce(&Progress) -> T) -> T {
    ProgressMode::Auto.during(label, work)
}

impl ProgressMode {
    /// Does `work`, and shows how far it has come.
    pub fn during<T>(self, label: &'static str, work: impl FnOnce(&Progress) -> T) -> T {
        let progress = Arc::new(Progress::default());
        let watched = Arc::clone(&progress);
        let _poller = self.watch(Some(label), move |elapsed| {
            let unbegun = Snapshot { phase: Phase::Series, fraction: 0.0, own_fraction: 0.0 };
            Some(Reading::of(watched.snapshot().unwrap_or(unbegun), elapsed))
        });
        work(&progress)
    }

    /// Shows what `read` returns, again and again, until the poller is dropped. `read` is given the
    /// time since this call. A bar without a `label` is labelled with the current phase.
    pub fn watch(
        self,
        label: Option<&'static str>,
        read: impl Fn(Duration) -> Option<Reading> + Send + 'static,
    ) -> Option<Poller> {
        let mut show: Box<dyn FnMut(Reading) + Send> = match self {
            Self::Auto if io::stderr().is_terminal() => Box::new(bar(label)),
            Self::Plain => Box::new(log()),
            Self::Auto | Self::Never => return None,
        };
        let start = Instant::now();
        Poller::start(move || read(start.elapsed()).into_iter().for_each(&mut show))
    }
}

/// What a bar or a line of the log shows at one moment.
pub struct Reading {
    pub elapsed: Duration,
    pub phase: Phase,
    /// How much of the run is done, from 0 to 1. An endless run has no such fraction.
    pub fraction: Option<f64>,
    /// What follows the percentage, such as the time that is left.
    pub remark: String,
}

impl Reading {
    pub fn of(snapshot: Snapshot, elapsed: Duration) -> Self {
        let remark = time_left(elapsed, snapshot.own_fraction);
        Self { elapsed, phase: snapshot.phase, fraction: Some(snapshot.fraction), remark }
    }
}

/// A function that draws each reading as a bar, or as a spinner if the work has no end. Nothing
/// appears until the work is [`NOTICEABLE`], and dropping the function clears the screen of it.
fn bar(label: Option<&'static str>) -> impl FnMut(Reading) + Send {
    const STEPS: u64 = 1000;
    let mut bar = None;
    move |Reading { elapsed, phase, fraction, remark }| {
        if elapsed < NOTICEABLE {
            return;
        }
        let bar = bar.get_or_insert_with(|| {
            let template = match fraction {
                Some(_) => "{prefix:10} {wide_bar} {percent:>3}% {msg:16}",
                None => "{spinner} {msg}",
            };
            let style = ProgressStyle::with_template(template).expect("the template is valid");
            ProgressBar::new(STEPS).with_style(style).with_finish(ProgressFinish::AndClear)
        });
        bar.set_prefix(label.unwrap_or(phase.name()));
        bar.set_message(remark);
        bar.set_position((fraction.unwrap_or_default() * STEPS as f64) as u64);
        bar.tick();
    }
}

/// A function that prints a line for each reading that differs enough from the last one printed.
fn log() -> impl FnMut(Reading) + Send {
    let mut last: Option<Reading> = None;
    move |now| {
        let is_news = last.as_ref().is_none_or(|last| {
            now.phase != last.phase
                || now.fraction > last.fraction.map(|fraction| fraction + LOG_STEP)
                || now.elapsed >= last.elapsed + LOG_SILENCE
        });
        if is_news {
            let percent = now.fraction.map(|it| format!("{:3}%  ", (100.0 * it) as u8));
            let (time, phase) = (text::seconds(now.elapsed.as_secs_f64()), now.phase.name());
            let line =
                format!("{time:>11}  {phase:11}{}{}", percent.unwrap_or_default(), now.remark);
            text::note(line.trim_end());
            last = Some(now);
        }
    }
}

/// The time that is left at the pace so far, in words. It is empty while it would be a wild guess,
/// and while there is only the writing to wait for.
fn time_left(elapsed: Duration, fraction: f64) -> String {
    if !(0.01..0.9999).contains(&fraction) {
        return String::new();
    }
    match (elapsed.as_secs_f64() * (1.0 - fraction) / fraction).ceil() {
        seconds @ ..60.0 => format!("{seconds} s left"),
        seconds => format!("{} left", text::seconds(seconds)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_time_left_follows_the_pace_so_far() {
        let left = |fraction| time_left(Duration::from_secs(30), fraction);
        assert_eq!([0.0, 0.25, 0.75, 1.0].map(left), ["", "1 min 30 s left", "10 s left", ""]);
        assert_eq!(left(f64::NAN), "");
    }
}
