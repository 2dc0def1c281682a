//! The main command: compute digits, and write them.
//!
//! A run first opens its outputs and its work folder, and makes a plan. Whatever is sure to fail
//! does so then, before the work. A dry run prints the plan and stops there.

mod args;
mod endless;
mod forecast;
mod report;
mod watcher;

use std::ops::ControlFlow;
use std::sync::Arc;

use anyhow::Result;

pub use self::args::Args;
use self::endless::EndlessRun;
use self::watcher::Watcher;
use super::exit::{self, Panic, Status};
use super::launch::{AdmittedJob, Launch, LaunchOptions};
use super::output::{Intent, Output};
use super::text;
use super::writer::{Destination, DigitWriter, WriterOptions};
use crate::algorithms::Algorithm;
use crate::fault;
use crate::files::ycd;
use crate::pipeline::{self, Job};
use crate::progress::Progress;
use crate::work::Role;

pub fn run(args: &Args) -> Result<Status> {
    let job = args.job()?;
    if args.dry_run {
        let run = PreparedRun::new(args, job, Intent::Rehearse)?;
        forecast::print_plan(args, &run.launch)?;
        return run.check_fits().map(|()| Status::Success);
    }
    if let Some(fault) = args.inject_fault {
        fault::arm(fault);
    }
    let outcome = exit::catch_panic(|| PreparedRun::new(args, job, Intent::Write)?.complete());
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
struct PreparedRun<'a> {
    args: &'a Args,
    launch: Launch,
    /// `None` for a part, which leaves the output and the report to the join, and for the stdout of
    /// a dry run, which gets the plan instead.
    destination: Option<Destination>,
    report: Option<Output>,
}

impl<'a> PreparedRun<'a> {
    /// Opens all that the run will write to, and plans it. A dry run and a real one make the same
    /// checks here, so they are refused alike.
    ///
    /// The output is opened before the work folder, because opening it removes the draft that a
    /// killed run may have left, and that may have filled the disk.
    fn new(args: &'a Args, job: Job, intent: Intent) -> Result<Self> {
        let part = args.part.part;
        if part.is_some() {
            job.algorithm.check_divisible()?;
        }
        let admitted = AdmittedJob::new(job, &args.work)?;
        let has_output =
            part.is_none() && (intent == Intent::Write || args.writing.path().is_some());
        let destination =
            has_output.then(|| args.writing.open(args.range(&job), intent)).transpose()?;
        if args.is_endless() && destination.as_ref().is_some_and(|it| it.output.is_atomic()) {
            return Err(exit::usage(
                "-o writes a file whole or not at all, and this run has no end; \
                 add -d, or redirect with >",
            ));
        }
        let report = args.report.as_deref().filter(|_| part.is_none());
        let report = report.map(|path| Output::open(path, intent)).transpose()?;
        if destination.iter().zip(&report).any(|(it, report)| it.output.collides_with(report)) {
            return Err(exit::usage("--report names the file that the digits go to; name another"));
        }
        let launch = admitted.plan(LaunchOptions {
            // An endless run checks its memory before each block instead.
            max_memory: if args.is_endless() { Some(u64::MAX) } else { args.max_memory },
            role: if intent == Intent::Write { args.part.role() } else { Role::ReadOnly },
            part,
            destination: destination.as_ref(),
        })?;
        Ok(Self { args, launch, destination, report })
    }

    /// Fails if the job does not fit in memory, or its files do not fit on their disks.
    fn check_fits(&self) -> Result<()> {
        self.launch.check_fits()?;
        let destination = self.destination.as_ref().filter(|_| !self.args.is_endless());
        destination.map_or(Ok(()), Destination::check_space)
    }

    /// Computes the digits and writes them, and then the report.
    fn complete(self) -> Result<()> {
        self.check_fits()?;
        let Self { args, mut launch, destination, report } = self;
        launch.weigh_disks();
        let Some(destination) = destination else { return contribute(args, &launch) };
        let Launch { job, plan, .. } = &launch;
        let endless = args.is_endless().then(|| EndlessRun::new(job, args.max_memory));
        if endless.is_none() {
            forecast::warn_if_slow(job, plan);
        }
        let can_go_on = |count| endless.as_ref().is_none_or(|it| it.can_go_on(count));

        let mut watcher = Watcher::start(args, job, plan);
        // The writer needs the digits before the point, which come with the first block.
        let (mut unopened, mut writer) = (Some((destination, writer_options(args, job)?)), None);
        let mut count = 0;
        let steps = launch.run(&Arc::clone(&watcher.progress), |block| {
            let writer = writer.get_or_insert_with(|| {
                let (destination, options) = unopened.take().expect("there is one first block");
                if !destination.output.is_out_of_sight() {
                    watcher.clear_bar();
                }
                DigitWriter::new(
                    destination,
                    WriterOptions { whole: block.whole.into(), ..options },
                )
            });
            if count > 0 || can_go_on(0) {
                count += block.digits.len() as u64;
                writer.write(block.digits, block.checked_hash)?;
            }
            Ok(if can_go_on(count) { ControlFlow::Continue(()) } else { ControlFlow::Break(()) })
        })?;
        let fingerprint = writer.expect("every job has a block").finish()?;
        if let Some(endless) = endless {
            return Err(endless.stopped_after(count));
        }

        let times = watcher.finish();
        if let Some((mut output, fingerprint)) = report.zip(fingerprint) {
            output.write(report::json(&launch, steps, &fingerprint, times)?.as_bytes())?;
            output.finish()?;
        }
        launch.finish()
    }
}

/// Computes the part of the job that `--part` names into the work folder.
fn contribute(args: &Args, launch: &Launch) -> Result<()> {
    let Launch { job, plan, folder, .. } = launch;
    let part = args.part.part.expect("only a part has no output");
    let folder = folder.as_ref().expect("--part requires --work-dir");
    let watcher = Watcher::start(args, job, plan);
    pipeline::contribute(job, plan, folder, part, &watcher.progress)?;
    watcher.finish();
    Ok(())
}

/// The options of the writer, except for the digits before the point.
fn writer_options(args: &Args, job: &Job) -> Result<WriterOptions> {
    let mut first_digits = String::new();
    // A `.ycd` header shows the first digits, and more than a short job has. So they are computed
    // by a job of their own.
    if args.writing.is_ycd() {
        let job = Job { algorithm: Algorithm::default(), digits: ycd::SHOWN_DIGITS, ..*job };
        let shown = pipeline::compute(&job, &Progress::default())?.digits;
        first_digits = format!("{}.{}", shown.whole, String::from_utf8_lossy(&shown.fraction));
    }
    Ok(WriterOptions {
        whole: String::new(),
        first_digits,
        skipped: args.range(job).skipped(),
        verify: job.verify,
        fingerprint: args.report.is_some(),
        replaces_checkpoints: args.work.work_dir.is_some(),
    })
}
