//! The top of a tree of runs, taken one node at a time so that there are moments for a checkpoint.
//!
//! At each of them, all that is done is a stack of runs and the tails of the series.

use std::ops::Range;
use std::time::Duration;

use super::confirm;
use super::stock::{Subject, TAIL};
use crate::algorithms::series::{Done, Ratio, Run, SeriesObserver, Splitter, middle};
use crate::error::Result;
use crate::system::threads;
use crate::work::{Checked, Cover, Folder, Key, Reader, Role, Writer};

/// A subtree is summed in one go if it is at most this part of the work, and takes a team no longer
/// than this.
const GRAIN_SHARE: f64 = 1.0 / 32.0;
const GRAIN_SECONDS: f64 = 20.0;
/// So is one for which no checkpoint would be due though it took this many times its estimate.
const CAUTION: f64 = 4.0;

/// The sum of a series from some term on.
pub struct Tail {
    pub subject: Subject,
    pub terms: Range<u64>,
    pub sum: Ratio,
    /// What its fields hashed to when it was last known to be right, under `--verify`.
    pub digest: Option<u64>,
    pub checked: Checked,
    pub is_saved: bool,
}

pub fn write_ratio(ratio: &Ratio, writer: &mut Writer) {
    writer.ball(&ratio.numerator);
    writer.ball(&ratio.denominator);
}

struct Node {
    subject: Subject,
    terms: Range<u64>,
    run: Run,
    is_saved: bool,
}

pub struct Tree<'a> {
    pub folder: &'a Folder,
    pub observer: SeriesObserver<'a>,
    /// Those of the finished series, and then the current one's.
    pub tails: Vec<Tail>,
    stack: Vec<Node>,
    /// The runs that this process has saved.
    own: Vec<Key>,
    grain_seconds: f64,
}

impl<'a> Tree<'a> {
    /// For work of `seconds` in all.
    pub fn new(folder: &'a Folder, observer: SeriesObserver<'a>, seconds: f64) -> Self {
        let grain_seconds =
            (GRAIN_SHARE * seconds).min(GRAIN_SECONDS * threads::team_size() as f64);
        Self {
            folder,
            observer,
            tails: Vec::new(),
            stack: Vec::new(),
            own: Vec::new(),
            grain_seconds,
        }
    }

    /// The run of `terms`, from the `stored` runs within them and what those lack.
    pub fn run(&mut self, subject: Subject, terms: Range<u64>, stored: &Cover) -> Result<Run> {
        self.push(subject, terms, stored)?;
        Ok(self.pop().run)
    }

    /// Sums `terms` into one piece.
    pub fn store(&mut self, subject: Subject, terms: Range<u64>) -> Result<()> {
        self.push(subject, terms, &Cover::default())?;
        self.save()?;
        self.pop();
        Ok(())
    }

    fn push(&mut self, subject: Subject, terms: Range<u64>, stored: &Cover) -> Result<()> {
        let backend = subject.precision.backend();
        match stored.touching(&terms) {
            [] => {}
            [(held, key)] if *held == terms => {
                let Some(run) = load(self.folder, subject, held, key)? else {
                    // An earlier attempt may have begun to sum these terms again.
                    let within = subject.runs_within(self.folder.keys(), terms.clone());
                    return self.push(subject, terms, &within);
                };
                self.stack.push(Node { subject, terms, run, is_saved: true });
                return Ok(());
            }
            _ => {
                let middle = stored.snap_inside(&terms, middle(&terms));
                let push = |tree: &mut Self, half| tree.push(subject, half, stored);
                return self.push_halves(subject, terms, middle, push);
            }
        }
        let splitter = Splitter::new(subject.series, &terms, backend, self.observer);
        self.push_new(subject, terms, &splitter)
    }

    fn push_new(&mut self, subject: Subject, terms: Range<u64>, splitter: &Splitter) -> Result<()> {
        let (backend, count) = (subject.precision.backend(), terms.end - terms.start);
        let seconds = subject.series.run_seconds(&terms, backend);
        let is_grain = count <= 2 || seconds <= self.grain_seconds;
        if !is_grain && self.folder.is_due_within(Duration::from_secs_f64(CAUTION * seconds)) {
            let push = |tree: &mut Self, half| tree.push_new(subject, half, splitter);
            return self.push_halves(subject, terms.clone(), middle(&terms), push);
        }
        let run = splitter.run(terms.clone(), true);
        self.stack.push(Node { subject, terms, run, is_saved: false });
        Ok(())
    }

    /// Has `push` make the runs on both sides of `middle`, and merges them.
    fn push_halves(
        &mut self,
        subject: Subject,
        terms: Range<u64>,
        middle: u64,
        push: impl Fn(&mut Self, Range<u64>) -> Result<()>,
    ) -> Result<()> {
        for half in [terms.start..middle, middle..terms.end] {
            push(self, half)?;
            self.save_if_due()?;
        }
        let right = self.pop().run;
        let run = self.pop().run.then(right, subject.precision.backend());
        (self.observer)(Done::Run(subject.series.run_bits(&terms)));
        self.stack.push(Node { subject, terms, run, is_saved: false });
        Ok(())
    }

    fn pop(&mut self) -> Node {
        self.stack.pop().expect("every pop follows its push")
    }

    pub fn save_if_due(&mut self) -> Result<()> {
        if self.folder.is_due() { self.save() } else { Ok(()) }
    }

    /// Each piece is checked after it is written, so that no flipped bit can come between the two.
    fn save(&mut self) -> Result<()> {
        let folder = self.folder;
        for tail in self.tails.iter_mut().filter(|tail| !tail.is_saved) {
            let Tail { subject, terms, .. } = &*tail;
            let is_replaced = |old: &Key| {
                let is_lesser_tail = old.numbers(TAIL).is_some_and(|[index, start, _, bits]| {
                    index == subject.index
                        && (start >= terms.start || bits < subject.precision.bits())
                });
                is_lesser_tail || subject.run_terms(old).is_some_and(|old| old.start >= terms.start)
            };
            folder.save(&subject.tail_key(terms), tail.checked, is_replaced, |writer| {
                write_ratio(&tail.sum, writer);
                confirm(tail.digest.is_none_or(|digest| digest == writer.digest()))
            })?;
            tail.is_saved = true;
        }
        for Node { subject, terms, run, is_saved } in
            self.stack.iter_mut().filter(|it| !it.is_saved)
        {
            // Another part's piece stays, to answer for its host.
            let is_replaced = |old: &Key| {
                let lies_within =
                    |old: Range<u64>| terms.start <= old.start && old.end <= terms.end;
                subject.run_terms(old).is_some_and(lies_within)
                    && (folder.role() == Role::Whole || self.own.contains(old))
            };
            let key = subject.run_key(terms);
            folder.save(&key, folder.verifies().into(), is_replaced, |writer| {
                [&run.p, &run.q, &run.t].iter().for_each(|number| writer.limbs(number.limbs()));
                confirm(!folder.verifies() || subject.series.has_run(terms.clone(), run))
            })?;
            self.own.push(key);
            *is_saved = true;
        }
        Ok(())
    }
}

/// `None` if the piece is damaged or wrong, and so is no longer among the folder's.
pub fn load(
    folder: &Folder,
    subject: Subject,
    terms: &Range<u64>,
    key: &Key,
) -> Result<Option<Run>> {
    let read = |it: &mut Reader| Some(Run { p: it.natural()?, q: it.natural()?, t: it.natural()? });
    // One failed check could be this machine's fault, so it takes two to blame another.
    for is_last_chance in [false, true] {
        let Some((run, origin)) = folder.load(key, read)? else { break };
        if !folder.verifies() || subject.series.has_run(terms.clone(), &run) {
            return Ok(Some(run));
        }
        if is_last_chance {
            folder.remove_faulty(key, origin)?;
        }
    }
    Ok(None)
}
