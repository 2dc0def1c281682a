//! Records the work and the span of a whole process, for `benches/scaling.rs`.
//!
//! While it records, a team starts no threads: its caller runs every task in turn, and the code
//! still sees the size that it asked for. Without the `scaling` feature all this compiles away.

mod stopwatch;

use std::cell::RefCell;
use std::mem;
use std::ops::Range;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use self::stopwatch::Stopwatch;

const IS_BUILT_IN: bool = cfg!(any(feature = "scaling", test));
/// The environment variable that names the file for the recording, a list of phases in JSON.
pub const RECORD_VARIABLE: &str = "PIDIGITS_RECORD";

/// The time of a task, with all the tasks that it forks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct WorkAndSpan {
    /// The time on one core.
    pub work: Duration,
    /// The time on unlimited cores, if sharing cost nothing.
    pub span: Duration,
}

impl WorkAndSpan {
    fn serial(time: Duration) -> Self {
        Self { work: time, span: time }
    }

    /// This task, and after it the `next`.
    pub fn then(self, next: Self) -> Self {
        Self { work: self.work + next.work, span: self.span + next.span }
    }

    fn beside(self, other: Self) -> Self {
        Self { work: self.work + other.work, span: self.span.max(other.span) }
    }
}

/// The part of a recording from one phase's beginning to the next's.
#[derive(Debug, Serialize, Deserialize)]
pub struct RecordedPhase {
    /// As in `--report`, or `start` for what comes before the first of those.
    pub name: String,
    /// All that the phase took.
    pub time: WorkAndSpan,
}

thread_local! {
    static RECORDER: RefCell<Option<Recorder>> = const { RefCell::new(None) };
}

struct Recorder {
    stopwatch: Stopwatch,
    /// What the innermost task has taken up to the stopwatch's last lap.
    task: WorkAndSpan,
    /// How many forks have begun and not yet been joined.
    open_forks: usize,
    finished: Vec<RecordedPhase>,
    phase: &'static str,
    /// A phase that has been announced. It begins when no fork is open any more.
    next_phase: Option<&'static str>,
}

impl Recorder {
    /// Returns what the innermost task has taken so far, and counts on from zero.
    fn take_task(&mut self) -> WorkAndSpan {
        mem::take(&mut self.task).then(WorkAndSpan::serial(self.stopwatch.lap()))
    }

    fn begin_due_phase(&mut self) {
        if let Some(next) = self.next_phase.take_if(|_| self.open_forks == 0) {
            let (name, time) = (mem::replace(&mut self.phase, next).into(), self.take_task());
            self.finished.push(RecordedPhase { name, time });
        }
    }
}

fn with_recorder<R>(note: impl FnOnce(&mut Recorder) -> R) -> R {
    RECORDER.with_borrow_mut(|recorder| note(recorder.as_mut().expect("a recording is on")))
}

/// Runs `main`, and records it if this build can and the environment names a file.
pub fn process<R>(main: impl FnOnce() -> R) -> R {
    let Some(path) = IS_BUILT_IN.then(|| std::env::var_os(RECORD_VARIABLE)).flatten() else {
        return main();
    };
    let (result, phases) = record(main);
    let json = serde_json::to_vec(&phases).expect("phases are plain data");
    std::fs::write(path, json).expect("the benchmark names a file that can be written");
    result
}

fn record<R>(work: impl FnOnce() -> R) -> (R, Vec<RecordedPhase>) {
    RECORDER.set(Some(Recorder {
        stopwatch: Stopwatch::start(),
        task: WorkAndSpan::default(),
        open_forks: 0,
        finished: Vec::new(),
        phase: "start",
        next_phase: None,
    }));
    let result = work();
    phase("end");
    (result, RECORDER.take().expect("it was set above").finished)
}

/// Begins a phase, which ends the one before.
#[inline(always)]
pub fn phase(name: &'static str) {
    if is_on() {
        with_recorder(|recorder| {
            recorder.next_phase = Some(name);
            recorder.begin_due_phase();
        });
    }
}

/// Whether this thread is being recorded.
#[inline(always)]
pub(super) fn is_on() -> bool {
    IS_BUILT_IN && RECORDER.with_borrow(Option::is_some)
}

/// Runs the two tasks in turn, and records them as the two sides of a fork.
pub(super) fn join(first: impl FnOnce(), second: impl FnOnce()) {
    with_recorder(|recorder| recorder.open_forks += 1);
    let before = with_recorder(Recorder::take_task);
    first();
    let first = with_recorder(Recorder::take_task);
    second();
    with_recorder(|recorder| {
        recorder.task = before.then(first.beside(recorder.take_task()));
        recorder.open_forks -= 1;
        recorder.begin_due_phase();
    });
}

/// Runs `task` on each index in turn, and records the forks that rayon would make: it halves the
/// indices until each is a task of its own.
pub(super) fn for_each(indices: Range<usize>, task: &dyn Fn(usize)) {
    if indices.len() <= 1 {
        return indices.for_each(task);
    }
    let middle = indices.start.midpoint(indices.end);
    join(|| for_each(indices.start..middle, task), || for_each(middle..indices.end, task));
}

#[cfg(test)]
mod tests {
    use std::thread;

    use super::*;
    use crate::system::threads::{self, Team, team_size};

    /// A time that dwarfs whatever the test itself takes, so that the sums of such are exact.
    const DAY: Duration = Duration::from_secs(86_400);

    fn spend(days: u32) {
        with_recorder(|it| it.task = it.task.then(WorkAndSpan::serial(days * DAY)));
    }

    fn days(time: WorkAndSpan) -> [u64; 2] {
        [time.work, time.span].map(|time| time.as_secs() / DAY.as_secs())
    }

    #[test]
    fn work_is_the_sum_and_span_the_longest_chain() {
        let inner = || {
            spend(2);
            join(|| spend(30), || spend(40));
            spend(5);
        };
        let ((), phases) = record(|| {
            spend(1);
            join(|| spend(45), inner);
            spend(7);
            join(|| spend(9), || spend(8));
            spend(100);
        });
        assert_eq!(days(phases[0].time), [247, 1 + 2 + 40 + 5 + 7 + 9 + 100]);
    }

    #[test]
    fn one_thread_records_the_forks_and_phases_of_a_team() {
        let work = || {
            phase("sum");
            threads::join(false, || spend(1), || spend(2));
            threads::join(true, || phase("print"), || spend(4));
            threads::map(0..3, |item| (item, spend(10 + item), team_size(), thread::current().id()))
        };
        let (seen, phases) = record(|| Team::new(16).unwrap().run(work));
        assert_eq!(seen, [0, 1, 2].map(|item| (item, (), 16, thread::current().id())));
        assert!(!is_on());
        let phases = Vec::from_iter(phases.iter().map(|it| (&it.name[..], days(it.time))));
        assert_eq!(phases, [("start", [0, 0]), ("sum", [7, 7]), ("print", [33, 12])]);
    }
}
