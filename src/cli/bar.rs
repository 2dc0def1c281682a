//! The progress bar on stderr.

use std::io::{self, IsTerminal};
use std::sync::Arc;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::poller::Poller;
use super::text;
use crate::progress::Progress;

/// Shorter work is not worth a word.
pub const NOTICEABLE: Duration = Duration::from_millis(500);

/// Does `work`. If that takes a while and stderr is a terminal, a bar stands there until it ends.
pub fn during<T>(label: &'static str, work: impl FnOnce(&Progress) -> T) -> T {
    let progress = Arc::new(Progress::default());
    let (watched, start, mut bar) = (Arc::clone(&progress), Instant::now(), Bar::default());
    let redraw = move || {
        let fraction = watched.snapshot().map_or(0.0, |snapshot| snapshot.fraction);
        let elapsed = start.elapsed();
        bar.draw(elapsed, label, Some(fraction), time_left(elapsed, fraction));
    };
    let _poller = io::stderr().is_terminal().then(|| Poller::start(redraw));
    work(&progress)
}

/// It appears once the work is [`NOTICEABLE`], and leaves the screen when it is dropped.
#[derive(Default)]
pub struct Bar(Option<ProgressBar>);

impl Bar {
    /// Work without an end has no `fraction`, and gets a spinner.
    pub fn draw(
        &mut self,
        elapsed: Duration,
        label: &'static str,
        fraction: Option<f64>,
        remark: String,
    ) {
        const STEPS: u64 = 1000;
        if elapsed < NOTICEABLE {
            return;
        }
        let bar = self.0.get_or_insert_with(|| {
            let template = match fraction {
                Some(_) => "{prefix:10} {wide_bar} {percent:>3}% {msg:16}",
                None => "{spinner} {msg}",
            };
            let style = ProgressStyle::with_template(template).expect("the template is valid");
            ProgressBar::new(STEPS).with_style(style).with_finish(ProgressFinish::AndClear)
        });
        bar.set_prefix(label);
        bar.set_message(remark);
        bar.set_position((fraction.unwrap_or_default() * STEPS as f64) as u64);
        bar.tick();
    }
}

/// Empty while it would be a wild guess, and while there is only the writing to wait for.
pub fn time_left(elapsed: Duration, fraction: f64) -> String {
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
