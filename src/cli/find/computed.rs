//! Searching digits of π that are computed for the purpose, in ever longer tries.
//!
//! While memory allows, each try extends the exact sum of the try before, and is half as long
//! again. After that, each try is an ordinary job from scratch, and twice as long as the one
//! before.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use anyhow::Result;

use super::args::Args;
use crate::algorithms::Algorithm;
use crate::cli::bar::{ProgressMode, Reading};
use crate::cli::budget::{self, Budget};
use crate::cli::launch::{self, Launch};
use crate::cli::poller::Poller;
use crate::cli::{text, work};
use crate::digits::Base;
use crate::error::within;
use crate::files::search::Search;
use crate::pipeline::{DigitBlock, Growing, Job};
use crate::progress::Progress;

const DEFAULT_DIGITS: u64 = 200_000_000;
const FIRST_TRY_DIGITS: u64 = 20_000;

/// Searches as far as it must. Returns what kept it from going as far as `-d` asked, if anything.
pub fn search(args: &Args, base: Base, search: &mut Search) -> Result<Option<anyhow::Error>> {
    let (algorithm, no_folder) = (Algorithm::default(), work::Args::default());
    let asked = args.engine.job(algorithm, args.digits.unwrap_or(DEFAULT_DIGITS), base);
    within("the number of digits", asked.digits, 0..=asked.most_digits())?;
    let refusal = || Launch::prepare(asked, args.max_memory, &no_folder).err();
    let fitting = launch::most_digits(&asked, args.max_memory);
    let last = fitting.unwrap_or(0).min(asked.digits);
    let is_hopeless = last == 0 || args.all && args.digits.is_some();
    if last < asked.digits
        && is_hopeless
        && let Some(refusal) = refusal()
    {
        return Err(refusal);
    }

    let current = Arc::new(CurrentTry::default());
    let _bar = current.show();
    // Only tries that may be followed by others are worth keeping the sum for.
    let mut growing = Growing::new(algorithm).filter(|_| !args.all);
    // The budget is taken now, before the growing sum holds any of the memory.
    let memory = Budget::new(args.max_memory, asked.threads).bytes;
    while search.last() < last && (args.all || !search.has_found_all()) {
        let step = if growing.is_some() { search.last() / 2 } else { search.last() };
        let digits = if args.all { last } else { (search.last() + step).max(FIRST_TRY_DIGITS) };
        let job = Job { digits: digits.min(last), ..asked };
        current.digits.store(job.digits, Relaxed);
        let mut sink = |block: DigitBlock| {
            let known = search.last() - block.start;
            search.add(block.digits.get(known as usize..).unwrap_or_default());
            if search.is_over() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let plan = Growing::plan(&job).filter(|plan| {
            plan.peak_memory_bytes <= memory
                || budget::surely_fits(plan.peak_memory_bytes, args.max_memory)
        });
        if let Some((growing, plan)) = growing.as_mut().zip(plan) {
            growing.extend(&job, &plan, &current.progress, &mut sink)?;
        } else {
            growing = None;
            let launch = Launch::prepare(job, args.max_memory.or(Some(memory)), &no_folder)?;
            launch.run(&current.progress, |block| Ok(sink(block)))?;
        }
    }
    let is_cut_short = args.digits.is_some() && last < asked.digits && !search.has_found_all();
    Ok(is_cut_short.then(refusal).flatten())
}

/// How many digits the current try is for, and how far it has come.
#[derive(Default)]
struct CurrentTry {
    progress: Progress,
    digits: AtomicU64,
}

impl CurrentTry {
    /// Draws a bar if stderr is a terminal. Nobody knows how many tries there will be, so the bar
    /// is for the current one, and says how far that goes.
    fn show(self: &Arc<Self>) -> Option<Poller> {
        let current = Arc::clone(self);
        ProgressMode::Auto.watch(None, move |elapsed| {
            let remark = format!("to {}", text::count(current.digits.load(Relaxed)));
            Some(Reading { remark, ..Reading::of(current.progress.snapshot()?, elapsed) })
        })
    }
}
