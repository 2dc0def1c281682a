//! Records the forks of a whole process, for `benches/scaling`.
//!
//! While it records, a team starts no threads: its caller runs every task in turn, and the code
//! still sees the size that it asked for. Without the `scaling` feature all this compiles away.

#[allow(dead_code, reason = "the benchmark has the half that reads")]
mod format;
mod stopwatch;

use std::cell::RefCell;
use std::fs::File;
use std::io::{self, Write};
use std::panic::Location;
use std::path::PathBuf;
use std::time::Duration;

use self::format::{
    FOLDER_VARIABLE, NO_SITE, RecordingSummary, STRANDS_FILE, SUMMARY_FILE, Section, SiteIndex,
    Strand, StrandEnd,
};
use self::stopwatch::Stopwatch;
use crate::system::process::thread_cpu_time;

const IS_BUILT_IN: bool = cfg!(any(feature = "scaling", test));
/// Strands are written out in batches of this many, which take little of the cache from the work.
const BUFFERED_STRANDS: usize = 1 << 12;

/// The line of source at which a fork was made.
type CallSite = &'static Location<'static>;

thread_local! {
    static RECORDER: RefCell<Option<Recorder>> = const { RefCell::new(None) };
}

struct Recorder {
    file: File,
    buffer: Vec<Strand>,
    stopwatch: Stopwatch,
    /// What the process took to reach `main`, until the first strand takes it over.
    loading: Duration,
    finished: Vec<Section>,
    section: Section,
    sites: Vec<CallSite>,
    /// How many forks have begun and not yet been joined.
    open_forks: usize,
    /// A phase that was announced inside a fork. It begins when no fork is open any more.
    next_phase: Option<&'static str>,
}

impl Recorder {
    /// The index of `place` in `sites`, to which it is added if it is new.
    fn site_of(&mut self, place: CallSite) -> SiteIndex {
        // The line is compared first, since comparing the names of files is slow.
        let known =
            self.sites.iter().position(|site| site.line() == place.line() && *site == place);
        let index = known.unwrap_or_else(|| {
            self.sites.push(place);
            self.sites.len() - 1
        });
        index.try_into().unwrap_or(NO_SITE)
    }

    fn end_strand(&mut self, ending: StrandEnd, site: SiteIndex) {
        let time = self.stopwatch.lap() + std::mem::take(&mut self.loading);
        self.buffer.push(Strand::new(time.as_nanos() as u64, ending, site));
        self.section.strands += 1;
        if self.buffer.len() == BUFFERED_STRANDS {
            self.flush();
        }
    }

    fn flush(&mut self) {
        self.file
            .write_all(bytemuck::cast_slice(&self.buffer))
            .expect("disk space for the recording");
        self.buffer.clear();
        self.stopwatch.restart();
    }

    fn end_section(&mut self, next_phase: &str) {
        self.end_strand(StrandEnd::Return, NO_SITE);
        let next = Section { phase: next_phase.into(), ..Section::default() };
        self.finished.push(std::mem::replace(&mut self.section, next));
    }

    fn begin_due_phase(&mut self) {
        if let Some(phase) = self.next_phase.take_if(|_| self.open_forks == 0) {
            self.end_section(phase);
        }
    }
}

#[inline(always)]
fn with_recorder(note: impl FnOnce(&mut Recorder)) {
    if IS_BUILT_IN {
        RECORDER.with_borrow_mut(|recorder| recorder.as_mut().map(note));
    }
}

/// Runs `main`, and records it if this build can and the environment names a folder.
pub fn process<R>(main: impl FnOnce() -> R) -> R {
    match IS_BUILT_IN.then(|| std::env::var_os(FOLDER_VARIABLE)).flatten() {
        Some(folder) => record(folder.into(), main).expect("a folder to record into"),
        None => main(),
    }
}

fn record<R>(folder: PathBuf, work: impl FnOnce() -> R) -> io::Result<R> {
    RECORDER.set(Some(Recorder {
        loading: thread_cpu_time(),
        file: File::create(folder.join(STRANDS_FILE))?,
        buffer: Vec::with_capacity(BUFFERED_STRANDS),
        finished: Vec::new(),
        section: Section { phase: "start".into(), ..Section::default() },
        sites: Vec::new(),
        open_forks: 0,
        next_phase: None,
        stopwatch: Stopwatch::start(),
    }));
    let result = work();
    let mut recorder = RECORDER.take().expect("it was set above");
    recorder.end_section("");
    recorder.flush();
    let mut file = File::create(folder.join(SUMMARY_FILE))?;
    let sites = recorder.sites.iter().map(|site| format!("{}:{}", site.file(), site.line()));
    let (sections, sites) = (recorder.finished, sites.collect());
    let cpu_nanoseconds = thread_cpu_time().as_nanos() as u64;
    file.write_all(&serde_json::to_vec(&RecordingSummary { sections, sites, cpu_nanoseconds })?)?;
    Ok(result)
}

/// Begins a phase, which ends the one before.
#[inline(always)]
pub fn phase(name: &'static str) {
    with_recorder(|recorder| {
        recorder.next_phase = Some(name);
        recorder.begin_due_phase();
    });
}

/// Whether this thread is being recorded.
#[inline(always)]
pub(super) fn is_on() -> bool {
    IS_BUILT_IN && RECORDER.with_borrow(Option::is_some)
}

pub(super) fn team_started(threads: usize) {
    with_recorder(|recorder| recorder.section.teams_started.push(threads));
}

/// Runs the two tasks in turn, and records them as the two sides of a fork.
#[track_caller]
pub(super) fn join<A, B>(
    team_size: usize,
    first: impl FnOnce() -> A,
    second: impl FnOnce() -> B,
) -> (A, B) {
    let site = fork(Location::caller(), team_size);
    let first = first();
    end_first_task(site);
    let second = second();
    end_second_task(site);
    (first, second)
}

/// Runs `task` on each item in turn, and records the forks that rayon would make: it halves the
/// items until each is a task of its own.
#[track_caller]
pub(super) fn map<T, R>(team_size: usize, items: Vec<T>, task: impl Fn(T) -> R) -> Vec<R> {
    fn halve(count: usize, place: CallSite, team_size: usize, run_next: &mut dyn FnMut()) {
        if count <= 1 {
            return run_next();
        }
        let site = fork(place, team_size);
        halve(count / 2, place, team_size, run_next);
        end_first_task(site);
        halve(count - count / 2, place, team_size, run_next);
        end_second_task(site);
    }
    let (mut results, mut items) = (Vec::with_capacity(items.len()), items.into_iter());
    halve(items.len(), Location::caller(), team_size, &mut || {
        results.extend(items.next().map(&task))
    });
    results
}

fn fork(place: CallSite, team_size: usize) -> SiteIndex {
    let mut site = NO_SITE;
    with_recorder(|recorder| {
        site = recorder.site_of(place);
        recorder.end_strand(StrandEnd::Fork, site);
        recorder.open_forks += 1;
        recorder.section.team_size = recorder.section.team_size.max(team_size);
    });
    site
}

fn end_first_task(site: SiteIndex) {
    with_recorder(|recorder| recorder.end_strand(StrandEnd::Return, site));
}

fn end_second_task(site: SiteIndex) {
    with_recorder(|recorder| {
        recorder.end_strand(StrandEnd::Return, site);
        recorder.open_forks -= 1;
        recorder.begin_due_phase();
    });
}

#[cfg(test)]
mod tests {
    use std::{fs, thread};

    use super::*;
    use crate::system::threads::{self, Team, team_size};

    #[test]
    fn one_thread_records_the_forks_and_phases_of_a_team() {
        let folder = tempfile::tempdir().unwrap();
        let work = || {
            phase("sum");
            threads::join(false, || (), || ());
            threads::join(true, || phase("print"), || ());
            threads::map(0..3, |item| (item, team_size(), thread::current().id()))
        };
        let seen = record(folder.path().into(), || Team::new(16).unwrap().run(work)).unwrap();
        assert_eq!(seen, [0, 1, 2].map(|item| (item, 16, thread::current().id())));
        assert!(!is_on());

        let read = |name| fs::read(folder.path().join(name)).unwrap();
        let endings: String = (read(STRANDS_FILE).chunks(size_of::<Strand>()))
            .map(|bytes| bytemuck::pod_read_unaligned::<Strand>(bytes).ending())
            .map(|ending| if ending == StrandEnd::Fork { 'F' } else { 'R' })
            .collect();
        assert_eq!(endings, ["R", "FRRR", "FRFRRRR"].concat());

        let section = |phase: &str, strands, team_size| Section {
            phase: phase.into(),
            strands,
            team_size,
            teams_started: Vec::new(),
        };
        let start = Section { teams_started: vec![16], ..section("start", 1, 0) };
        let summary: RecordingSummary = serde_json::from_slice(&read(SUMMARY_FILE)).unwrap();
        assert!(summary.sites.len() == 2 && summary.sites[0].starts_with(file!()));
        assert_eq!(summary.sections, [start, section("sum", 4, 16), section("print", 7, 16)]);
    }
}
