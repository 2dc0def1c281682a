//! The main command: compute digits, and write them.

mod args;
mod forecast;
mod report;
mod watcher;

use std::cell::LazyCell;

use anyhow::{Result, bail};

pub use self::args::Args;
use self::report::Report;
use self::watcher::Watcher;
use super::budget::{self, Budget};
use super::exit::{self, Panic, Status};
use super::output::Output;
use super::text;
use super::writer::{Destination, Setup, Writer, Written};
use crate::algorithms::Algorithm;
use crate::fault;
use crate::files::ycd;
use crate::pipeline::{self, Job, Plan};
use crate::progress::{Phase, Progress};
use crate::system::signals;

pub fn run(args: &Args) -> Result<Status> {
    signals::die_cleanly_on_signals();
    let job = args.job()?;
    if args.dry_run {
        return forecast::dry_run(args, &job);
    }
    if let Some(fault) = args.inject_fault {
        fault::arm(fault);
    }
    let outcome = exit::catch_panic(|| Run::prepare(args, job)?.complete());
    if args.inject_fault.is_some() {
        text::note(format_args!("visits: {}", fault::disarm()));
    }
    outcome.map(|()| Status::Success).map_err(|error| match error.downcast_ref() {
        // A flipped bit can break an invariant before any check has seen it.
        Some(Panic(message)) if job.verify => exit::wrong_digits(format!(
            "wrong digits: an internal check failed ({message}); suspect the hardware"
        )),
        _ => error,
    })
}

/// A job that nothing known stands in the way of.
struct Run<'a> {
    args: &'a Args,
    job: Job,
    plan: Plan,
    output: Destination,
    report: Option<Output>,
}

/// What is left of a job when its digits are out.
struct Finished {
    steps: u64,
    written: Written,
}

impl<'a> Run<'a> {
    fn prepare(args: &'a Args, job: Job) -> Result<Self> {
        let plan = forecast::plan(args, &job)?;
        let output = args.writing.open(args.extent(&job))?;
        if args.is_endless() && output.is_whole_or_nothing() {
            return Err(exit::usage(
                "-o writes a file whole or not at all, and this run has no end; \
                 add -d, or redirect with >",
            ));
        }
        output.expect_room()?;
        let report = args.report.as_deref().map(Output::open).transpose()?;
        if report.iter().zip(&args.report).any(|(report, path)| output.collides_with(report, path))
        {
            return Err(exit::usage("--report names the file that the digits go to; name another"));
        }
        Ok(Self { args, job, plan, output, report })
    }

    fn complete(self) -> Result<()> {
        let Self { args, job, plan, output, report } = self;
        if !args.is_endless() {
            forecast::warn_if_slow(&job, &plan);
        }
        let mut watcher = Watcher::new(args.progress, &job, &plan, args.is_endless());
        // With no digits there would be no block, and so no seal for the whole part.
        let finished = if job.algorithm.streams() && job.digits > 0 {
            stream(args, &job, output, &mut watcher)?
        } else {
            compute(args, &job, output, &mut watcher)?
        };
        let times = watcher.finish();
        match report {
            Some(output) => Report::new(&job, &plan, finished, times).write(output),
            None => Ok(()),
        }
    }
}

fn writer(args: &Args, job: &Job, whole: &str, output: Destination) -> Result<Writer> {
    let mut first_digits = String::new();
    // A `.ycd` header shows more digits than a short job has, and comes before them.
    if args.writing.is_ycd() {
        let job = Job { algorithm: Algorithm::default(), digits: ycd::SHOWN_DIGITS, ..*job };
        let shown = pipeline::compute(&job, &Progress::default())?.digits;
        first_digits = format!("{whole}.{}", String::from_utf8_lossy(&shown.fraction));
    }
    let (whole, skipped) = (whole.to_owned(), args.extent(job).skipped());
    let (verify, fingerprint) = (job.verify, args.report.is_some());
    Ok(Writer::new(output, Setup { whole, first_digits, skipped, verify, fingerprint }))
}

fn compute(args: &Args, job: &Job, output: Destination, watcher: &mut Watcher) -> Result<Finished> {
    watcher.show();
    let mut outcome = pipeline::compute(job, watcher.progress())?;
    watcher.progress().begin(Phase::Output, 0.0);
    if !output.is_out_of_sight() {
        watcher.clear_bar();
    }
    let mut writer = writer(args, job, &outcome.digits.whole, output)?;
    writer.write(&mut outcome.digits.fraction, outcome.seal)?;
    Ok(Finished { steps: outcome.steps, written: writer.finish()? })
}

fn stream(args: &Args, job: &Job, output: Destination, watcher: &mut Watcher) -> Result<Finished> {
    if output.is_out_of_sight() || args.progress == watcher::Mode::Plain {
        watcher.show();
    }
    let budget = LazyCell::new(|| Budget::new(args.max_memory, job.threads));
    let fits = |bytes| budget::surely_fits(bytes, args.max_memory) || bytes <= budget.bytes;
    let mut stream = pipeline::stream(job)?;
    let mut writer = writer(args, job, stream.whole(), output)?;
    let mut count = 0;
    while !args.is_endless() || fits(stream.next_block_memory_bytes()) {
        watcher.progress().begin(Phase::Series, 0.0);
        let Some(mut block) = stream.next().transpose()? else { break };
        watcher.progress().begin(Phase::Output, 0.0);
        writer.write(&mut block.digits, block.seal)?;
        count += block.digits.len() as u64;
        watcher.streamed(count);
    }
    let written = writer.finish()?;
    if !args.is_endless() {
        return Ok(Finished { steps: stream.steps(), written });
    }
    let stopped = format!("stopped after {} digits", text::count(count));
    if count == job.digits {
        return Err(exit::usage(format!("{stopped}, the most that can be streamed")));
    }
    bail!("{stopped}: more would need {}", budget.shortfall(stream.next_block_memory_bytes()))
}
