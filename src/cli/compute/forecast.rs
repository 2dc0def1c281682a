//! What can be said about a job before it runs.

use std::time::Duration;

use anyhow::Result;
use indicatif::HumanDuration;

use super::Args;
use crate::algorithms::Algorithm;
use crate::cli::exit::Status;
use crate::cli::{budget, output, text};
use crate::pipeline::{Job, Plan};

const LONG_SECONDS: f64 = 60.0;

/// More than any constant factor between the algorithms: only a quadratic one gets there.
const MUCH_FASTER: f64 = 300.0;

/// An endless run answers for its memory block by block instead.
pub fn plan(args: &Args, job: &Job) -> Result<Plan> {
    if args.is_endless() {
        return Ok(job.plan()?);
    }
    budget::plan_within_memory(job, args.max_memory)
}

/// Shows the plan even of a job that does not fit, and then fails as the job would.
pub fn dry_run(args: &Args, job: &Job) -> Result<Status> {
    let Plan { threads, steps, peak_memory_bytes: peak, seconds } = job.plan()?;
    let mut rows = vec![
        ("algorithm", job.algorithm.name().to_owned()),
        ("base", job.base.get().to_string()),
        ("back end", job.backend.to_string()),
        ("threads", threads.to_string()),
    ];
    if args.is_endless() {
        rows.push(("digits", "no end".to_owned()));
        rows.push(("peak memory", "grows with the digits".to_owned()));
    } else {
        rows.push(("digits", text::count(job.digits)));
        rows.push(("steps", text::count(steps)));
        rows.push(("peak memory", format!("{} ({peak} bytes)", text::bytes(peak))));
        rows.push(("time", roughly(seconds)));
    }
    let lines = rows.iter().map(|(name, value)| format!("{name:13}{value}\n"));
    output::print(lines.collect::<String>())?;
    plan(args, job).map(|_| Status::Success)
}

pub fn warn_if_slow(job: &Job, plan: &Plan) {
    if plan.seconds <= LONG_SECONDS {
        return;
    }
    let algorithm = Algorithm::default();
    if let Ok(faster) = (Job { algorithm, ..*job }).plan()
        && faster.seconds * MUCH_FASTER < plan.seconds
    {
        text::note(format_args!(
            "pidigits: {} will take {}; {} would take {}",
            job.algorithm.name(),
            roughly(plan.seconds),
            algorithm.name(),
            roughly(faster.seconds),
        ));
    }
}

/// A guess does not deserve a second unit.
fn roughly(seconds: f64) -> String {
    match Duration::try_from_secs_f64(seconds) {
        Ok(long) if seconds >= LONG_SECONDS => format!("roughly {}", HumanDuration(long)),
        _ => format!("roughly {}", text::seconds(seconds)),
    }
}
