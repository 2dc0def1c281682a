//! The main command: compute digits, and write them.

mod args;
mod forecast;
mod report;
mod watcher;

use std::cell::LazyCell;
use std::ops::ControlFlow;

use anyhow::{Result, bail};

pub use self::args::Args;
use self::report::Report;
use self::watcher::Watcher;
use super::budget::{self, Budget};
use super::exit::{self, Panic, Status};
use super::launch::{Admitted, Launch, Terms};
use super::output::{Intent, Output};
use super::text;
use super::writer::{Destination, DigitWriter, WriterOptions, Written};
use crate::algorithms::Algorithm;
use crate::fault;
use crate::files::ycd;
use crate::pipeline::{self, Job};
use crate::progress::{Phase, Progress};
use crate::work::Role;

pub fn run(args: &Args) -> Result<Status> {
    let job = args.job()?;
    if args.dry_run {
        let run = Run::survey(args, job, Intent::Rehearse)?;
        forecast::print_plan(args, &run.launch)?;
        return run.cleared().map(|_| Status::Success);
    }
    if let Some(fault) = args.inject_fault {
        fault::arm(fault);
    }
    let outcome =
        exit::catch_panic(|| Run::survey(args, job, Intent::Write)?.cleared()?.complete());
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

/// A job, with its plan and all that it will write to.
struct Run<'a> {
    args: &'a Args,
    launch: Launch,
    /// `None` for a part, which leaves the output and the report to the join, and for the stdout of
    /// a dry run, which gets the plan instead.
    output: Option<Destination>,
    report: Option<Output>,
}

/// What is left of a job when its digits are out.
struct Finished {
    steps: u64,
    written: Written,
}

impl<'a> Run<'a> {
    /// A dry run and a real one make the same checks here, so they are refused alike.
    ///
    /// The output is opened before the work folder, since that removes what a killed run has left
    /// of it, which may have filled the disk.
    fn survey(args: &'a Args, job: Job, intent: Intent) -> Result<Self> {
        let part = args.part.part;
        if part.is_some() {
            job.algorithm.check_divisible()?;
        }
        let admitted = Admitted::new(job, &args.work)?;
        let has_output = part.is_none() && (intent == Intent::Write || args.writing.names_a_file());
        let output =
            has_output.then(|| args.writing.open(args.extent(&job), intent)).transpose()?;
        if args.is_endless() && output.as_ref().is_some_and(Destination::is_atomic) {
            return Err(exit::usage(
                "-o writes a file whole or not at all, and this run has no end; \
                 add -d, or redirect with >",
            ));
        }
        let report = args.report.as_deref().filter(|_| part.is_none());
        let report = report.map(|path| Output::open(path, intent)).transpose()?;
        if output.iter().zip(&report).any(|(output, report)| output.collides_with(report)) {
            return Err(exit::usage("--report names the file that the digits go to; name another"));
        }
        let launch = admitted.survey(Terms {
            // An endless run answers for its memory block by block instead.
            max_memory: if args.is_endless() { Some(u64::MAX) } else { args.max_memory },
            role: if intent == Intent::Write { args.part.role() } else { Role::ReadOnly },
            part,
            output: output.as_ref(),
        })?;
        Ok(Self { args, launch, output, report })
    }

    /// Refuses a job that does not fit.
    fn cleared(self) -> Result<Self> {
        let launch = self.launch.cleared()?;
        if let Some(output) = self.output.as_ref().filter(|_| !self.args.is_endless()) {
            output.check_space()?;
        }
        Ok(Self { launch, ..self })
    }

    fn complete(self) -> Result<()> {
        let Self { args, launch, output, report } = self;
        let Some(output) = output else { return contribute(args, &launch) };
        let Launch { job, plan, .. } = &launch;
        if !args.is_endless() {
            forecast::warn_if_slow(job, plan);
        }
        let mut watcher = Watcher::new(args, job, plan);
        // With no digits there would be no block, and so no seal for the whole part.
        let finished = if job.algorithm.streams() && job.digits > 0 {
            stream(args, job, output, &mut watcher)?
        } else {
            compute(args, &launch, output, &mut watcher)?
        };
        let times = watcher.finish();
        report.map_or(Ok(()), |output| Report::new(&launch, finished, times).write(output))?;
        launch.finish()
    }
}

fn contribute(args: &Args, launch: &Launch) -> Result<()> {
    let Launch { job, plan, folder, .. } = launch;
    let part = args.part.part.expect("only a part has no output");
    let folder = folder.as_ref().expect("--part requires --work-dir");
    let mut watcher = Watcher::new(args, job, plan);
    watcher.show();
    pipeline::contribute(job, plan, folder, part, &watcher.progress())?;
    watcher.finish();
    Ok(())
}

/// All but the digits before the point.
fn setup(args: &Args, job: &Job) -> Result<WriterOptions> {
    let mut first_digits = String::new();
    // A `.ycd` header shows more digits than a short job has, and comes before them.
    if args.writing.is_ycd() {
        let job = Job { algorithm: Algorithm::default(), digits: ycd::SHOWN_DIGITS, ..*job };
        let shown = pipeline::compute(&job, &Progress::default())?.digits;
        first_digits = format!("{}.{}", shown.whole, String::from_utf8_lossy(&shown.fraction));
    }
    let (whole, skipped) = (String::new(), args.extent(job).skipped());
    let (verify, fingerprint) = (job.verify, args.report.is_some());
    let replaces_checkpoints = args.work.work_dir.is_some();
    Ok(WriterOptions { whole, first_digits, skipped, verify, fingerprint, replaces_checkpoints })
}

fn compute(
    args: &Args,
    launch: &Launch,
    output: Destination,
    watcher: &mut Watcher,
) -> Result<Finished> {
    watcher.show();
    let (mut unused, mut writer) = (Some((output, setup(args, &launch.job)?)), None);
    let steps = launch.run(&watcher.progress(), |block| {
        let writer = writer.get_or_insert_with(|| {
            let (output, setup) = unused.take().expect("there is one first block");
            if !output.is_out_of_sight() {
                watcher.clear_bar();
            }
            DigitWriter::new(output, WriterOptions { whole: block.whole.to_owned(), ..setup })
        });
        writer.write(block.digits, block.seal).map(ControlFlow::Continue)
    })?;
    Ok(Finished { steps, written: writer.expect("a job has a block").finish()? })
}

fn stream(args: &Args, job: &Job, output: Destination, watcher: &mut Watcher) -> Result<Finished> {
    if output.is_out_of_sight() || args.progress == watcher::ProgressMode::Plain {
        watcher.show();
    }
    let budget = LazyCell::new(|| Budget::new(args.max_memory, job.threads));
    let fits = |bytes| budget::surely_fits(bytes, args.max_memory) || bytes <= budget.bytes;
    let mut stream = pipeline::stream(job)?;
    let mut writer = DigitWriter::new(
        output,
        WriterOptions { whole: stream.whole().into(), ..setup(args, job)? },
    );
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
