//! A progress bar for a tool's piece of work.

use std::io::{self, IsTerminal};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use crate::progress::Progress;

const FIRST_SHOWN: Duration = Duration::from_millis(500);
const REDRAWN: Duration = Duration::from_millis(100);
const LENGTH: u64 = 1_000_000;

/// Does `work`. If that takes a while and stderr is a terminal, a bar stands there until it ends.
pub fn during<T>(label: &'static str, work: impl FnOnce(&Progress) -> T) -> T {
    let progress = &Progress::default();
    thread::scope(|scope| {
        let (_working, done) = mpsc::channel();
        if io::stderr().is_terminal() {
            // Without a thread to spare there is just no bar.
            let _ =
                thread::Builder::new().spawn_scoped(scope, move || show(label, progress, &done));
        }
        work(progress)
    })
}

fn show(label: &'static str, progress: &Progress, done: &Receiver<()>) {
    let style = ProgressStyle::with_template("{prefix:10} {wide_bar} {percent:>3}% {eta:>4} left");
    // It follows the work unseen at first, so that its time left starts from the true pace.
    let bar = ProgressBar::hidden().with_style(style.expect("it is valid")).with_prefix(label);
    bar.set_length(LENGTH);
    while done.recv_timeout(REDRAWN) == Err(RecvTimeoutError::Timeout) {
        if bar.is_hidden() && bar.elapsed() >= FIRST_SHOWN {
            bar.set_draw_target(ProgressDrawTarget::stderr());
        }
        let fraction = progress.snapshot().map_or(0.0, |snapshot| snapshot.fraction);
        bar.set_position((fraction * LENGTH as f64) as u64);
    }
    bar.finish_and_clear();
}
