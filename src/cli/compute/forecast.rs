//! What can be said about a job before it runs.

use std::time::Duration;

use anyhow::Result;
use indicatif::HumanDuration;

use super::args::Args;
use crate::algorithms::Algorithm;
use crate::cli::launch::Launch;
use crate::cli::{output, text};
use crate::pipeline::{Forecast, Job, Plan};

/// A run that takes longer than this is worth a warning, and its time is given in larger units.
const LONG_SECONDS: f64 = 60.0;
/// No CPU is assumed to be more than this many times slower than the nominal one. A job that would
/// be short even then is spared the timing of the CPU.
const SLOWEST_PACE: f64 = 100.0;

/// The default algorithm is suggested only if it is this many times faster. That is more than any
/// constant factor between the algorithms, so only a quadratic one gets the warning.
const MUCH_FASTER: f64 = 300.0;

/// Shows the plan, even of a job that does not fit.
pub fn print_plan(args: &Args, launch: &Launch) -> Result<()> {
    let Launch { job, plan, folder, .. } = launch;
    let Plan { strategy, threads, steps, peak_memory_bytes, peak_disk_bytes, .. } = *plan;
    let size = |bytes| format!("{} ({bytes} bytes)", text::bytes(bytes));
    let mut seconds = plan.seconds(job.backend);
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
        rows.push(("plan", strategy.name().to_owned()));
        rows.push(("peak memory", size(peak_memory_bytes)));
        if let Some(folder) = folder {
            let speed =
                args.disk_speed.map_or_else(|| plan.probe_disk_speed(folder), |it| it as f64);
            let forecast = plan.forecast(job, folder, speed)?;
            let Forecast { effort, longest_stretch_seconds: stretch, done, .. } = forecast;
            let share = args.part.part.map_or(1.0 - done, |part| 1.0 / part.count() as f64);
            let percent = 100.0 * stretch / forecast.seconds;
            seconds = share * forecast.seconds;
            rows.push(("peak disk", size(peak_disk_bytes)));
            rows.push(("disk reads", size((share * effort.read_bytes) as u64)));
            rows.push(("disk writes", size((share * effort.written_bytes) as u64)));
            rows.push((
                "disk speed",
                format!("{}/s ({} bytes)", text::bytes(speed as u64), speed as u64),
            ));
            rows.push((
                "stretch",
                format!(
                    "{} at most without a checkpoint ({percent:.1}% of the job)",
                    roughly(stretch)
                ),
            ));
            rows.push(("done", format!("{}%", (100.0 * done) as u8)));
        }
        rows.extend(args.part.part.map(|part| ("part", part.to_string())));
        rows.push(("time", roughly(seconds)));
    }
    let lines = rows.iter().map(|(name, value)| format!("{name:13}{value}\n"));
    output::print(lines.collect::<String>())
}

/// Warns on stderr if `job` will take long, and the default algorithm would be much faster.
pub fn warn_if_slow(job: &Job, plan: &Plan) {
    let algorithm = Algorithm::default();
    if plan.nominal_seconds * SLOWEST_PACE > LONG_SECONDS
        && let Ok(faster) = (Job { algorithm, ..*job }).plan()
        && faster.nominal_seconds * MUCH_FASTER < plan.nominal_seconds
        && plan.seconds(job.backend) > LONG_SECONDS
    {
        text::note(format_args!(
            "pidigits: {} will take {}; {} would take {}",
            job.algorithm.name(),
            roughly(plan.seconds(job.backend)),
            algorithm.name(),
            roughly(faster.seconds(job.backend)),
        ));
    }
}

/// A forecast in words. A long one is given in a single unit, since it is only a guess.
fn roughly(seconds: f64) -> String {
    match Duration::try_from_secs_f64(seconds) {
        Ok(long) if seconds >= LONG_SECONDS => format!("roughly {}", HumanDuration(long)),
        _ => format!("roughly {}", text::seconds(seconds)),
    }
}
